"""Builds on one and two Dask workers, and the costs from which docs/guide/cluster.md finds where a cluster saturates.

The scheduler, the workers and the writer are all processes of this machine, on the loopback address.
"""

import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from scale import PATCH, build_rate, patch_sweep
from timing import best_seconds, report

from cellsurrogate.base.workers import Workers, run_tasks
from cellsurrogate.database.building.journal import SAMPLE_BYTES, Journal
from cellsurrogate.database.building.resumable import CLUSTER_TASK_SECONDS, MAX_TASK_SAMPLES
from cellsurrogate.database.sweep import Sweep

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from dask_cluster import loopback_cluster

#: How long the build on one worker should take.
SECONDS = 14
#: The speed of a shared machine drifts by a quarter, so the two clusters take turns, and the median ratio counts.
PAIRS = 7


def warm_up(workers, path):
    """Load the solver's kernels in every worker. Returns a rough rate."""
    sweep = Sweep([11], np.linspace(0, 45, 6), [0, 30, 60, 90], PATCH.sweep.parameters)
    return max(build_rate(sweep, path, workers=workers) for _ in range(2))


def scheduler_seconds(workers, count=400):
    """Of one task that does nothing."""
    return best_seconds(lambda: list(run_tasks(abs, range(count), workers)), repeats=1)[0] / count


def writer_rate(workers, path, count=40):
    """Samples a second that come back from workers that do not solve, and go into a journal."""
    journal = Journal(path)
    journal.restart({})
    start = time.perf_counter()
    results = run_tasks(lambda _: np.full((MAX_TASK_SAMPLES, 2, 2), 1j), range(count), workers)
    for task, values in results:
        journal.append(11.0, task * MAX_TASK_SAMPLES, values, 0.0)
    return count * MAX_TASK_SAMPLES / (time.perf_counter() - start)


def timed_build(sweep, path, workers):
    """The rate of a whole build, and that of its closing steps, which no worker helps with."""
    solved = []

    def progress(label, done, total):
        if label == "Solving" and done == total:
            solved.append(time.perf_counter())

    rate = build_rate(sweep, path, workers=workers, progress=progress)
    return rate, sweep.sample_count / (time.perf_counter() - solved[0])


def main():
    with ExitStack() as stack:
        folders = [Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in range(2)]
        clusters = []
        for count, folder in enumerate(folders, 1):
            cluster = stack.enter_context(loopback_cluster(folder))
            cluster.keep_workers(count)
            clusters.append(Workers(scheduler=cluster.address))
        store = folders[0] / "built.zarr"
        rates = [warm_up(workers, store) for workers in clusters]
        sweep = patch_sweep(max(1, round(SECONDS * rates[0] / 380_000)))
        pairs = np.array([[timed_build(sweep, store, workers) for workers in clusters] for _ in range(PAIRS)])
        task_seconds, writing = scheduler_seconds(clusters[1]), writer_rate(clusters[1], folders[0] / "journal")
    (one, _), (two, closing) = np.median(pairs, axis=0)
    ratios = pairs[:, 1, 0] / pairs[:, 0, 0]
    detail = f"{two:,.0f} against {one:,.0f} patch samples/s; pairs from {ratios.min():.2f} to {ratios.max():.2f}"
    report("Build on two Dask workers against one", np.median(ratios), at_least=1.7, detail=detail)
    busy_workers = min(CLUSTER_TASK_SECONDS, MAX_TASK_SAMPLES / one) / task_seconds
    report("Scheduler's cost per task", 1e3 * task_seconds, " ms", detail=f"saturated by {busy_workers:.0f} workers")
    detail = f"{writing * SAMPLE_BYTES / 1e6:.0f} MB/s; saturated by {writing / one:.0f} workers on the patch"
    report("Writer's rate, from workers to journal", writing / 1e6, " million samples/s", detail=detail)
    detail = f"as long as the solving of the patch on {closing / one:.0f} workers"
    report("Closing rate, from journal to store", closing / 1e6, " million samples/s", detail=detail)


if __name__ == "__main__":
    main()
