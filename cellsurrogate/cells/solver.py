"""The full-wave solver: a cell's reflection matrix in an infinite array. docs/solver.md gives the theory."""

import threading
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.threads import core_count, split_over_threads
from cellsurrogate.base.units import wavenumber
from cellsurrogate.cells.accuracy import LEVELS, discretised
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.floquet import specular_wavenumbers
from cellsurrogate.cells.green import specular_coupling
from cellsurrogate.cells.mesh import Mesh, distinct_rows, edges_of, meshes
from cellsurrogate.cells.moments import Problem
from cellsurrogate.cells.outline import check_rows, grid_rows, probe_geometries

ACCURACIES = ("draft", "standard", "fine")
#: Part of cache keys. It rises whenever the solver's numbers change.
REVISION = 1

_BATCH_ROWS = 8192


class Solver:
    def __init__(self, cell: Cell, axes: Sequence[Floats], accuracy: str = "standard") -> None:
        if accuracy not in ACCURACIES:
            raise InputError(f"unknown accuracy '{accuracy}'. {suggestion(accuracy, ACCURACIES)}")
        self.cell, self.axes, self.accuracy = cell, tuple(np.array(axis, dtype=float) for axis in axes), accuracy
        self._probes = edges_of(cell, probe_geometries(self.axes))
        self._meshes = meshes(cell, self._probes)
        self._problem = lru_cache(32)(self._new_problem)

    def __reduce__(self) -> tuple[type["Solver"], tuple[Cell, tuple[Floats, ...], str]]:
        return Solver, (self.cell, self.axes, self.accuracy)

    @property
    def seconds_per_sample(self) -> float:
        return 5e-6 if len(self._probes[0, 0]) <= 1 else 3e-4

    def solve_grid(self, frequency_ghz: float, theta_deg: float, phi_deg: float, axes: Sequence[Floats]) -> Complexes:
        shape = [len(axis) for axis in axes]
        result = np.empty((int(np.prod(shape)), 2, 2), dtype=complex)
        specular = np.array(specular_wavenumbers(frequency_ghz, theta_deg, phi_deg))
        for start in range(0, len(result), _BATCH_ROWS):
            geometry = grid_rows(axes, start, start + _BATCH_ROWS)
            result[start : start + _BATCH_ROWS] = self._rows(
                frequency_ghz, np.broadcast_to(specular, (len(geometry), 2)), geometry, self.accuracy
            )
        return result.reshape(*shape, 2, 2)

    def solve(
        self,
        frequency_ghz: float,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike,
        geometry: Floats,
        progress: Progress = silent,
    ) -> Complexes:
        return self._solve(frequency_ghz, theta_deg, phi_deg, geometry, self.accuracy, progress)

    def convergence(self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: Floats) -> float:
        names = list(LEVELS)
        own, finer = (
            self._solve(frequency_ghz, theta_deg, phi_deg, geometry, name, silent)
            for name in names[names.index(self.accuracy) :][:2]
        )
        return float(np.abs(own - finer).max(initial=0))

    def _solve(
        self,
        frequency_ghz: float,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike,
        geometry: Floats,
        level: str,
        progress: Progress,
    ) -> Complexes:
        geometry = np.asarray(geometry, dtype=float)
        check_rows(self.cell, geometry)
        specular = np.broadcast_to(
            np.stack(specular_wavenumbers(frequency_ghz, theta_deg, phi_deg), axis=-1), (len(geometry), 2)
        )
        rows, kinds = distinct_rows(np.column_stack([specular, geometry]))
        result = np.empty((len(rows), 2, 2), dtype=complex)
        step = 512 * core_count()
        for done in range(0, len(rows), step):

            def work(start: int, stop: int, done: int = done) -> None:
                part = rows[done + start : done + stop]
                result[done + start : done + stop] = self._rows(frequency_ghz, specular[part], geometry[part], level)

            split_over_threads(work, min(step, len(rows) - done), 4)
            progress("Solving cells", min(done + step, len(rows)), len(rows))
        return result[kinds]

    def _rows(self, frequency_ghz: float, specular: Floats, geometry: Floats, level: str) -> Complexes:
        if not self.cell.metal_levels:
            return specular_coupling(self.cell, wavenumber(frequency_ghz), *specular.T)[0]
        edges = edges_of(self.cell, geometry)
        result = np.empty((len(geometry), 2, 2), dtype=complex)
        for mesh, rows in meshes(self.cell, edges).items():
            problem = self._problem(mesh, float(frequency_ghz), level)
            result[rows] = problem.reflection(specular[rows], edges[rows].reshape(len(rows), 2, -1))
        return result

    def _new_problem(self, mesh: Mesh, frequency_ghz: float, level: str) -> Problem:
        edges = self._probes[self._meshes[mesh]] if mesh in self._meshes else self._probes
        return discretised(self.cell, mesh, edges, wavenumber(frequency_ghz), LEVELS[level])
