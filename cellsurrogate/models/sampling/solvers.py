"""Sampling with our own solver, or with a user's."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.run import Run
from cellsurrogate.base.workers import LOCAL, Workers
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.outline import symmetry_of
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.building.cache import cache_folder, held
from cellsurrogate.database.building.job import Solved
from cellsurrogate.database.building.solver_job import convergence_warnings, solver_outline
from cellsurrogate.database.building.user_solver import UserSolver
from cellsurrogate.database.database import Provenance, Samples
from cellsurrogate.database.stores.store import open_samples
from cellsurrogate.database.sweep import Sweep
from cellsurrogate.models.sampling.building import Sampling, sample
from cellsurrogate.models.sampling.goal import Goal
from cellsurrogate.models.sampling.placement import Ranges
from cellsurrogate.models.scattered import as_ranges, domain_of
from cellsurrogate.models.shelf import Shelf
from cellsurrogate.solver.periodic.solver import Solver

_TASK_ROWS, _CONVERGENCE_PROBES = 16, 12


def no_samples(
    sweep: Sweep, period_mm: tuple[float, float], origin: Provenance, cell: Cell | None, symmetry: Symmetry
) -> tuple[Samples, Ranges]:
    """An empty set of samples over the ends of a sweep, and where they may lie."""
    ends = tuple(p if p.discrete else replace(p, values=np.unique(p.bounds)) for p in sweep.parameters)
    none, geometry = np.empty(0), np.empty((0, len(ends)))
    samples = Samples(ends, none, none, none, geometry, np.empty((0, 2, 2), complex), period_mm, origin, cell, symmetry)
    one = np.ones(1)
    domain = domain_of(replace(samples, frequency_ghz=one, theta_deg=one, phi_deg=one))
    sweep = as_ranges(sweep)
    ranges = Ranges(replace(domain, frequency_ghz=sweep.frequency_ghz), sweep.theta_deg, sweep.phi_deg)
    if not (domain.smooth.any() or len(sweep.theta_deg) > 1):
        raise InputError("sampling needs a range of a size or of θ, and there is none. Solve the sweep as a grid.")
    return samples, ranges


def with_our_solver(cell: Cell, sweep: Sweep, accuracy: str, goal: Goal) -> Sampling:
    """`sweep` comes from `as_ranges`, and has passed `check_build`."""
    solver, origin = Solver(cell, sweep.geometry_axes, accuracy), solver_outline(cell, sweep, accuracy).provenance
    outline, ranges = no_samples(sweep, cell.period_mm, origin, cell, symmetry_of(cell, sweep.geometry_axes))
    return Sampling(outline, ranges, goal, partial(_solve, solver), _TASK_ROWS, finish=partial(_converged, solver))


def _solve(solver: Solver, table: Floats) -> Solved:
    values = np.empty((len(table), 2, 2), dtype=complex)
    for frequency in np.unique(table[:, 0]).tolist():
        own = table[:, 0] == frequency
        values[own] = solver.solve(frequency, table[own, 1], table[own, 2], table[own, 3:])
    return Solved(values, {})


def _converged(solver: Solver, samples: Samples) -> Samples:
    """The last samples lie where the response is hardest to follow, so they are the probes."""
    highest = samples.frequency_ghz.max()
    rows = np.flatnonzero(samples.frequency_ghz == highest)[-_CONVERGENCE_PROBES:]
    change = solver.convergence(highest, samples.theta_deg[rows], samples.phi_deg[rows], samples.geometry[rows])
    warnings = *samples.provenance.warnings, *convergence_warnings(change, solver.accuracy)
    return replace(samples, provenance=replace(samples.provenance, convergence=change, warnings=warnings))


def sampled(job: Sampling, path: str | PathLike[str] | None, run: Run, *, force: bool = False) -> Samples:
    """The fit that ends the sampling is kept in the cache, where a design finds it."""
    shelf = Shelf(cache_folder() / "rational" if path else None)
    return sample(job, None if path is None else Path(path), run, force=force, shelf=shelf)


def cached_samples(job: Sampling, run: Run) -> Samples:
    """The same spec gives the same samples, so a goal has a store of its own. Waits for another process at work."""
    identity = repr((job.identity, job.goal, job.ranges.bounds.tolist(), job.ranges.domain.frequency_ghz.tolist()))
    folder = cache_folder() / "samples" / hashlib.sha256(identity.encode()).hexdigest()[:24]
    with held(folder, run.progress):
        try:
            open_samples(path := folder / "samples.h5")
        except InputError:
            path.unlink(missing_ok=True)
        return sampled(job, path, run)


def sample_from_callable(
    solver: Callable[..., ArrayLike],
    sweep: Sweep,
    path: str | PathLike[str] | None = None,
    *,
    name: str,
    period_mm: float | tuple[float, float],
    max_error_db: float = Goal.max_error_db,
    max_samples: int = Goal.max_samples,
    symmetry: Symmetry | None = None,
    cell: Cell | None = None,
    vectorized: bool = False,
    processes: bool = False,
    workers: Workers = LOCAL,
    force: bool = False,
    progress: Progress = silent,
) -> Samples:
    """Call `solver` where it is most needed, until a rational model of its samples is within `max_error_db`.

    Only the ends of the sweep's angles and sizes count. The other arguments are those of `build_from_callable`. The
    same call resumes. If `max_samples` or the solver's noise stops it short, `provenance.warnings` says so.
    """
    user, goal = UserSolver(solver, sweep.parameters, vectorized), Goal(max_error_db, max_samples)
    period = user.checked_period(period_mm, cell, must_pickle=processes and not workers.scheduler)
    outline, ranges = no_samples(sweep, period, Provenance("callable", name), cell, symmetry or Symmetry())
    job = Sampling(outline, ranges, goal, user, _TASK_ROWS if vectorized else 1, processes)
    return sampled(job, path, Run(workers, progress), force=force)
