"""A real Dask scheduler and its workers, as processes on the loopback address with dashboards off."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self._folder, self.workers, self.scheduler, self.address = Path(folder), [], None, None

    def _start(self, *arguments):
        """Each process has a folder of its own, so that no relative path is shared."""
        home = self._folder / f"{arguments[0]}{len(self.workers)}"
        home.mkdir()
        paths = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]))
        environment = {**os.environ, "PYTHONPATH": paths, "DASK_TEMPORARY_DIRECTORY": str(home)}
        environment["DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"] = (
            "5s"  # How long a killed worker is asked for results.
        )
        with (home / "log").open("w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
            return subprocess.Popen(command, cwd=home, env=environment, stdout=log, stderr=log)

    def start_scheduler(self):
        file = self._folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        deadline = time.monotonic() + 120
        while self.address is None:
            try:
                self.address = json.loads(file.read_text())["address"]
            except (OSError, ValueError):
                assert time.monotonic() < deadline and self.scheduler.poll() is None, "the scheduler did not start"
                time.sleep(0.05)

    def keep_workers(self, count):
        """Start workers until `count` are alive, and wait for them to join."""
        from distributed import Client

        for _ in range(count - len(self.living())):
            self.workers.append(self._start("worker", self.address, "--nthreads", "1", "--no-nanny"))
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)

    def living(self):
        return [worker for worker in self.workers if worker.poll() is None]


def kill(process):
    process.kill()
    process.wait()


@contextmanager
def loopback_cluster(folder):
    cluster = Cluster(folder)
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in filter(None, [*cluster.workers, cluster.scheduler]):
            kill(process)
