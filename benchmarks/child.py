"""The process in which one measurement runs. It imports only what its task needs."""

from __future__ import annotations

import json
import os
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil


class Recorder:
    """Readings are saved as they are taken, so a process that is killed still leaves some."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._readings: dict[str, Any] = {}

    def note(self, **readings: Any) -> None:
        self._readings |= readings
        draft = self._path.with_suffix(".part")
        draft.write_text(json.dumps(self._readings))
        os.replace(draft, self._path)

    @contextmanager
    def timed(self) -> Iterator[None]:
        """The warm part. All that comes before it counts only towards the cold time."""
        self.note(began_at=time.time(), ready_bytes=psutil.Process().memory_info().rss)
        wall, cpu = time.perf_counter(), time.process_time()
        try:
            yield
        finally:
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            self.note(seconds=wall, cpu_seconds=cpu, ended_at=time.time(), peak_bytes=_peak_bytes())


def _peak_bytes() -> int:
    # Linux's getrusage would also count the parent's memory at the fork.
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    memory = psutil.Process().memory_info()
    return getattr(memory, "peak_wset", memory.rss)


def main(folder: Path) -> None:
    task, arguments = pickle.loads((folder / "task.pickle").read_bytes())
    module, _, function = task.partition(":")
    getattr(import_module(module), function)(Recorder(folder / "readings.json"), **arguments)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
