"""Accuracy levels, and the basis orders and mode counts that they give for a cell's features."""

import math
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.cells.basis import Basis, Function, functions_on
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.floquet import Modes
from cellsurrogate.cells.mesh import Mesh, level_pairs, owners
from cellsurrogate.cells.moments import Problem
from cellsurrogate.cells.outline import pair_gaps


@dataclass(frozen=True)
class Level:
    order_scale: float
    mode_scale: float
    node_count: int
    finest: float


LEVELS = {
    "draft": Level(0.7, 6, 7, 1 / 400),
    "standard": Level(1.0, 10, 10, 1 / 1000),
    "fine": Level(1.5, 16, 15, 1 / 2000),
    "check": Level(2.2, 28, 19, 1 / 4000),
}


def discretised(cell: Cell, mesh: Mesh, edges: Floats, k0: float, level: Level) -> Problem:
    index = math.sqrt(max(layer.permittivity for layer in cell.layers))
    gap = max(pair_gaps(cell, edges).min(), level.finest * max(cell.period_mm))
    flat = edges.reshape(len(edges), 2, -1)
    functions: list[Function] = []
    least = [gap * 2, gap * 2]
    for piece in mesh:
        lengths = [np.abs(np.diff(flat[:, axis, piece.lines[axis]], axis=1)) for axis in range(2)]
        orders = []
        for axis in range(2):
            scale = min(gap, lengths[1 - axis].min())
            longest = lengths[axis].max(axis=0)
            orders.append(
                [math.ceil(level.order_scale * (0.3 * k0 * index * x + 0.9 * math.sqrt(x / scale))) for x in longest]
            )
            least[axis] = min(least[axis], max(lengths[axis].min() / 2, level.finest * max(cell.period_mm)))
        functions += functions_on(piece, orders, lambda top, cross_top, p, q: True)
    modes = []
    for axis in range(2):
        spacing = 2 * math.pi / cell.period_mm[axis]
        near = max(2, math.ceil((1.5 * index + 1) * k0 / spacing) - 1)
        modes.append(
            Modes(spacing, k0, near, max(level.mode_scale / least[axis], 8 * (near + 1) * spacing), level.node_count)
        )
    return Problem(cell, k0, Basis.of(functions, cell.metal_levels), (modes[0], modes[1]))
