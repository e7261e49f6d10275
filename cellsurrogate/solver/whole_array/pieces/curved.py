"""Metal of any outline, with the periodic solver's tiles. A piece is all the metal and the loads of one level."""

from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.units import wavenumber
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.conductor import FREE_SPACE_OHM
from cellsurrogate.cells.curves.arcs import Arcs, crossings
from cellsurrogate.cells.curves.overlay import Drawing
from cellsurrogate.cells.grid import probe_geometries
from cellsurrogate.cells.mesh import alike_rows
from cellsurrogate.solver.periodic.accuracy import Level
from cellsurrogate.solver.tiles.basis import Nodes
from cellsurrogate.solver.tiles.impedances import metal_blocks, ports_of
from cellsurrogate.solver.tiles.maps import Tiles
from cellsurrogate.solver.tiles.plan import Choice, TilePlan, basis_of
from cellsurrogate.solver.tiles.reactions import reactions
from cellsurrogate.solver.tiles.split import as_tables, cutoff_of, table_distances
from cellsurrogate.solver.whole_array.lattice import Lattice, Window
from cellsurrogate.solver.whole_array.pieces.protocol import Meeting, Piece, Reactions

# Slopes are central differences over this share of a value, which is well above the quadrature's roughness.
_STEP = 1e-4
_KEPT = 1024
_SWEPT = 64
# Below this distance the Gaussians no longer follow 1 / r.
_CORE_MM = 1e-4

_Key = tuple[float, ...]


class _Laid(NamedTuple):
    drawing: Drawing
    tiles: Tiles
    nodes: Nodes


