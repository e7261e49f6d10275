"""Walking the grid of a sweep's geometries, and naming a shape at one of them."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.cells.cell import Cell

#: Geometries are examined in batches of about this many pairs of rectangles.
BATCH = 1 << 17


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


def own_axes(cell: Cell, axes: Sequence[Floats], used: Collection[str]) -> list[Floats]:
    """The grid, with one value left of each parameter that is not among `used`."""
    return [axis if name in used else axis[:1] for name, axis in zip(cell.parameters, axes, strict=True)]


def batches(axes: Sequence[Floats], pair_count: int = 1) -> Iterator[Floats]:
    step = max(1, BATCH // pair_count)
    for start in range(0, math.prod(len(axis) for axis in axes), step):
        yield grid_rows(axes, start, start + step)


def describe(cell: Cell, level: int, indices: Sequence[int], geometry: Floats) -> str:
    """Name shapes of one layer, or with no `indices` the layer, with the values of their parameters, for a message."""
    shapes = {index: cell.layers[level].metal[index] for index in indices}
    used = set() if shapes else set(cell.outline_parameters(level))
    for shape in shapes.values():
        used |= shape.parameters | cell.rotation_deg.parameters | (shape.load.parameters if shape.load else set())
    values = [f"{name} = {value:g}" for name, value in zip(cell.parameters, geometry, strict=True) if name in used]
    names = " and ".join(f"cell.layers[{level}].metal[{index}] ({shape.kind})" for index, shape in shapes.items())
    return (names or f"cell.layers[{level}]") + (f" at {', '.join(values)}" if values else "")
