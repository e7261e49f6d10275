"""Building a database with a user's own solver."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Complexes
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.workers import LOCAL, Workers
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.building.job import Job, Solved, check_limits, unsolved
from cellsurrogate.database.building.resumable import run_build
from cellsurrogate.database.building.user_solver import UserSolver
from cellsurrogate.database.database import Database, Provenance
from cellsurrogate.database.review import grid_warnings
from cellsurrogate.database.sweep import Sweep

#: A solver that gives a kept sample again to within this is taken to be the same solver.
REPEAT_TOLERANCE = 1e-3


def build_from_callable(
    solver: Callable[..., ArrayLike],
    sweep: Sweep,
    path: str | PathLike[str] | None = None,
    *,
    name: str,
    period_mm: float | tuple[float, float],
    symmetry: Symmetry | None = None,
    cell: Cell | None = None,
    vectorized: bool = False,
    processes: bool = False,
    workers: Workers = LOCAL,
    force: bool = False,
    progress: Progress = silent,
) -> Database:
    """Tabulate `solver(frequency_ghz, theta_deg, phi_deg, **parameters)` in memory, or in a .zarr or .h5 store.

    The solver returns [[ρxx, ρxy], [ρyx, ρyy]], with NaN for what it does not know. If `vectorized`, all its arguments
    are arrays (n,) and it returns (n, 2, 2). It runs in several threads at once, or in `processes`.

    `name` stands for the solver and its settings: change it when their numbers change. The same call resumes an
    unfinished build. Where the solver raises, the other samples are still solved and kept, and a RunError names it.
    `force` keeps nothing of the store or of an unfinished build, unless that was forced too and was only interrupted.
    """
    check_limits(sweep)
    user = UserSolver(solver, sweep.parameters, vectorized)
    period = user.checked_period(period_mm, cell, must_pickle=processes and not workers.scheduler)
    origin = Provenance("callable", name)
    outline = Database(sweep, unsolved(sweep), period, origin, cell, symmetry or Symmetry())
    return run_build(
        _CallableJob(outline, user, processes),
        None if path is None else Path(path),
        workers,
        force,
        progress,
    ).database


class _CallableJob(Job):
    is_reproducible = False

    def __init__(self, outline: Database, solver: UserSolver, processes: bool) -> None:
        super().__init__(outline)
        self._solver, self.holds_gil = solver, processes

    def solve(self, samples: range) -> Solved:
        sweep = self.outline.sweep
        places = np.unravel_index(np.arange(samples.start, samples.stop), sweep.shape)
        return self._solver(np.column_stack([axis[place] for axis, place in zip(sweep.axes, places, strict=True)]))

    def disagreement(self, sample: int, kept: Complexes) -> str | None:
        again = self.solve(range(sample, sample + 1))
        if again.failures or np.allclose(again.values[0], kept, rtol=0, atol=REPEAT_TOLERANCE, equal_nan=True):
            return None
        return f"other numbers than this solver now gives, at {self.outline.sweep.sample_text(sample)}"

    def finished(self, database: Database, old: Database | None, workers: Workers, progress: Progress) -> Database:
        return replace(database, provenance=replace(database.provenance, warnings=grid_warnings(database, progress)))
