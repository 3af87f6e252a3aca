"""The first start ever, which compiles the kernels, beside every later one."""

from __future__ import annotations

import tempfile
from pathlib import Path

from benchmarks.measure import Caps, measure
from benchmarks.report import Row, figure, memory, ratio


def run(caps: Caps, task: str = "benchmarks.ours:start_up") -> Row:
    with tempfile.TemporaryDirectory() as cache:
        environment = {"NUMBA_CACHE_DIR": cache}  # Empty at first, and the user's own cache is left alone.
        first = measure(task, caps, environment=environment)
        compiled = _files(cache)
        second = measure(task, caps, environment=environment)
        again = _files(cache) != compiled
    cells = {
        "First start": f"{figure(first.cold_seconds)} s" if first.finished else "unfinished",
        "Second start": f"{figure(second.cold_seconds)} s" if second.finished else "unfinished",
        "Second is faster": ratio(first, second, "cold_seconds"),
        "Compiled again": "**yes**" if again else "no",
        "First memory": memory(first),
        "Second memory": memory(second),
    }
    return Row(cells, None, {"first": first, "second": second})


def _files(folder: str) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in Path(folder).rglob("*")}
