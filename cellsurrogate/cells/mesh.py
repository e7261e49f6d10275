"""The metal as connected pieces, each cut into tiles by the lines of its own outline.

A mesh names its lines by the rectangles' edges that they lie on, so it moves with the parameters. Along either axis,
edge 2r is the low side of rectangle r and edge 2r + 1 is its high side.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.cells.cell import Cell

#: Edges closer than this are one edge.
TOUCH_MM = 1e-7

Lines = tuple[tuple[int, ...], tuple[int, ...]]
Tiles = tuple[tuple[bool, ...], ...]


@dataclass(frozen=True)
class Piece:
    """Connected metal on top of layer `level`. `tiles[i][j]` tells if metal fills x interval i and y interval j."""

    level: int
    rectangles: tuple[int, ...]
    lines: Lines
    tiles: Tiles

    @property
    def hole_count(self) -> int:
        """From Euler's formula for the closed tiles."""
        tiles = np.pad(self.tiles, 1)
        sides_x, sides_y = tiles[1:] | tiles[:-1], tiles[:, 1:] | tiles[:, :-1]
        corners = sides_x[:, 1:] | sides_x[:, :-1]
        return int(1 - corners.sum() + sides_x.sum() + sides_y.sum() - tiles.sum())


Mesh = tuple[Piece, ...]


def edges_of(cell: Cell, geometry: Floats) -> Floats:
    """Every rectangle of every level: (n, parameters) -> (n, x and y, rectangles, low and high) in mm."""
    levels = [cell.rectangles(level, geometry) for level in cell.metal_levels]
    boxes = np.concatenate(levels, axis=1) if levels else np.empty((len(geometry), 0, 4))
    return np.ascontiguousarray(boxes.reshape(*boxes.shape[:2], 2, 2).transpose(0, 3, 1, 2))


@lru_cache(64)
def owners(cell: Cell) -> tuple[tuple[int, int], ...]:
    """The layer, and the shape within it, of each rectangle."""
    values = dict.fromkeys(cell.parameters, np.ones(1))
    with np.errstate(invalid="ignore"):
        return tuple(
            (level, index)
            for level, layer in enumerate(cell.layers)
            for index, shape in enumerate(layer.metal)
            for _ in range(shape.rectangles(values, 1).shape[1])
        )


def first_equal_edges(cell: Cell, mesh: Mesh, axis: int) -> list[int]:
    """For each edge, the first that the spec puts in the same place, so that lone rectangles share their sums."""
    lone = {piece.rectangles[0] for piece in mesh if len(piece.rectangles) == 1}
    seen: dict[object, int] = {}
    firsts = []
    for index, (level, place) in enumerate(owners(cell)):
        shape = cell.layers[level].metal[place]
        assert shape.size_mm
        first = seen.setdefault((shape.size_mm[axis], shape.centre_mm[axis]) if index in lone else index, index)
        firsts += [2 * first, 2 * first + 1]
    return firsts


def level_pairs(cell: Cell) -> tuple[Ints, Ints]:
    """The pairs of rectangles that share a level, each rectangle with itself included."""
    levels = np.array([level for level, _ in owners(cell)], dtype=int)
    first, second = np.nonzero(np.triu(levels[:, None] == levels))
    return first, second


def separations(edges: Floats, first: Ints, second: Ints) -> Floats:
    """The gap between pairs of rectangles along each axis, negative where they overlap: (n, 2, pairs)."""
    one, other = edges[:, :, first], edges[:, :, second]
    return np.maximum(one[..., 0] - other[..., 1], other[..., 0] - one[..., 1])


def distinct_rows(table: NDArray[Any]) -> tuple[Ints, Ints]:
    """The index of one row of each kind, in sorted order, and the kind of every row."""
    table = table[:, (table != table[:1]).any(axis=0)]
    if not table.size:
        return np.zeros(min(1, len(table)), dtype=np.intp), np.zeros(len(table), dtype=np.intp)
    order = np.lexsort(table.T[::-1])
    ranked = table[order]
    starts = np.concatenate([[True], (ranked[1:] != ranked[:-1]).any(axis=1)])
    kinds = np.empty(len(table), dtype=np.intp)
    kinds[order] = np.cumsum(starts) - 1
    return order[starts], kinds


