"""Building a database with the built-in solver."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.units import LIGHT_SPEED_MM_GHZ
from cellsurrogate.base.workers import LOCAL, Workers, run_tasks
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.outline import check_geometry, regions_of, symmetry_of
from cellsurrogate.database.blocks import Box, block_shape, box_shape
from cellsurrogate.database.building.job import Job, Solved, check_limits, unsolved
from cellsurrogate.database.building.resumable import run_build
from cellsurrogate.database.database import Database, Provenance
from cellsurrogate.database.review import grid_warnings, probe_samples
from cellsurrogate.database.sweep import Sweep
from cellsurrogate.solver.periodic.accuracy import MAX_WAVELENGTHS
from cellsurrogate.solver.periodic.solver import ACCURACIES, REVISION, Solver

#: A change of ρ by this much is about 3° of phase.
POOR_CONVERGENCE = 0.05
_MAX_PIECE_SAMPLES = 8192
# Curved metal with too many geometries to remember is solved at this many angles at a time, in pieces up to this size.
_SHARED_ANGLES, _MAX_SHARED_SAMPLES = 24, 1 << 18


def build_database(
    cell: Cell,
    sweep: Sweep,
    path: str | PathLike[str] | None,
    *,
    accuracy: str = "standard",
    workers: Workers = LOCAL,
    force: bool = False,
    progress: Progress = silent,
) -> Database:
    """Solve a sweep that has passed `check_build`, into a .zarr or .h5 store or else into memory."""
    job = SolverJob(cell, sweep, accuracy)
    return run_build(job, None if path is None else Path(path), workers, force, progress).database


def check_build(cell: Cell, sweep: Sweep, accuracy: str) -> None:
    """Raise InputError for what the solver cannot be given."""
    names = tuple(parameter.name for parameter in sweep.parameters)
    if names != cell.parameters:
        raise InputError(f"the cell has the parameters {cell.parameters}, and the sweep {names}. Make them the same.")
    with located("sweep"):
        check_limits(sweep)
        densest = math.sqrt(max(layer.permittivity for layer in cell.layers))
        highest_ghz = MAX_WAVELENGTHS * LIGHT_SPEED_MM_GHZ / (max(cell.period_mm) * densest)
        if cell.metal_levels and sweep.frequency_ghz[-1] > highest_ghz:
            raise InputError(
                f"frequency_ghz has {sweep.frequency_ghz[-1]:g}, and the solver takes this cell up to "
                f"{highest_ghz:.4g}. Check that frequencies are in GHz and lengths in mm."
            )
    check_geometry(cell, sweep.geometry_axes)
    # It refuses an unknown accuracy, and features too fine or too many for it.
    Solver(cell, sweep.geometry_axes, accuracy).check_frequency(float(sweep.frequency_ghz[-1]))


def solver_outline(cell: Cell, sweep: Sweep, accuracy: str) -> Database:
    """What identifies a build, before anything is worked out."""
    origin = Provenance("solver", "periodic method of moments", accuracy, revision=REVISION)
    return Database(sweep, unsolved(sweep), cell.period_mm, origin, cell)


def solver_warnings(database: Database, convergence: float, accuracy: str, progress: Progress) -> tuple[str, ...]:
    return (*grid_warnings(database, progress), *convergence_warnings(convergence, accuracy))


def convergence_warnings(convergence: float, accuracy: str) -> list[str]:
    finer = ACCURACIES[ACCURACIES.index(accuracy) + 1 :]
    remedy = f'Set accuracy = "{finer[0]}"' if finer else "Check it with another solver"
    poor = f"Convergence is poor: a finer level changes a probed coefficient by {convergence:.2g}. {remedy}."
    return [poor] * (convergence > POOR_CONVERGENCE)


class SolverJob(Job):
    """A sweep that has passed `check_build`.

    The solver gets pieces: sub-grids, mostly at one angle. The spec alone decides them, and so the last digits too.
    """

    def __init__(self, cell: Cell, sweep: Sweep, accuracy: str) -> None:
        self._solver = Solver(cell, sweep.geometry_axes, accuracy)
        super().__init__(solver_outline(cell, sweep, accuracy))
        # Large pieces share the most work, but a small sweep must still keep every core busy.
        cost = self._solver.seconds_per_sample
        piece_seconds = min(max(cost * sweep.sample_count / 16, 0.1), 5.0)
        limit = min(max(int(piece_seconds / cost), 1), _MAX_PIECE_SAMPLES)
        self._piece = (1, 1, 1, *block_shape(sweep.geometry_shape, limit))
        if not self._solver.recalls_geometries(float(sweep.frequency_ghz[-1])):
            geometries = math.prod(sweep.geometry_shape)
            if (angles := min(_SHARED_ANGLES, _MAX_SHARED_SAMPLES // geometries)) > 1:
                self._piece = (1, *block_shape(sweep.shape[1:3], angles), *sweep.geometry_shape)

    def _piece_at(self, sample: int) -> tuple[Box, range]:
        shape = self.outline.sweep.shape
        places = np.unravel_index(sample, shape)
        corner = [int(at) // step * step for at, step in zip(places, self._piece, strict=True)]
        box = tuple(slice(at, min(at + step, end)) for at, step, end in zip(corner, self._piece, shape, strict=True))
        start = int(np.ravel_multi_index(corner, shape))
        return box, range(start, start + math.prod(box_shape(box)))

    def piece_end(self, sample: int) -> int:
        return self._piece_at(sample)[1].stop

    def solve(self, samples: range) -> Solved:
        if self.outline.provenance.revision != REVISION:
            raise InputError("a worker has another revision of the solver. Install the same release on all of them.")
        parts, reached = [], samples.start
        while reached < samples.stop:
            box, piece = self._piece_at(reached)
            frequency, theta, phi, *axes = (axis[side] for axis, side in zip(self.outline.sweep.axes, box, strict=True))
            values = self._solver.solve_angles(float(frequency[0]), theta, phi, axes)
            parts.append(values.reshape(-1, 2, 2)[reached - piece.start : samples.stop - piece.start])
            reached = piece.stop
        return Solved(parts[0] if len(parts) == 1 else np.concatenate(parts), {})

    def finished(self, database: Database, old: Database | None, workers: Workers, progress: Progress) -> Database:
        cell, sweep = self._solver.cell, database.sweep
        axes = sweep.geometry_axes
        database = replace(database, symmetry=symmetry_of(cell, axes), regions=regions_of(cell, axes))
        kept = set() if old is None else {sweep.frequency_index(each) for each in old.sweep.frequency_ghz}
        new = [index for index in range(sweep.shape[0]) if index not in kept]
        # Where no size varies, the resonance is to be found among the frequencies.
        count = min(len(new), 2 if math.prod(sweep.geometry_shape) > 1 else 16)
        probes = [probe_samples(database, new[at]) for at in np.linspace(0, len(new) - 1, count).astype(int)]
        changes = [(old and old.provenance.convergence) or 0.0]
        for _, change in run_tasks(self._change, probes, workers):
            changes.append(change)
            progress("Checking convergence", len(changes) - 1, len(probes))
        warnings = solver_warnings(database, max(changes), self._solver.accuracy, progress)
        return replace(database, provenance=replace(database.provenance, convergence=max(changes), warnings=warnings))

    def _change(self, samples: Sequence[int]) -> float:
        sweep = self.outline.sweep
        places = np.unravel_index(samples, sweep.shape)
        columns = np.array([axis[place] for axis, place in zip(sweep.axes, places, strict=True)])
        return self._solver.convergence(float(columns[0, 0]), columns[1], columns[2], columns[3:].T)
