"""What the metal's outline tells without a solve: whether it is valid, its symmetry, its merges and its gaps."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell, Layer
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
from cellsurrogate.cells.shapes import Shape
from cellsurrogate.cells.symmetry import Symmetry

# Geometries are examined in batches of about this many pairs of rectangles.
_BATCH = 1 << 17


def probe_geometries(axes: Sequence[Floats], limit: int = 4096) -> Floats:
    """The grid's points, thinned evenly to about `limit` with every corner kept: (n, parameters)."""
    counts = [len(axis) for axis in axes]
    while math.prod(counts) > limit and max(counts) > 2:
        longest = int(np.argmax(counts))
        counts[longest] = max(2, counts[longest] * 3 // 4)
    thinned = [
        np.asarray(axis, dtype=float)[np.linspace(0, len(axis) - 1, count).round().astype(int)]
        for axis, count in zip(axes, counts, strict=True)
    ]
    return grid_rows(thinned)


def grid_rows(axes: Sequence[Floats], start: int = 0, stop: int | None = None) -> Floats:
    """Points `start` to `stop` of the grid, the last axis varying fastest: (n, parameters)."""
    if not axes:
        return np.empty((1, 0))
    shape = [len(axis) for axis in axes]
    places = np.unravel_index(np.arange(start, min(stop or math.prod(shape), math.prod(shape))), shape)
    return np.stack([np.asarray(axis, dtype=float)[place] for axis, place in zip(axes, places, strict=True)], axis=1)


def _own_axes(cell: Cell, axes: Sequence[Floats], shapes: Iterable[Shape]) -> list[Floats]:
    """The grid, with one value left of each parameter that the shapes do not use."""
    used = {name for shape in shapes for length in shape.lengths for name in length.parameters}
    return [axis if name in used else axis[:1] for name, axis in zip(cell.parameters, axes, strict=True)]


def _batches(axes: Sequence[Floats], pair_count: int = 1) -> Iterator[Floats]:
    step = max(1, _BATCH // pair_count)
    for start in range(0, math.prod(len(axis) for axis in axes), step):
        yield grid_rows(axes, start, start + step)


def describe(cell: Cell, level: int, indices: Sequence[int], geometry: Floats) -> str:
    """Name shapes of one layer, with the values of the parameters that they use, to start a message."""
    shapes = {index: cell.layers[level].metal[index] for index in indices}
    used = {name for shape in shapes.values() for length in shape.lengths for name in length.parameters}
    values = [f"{name} = {value:g}" for name, value in zip(cell.parameters, geometry, strict=True) if name in used]
    names = " and ".join(f"cell.layers[{level}].metal[{index}] ({shape.kind})" for index, shape in shapes.items())
    return f"{names} at {', '.join(values)}" if values else names


def check_geometry(cell: Cell, axes: Sequence[Floats]) -> None:
    """Raise InputError if, anywhere on the grid, a shape is impossible or meets the metal of a neighbouring cell."""
    for level, layer in enumerate(cell.layers):
        for index, shape in enumerate(layer.metal):
            for geometry in _batches(_own_axes(cell, axes, [shape])):
                _check_sizes(cell, level, index, geometry)
        first, second = np.triu_indices(len(layer.metal))
        gaps = image_gaps(_envelopes(cell, axes, layer), first, second, cell.period_mm)[0]
        for pair in np.column_stack([first, second])[gaps <= TOUCH_MM].tolist():
            for geometry in _batches(_own_axes(cell, axes, [layer.metal[index] for index in pair]), 16):
                _check_neighbours(cell, level, pair, geometry)


def _envelopes(cell: Cell, axes: Sequence[Floats], layer: Layer) -> Floats:
    """The edges of a box round all that each shape covers in the sweep. Shapes whose boxes are apart never touch."""
    envelopes = np.empty((1, 2, len(layer.metal), 2))
    for index, shape in enumerate(layer.metal):
        low, high = np.full(2, np.inf), np.full(2, -np.inf)
        for geometry in _batches(_own_axes(cell, axes, [shape])):
            boxes = shape.rectangles(dict(zip(cell.parameters, geometry.T, strict=True)), len(geometry))
            low = np.minimum(low, [boxes[..., side].min() for side in (0, 1)])
            high = np.maximum(high, [boxes[..., side].max() for side in (2, 3)])
        envelopes[0, :, index] = np.column_stack([low, high])
    return envelopes


def check_rows(cell: Cell, geometry: Floats) -> None:
    """The same as check_geometry, for scattered geometries: (n, parameters)."""
    for level, layer in enumerate(cell.layers):
        for index in range(len(layer.metal)):
            _check_sizes(cell, level, index, geometry)
        if layer.metal and _meets_neighbour(replace(cell, layers=(layer,)), geometry).any():
            for pair in itertools.combinations_with_replacement(range(len(layer.metal)), 2):
                _check_neighbours(cell, level, pair, geometry)


def _check_sizes(cell: Cell, level: int, index: int, geometry: Floats) -> None:
    shape = cell.layers[level].metal[index]
    values = dict(zip(cell.parameters, geometry.T, strict=True))
    size_x, size_y, x, y, *width = (np.broadcast_to(length(values), len(geometry)) for length in shape.lengths)

    def refuse(bad: Bools, what: str, value: Floats, remedy: str) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(f"{describe(cell, level, [index], geometry[row])}: {what} is {value[row]:g}{remedy}")

    for what, value in zip(("size_mm", "size_mm", "width_mm"), (size_x, size_y, *width), strict=False):
        bad = ~((value > TOUCH_MM) & np.isfinite(value))
        refuse(bad, what, value, ". Keep it finite and above 0 over the whole sweep.")
    for value in (x, y):
        refuse(~np.isfinite(value), "centre_mm", value, ". Keep it finite over the whole sweep.")
    if shape.kind == "ring":
        too_wide = 2 * width[0] > np.minimum(size_x, size_y) + TOUCH_MM
        refuse(
            too_wide, "width_mm", width[0], ", more than half the ring's side. Narrow the track or enlarge the ring."
        )
    if shape.kind == "cross":
        too_wide = width[0] > np.minimum(size_x, size_y) + TOUCH_MM
        refuse(too_wide, "width_mm", width[0], ", more than the cross's size. Narrow the arms or lengthen them.")


def _meets_neighbour(cell: Cell, geometry: Floats) -> Bools:
    first, second = level_pairs(cell)
    parts = np.array_split(geometry, 1 + len(geometry) * len(first) // _BATCH)
    gaps = [image_gaps(edges_of(cell, part), first, second, cell.period_mm).min(axis=1) for part in parts]
    return np.concatenate(gaps) <= TOUCH_MM


def _check_neighbours(cell: Cell, level: int, pair: Sequence[int], geometry: Floats) -> None:
    shapes = tuple(cell.layers[level].metal[index] for index in sorted(set(pair)))
    meets = _meets_neighbour(replace(cell, layers=(replace(cell.layers[level], metal=shapes),)), geometry)
    if meets.any():
        raise InputError(
            f"{describe(cell, level, sorted(set(pair)), geometry[np.argmax(meets)])}: the metal meets that of the "
            f"neighbouring cell, as period_mm is {list(cell.period_mm)}. Make it smaller, or the period larger."
        )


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
    """The least gap between separate pieces of metal on one level, neighbouring cells included.

    (n, parameters) -> (n,). It is inf for a cell without metal.
    """
    geometry = np.asarray(geometry, dtype=float)
    result = np.full(len(geometry), np.inf)
    if cell.metal_levels:
        step = max(1, _BATCH // len(level_pairs(cell)[0]))
        for start in range(0, len(geometry), step):
            result[start : start + step] = pair_gaps(cell, edges_of(cell, geometry[start : start + step])).min(axis=1)
    return result


def _topologies(cell: Cell, geometry: Floats, known: dict[object, int]) -> Ints:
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


def regions_of(cell: Cell, axes: Sequence[Floats]) -> Ints | None:
    """Labels on the grid, between which the response may jump, as shapes merge or holes close. None if it never does.

    They count from 0 in the order in which the grid meets them.
    """
    labels = np.zeros([1] * len(axes), dtype=np.int64)
    for layer in cell.layers:
        gaps = separations(_envelopes(cell, axes, layer), *np.triu_indices(len(layer.metal), 1)).max(axis=1)
        if (gaps <= TOUCH_MM).any() or any(shape.kind != "rectangle" for shape in layer.metal):
            part, own = replace(cell, layers=(layer,)), _own_axes(cell, axes, layer.metal)
            known: dict[object, int] = {}
            found = [_topologies(part, geometry, known) for geometry in _batches(own, len(level_pairs(part)[0]))]
            if len(known) > 1:
                combined = labels * len(known) + np.concatenate(found).reshape([len(axis) for axis in own])
                _, firsts, kinds = np.unique(combined, return_index=True, return_inverse=True)
                labels = np.argsort(np.argsort(firsts))[kinds].reshape(combined.shape)
    return np.broadcast_to(labels, [len(axis) for axis in axes]).astype(np.int32) if labels.any() else None


def symmetry_of(cell: Cell, axes: Sequence[Floats]) -> Symmetry:
    """The symmetries that hold over the whole sweep. The mirror planes and the centre may lie anywhere."""
    if not cell.metal_levels:
        return Symmetry(True, True, True)
    # Random points of the grid are added because the thinned grid's regular ones can be symmetric by chance.
    random = np.random.default_rng(0)
    scattered = np.array([random.choice(axis, 64) for axis in axes], dtype=float).reshape(len(axes), 64).T
    limit = max(16, _BATCH // len(owners(cell)) ** 2)
    edges = edges_of(cell, np.concatenate([probe_geometries(axes, min(limit, 4096)), scattered]))
    return Symmetry(*(_maps_to_itself(cell, edges, np.array(flip)) for flip in ((-1, 1), (1, -1), (-1, -1))))


def _maps_to_itself(cell: Cell, edges: Floats, flip: Ints) -> bool:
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
