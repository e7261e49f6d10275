"""What all the angles and load values of one geometry share: the short-range part of its moment matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.cells.curves.overlay import NOTHING, Drawing
from cellsurrogate.solver.tiles.basis import Basis, Nodes
from cellsurrogate.solver.tiles.impedances import metal_blocks, ports_of
from cellsurrogate.solver.tiles.maps import Tiles
from cellsurrogate.solver.tiles.reactions import reactions
from cellsurrogate.solver.tiles.split import Split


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
        ports = []
        for place, (layer, drawing) in enumerate(zip(cell.metal_levels, metal.drawings, strict=True)):
            things = np.where(metal.levels == place, metal.things, NOTHING)
            for tile, loss in metal_blocks(cell, layer, split.k0, drawing, metal.tiles, things, basis):
                own.values[ends[tile] - loss.size : ends[tile]] += cell.lattice.area_mm2 * loss.ravel()
            ports.append(ports_of(drawing, things, nodes))
        currents, shifts = map(np.concatenate, zip(*ports, strict=True))
        return cls(split, basis, metal.tiles, metal.levels, nodes, effort, own, currents, shifts)

    def among_copies(self, turn_deg: float = 0.0) -> "Moments":
        tiles = self.tiles.turned(turn_deg) if turn_deg else self.tiles
        nodes = self.nodes.turned(tiles, turn_deg) if turn_deg else self.nodes
        others = _blocks(self.split, tiles, self.levels, nodes, self.effort, within=False)
        return replace(self, tiles=tiles, nodes=nodes, others=others)

    @property
    def nbytes(self) -> int:
        return self.own.values.nbytes + (self.others.values.nbytes if self.others else 0) + self.nodes.weights.nbytes


def _blocks(split: Split, tiles: Tiles, levels: Ints, nodes: Nodes, effort: float, within: bool) -> Blocks:
    cell, count = split.cell, len(split.tables)
    shifts = np.zeros(1, dtype=complex)
    if not within:
        shifts = cell.lattice.shifts(2 * float(np.abs(tiles.rims).max()) + split.range_mm)
        shifts = shifts[(shifts.imag > 1e-9) | ((shifts.imag > -1e-9) & (shifts.real > 0))]
    near = tiles.within(split.range_mm, tiles, shifts)
    shift, test, source = np.nonzero(np.triu(near) if within else near)
    thicknesses = [layer.thickness_mm for layer in cell.layers]
    depths = np.cumsum(thicknesses, dtype=float)[list(cell.metal_levels)][levels]
    pairs, heights = (
        np.column_stack([test, source, levels[test] * count + levels[source]]),
        depths[test] - depths[source],
    )
    tables = split.tables.reshape(count**2, -1, 8)
    values = reactions(nodes, pairs, shifts[shift], np.abs(heights), tables, split.range_mm, min(thicknesses), effort)
    return Blocks(pairs, shifts[shift], values)
