"""Building a database with a user's own solver."""

import inspect
import pickle
import traceback
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Complexes
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.workers import LOCAL, Workers
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.building.job import Job, Solved, check_limits, unsolved
from cellsurrogate.database.building.resumable import run_build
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
    names = tuple(parameter.name for parameter in sweep.parameters)
    period_x, period_y = np.broadcast_to(np.asarray(period_mm, dtype=float), 2).tolist()
    if not (0 < period_x < np.inf and 0 < period_y < np.inf):
        raise InputError(f"period_mm is {period_mm}. Give one or two lengths above 0.")
    if cell and (cell.parameters, cell.period_mm) != (names, (period_x, period_y)):
        raise InputError("the cell has other parameters than the sweep, or another period. Make them the same.")
    for each in (each for each in sweep.parameters if each.labels):
        if not each.discrete or each.values.tolist() != list(range(len(each.labels))):
            raise InputError(f"the parameter {each.name} has labels. Make it discrete, with the values 0, 1, 2, ...")
    _check_solver(solver, names, must_pickle=processes and not workers.scheduler)
    origin = Provenance("callable", name)
    outline = Database(sweep, unsolved(sweep), (period_x, period_y), origin, cell, symmetry or Symmetry())
    return run_build(
        _CallableJob(outline, solver, vectorized, processes),
        None if path is None else Path(path),
        workers,
        force,
        progress,
    ).database


def _check_solver(solver: Callable[..., ArrayLike], names: tuple[str, ...], must_pickle: bool) -> None:
    try:
        inspect.signature(solver).bind(0, 0, 0, **dict.fromkeys(names, 0))
    except TypeError as error:
        arguments = ", ".join(("frequency_ghz", "theta_deg", "phi_deg", *names))
        raise InputError(f"the solver cannot be called ({error}). Give it the arguments {arguments}.") from None
    except ValueError:  # A compiled function may have no signature.
        pass
    try:
        if must_pickle:
            pickle.dumps(solver)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"the solver cannot go to other processes ({error}). Define it at a module's top.") from None


class _CallableJob(Job):
    is_reproducible = False

    def __init__(self, outline: Database, solver: Callable[..., ArrayLike], vectorized: bool, processes: bool) -> None:
        super().__init__(outline)
        self._solver, self._vectorized, self.holds_gil = solver, vectorized, processes

    def solve(self, samples: range) -> Solved:
        sweep = self.outline.sweep
        axes = [*sweep.axes[:3], *(np.array(each.labels) if each.labels else each.values for each in sweep.parameters)]
        places = np.unravel_index(np.arange(samples.start, samples.stop), sweep.shape)
        columns = [axis[place] for axis, place in zip(axes, places, strict=True)]
        values = np.full((len(samples), 2, 2), np.nan, complex)
        failures: dict[int, str] = {}

        def attempt(low: int, high: int) -> None:
            try:
                if self._vectorized:
                    values[low:high] = self._call([column[low:high].copy() for column in columns], (high - low, 2, 2))
                else:
                    values[low] = self._call([column[low].item() for column in columns], (2, 2))
            except (Exception, SystemExit) as error:
                if high - low == 1:
                    failures[low] = _reason(error)
                else:
                    attempt(low, (low + high) // 2)
                    attempt((low + high) // 2, high)

        step = len(samples) if self._vectorized else 1
        for low in range(0, len(samples), step):
            attempt(low, low + step)
        return Solved(values, failures)

    def _call(self, arguments: list[Any], shape: tuple[int, ...]) -> Complexes:
        names = [parameter.name for parameter in self.outline.sweep.parameters]
        returned = self._solver(*arguments[:3], **dict(zip(names, arguments[3:], strict=True)))
        values = np.asarray(returned, dtype=complex)
        if values.shape != shape:
            got = "None" if returned is None else f"the shape {values.shape}"
            raise _BadResultError(f"it returned {got}, not the shape {shape}")
        if np.isinf(values).any():
            raise _BadResultError("it returned an infinite value")
        return values

    def disagreement(self, sample: int, kept: Complexes) -> str | None:
        again = self.solve(range(sample, sample + 1))
        if again.failures or np.allclose(again.values[0], kept, rtol=0, atol=REPEAT_TOLERANCE, equal_nan=True):
            return None
        return f"other numbers than this solver now gives, at {self.outline.sweep.sample_text(sample)}"

    def finished(self, database: Database, old: Database | None, workers: Workers, progress: Progress) -> Database:
        return replace(database, provenance=replace(database.provenance, warnings=grid_warnings(database, progress)))


class _BadResultError(Exception):
    """The solver returned, but not a reflection matrix."""


def _reason(error: BaseException) -> str:
    if isinstance(error, _BadResultError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
