"""Solving a sweep of metal of any outline. The angles and the loads of a geometry share its integrals."""

import threading
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.units import wavenumber
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.conductor import FREE_SPACE_OHM
from cellsurrogate.cells.mesh import alike_rows, distinct_rows
from cellsurrogate.solver.periodic.accuracy import Level
from cellsurrogate.solver.periodic.plan import check_unknowns
from cellsurrogate.solver.tiles.basis import Basis
from cellsurrogate.solver.tiles.equations import Incidences, phases, solve
from cellsurrogate.solver.tiles.moments import Moments
from cellsurrogate.solver.tiles.plan import Choice, TilePlan, basis_of
from cellsurrogate.solver.tiles.split import Split, cutoff_of

#: A grid's geometries are kept for its other angles until they fill this.
KEPT_BYTES = 384 << 20
# Samples are solved together until their matrices fill this.
_BATCH_BYTES = 1 << 20


class Currents(NamedTuple):
    """On a grid over each tile: the index of its layer (tiles,), the grid's corners x + jy in mm (tiles, n + 1, n + 1),
    and the surface current within them in A/m, for 1 V/m of tangential incident field: (tiles, n, n, x and y, incident
    x and y).
    """

    layers: Ints
    corners: Complexes
    density: Complexes


class TileSolver:
    """For the sweep over `axes`. Threads may share it."""

    def __init__(self, cell: Cell, axes: Sequence[Floats], level: Level) -> None:
        self.cell, self.plan = cell, TilePlan(cell, axes, level)
        self.moves_outline, self._shapes_outline = (
            np.flatnonzero(
                [any(name in own.outline_parameters(at) for at in cell.metal_levels) for name in cell.parameters]
            )
            for own in (cell, self.plan.upright)
        )
        self._basis = lru_cache(32)(self._new_basis)
        self._split = lru_cache(8)(partial(Split.of, cell))
        self._kept: dict[bytes, Moments] = {}
        self._kept_for: tuple[float, Level] | None = None
        self._kept_bytes, self._lock = 0, threading.Lock()

    def _new_basis(self, choices: tuple[Choice, ...], frequency_ghz: float, level: Level) -> Basis:
        k0 = wavenumber(frequency_ghz)
        basis = basis_of(self.cell, choices, k0, cutoff_of(self.cell, k0), level)
        check_unknowns(basis.size, frequency_ghz, level)
        return basis

    def largest_basis(self, frequency_ghz: float, level: Level) -> Basis:
        """Of the sweep's probes. It raises InputError if that has too many unknowns."""
        return self._basis(self.plan.largest, frequency_ghz, level)

    def _moments(self, frequency_ghz: float, geometry: Floats, level: Level, keep: bool) -> Moments:
        """Of one geometry, (parameters,). What is within the cell is kept whenever it can serve other turns."""
        turn_deg = float(self.plan.turn(self.cell.values(geometry)))
        key, upright_key = geometry[self.moves_outline].tobytes(), b"upright" + geometry[self._shapes_outline].tobytes()
        with self._lock:
            if self._kept_for != (frequency_ghz, level):
                self._kept, self._kept_for, self._kept_bytes = {}, (frequency_ghz, level), 0
            kept = self._kept
        if key in kept:
            return kept[key]
        if (alone := kept.get(upright_key)) is None:
            metal, choices = self.plan.metal(geometry)
            with self._lock:
                basis = self._basis(choices, frequency_ghz, level)
                split = self._split(wavenumber(frequency_ghz))
            alone = Moments.alone(metal, basis, split, max(level.tile_orders, 1))
            if self.plan.turn.parameters:
                self._keep(kept, upright_key, alone)
        self.plan.check_turned(geometry, alone.tiles)
        moments = alone.among_copies(turn_deg)
        if keep:
            self._keep(kept, key, moments)
        return moments

    def _keep(self, kept: dict[bytes, Moments], key: bytes, moments: Moments) -> None:
        with self._lock:
            if self._kept_bytes + moments.nbytes <= KEPT_BYTES:
                kept[key] = moments
                self._kept_bytes += moments.nbytes

    def _loads_ohm(self, frequency_ghz: float, geometry: Floats) -> Complexes:
        """(n, loads)."""
        values, count = self.cell.values(geometry), len(geometry)
        each = [shape.load.impedance_ohm(values, count, frequency_ghz) for shape in self.cell.shapes if shape.load]
        return np.array(each, dtype=complex).reshape(len(each), count).T

    def reflection(
        self, frequency_ghz: float, specular: Floats, geometry: Floats, level: Level, keep: bool = False
    ) -> Complexes:
        """R for specular wavenumbers (n, 2) and geometries (n, parameters). With `keep`, more angles follow."""
        result, loads = np.empty((len(geometry), 2, 2), dtype=complex), self._loads_ohm(frequency_ghz, geometry)
        firsts, angle = distinct_rows(specular)
        with self._lock:
            split = self._split(wavenumber(frequency_ghz))
        incidences = Incidences.of(split, specular[firsts])

        def batches() -> Iterator[list[tuple[Moments, Ints]]]:
            batch: list[tuple[Moments, Ints]] = []
            for rows in alike_rows(geometry[:, self.moves_outline]):
                moments = self._moments(frequency_ghz, geometry[rows[0]], level, keep)
                for own in alike_rows(angle[rows, None]) if len(rows) > 1 else [slice(None)]:
                    full = 16 * len(batch) * moments.basis.size * (moments.basis.size + 256) > _BATCH_BYTES
                    if batch and (full or batch[0][0].basis is not moments.basis):
                        yield batch
                        batch = []
                    batch.append((moments, rows[own]))
            yield from [batch] if batch else []

        for batch in batches():
            samples, groups = zip(*batch, strict=True)
            solved = solve(samples, incidences.taken(angle[[rows[0] for rows in groups]]))
            rows = np.concatenate(groups)
            result[rows] = solved.reflection(np.repeat(np.arange(len(groups)), list(map(len, groups))), loads[rows])
        return result

    def currents(self, frequency_ghz: float, specular: Floats, geometry: Floats, level: Level, count: int) -> Currents:
        """At one angle, (2,), and geometry, (parameters,), on a grid of `count` × `count`."""
        moments = self._moments(frequency_ghz, geometry, level, False)
        basis, incidences = moments.basis, Incidences.of(moments.split, specular[None])
        solved = solve([moments], incidences)
        unknowns = (
            solved.unknowns[0]
            @ solved.drives(np.zeros(1, dtype=int), self._loads_ohm(frequency_ghz, geometry[None]))[0]
        )
        factors = basis.sign * phases(incidences.k[0, :1], basis.shift) * solved.area_mm2 / FREE_SPACE_OHM
        amplitudes, nodes = factors[:, None] * unknowns[basis.unknown], (np.arange(count) + 0.5) * 2 / count - 1
        mapped = moments.tiles.at(nodes, nodes).reshape(3, len(basis.locals), -1)
        density = []
        for tile, local in enumerate(basis.locals):
            slopes = mapped[1:, tile].T
            area = (slopes[:, :1].conj() * slopes[:, 1:]).imag
            each = local.at(nodes, nodes)[0] * slopes[:, local.functions[:, 0]] / area
            density.append(
                np.stack([each.real, each.imag], axis=1) @ amplitudes[slice(*basis.first[tile : tile + 2, 1])]
            )
        layers = np.array(self.cell.metal_levels)[moments.levels]
        lines = np.linspace(-1, 1, count + 1)
        return Currents(layers, moments.tiles.at(lines, lines)[0], np.reshape(density, (-1, count, count, 2, 2)))