class CurvedPiece:
    """Its outline is the whole geometry, with 0 for the parameters that it does not feel."""

    def __init__(self, plan: TilePlan, layer: int, choice: Choice, k0: float, level: Level, box_mm: Floats) -> None:
        cell = self.cell = plan.cell
        self._plan, self.layer, self._tiling, self.k0, self.box_mm = plan, layer, choice.tiling, k0, box_mm
        self.level, self.effort = cell.metal_levels.index(layer), max(level.tile_orders, 1)
        self.basis = basis_of(cell, [choice], k0, cutoff_of(cell, k0), level)
        self.count = self.basis.size
        shapes = cell.layers[layer].metal
        self.loads = [shape.load for shape in shapes if shape.load]
        felt = cell.outline_parameters(layer).union(*(load.parameters for load in self.loads))
        self._felt, self._moving, self._shaping = (
            np.array([name in names for name in cell.parameters], dtype=bool)
            for names in (felt, cell.outline_parameters(layer), plan.upright.outline_parameters(layer))
        )
        self.parameters = tuple(np.flatnonzero(self._felt).tolist())
        snapped = any(length.grid_mm for shape in shapes for length in shape.lengths)
        self.is_smooth = plan.choices[layer] == [choice] and not snapped and not felt & cell.states.keys()
        self._upright, self.laid = lru_cache(_KEPT)(self._new_upright), lru_cache(_KEPT)(self._new_laid)

    def outlines(self, geometry: Floats) -> Floats:
        return np.column_stack([geometry * self._felt, np.zeros(len(geometry))])

    def key(self, outline: Floats, upright: bool = False) -> _Key:
        """What fixes its edges, or those before it is turned as a whole."""
        return tuple((outline[:-1] * (self._shaping if upright else self._moving)).tolist())

    def _new_upright(self, key: _Key) -> _Laid | None:
        drawing = next(Drawing.each(self._plan.upright, self.layer, np.array([key])))
        drawing.joins = False
        if drawing.outline.signature != self._tiling.signature:
            return None
        tiles = self._tiling.moved(drawing)
        return _Laid(drawing, tiles, self.basis.nodes(tiles))

    def upright(self, key: _Key) -> _Laid:
        laid = self._upright(tuple((np.array(key) * self._shaping).tolist()))
        assert laid
        return laid

    def _new_laid(self, key: _Key) -> _Laid:
        laid, turn_deg = self.upright(key), float(self._plan.turn(self.cell.values(np.array(key))))
        if not turn_deg:
            return laid
        tiles = laid.tiles.turned(turn_deg)
        return _Laid(laid.drawing, tiles, laid.nodes.turned(tiles, turn_deg))

    def on_functions(self, mixture: Floats) -> Floats:
        """The currents on the tiles' own functions."""
        return self.basis.sign[:, None] * mixture[self.basis.unknown]

    def differences(self, function: Callable[[int, Floats], Any], outlines: Floats, wanted: Bools) -> Floats:
        """The slopes of the real part of `function(row, outline)`. They are one-sided where the metal merges."""
        slopes = np.zeros_like(outlines)
        for column in (column for column in self.parameters if wanted[column]):
            for row, outline in enumerate(outlines if self.cell.parameters[column] not in self.cell.states else ()):
                step = _STEP * max(abs(outline[column]), 0.1) * np.eye(len(outline))[column]
                low, high = (
                    each if self._upright(self.key(each, True)) else outline
                    for each in (outline - step, outline + step)
                )
                slopes[row, column] = np.real(function(row, high) - function(row, low)) / ((high - low)[column] or 1)
        return slopes

    def reactions(self, other: Piece, meeting: Meeting) -> Reactions:
        assert isinstance(other, CurvedPiece)
        return _CurvedReactions(self, other, meeting)

    def seconds_with(self, other: Piece) -> float:
        return 1e-3 + 1e-7 * self.count * other.count if self._moving.any() else 1e-4

    def on_grid(self, outlines: Floats, mixture: Floats, windows: tuple[Window, Window]) -> Floats:
        currents = self.on_functions(mixture)
        found = np.empty((len(outlines), mixture.shape[1], 2, windows[0].count, windows[1].count))
        for rows in alike_rows(outlines[:, :-1] * self._moving):
            found[rows] = self._on_grid(outlines[rows[0]], currents, windows)
        return found

    def on_grid_slopes(
        self, outlines: Floats, mixture: Floats, windows: tuple[Window, Window], weights: Floats
    ) -> Floats:
        currents = self.on_functions(mixture)
        return self.differences(
            lambda row, at: np.vdot(weights[row], self._on_grid(at, currents, windows)), outlines, self._moving
        )

    def _on_grid(self, outline: Floats, currents: Floats, windows: tuple[Window, Window]) -> Floats:
        nodes = self.laid(self.key(outline)).nodes
        x, y = (
            (np.exp(1j * np.outer(places, (np.arange(len(window.fit)) + 0.5) * window.step)) @ window.fit).real
            for places, window in zip((nodes.points.real, nodes.points.imag), windows, strict=True)
        )
        first = nodes.first[:, 1]
        parts = [nodes.of_tile(tile)[1][:2] @ currents[first[tile] : first[tile + 1]] for tile in range(len(first) - 1)]
        weights = np.concatenate(parts, axis=1).transpose(2, 0, 1).reshape(-1, len(x))
        return (weights @ (x[:, :, None] * y[:, None]).reshape(len(x), -1)).reshape(-1, 2, x.shape[1], y.shape[1])

    def impedances(self, key: _Key) -> tuple[list[tuple[int, Complexes]], Floats]:
        """The metal's blocks on its tiles, and each function's current through each load."""
        (drawing, tiles, nodes), things = self.upright(key), self._tiling.things
        blocks = metal_blocks(self.cell, self.layer, self.k0, drawing, tiles, things, self.basis)
        return list(blocks), ports_of(drawing, things, nodes)[0]