def alike_rows(table: NDArray[Any]) -> list[Ints]:
    """The rows of each kind."""
    kinds = distinct_rows(table)[1]
    return np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1]) if len(table) else []


def meshes(cell: Cell, edges: Floats) -> dict[Mesh, Ints]:
    """The meshes that a batch of geometries needs, each with its rows."""
    levels = [level for level, _ in owners(cell)]
    found: dict[Mesh, list[Ints]] = {}
    for clusters, rows in connections(cell, edges):
        ranks = [_ranks(edges[rows][:, :, cluster]) for cluster in clusters if len(cluster) > 1]
        for alike in alike_rows(np.concatenate([np.empty((len(rows), 0), dtype=int), *ranks], axis=1)):
            mesh = tuple(_piece(levels[cluster[0]], cluster, edges[rows[alike[0]]]) for cluster in clusters)
            found.setdefault(mesh, []).append(rows[alike])
    return {mesh: np.sort(np.concatenate(rows)) for mesh, rows in found.items()}


def contacts(cell: Cell, edges: Floats) -> tuple[Ints, Ints, Bools]:
    """The pairs of different rectangles on one level, and whether each touches or overlaps: (n, pairs)."""
    first, second = level_pairs(cell)
    first, second = first[first != second], second[first != second]
    return first, second, separations(edges, first, second).max(axis=1) <= TOUCH_MM


def connections(cell: Cell, edges: Floats) -> Iterator[tuple[list[list[int]], Ints]]:
    """Each way in which the rectangles join into clusters, with the rows that have it."""
    first, second, touching = contacts(cell, edges)
    for rows in alike_rows(touching):
        label = np.arange(edges.shape[2])
        for one, other in zip(first[touching[rows[0]]], second[touching[rows[0]]], strict=True):
            label[label == max(label[one], label[other])] = min(label[one], label[other])
        yield [np.flatnonzero(label == value).tolist() for value in np.unique(label)], rows


def _ranks(edges: Floats) -> Ints:
    """The place of each edge among the distinct ones of its axis: (n, 2, rectangles, 2) -> (n, 4 × rectangles)."""
    flat = edges.reshape(len(edges), 2, -1)
    order = np.argsort(flat, axis=-1)
    rising = np.take_along_axis(flat, order, axis=-1)
    ranks = np.empty(flat.shape, dtype=int)
    np.put_along_axis(ranks, order, np.cumsum(np.diff(rising, prepend=rising[..., :1]) > TOUCH_MM, axis=-1), axis=-1)
    return ranks.reshape(len(edges), -1)


def _piece(level: int, cluster: list[int], edges: Floats) -> Piece:
    if len(cluster) == 1:
        sides = (2 * cluster[0], 2 * cluster[0] + 1)
        return Piece(level, tuple(cluster), (sides, sides), ((True,),))
    ranks = _ranks(edges[None, :, cluster]).reshape(2, -1, 2)
    tiles = np.zeros(ranks.max(axis=(1, 2)), dtype=bool)
    for (x0, x1), (y0, y1) in zip(*ranks, strict=True):
        tiles[x0:x1, y0:y1] = True
    names = (2 * np.array(cluster)[:, None] + [0, 1]).ravel()
    lines = [names[np.unique(own, return_index=True)[1]] for own in ranks]
    return Piece(level, tuple(cluster), *outlined(lines, tiles))


def outlined(lines: Sequence[Ints], tiles: Bools) -> tuple[Lines, Tiles]:
    """The same metal, without the lines that are hidden in it along their whole length."""
    visible = []
    for axis in range(2):
        kept = np.flatnonzero(np.diff(tiles, axis=axis, prepend=False, append=False).any(axis=1 - axis))
        tiles = tiles.take(kept[:-1], axis=axis)
        visible.append(tuple(lines[axis][kept].tolist()))
    return (visible[0], visible[1]), tuple(map(tuple, tiles.tolist()))
