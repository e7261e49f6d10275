"""The orders of the currents on each tile, and the nodes that integrate them: equation (11).

The constants come from convergence studies of the cells in benchmarks/curved_cells.py.
"""

import math
from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.overlay import NOTHING, Drawing, shifts_between
from cellsurrogate.solver.periodic.plan import TooManyUnknownsError
from cellsurrogate.solver.tiles.basis import MAX_NODES
from cellsurrogate.solver.tiles.maps import Tiles
from cellsurrogate.solver.tiles.tiling import Tiling

MAX_ORDER = 20
_SHARES = np.linspace(0.02, 0.98, 7)


class Demands(NamedTuple):
    """Of each tile along u and v, (tiles, 2): its length in mm, the order that its surroundings ask for, the number of
    its ends that crowd, and the nodes that it needs to see the edges of a close level.
    """

    length: Floats
    order: Floats
    ends: Floats
    shadows: Floats


def demands_of(cell: Cell, level: int, drawing: Drawing, tiling: Tiling, tiles: Tiles) -> Demands:
    def either(of_sides: Floats) -> Floats:
        return np.maximum(of_sides[:, :2], of_sides[:, 2:])

    length, sides, ends = tiles.lengths, tiles.sides, either(tiles.crowded.sum(axis=2, dtype=float))
    depths, share = np.cumsum([layer.thickness_mm for layer in cell.layers]), np.sqrt(ends / 2)
    apart = min((abs(depths[level] - depths[other]) for other in cell.metal_levels if other != level), default=math.inf)
    fringe = share * np.sqrt(np.minimum(length / (depths[level] if cell.grounded else math.inf), 60))
    # A broad tile carries the image of another level's edges, which is as narrow as they are near.
    shadows = np.maximum(np.sqrt(length / apart), 0.5 * length / apart * np.minimum(length[:, ::-1] / (4 * apart), 1))

    # Current bends round a corner, or spreads from a narrow side, over the breadth of the tile or less.
    breadth = -either(-sides.length)
    corner = 0.85 * share * np.sqrt(np.minimum(length / np.where(breadth < 1e-9, length, breadth)[:, ::-1], 80))
    tips = np.abs(np.angle(-sides.tangent(0) / np.roll(sides.tangent(1), 1, axis=1))) + 0.3
    tip = np.where(tiling.free & np.roll(tiling.free, 1, axis=1), 2 / tips, 0).max(axis=1, keepdims=True) * (ends > 0)

    gaps = np.full((len(tiles), 4, len(_SHARES)), np.inf)
    gaps[tiling.free] = _gaps(cell, drawing, tiles, tiling)
    least, most = gaps.min(axis=2), np.minimum(gaps.max(axis=2), sides.length)
    across = 1.1 * share * (length * either(1 / least)[:, ::-1]) ** 0.25
    # Along a gap, charge gathers where it is narrowest.
    along = 0.6 * either(np.sqrt(sides.length * np.maximum(1 / least - 1 / most, 0)))
    terms = [corner, tip, fringe, shadows, across, along, 0.7 * either(np.abs(tiles.turns))]
    return Demands(length, np.linalg.norm(terms, 4, axis=0), ends, shadows)


def _gaps(cell: Cell, drawing: Drawing, tiles: Tiles, tiling: Tiling) -> Floats:
    """The distance from points of each free side to the nearest edge that faces them: (free sides, points)."""
    outline, period = drawing.outline, max(cell.period_mm)
    edges = outline.arcs[outline.outside == NOTHING]
    edges = edges.copies(shifts_between(edges, edges, cell.lattice, period / 4))
    sides = tiles.sides[tiling.free][:, None]
    gaps = np.full((len(sides), len(_SHARES)), period)
    points, outward = sides.at(_SHARES), -1j * sides.tangent(_SHARES)
    for edge in range(0, len(edges), 64):
        toward = (edges[edge : edge + 64].nearest(points[..., None]) - points[..., None]) / outward[..., None]
        faces = (toward.real > 0.7 * np.abs(toward)) & (np.abs(toward) > 1e-5)
        gaps = np.minimum(gaps, np.where(faces, np.abs(toward), np.inf).min(axis=2))
    return np.maximum(gaps, period / 4000)


def orders_of(demands: Demands, k: float, cutoff: float, scale: float) -> tuple[Ints, Ints]:
    """The orders and the numbers of nodes, for the wavenumber `k` in the densest layer and the modes' cutoff."""
    stretched = demands.length * (1 + 0.25 * demands.ends)
    wave = 0.82 * k * stretched
    order = scale * (2.1 + 0.35 * demands.ends + np.linalg.norm([wave, demands.order], 3, axis=0)) - 1
    orders = np.maximum(np.ceil(order - 1e-9), 2).astype(int)
    if orders.max() > MAX_ORDER:
        raise TooManyUnknownsError(
            f"a piece of metal needs currents of order {orders.max()}, and the limit is {MAX_ORDER}: it is too many "
            "wavelengths long, or too broad for how close it lies to another level. Part the levels, make a plane "
            "without slots the ground, or use a lower accuracy."
        )
    counts = np.maximum(
        orders + 2 + np.floor(demands.shadows / 2), np.ceil(orders / 2 + 2 + 0.15 * cutoff * stretched - 1e-9)
    )
    return orders, np.minimum(counts, MAX_NODES).astype(int)