class _CurvedReactions:
    def __init__(self, one: CurvedPiece, other: CurvedPiece, meeting: Meeting) -> None:
        self._pieces, self._meeting, self._shift = (one, other), meeting, complex(*meeting.displacement_mm)
        self._is_self = one is other and not self._shift
        self._currents = one.on_functions(meeting.mixtures[0]), other.on_functions(meeting.mixtures[1])
        thicknesses = [layer.thickness_mm for layer in one.cell.layers]
        self._height, self._thinnest = (
            abs(sum(thicknesses[: one.layer + 1]) - sum(thicknesses[: other.layer + 1])),
            min(thicknesses),
        )
        self._between = lru_cache(64)(self._new_between)

    @cached_property
    def _table(self) -> Floats:
        r, gaussians = np.maximum(table_distances(self._meeting.reach_mm), _CORE_MM), self._meeting.gaussians
        spreads = gaussians.spreads[:, None]
        values = gaussians.amplitudes @ (r * np.exp(-(r**2) / (4 * spreads)) / (4 * np.pi * spreads))
        return as_tables(values - values[:, -1:] * (r / r[-1]) ** 8)[None]

    def __call__(self, first: Floats, second: Floats) -> Complexes:
        return np.array([self._one(*pair) for pair in zip(first, second, strict=True)])

    def slopes(self, first: Floats, second: Floats, weights: Complexes, moving: Bools) -> tuple[Floats, Floats]:
        (one, other), (ahead, behind) = self._pieces, np.split(moving, 2)
        own = one.differences(lambda row, at: (weights[row] * self._one(at, second[row])).sum(), first, ahead)
        if self._is_self:
            return own, np.zeros_like(second)
        return own, other.differences(lambda row, at: (weights[row] * self._one(first[row], at)).sum(), second, behind)

    def _one(self, first: Floats, second: Floats) -> Complexes:
        """A piece with itself has the first outline alone, and is the same however it is turned."""
        one, other = self._pieces
        if not self._is_self:
            return self._between(one.key(first), other.key(second))[0]
        matrix, ports = self._between(one.key(first, upright=True), ())
        if not len(ports):
            return matrix
        values, frequency_ghz = one.cell.values(first[None, :-1]), one.k0 / wavenumber(1.0)
        loads = np.concatenate([load.impedance_ohm(values, 1, frequency_ghz) for load in one.loads])
        return matrix + ports.T * (loads / FREE_SPACE_OHM) @ ports

    def _new_between(self, first: _Key, second: _Key) -> tuple[Complexes, Floats]:
        (one, other), reach = self._pieces, self._meeting.reach_mm
        here, there = (one.upright(first),) * 2 if self._is_self else (one.laid(first), other.laid(second))
        near = here.tiles.within(reach, there.tiles, np.array([self._shift]))[0]
        tiles = np.argwhere(np.triu(near) if self._is_self else near)
        nodes, pairs = here.nodes, np.column_stack([tiles, np.zeros(len(tiles), dtype=int)])
        if not self._is_self:
            nodes, pairs = nodes.beside(there.nodes), pairs + np.array([0, len(here.tiles), 0])
        shifts, heights = np.full(len(pairs), self._shift), np.full(len(pairs), float(self._height))
        values = reactions(
            nodes, np.ascontiguousarray(pairs), shifts, heights, self._table, reach, self._thinnest, one.effort
        )
        rows, columns = ([slice(*ends) for ends in pairwise(own.nodes.first[:, 1].tolist())] for own in (here, there))
        matrix, start = np.zeros((rows[-1].stop, columns[-1].stop), dtype=complex), 0
        for test, source in tiles.tolist():
            block = matrix[rows[test], columns[source]]
            block[:], start = values[start : start + block.size].reshape(block.shape), start + block.size
            if self._is_self:
                matrix[columns[source], rows[test]] = block.T
        blocks, ports = one.impedances(first) if self._meeting.is_own else ([], np.zeros((0, len(matrix))))
        for tile, loss in blocks:
            matrix[rows[tile], rows[tile]] += loss
        return (self._currents[0].T @ matrix.view(float)).view(complex) @ self._currents[1], ports @ self._currents[0]


