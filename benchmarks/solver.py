"""Building the patch and eight-dipole databases, and the cell-by-cell check, beside the plain NumPy solver.

Name cases to run only those: `python benchmarks/solver.py patch check`.
"""

import itertools
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from timing import best_seconds, peak_memory_gib, report

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from plain_solver import PlainSolver
from solver_cells import shipped

from cellsurrogate.base.threads import core_count
from cellsurrogate.database.building.solver_job import build_database
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.solver.periodic.solver import Solver

CHECKED_CELLS = 7052


class SeparableSolver(PlainSolver):
    """A harder baseline: still NumPy and one geometry at a time, but summing over x and over y in turn."""

    def blocks(self, x, y, groups):
        def factors(transforms, profiles):
            distinct = list(dict.fromkeys(profiles))
            return np.array([transforms[each] for each in distinct]), np.array([distinct.index(p) for p in profiles])

        def products(test, source):
            pairs = test[0].conj()[:, None] * source[0]
            return pairs.reshape(-1, pairs.shape[2]), test[1][:, None] * len(source[0]) + source[1]

        along_x = {key: factors(x, [self.functions[i].x for i in rows]) for key, rows in groups.items()}
        along_y = {key: factors(y, [self.functions[i].y for i in rows]) for key, rows in groups.items()}
        for test, source in itertools.product(groups, repeat=2):
            (px, x_pair), (py, y_pair) = (products(own[test], own[source]) for own in (along_x, along_y))
            green = self.green[test[0], source[0], test[1], source[1]]
            yield test, source, np.linalg.multi_dot([px, green, py.T])[x_pair, y_pair]


def plain_seconds(function, repeats):
    """The better of one BLAS thread and all of them."""
    with threadpool_limits(1):
        (single,) = best_seconds(function, repeats=repeats)
    return min(single, *best_seconds(function, repeats=repeats))


def build(name, frequency_ghz, repeats):
    cell, axes = shipped(name)
    parameters = tuple(Parameter(*axis) for axis in zip(cell.parameters, axes, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        build_database(cell, Sweep([frequency_ghz], [0], [0], parameters), Path(folder, "warm.zarr"))
        sweep = Sweep([frequency_ghz], np.linspace(0, 45, 19), np.linspace(0, 90, 8), parameters)
        start = time.perf_counter()
        database = build_database(cell, sweep, Path(folder, "timed.zarr"))
        seconds, memory = time.perf_counter() - start, peak_memory_gib()
        stored = np.asarray(database.reflection[0, 12, 3, 20, 30])

    # The plain solver is not charged for its Green's function, which a whole grid at one angle would share.
    sizes = [axes[0][20], axes[1][30]]
    case = Solver(cell, axes).problem(frequency_ghz, sizes), sweep.theta_deg[12], sweep.phi_deg[3]
    plain, separable = PlainSolver(*case), SeparableSolver(*case)
    each = plain_seconds(lambda: plain.reflection(sizes), repeats)
    detail = (
        f"{seconds:.1f} s on {core_count()} cores, stored and checked; plain {each * 1e3:.3g} ms a sample; "
        f"they differ by {np.abs(stored - plain.reflection(sizes)).max():.0e}"
    )
    what = f"Build of {sweep.sample_count:,} {name} samples"
    report(f"{what} against the plain solver", each * sweep.sample_count / seconds, at_least=100, detail=detail)
    np.testing.assert_allclose(separable.reflection(sizes), stored, atol=1e-3)
    each = plain_seconds(lambda: separable.reflection(sizes), 10)
    detail = f"{each * 1e3:.3g} ms a sample"
    report(f"{what} against a separable NumPy fill, one at a time", each * sweep.sample_count / seconds, detail=detail)
    if name == "patch":
        report(f"{what}: peak memory", memory, " GiB", at_most=1)


def check():
    cell, axes = shipped("eight-dipole")
    solver = Solver(cell, axes)
    theta, phi, *sizes = np.random.default_rng(0).uniform([0, 0, 4, 4], [45, 360, 10, 10], (CHECKED_CELLS, 4)).T
    geometry = np.column_stack(sizes)
    solver.solve(11.85, theta[:8], phi[:8], geometry[:8])
    start = time.perf_counter()
    solver.solve(11.85, theta, phi, geometry)
    seconds = time.perf_counter() - start
    plain = PlainSolver(solver.problem(11.85, geometry[0]), theta[0], phi[0])
    each = plain_seconds(lambda: plain.reflection(geometry[0]), 1)
    detail = f"{seconds:.1f} s; plain {each * 1e3:.3g} ms a cell, without its Green's function"
    what = f"Check of {CHECKED_CELLS:,} eight-dipole cells, each at its own angle, against the plain solver"
    report(what, each * CHECKED_CELLS / seconds, at_least=10, detail=detail)


CASES = {
    "patch": lambda: build("patch", 11, 20),
    "eight-dipole": lambda: build("eight-dipole", 11.85, 1),
    "check": check,
}

if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        CASES[case]()
