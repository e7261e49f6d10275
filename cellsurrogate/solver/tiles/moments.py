"""What all the angles and load values of one geometry share: the short-range part of its moment matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.checks import bridge_of
from cellsurrogate.cells.curves.overlay import LOAD, METAL, NOTHING, Drawing, shifts_between
from cellsurrogate.solver import metal_loss
from cellsurrogate.solver.tiles.basis import Basis, Nodes, gauss
from cellsurrogate.solver.tiles.maps import Tiles
from cellsurrogate.solver.tiles.reactions import reactions
from cellsurrogate.solver.tiles.split import Split

_LOSS_NODES = 20
_RIM = np.array([0, 0.25, 0.5, 0.75])


class Metal(NamedTuple):
    """The tiles of all levels, with each one's place among the metal levels and what it is made of."""

    drawings: Sequence[Drawing]
    tiles: Tiles
    levels: Ints
    things: Ints


class Blocks(NamedTuple):
    """The reactions of `pairs` of tiles, as reactions.py gives them. Of two mirror images, one is listed."""

    pairs: Ints
    shifts: Complexes
    values: Complexes


@dataclass(frozen=True, eq=False)
class Moments:
    """`own` are the reactions within the cell, and `others` those with its neighbours.

    `ports` give each load's current by local function, whose tile lies `port_shifts` from the load's own place.
    """

    split: Split
    basis: Basis
    tiles: Tiles
    levels: Ints
    nodes: Nodes
    effort: float
    own: Blocks
    ports: Floats
    port_shifts: Complexes
    others: Blocks | None = None

    @classmethod
    def alone(cls, metal: Metal, basis: Basis, split: Split, effort: float) -> "Moments":
        """Without `others`, so that it is the same however the metal is turned."""
        cell, nodes = split.cell, basis.nodes(metal.tiles)
        own = _blocks(split, metal.tiles, metal.levels, nodes, effort, within=True)
        ends = np.cumsum(np.diff(nodes.first[:, 1])[own.pairs[:, :2]].prod(axis=1))[own.pairs[:, 0] == own.pairs[:, 1]]
        for place, level in enumerate(cell.metal_levels):
            if not cell.layers[level].conductor.is_perfect:
                lossy = np.flatnonzero((metal.levels == place) & (metal.things == METAL))
                for end, loss in zip(ends[lossy], _losses(cell, place, split.k0, metal, basis, lossy), strict=True):
                    own.values[end - loss.size : end] += cell.lattice.area_mm2 * loss.ravel()
        return cls(split, basis, metal.tiles, metal.levels, nodes, effort, own, *_ports(cell, metal, nodes))

    def among_copies(self, turn_deg: float = 0.0) -> "Moments":
        tiles = self.tiles.turned(turn_deg) if turn_deg else self.tiles
        nodes = self.basis.nodes(tiles) if turn_deg else self.nodes
        others = _blocks(self.split, tiles, self.levels, nodes, self.effort, within=False)
        return replace(self, tiles=tiles, nodes=nodes, others=others)

    @property
    def nbytes(self) -> int:
        return self.own.values.nbytes + (self.others.values.nbytes if self.others else 0) + self.nodes.weights.nbytes