class CurvedMetal:
    """A family is a tiling of each level."""

    has_spectral_loss = False

    def __init__(self, cell: Cell, axes: tuple[Floats, ...], k0: float, level: Level) -> None:
        self.axes, self._cell, self._k0, self._level = axes, cell, k0, level
        self._plan = TilePlan(cell, axes, level)
        self._between_probes: dict[int, list[Choice]] = {layer: [] for layer in cell.metal_levels}
        self._choice = lru_cache(16 * _KEPT)(self._new_choice)
        self._boxes = {layer: self._box(layer) for layer in cell.metal_levels}
        boxes = np.array(list(self._boxes.values()))
        self.bounds_mm = np.column_stack([boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)])
        probes = probe_geometries(axes, _SWEPT)
        self.swept = {family: probes[rows] for family, rows in self.families(probes).items()}

    def _edges(self, layer: int, geometry: Floats) -> Arcs:
        """Of the shapes that are no cuts: (n, sides)."""
        drawn = zip(self._cell.layers[layer].metal, self._cell.outlines(layer, geometry), strict=True)
        return Arcs.of_rings([ring for shape, rings in drawn if not shape.cut for ring in rings])

    def _points(self, layer: int, geometry: Floats) -> Complexes:
        """Along those edges: (n, points). A side of no length gives the cell's centre."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(self._edges(layer, geometry)[..., None].at(np.arange(24) / 24)).reshape(
                len(geometry), -1
            )

    def _box(self, layer: int) -> Floats:
        """An angle can reach farthest between the sweep's points, so those are filled in."""
        units = self._cell.units
        axes = [
            np.linspace(axis.min(), axis.max(), 64) if units.get(name) == "deg" else axis
            for name, axis in zip(self._cell.parameters, self.axes, strict=True)
        ]
        points = self._points(layer, probe_geometries(axes, 1024))
        return np.array([[part.min(), part.max()] for part in (points.real, points.imag)])

    def _new_choice(self, layer: int, key: _Key) -> Choice:
        more = self._between_probes[layer]
        choice = self._plan.laid(layer, np.array(key), more)[1]
        if choice not in (*self._plan.choices[layer], *more):
            more.append(choice)
        return choice

    def families(self, layout: Floats) -> dict[Hashable, Ints]:
        levels = []
        for layer in self._cell.metal_levels:
            shaping = [name in self._plan.upright.outline_parameters(layer) for name in self._cell.parameters]
            own = np.where(shaping, layout, [axis[0] for axis in self.axes])
            levels.append([self._choice(layer, tuple(row)) for row in own.tolist()])
        found: dict[Hashable, list[int]] = {}
        for row, family in enumerate(zip(*levels, strict=True)):
            found.setdefault(family, []).append(row)
        return {family: np.array(rows) for family, rows in found.items()}

    def pieces(self, family: Hashable) -> list[Piece]:
        assert isinstance(family, tuple)
        return [
            CurvedPiece(self._plan, layer, choice, self._k0, self._level, self._boxes[layer])
            for layer, choice in zip(self._cell.metal_levels, family, strict=True)
        ]

    def touching(self, lattice: Lattice, layout: Floats) -> Bools:
        found = np.zeros(len(layout), dtype=bool)
        for layer in self._cell.metal_levels:
            points, slack = self._points(layer, layout), 0.005 * max(self._cell.period_mm)
            for offset in lattice.offsets_within(np.array([np.ptp(points.real), np.ptp(points.imag)]) + slack)[1:]:
                (first, second), shift = lattice.pairs(offset), complex(*(np.array(offset) @ lattice.vectors_mm))
                shadows = (points * np.exp(-1j * np.angle(shift))).real
                close = shadows[first].max(axis=1) + slack >= shadows[second].min(axis=1) + abs(shift)
                for one, other in zip(first[close], second[close], strict=True):
                    here, there = (each.motif.arcs for each in Drawing.each(self._cell, layer, layout[[one, other]]))
                    found[one] |= len(crossings(here, there.copies(np.array([shift])))[0]) > 0
        return found
