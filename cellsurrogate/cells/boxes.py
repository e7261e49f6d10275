"""Metal that is rectangles along the axes, apart from the next cell's: its gaps, its merges and its mirrors."""

from collections.abc import Sequence

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.cells.cell import Cell, Layer
from cellsurrogate.cells.grid import BATCH, batches, own_axes
from cellsurrogate.cells.mesh import (
    TOUCH_MM,
    alike_rows,
    connections,
    contacts,
    edges_of,
    level_pairs,
    meshes,
    owners,
    separations,
)


def envelopes(cell: Cell, axes: Sequence[Floats], layer: Layer) -> Floats:
    """The edges of a box round all that each shape covers in the sweep. Shapes whose boxes are apart never touch."""
    edges = np.empty((1, 2, len(layer.metal), 2))
    for index, shape in enumerate(layer.metal):
        low, high = np.full(2, np.inf), np.full(2, -np.inf)
        for geometry in batches(own_axes(cell, axes, shape.parameters)):
            boxes = shape.rectangles(cell.values(geometry), len(geometry))
            low = np.minimum(low, [boxes[..., side].min() for side in (0, 1)])
            high = np.maximum(high, [boxes[..., side].max() for side in (2, 3)])
        edges[0, :, index] = np.column_stack([low, high])
    return edges


def meets_neighbour(cell: Cell, geometry: Floats) -> Bools:
    first, second = level_pairs(cell)
    parts = np.array_split(geometry, 1 + len(geometry) * len(first) // BATCH)
    gaps = [image_gaps(edges_of(cell, part), first, second, cell.period_mm).min(axis=1) for part in parts]
    return np.concatenate(gaps) <= TOUCH_MM


def image_gaps(edges: Floats, first: Ints, second: Ints, period_mm: tuple[float, float]) -> Floats:
    """The distance from one rectangle of each pair to the nearest copy of the other in another cell: (n, pairs)."""
    period = np.array(period_mm)[:, None]
    centres, halves = (edges[..., 1] + edges[..., 0]) / 2, (edges[..., 1] - edges[..., 0]) / 2
    offset, reach = np.abs(centres[:, :, first] - centres[:, :, second]), halves[:, :, first] + halves[:, :, second]
    cells = np.rint(offset / period)
    nearest = np.maximum(np.abs(offset - cells * period) - reach, 0)
    shifted = np.maximum(np.abs(offset - np.maximum(cells, 1) * period) - reach, 0)
    return np.sqrt(np.minimum(shifted[:, 0] ** 2 + nearest[:, 1] ** 2, nearest[:, 0] ** 2 + shifted[:, 1] ** 2))


def pair_gaps(cell: Cell, edges: Floats) -> Floats:
    """The gap between the rectangles of each of level_pairs, or their copies, as separate metal: (n, pairs)."""
    first, second = level_pairs(cell)
    direct = np.sqrt((np.maximum(separations(edges, first, second), 0) ** 2).sum(axis=1))
    for clusters, rows in connections(cell, edges):
        label = np.empty(edges.shape[2], dtype=int)
        for index, cluster in enumerate(clusters):
            label[cluster] = index
        direct[np.ix_(rows, label[first] == label[second])] = np.inf
    return np.minimum(direct, image_gaps(edges, first, second, cell.period_mm))


def clearance_mm(cell: Cell, geometry: Floats) -> Floats:
    result = np.full(len(geometry), np.inf)
    if cell.metal_levels:
        step = max(1, BATCH // len(level_pairs(cell)[0]))
        for start in range(0, len(geometry), step):
            result[start : start + step] = pair_gaps(cell, edges_of(cell, geometry[start : start + step])).min(axis=1)
    return result


def topologies(cell: Cell, geometry: Floats, known: dict[object, int]) -> Ints:
    """A label for each geometry that tells which shapes touch, and round how many holes. Adds new ones to `known`."""
    shape_of, edges = owners(cell), edges_of(cell, geometry)
    first, second, touching = contacts(cell, edges)
    labels = np.empty(len(geometry), dtype=np.int32)
    for alike in alike_rows(touching):
        pairs = zip(first[touching[alike[0]]], second[touching[alike[0]]], strict=True)
        joined = frozenset((shape_of[one], shape_of[other]) for one, other in pairs if shape_of[one] != shape_of[other])
        for mesh, rows in meshes(cell, edges[alike]).items():
            labels[alike[rows]] = known.setdefault((joined, tuple(piece.hole_count for piece in mesh)), len(known))
    return labels


def maps_to_itself(cell: Cell, edges: Floats, flip: Ints) -> bool:
    """Whether every geometry keeps its rectangles when the axes with `flip` = -1 are reversed about some point."""
    levels = np.array([level for level, _ in owners(cell)])
    centres, sizes = edges.mean(axis=-1), edges[..., 1] - edges[..., 0]
    alike = (np.abs(sizes[..., None] - sizes[:, :, None]) < TOUCH_MM).all(axis=1) & (levels[:, None] == levels)
    period = np.array(cell.period_mm)[:, None, None]
    holds = np.zeros(len(edges), dtype=bool)
    for image in np.flatnonzero(alike[:, 0].any(axis=0)):
        shift = (centres[:, :, :1] + centres[:, :, image, None]) * (flip[:, None] < 0)
        miss = (flip[:, None] * centres + shift)[..., None] - centres[:, :, None]
        lands = (np.abs(miss - period * np.rint(miss / period)) < TOUCH_MM).all(axis=1)
        holds |= (lands & alike).any(axis=2).all(axis=1)
    return bool(holds.all())
