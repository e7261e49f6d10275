"""Rings: the time of a solve against its error at each accuracy level, and against a bare dense solve.

With `database`, it builds databases/double-ring.toml instead, which takes a minute or two.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from timing import best_seconds, peak_memory_gib, report

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from solver_cells import DATABASES, shipped

from cellsurrogate.database.building.solver_job import build_database
from cellsurrogate.inputs.databases import load_database_spec
from cellsurrogate.solver.periodic.solver import ACCURACIES, Solver

THETA_DEG, PHI_DEG = 25, 30


def levels(name, frequency_ghz, timed_mm):
    """One geometry a call, on one core. The error is the largest over nine sizes."""
    cell, axes = shipped(name)
    sizes = axes[0][np.linspace(3, len(axes[0]) - 1, 9).astype(int), None]
    fine = Solver(cell, axes, "fine")
    finest = fine.solve(frequency_ghz, THETA_DEG, PHI_DEG, sizes)
    for accuracy in ACCURACIES:
        solver = Solver(cell, axes, accuracy)
        if accuracy == "fine":
            error, against = fine.convergence(frequency_ghz, THETA_DEG, PHI_DEG, sizes), "a finer level"
        else:
            error, against = np.abs(solver.solve(frequency_ghz, THETA_DEG, PHI_DEG, sizes) - finest).max(), "fine"
        count = len(solver.problem(frequency_ghz, [timed_mm]).basis.functions)
        # LAPACK's time depends on the size alone, and the solver never holds its whole matrix.
        matrix = np.random.default_rng(0).normal(size=(count, 2 * count + 4)).view(complex)
        with threadpool_limits(1):
            own, dense = best_seconds(
                lambda solver=solver: solver.solve_grid(frequency_ghz, THETA_DEG, PHI_DEG, [[timed_mm]]),
                lambda matrix=matrix: np.linalg.solve(matrix[:, :-2], matrix[:, -2:]),
            )
        detail = f"{count} unknowns; ρ within {error:.4f} of {against}"
        report(f"One {name} solve, {accuracy}", own * 1e3, " ms", at_most=200, detail=detail)
        if accuracy == "standard":
            what = f"One {name} solve against the dense solve of a matrix of its size"
            report(what, own / dense, at_most=5, detail=f"LAPACK {dense * 1e3:.3g} ms")


def database():
    spec = load_database_spec(DATABASES / "double-ring.toml")
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        build_database(spec.cell, spec.sweep, Path(folder, "double-ring.zarr"))
        seconds = time.perf_counter() - start
    report(
        "Build of the double-ring database", seconds, " s", at_most=600, detail=f"{spec.sweep.sample_count:,} samples"
    )
    report("Build of the double-ring database: peak memory", peak_memory_gib(), " GiB", at_most=2)


if __name__ == "__main__":
    if sys.argv[1:] == ["database"]:
        database()
    else:
        levels("patch-in-ring", 10, 12.0)
        levels("double-ring", 13.88, 2.5)
