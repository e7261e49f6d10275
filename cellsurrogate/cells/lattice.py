"""The lattice of cells: rows along x, each shifted against the one below it."""

import math
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints


@dataclass(frozen=True)
class Lattice:
    """Its vectors are (Px, 0) and (`row_shift_mm`, Py), so a cell's area is Px Py. Points are x + jy."""

    period_mm: tuple[float, float]
    row_shift_mm: float = 0.0

    @property
    def is_rectangular(self) -> bool:
        return self.row_shift_mm == 0

    @property
    def is_triangular(self) -> bool:
        period_x, period_y = self.period_mm
        return bool(np.allclose([abs(self.row_shift_mm), period_y], [period_x / 2, period_x * math.sqrt(0.75)]))

    @property
    def area_mm2(self) -> float:
        return self.period_mm[0] * self.period_mm[1]

    @property
    def vectors_mm(self) -> Floats:
        """The two vectors, as rows."""
        return np.array([[self.period_mm[0], 0.0], [self.row_shift_mm, self.period_mm[1]]])

    @property
    def reciprocal(self) -> Floats:
        """The steps between Floquet modes in rad/mm, as rows."""
        return 2 * np.pi * np.linalg.inv(self.vectors_mm).T

    @property
    def window(self) -> Floats:
        """A rectangle about the origin whose copies fill the plane as bricks do: a ring of curves/arcs.py."""
        return np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * [*self.period_mm, 0] / 2

    def shifts(self, reach_mm: float) -> Complexes:
        """The lattice's points within a distance of the origin, the nearest first."""
        return points_within(self.vectors_mm, reach_mm)[1]

    def reduced(self, points: Complexes) -> Complexes:
        """Each point's copy in the window."""
        period_x, period_y = self.period_mm
        points = points - np.rint(points.imag / period_y) * (self.row_shift_mm + 1j * period_y)
        return points - np.rint(points.real / period_x) * period_x

    def has_point(self, points: Complexes, tolerance_mm: float) -> Bools:
        return np.abs(self.reduced(points)) < tolerance_mm


def points_within(vectors: Floats, radius: float) -> tuple[Ints, Complexes]:
    """The whole multiples (n, 2) of two row vectors that lie within a radius, nearest first, and their points."""
    most = (radius * np.linalg.norm(np.linalg.inv(vectors), axis=0)).astype(int) + 1
    orders = np.mgrid[-most[0] : most[0] + 1, -most[1] : most[1] + 1].reshape(2, -1).T
    points = orders @ (vectors[:, 0] + 1j * vectors[:, 1])
    nearest = np.argsort(np.abs(points), kind="stable")[: np.count_nonzero(np.abs(points) <= radius)]
    return orders[nearest], points[nearest]