def _blocks(split: Split, tiles: Tiles, levels: Ints, nodes: Nodes, effort: float, within: bool) -> Blocks:
    cell, count = split.cell, len(split.tables)
    rims = tiles.sides[..., None].at(_RIM).reshape(len(tiles), -1)
    centres = rims.mean(axis=1)
    radii = np.abs(rims - centres[:, None]).max(axis=1)
    shifts = np.zeros(1, dtype=complex)
    if not within:
        shifts = cell.lattice.shifts(2 * float(np.abs(rims).max()) + split.range_mm)
        shifts = shifts[(shifts.imag > 1e-9) | ((shifts.imag > -1e-9) & (shifts.real > 0))]
    apart = centres + shifts[:, None, None] - centres[:, None]
    listed = np.abs(apart) - radii - radii[:, None] < split.range_mm
    listed = np.triu(listed) if within else listed
    shift, test, source = np.nonzero(listed)
    # Tiles are farther apart than their shadows on the line between their centres.
    toward = np.exp(-1j * np.angle(apart[listed]))[:, None]
    gap = ((rims[source] + shifts[shift, None]) * toward).real.min(axis=1) - (rims[test] * toward).real.max(axis=1)
    shift, test, source = (each[gap < split.range_mm] for each in (shift, test, source))

    thicknesses = [layer.thickness_mm for layer in cell.layers]
    depths = np.cumsum(thicknesses, dtype=float)[list(cell.metal_levels)][levels]
    pairs, heights = (
        np.column_stack([test, source, levels[test] * count + levels[source]]),
        depths[test] - depths[source],
    )
    tables = split.tables.reshape(count**2, -1, 8)
    values = reactions(nodes, pairs, shifts[shift], np.abs(heights), tables, split.range_mm, min(thicknesses), effort)
    return Blocks(pairs, shifts[shift], values)


def _losses(cell: Cell, place: int, k0: float, metal: Metal, basis: Basis, lossy: Ints) -> list[Complexes]:
    """∫ Z J·J′ on each of some tiles of one level."""
    outline = metal.drawings[place].outline
    edges = outline.arcs[outline.outside == NOTHING]
    if metal.drawings[place].joins:
        edges = edges.copies(shifts_between(outline.arcs, edges, cell.lattice, max(cell.period_mm) / 2))
    angles, weights = gauss(max(_LOSS_NODES, 2 * int(basis.counts[lossy].max())))
    nodes, weights = np.sin(np.pi / 2 * angles), weights * np.pi / 2 * np.cos(np.pi / 2 * angles)
    mapped = metal.tiles.at(nodes, nodes, lossy).reshape(3, len(lossy), -1)
    found = []
    for tile, points, slopes in zip(lossy, mapped[0], mapped[1:].transpose(1, 2, 0), strict=True):
        # Only an edge that is nearer than the nearest one's farthest point can be the nearest anywhere.
        apart = edges.distance(points.mean())
        near = edges[apart <= apart.min(initial=np.inf) + 2 * np.abs(points - points.mean()).max()]
        distance = near.distance(points[:, None]).min(axis=1, initial=np.inf)
        area = np.abs((slopes[:, 0].conj() * slopes[:, 1]).imag) + 1e-30
        impedance = metal_loss.in_space(cell, cell.metal_levels[place], k0, distance)
        local = basis.locals[tile]
        current = local.at(nodes, nodes)[0] * slopes[:, local.functions[:, 0]]
        parts = np.concatenate([current.real, current.imag])
        found.append(parts.T @ (np.tile(impedance * np.outer(weights, weights).ravel() / area, 2)[:, None] * parts))
    return found


def _ports(cell: Cell, metal: Metal, nodes: Nodes) -> tuple[Floats, Complexes]:
    """Each local function's current through each load, and the shift from its tile to the load's own place."""
    loads = [
        (place, index)
        for place, drawing in enumerate(metal.drawings)
        for index, shape in enumerate(drawing.shapes)
        if shape.load
    ]
    ports, shifts = (
        np.zeros((len(loads), nodes.first[-1, 1])),
        np.zeros((len(loads), nodes.first[-1, 1]), dtype=complex),
    )
    for row, (place, index) in enumerate(loads):
        drawing = metal.drawings[place]
        direction, length_mm = bridge_of(drawing, index)
        for tile in np.flatnonzero((metal.levels == place) & (metal.things == LOAD + index)).tolist():
            (points, weights), own = nodes.of_tile(tile), slice(*nodes.first[tile : tile + 2, 1])
            ports[row, own] = (direction.real * weights[0] + direction.imag * weights[1]).sum(axis=0) / length_mm
            step = drawing.arcs.start[drawing.owner == index].mean() - points.mean(keepdims=True)
            shifts[row, own] = (step - cell.lattice.reduced(step)) * drawing.joins
    return ports, shifts
