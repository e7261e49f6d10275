"""A tile is the image of the square -1 ≤ u, v ≤ 1. Its map crowds toward the metal's edges: equation (2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats
from cellsurrogate.cells.curves.arcs import Arcs

#: The terms of the polynomials that stand for a tile's sides. They are good to 1e-8 of a side.
TERMS = 16

_NODES = np.polynomial.chebyshev.chebpts1(TERMS)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
# The share of a side at each node, for one that crowds toward neither end, its start, its end, or both.
_SHARES = np.array(
    [
        (1 + _NODES) / 2,
        1 - np.cos(np.pi / 4 * (1 + _NODES)),
        np.sin(np.pi / 4 * (1 + _NODES)),
        (1 + np.sin(np.pi / 2 * _NODES)) / 2,
    ]
)


@dataclass(frozen=True, eq=False)
class Tiles:
    """Side i runs from corner i to corner i + 1, anticlockwise: u along side 0, and v along side 1.

    Side 2 may be a point. `crowded` is (tiles, 4 sides, start and end).
    """

    corners: Complexes
    turns: Floats
    crowded: Bools

    def __len__(self) -> int:
        return len(self.corners)

    def turned(self, turn_deg: float) -> "Tiles":
        """About the origin."""
        turn = np.exp(1j * np.radians(turn_deg))
        tiles, powers = Tiles(self.corners * turn, self.turns, self.crowded), self.powers.copy()
        powers[..., :4].view(complex)[...] *= turn
        # What is known of these tiles need not be found again.
        vars(tiles).update(powers=powers, lengths=self.lengths, rims=self.rims * turn)
        return tiles

    @cached_property
    def sides(self) -> Arcs:
        """(tiles, 4). One that is a point is given a tiny length, so that it has a direction."""
        ends = np.roll(self.corners, -1, axis=1)
        return Arcs(self.corners, np.where(np.abs(ends - self.corners) < 1e-12, ends + 1e-12, ends), self.turns)

    @cached_property
    def lengths(self) -> Floats:
        """(tiles, u and v): the longer of the two sides."""
        return np.maximum(self.sides.length[:, :2], self.sides.length[:, 2:])

    @cached_property
    def crowding(self) -> np.ndarray:
        """(tiles, u and v): 1 if both sides crowd toward -1, plus 2 if both do toward +1."""
        low = self.crowded[:, [0, 1], 0] & self.crowded[:, [2, 3], 1]
        high = self.crowded[:, [0, 1], 1] & self.crowded[:, [2, 3], 0]
        return low + 2 * high

    @cached_property
    def powers(self) -> Floats:
        """(tiles, u and v, TERMS, 5): x and y of the side at -1 and of that at +1, and the blend, as power series.

        The sides along u are given less the blend of their corners, so that the map is a sum of four products.
        """
        points = self.sides[..., None].at(_SHARES[self.crowded @ [1, 2]])
        blend, corners = _SHARES[self.crowding], self.corners[..., None]
        bottom = points[:, 0] - corners[:, 0] - blend[:, 0] * (corners[:, 1] - corners[:, 0])
        top = points[:, 2, ::-1] - corners[:, 3] - blend[:, 0] * (corners[:, 2] - corners[:, 3])
        low, high = np.stack([bottom, points[:, 3, ::-1]], axis=1), np.stack([top, points[:, 1]], axis=1)
        return _TO_POWERS @ np.stack([low.real, low.imag, high.real, high.imag, blend], axis=-1)

    def at(self, u: Floats, v: Floats, which: slice | np.ndarray = slice(None)) -> Complexes:
        """The place and its slopes along u and v, on a grid: (3, tiles, u, v)."""
        a, b = (_series(nodes) @ self.powers[which, axis][:, None] for axis, nodes in enumerate((u, v)))
        first = np.stack([a[..., 0] + 1j * a[..., 1], a[..., 2] + 1j * a[..., 3], -a[..., 4], a[..., 4]], axis=-1)
        second = np.stack([-b[..., 4], b[..., 4], b[..., 0] + 1j * b[..., 1], b[..., 2] + 1j * b[..., 3]], axis=-2)
        first[:, 0, :, 2] += 1
        second[:, 0, 0] += 1
        return (first[:, [0, 1, 0]] @ second[:, [0, 0, 1]]).swapaxes(0, 1)

    @cached_property
    def rims(self) -> Complexes:
        """Points round each tile: (tiles, 16)."""
        return self.sides[..., None].at(np.arange(4) / 4).reshape(len(self), -1)

    def within(self, distance_mm: float, others: "Tiles", shifts: Complexes) -> Bools:
        """Whether other tiles at some shifts may lie so near: (shifts, tiles, others).

        Two tiles are farther apart than their shadows on the line between their centres.
        """
        apart = others.rims.mean(axis=1) + shifts[:, None, None] - self.rims.mean(axis=1)[:, None]
        toward = np.exp(-1j * np.angle(apart))[..., None]
        there = ((others.rims + shifts[:, None, None, None]) * toward).real.min(axis=-1)
        return there - (self.rims[:, None] * toward).real.max(axis=-1) < distance_mm

    def squareness(self, crowded: bool = False) -> Floats:
        """The least sine of the angle between u and v in each tile, with or without crowding. A fold is below 0."""
        tiles = self if crowded else Tiles(self.corners, self.turns, np.zeros_like(self.crowded))
        nodes = np.linspace(-0.97, 0.97, 7) if crowded else np.array([-0.999, -0.5, 0, 0.5, 0.999])
        _, along_u, along_v = tiles.at(nodes, nodes)
        return np.sin(np.angle(along_v * along_u.conj())).min(axis=(1, 2))


def _series(nodes: Floats) -> Floats:
    """(values and slopes, nodes, TERMS)."""
    powers = np.vander(nodes, TERMS, increasing=True)
    return np.stack([powers, np.roll(powers, 1, axis=1) * np.arange(TERMS)])
