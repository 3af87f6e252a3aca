"""A real Dask scheduler and workers, as processes on loopback."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from tests.cli.harness import ROOT

# Dask opens a port for health checks even with its dashboard off, so that is held to loopback too.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@dataclass
class Cluster:
    stack: ExitStack
    address: str = ""
    scheduler: subprocess.Popen | None = None
    workers: list = field(default_factory=list)

    def start(self, *words):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK], cwd=ROOT, stderr=subprocess.DEVNULL
        )
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def add_workers(self, count):
        from distributed import Client

        words = ("worker", self.address, "--no-nanny", "--nthreads", 1, "--memory-limit", 0)
        self.workers += [self.start(*words) for _ in range(count)]
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(sum(worker.poll() is None for worker in self.workers), timeout=180)


@contextmanager
def start_cluster(folder, workers):
    with ExitStack() as stack:
        cluster, file = Cluster(stack), folder / "scheduler.json"
        cluster.scheduler = cluster.start("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        cluster.address = json.loads(file.read_text())["address"]
        if workers:
            cluster.add_workers(workers)
        yield cluster


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "The cluster never got there."
        time.sleep(0.05)
