"""What the metal's outline tells without a solve: whether it is valid, its symmetry, its merges and its gaps.

Each question goes to boxes.py for plain rectangles, and to curves/ for all other metal.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.cells import boxes
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.checks import check_geometry, check_rows
from cellsurrogate.cells.curves import survey
from cellsurrogate.cells.curves.overlay import Drawing
from cellsurrogate.cells.grid import BATCH, batches, grid_rows, own_axes, probe_geometries
from cellsurrogate.cells.mesh import TOUCH_MM, edges_of, level_pairs, owners, separations
from cellsurrogate.cells.symmetry import Symmetry

__all__ = [
    "check_geometry",
    "check_rows",
    "clearance_mm",
    "grid_rows",
    "is_boxes",
    "joins_neighbours",
    "probe_geometries",
    "regions_of",
    "symmetry_of",
]

_FLIPS = ((-1, 1), (1, -1), (-1, -1))


def joins_neighbours(cell: Cell, geometry: Floats) -> Bools:
    """Whether metal on any level meets that of the next cell: (n, parameters) -> (n,)."""
    if cell.is_rectilinear and cell.metal_levels:
        return boxes.meets_neighbour(cell, geometry)
    each = [[drawing.joins for drawing in Drawing.each(cell, level, geometry)] for level in cell.metal_levels]
    return np.asarray(np.any([[False] * len(geometry), *each], axis=0))


def is_boxes(cell: Cell, axes: Sequence[Floats]) -> bool:
    """Whether a valid sweep has only rectangles along the axes, on a rectangular lattice, and none that join."""
    return cell.is_rectilinear and not joins_neighbours(cell, grid_rows(axes, 0, 1))[0]


def clearance_mm(cell: Cell, geometry: Floats) -> Floats:
    """The least gap between separate pieces of metal on one level, neighbouring cells included.

    (n, parameters) -> (n,). It is inf for a cell without metal. In joined metal, a slot round a piece counts.
    """
    geometry = np.asarray(geometry, dtype=float)
    if cell.is_rectilinear and not (len(geometry) and joins_neighbours(cell, geometry).all()):
        return boxes.clearance_mm(cell, geometry)
    return survey.clearance_mm(cell, geometry)


def regions_of(cell: Cell, axes: Sequence[Floats]) -> Ints | None:
    """Labels on the grid, between which the response may jump, as shapes merge or holes close. None if it never does.

    They count from 0 in the order in which the grid meets them.
    """
    labels, plain = np.zeros([1] * len(axes), dtype=np.int64), is_boxes(cell, axes)
    for level in cell.metal_levels:
        own = own_axes(cell, axes, cell.outline_parameters(level))
        found = _box_topologies(cell, level, own) if plain else survey.topologies(cell, level, own)
        if found is not None:
            combined = labels * (found.max() + 1) + found.reshape([len(axis) for axis in own])
            _, firsts, kinds = np.unique(combined, return_index=True, return_inverse=True)
            labels = np.argsort(np.argsort(firsts))[kinds].reshape(combined.shape)
    return np.broadcast_to(labels, [len(axis) for axis in axes]).astype(np.int32) if labels.any() else None


def _box_topologies(cell: Cell, level: int, axes: Sequence[Floats]) -> Ints | None:
    layer = cell.layers[level]
    gaps = separations(boxes.envelopes(cell, axes, layer), *np.triu_indices(len(layer.metal), 1)).max(axis=1)
    if (gaps > TOUCH_MM).all() and all(shape.kind == "rectangle" for shape in layer.metal):
        return None
    part = replace(cell, layers=(layer,))
    known: dict[object, int] = {}
    return np.concatenate([boxes.topologies(part, rows, known) for rows in batches(axes, len(level_pairs(part)[0]))])


def symmetry_of(cell: Cell, axes: Sequence[Floats]) -> Symmetry:
    """The symmetries that hold over the whole sweep. The mirror planes and the centre may lie anywhere."""
    if not cell.metal_levels:
        return Symmetry(True, True, True)
    # Random points of the grid are added because the thinned grid's regular ones can be symmetric by chance.
    random = np.random.default_rng(0)
    scattered = np.array([random.choice(axis, 64) for axis in axes], dtype=float).reshape(len(axes), 64).T
    if not is_boxes(cell, axes):
        geometry = np.unique(np.concatenate([probe_geometries(axes, 16), scattered[:16]]), axis=0)
        return Symmetry(*(survey.maps_to_itself(cell, geometry, np.diag(flip)) for flip in _FLIPS))
    limit = max(16, BATCH // len(owners(cell)) ** 2)
    edges = edges_of(cell, np.concatenate([probe_geometries(axes, min(limit, 4096)), scattered]))
    return Symmetry(*(boxes.maps_to_itself(cell, edges, np.array(flip)) for flip in _FLIPS))
