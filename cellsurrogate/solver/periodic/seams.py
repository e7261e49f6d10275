"""Where a mesh changes and the metal does not jump: one line of a piece passes another, as when an L becomes a T.

The meshes on either side have different errors, which would show as a step along a sweep. Equation (15) of
docs/theory/solver.md measures that step and fades it out.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats
from cellsurrogate.cells.mesh import TOUCH_MM, Mesh, outlined

#: A step fades out over this share of the period.
FADE = 0.03
# Each seam triples the work close to it.
_MAX_SEAMS = 5
_SLIVER_MM = 1e-6


@dataclass(frozen=True)
class Seam:
    """Intervals of one length, each as (piece, axis, interval), that vanish somewhere in a sweep."""

    intervals: tuple[tuple[int, int, int], ...]
    fade_mm: float

    def weight(self, mesh: Mesh, edges: Floats) -> Floats:
        """1 at the seam, falling smoothly to 0. `edges` is (n, 2, edges)."""
        distance = np.minimum(_length(mesh, self.intervals[0], edges) / self.fade_mm, 1)
        return (1 - distance) ** 2 * (1 + 2 * distance)

    def shrunk(self, mesh: Mesh, edges: Floats) -> Floats:
        """The edges with the intervals all but closed, each about its middle so that symmetry is kept."""
        moved = edges.copy()
        runs = itertools.groupby(enumerate(self.intervals), lambda item: (*item[1][:2], item[1][2] - item[0]))
        for (piece, axis, _), run in runs:
            places = [place for _, (_, _, place) in run]
            lines = list(mesh[piece].lines[axis][places[0] : places[-1] + 2])
            steps = np.arange(len(lines)) - len(places) / 2
            moved[:, axis, lines] = edges[:, axis, lines].mean(axis=1, keepdims=True) + _SLIVER_MM * steps
        return moved

    def closed(self, mesh: Mesh) -> Mesh:
        """The mesh without the intervals."""
        pieces = []
        for index, piece in enumerate(mesh):
            x, y = ([at for own, side, at in self.intervals if (own, side) == (index, axis)] for axis in range(2))
            tiles = np.delete(np.delete(piece.tiles, x, axis=0), y, axis=1)
            lines, kept = outlined([np.delete(piece.lines[0], x), np.delete(piece.lines[1], y)], tiles)
            pieces.append(replace(piece, lines=lines, tiles=kept))
        return tuple(pieces)


def seams_of(mesh: Mesh, edges: Floats, period_mm: float) -> tuple[Seam, ...]:
    """The seams that a mesh meets among a sweep's geometries, whose edges are (n, 2, edges)."""
    groups: list[tuple[Floats, list[tuple[int, int, int]]]] = []
    for interval in _removable(mesh):
        length = _length(mesh, interval, edges)
        if length.min() <= TOUCH_MM < length.max():
            same = next((members for other, members in groups if np.abs(other - length).max() <= TOUCH_MM), None)
            if same is None:
                groups.append((length, [interval]))
            else:
                same.append(interval)
    seams = (Seam(tuple(members), min(FADE * period_mm, float(length.max()))) for length, members in groups)
    return tuple(seam for seam in seams if _leaves_metal(mesh, seam))[:_MAX_SEAMS]


def _length(mesh: Mesh, interval: tuple[int, int, int], edges: Floats) -> Floats:
    piece, axis, place = interval
    low, high = mesh[piece].lines[axis][place : place + 2]
    return edges[:, axis, high] - edges[:, axis, low]


def _removable(mesh: Mesh) -> Iterator[tuple[int, int, int]]:
    """The intervals whose loss closes no slit and cuts no path. Elsewhere the response truly jumps."""
    for index, piece in enumerate(mesh):
        for axis in range(2):
            tiles: Bools = np.pad(np.array(piece.tiles).T if axis else np.array(piece.tiles), 1)
            both = np.hstack([tiles, tiles[:, 1:] & tiles[:, :-1]])
            like_a_neighbour = ((both[1:-1] == both[:-2]) | (both[1:-1] == both[2:])).all(axis=1)
            yield from ((index, axis, place) for place in np.flatnonzero(like_a_neighbour).tolist())


def _leaves_metal(mesh: Mesh, seam: Seam) -> bool:
    """Intervals that could each go alone may together be a whole piece."""
    left = [np.array(piece.tiles) for piece in mesh]
    for piece, axis, place in seam.intervals:
        left[piece].swapaxes(0, axis)[place] = False
    return all(tiles.any() for tiles in left)
