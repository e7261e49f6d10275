"""Where the cells lie, and the regular grid that covers them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.solver.whole_array.split import BAND

#: A step from one cell to another, in lattice vectors.
Offset = tuple[int, int]


def twos_and_threes(count: int) -> list[int]:
    """The factors, at most two of them threes, with the least product that reaches `count`."""
    choices = ([3] * threes + [2] * (-(-count // 3**threes) - 1).bit_length() for threes in range(3))
    return min(choices, key=math.prod)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Cell c lies at `origin_mm` + `sites[c]` @ `vectors_mm`. Places number all sites of the bounding block."""

    vectors_mm: Floats
    origin_mm: Floats
    sites: Ints

    @classmethod
    def through(cls, vectors_mm: Floats, centres_mm: Floats) -> "Lattice":
        if centres_mm.ndim != 2 or centres_mm.shape[1] != 2 or not len(centres_mm) or not np.isfinite(centres_mm).all():
            raise InputError(f"centres_mm has the shape {centres_mm.shape}. Give a finite x and y for each cell.")
        steps = (centres_mm - centres_mm[0]) @ np.linalg.inv(vectors_mm)
        sites = np.rint(steps).astype(np.int64)
        if np.abs(steps - sites).max() > 1e-5:
            x, y = centres_mm[np.abs(steps - sites).max(axis=1).argmax()]
            raise InputError(f"the cell at ({x:g}, {y:g}) mm is off the lattice. Put cells whole periods apart.")
        if len(np.unique(sites, axis=0)) < len(sites):
            raise InputError("two cells have the same centre. Give each place of the lattice once.")
        return cls(vectors_mm, centres_mm[0] + sites.min(axis=0) @ vectors_mm, sites - sites.min(axis=0))

    @cached_property
    def shape(self) -> tuple[int, int]:
        columns, rows = (self.sites.max(axis=0) + 1).tolist()
        return columns, rows

    @property
    def block_shape(self) -> tuple[int, int]:
        """The shape, grown so that it can be halved or cut in three down to single cells."""
        columns, rows = (math.prod(twos_and_threes(count)) for count in self.shape)
        return columns, rows

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def places(self) -> Ints:
        return self.sites[:, 0] * self.shape[1] + self.sites[:, 1]

    @property
    def centres_mm(self) -> Floats:
        return self.origin_mm + self.sites @ self.vectors_mm

    @cached_property
    def _cell_at(self) -> Ints:
        table = np.full(self.size, -1)
        table[self.places] = np.arange(len(self.sites))
        return table

    def shift(self, offset: Offset) -> int:
        """What an offset adds to a place."""
        return offset[0] * self.shape[1] + offset[1]

    def pairs(self, offset: Offset) -> tuple[Ints, Ints]:
        """The cells that have another at this offset, and those others."""
        moved = self.sites + offset
        first = np.flatnonzero(((moved >= 0) & (moved < self.shape)).all(axis=1))
        second = self._cell_at[self.places[first] + self.shift(offset)]
        return first[second >= 0], second[second >= 0]

    def offsets_within(self, distance_mm: Floats) -> list[Offset]:
        """(0, 0), and one of each two opposite offsets that move no more than this along x and y."""
        most = np.minimum(distance_mm @ np.abs(np.linalg.inv(self.vectors_mm)), np.array(self.shape) - 1).astype(int)
        return [
            (i, j)
            for i in range(most[0] + 1)
            for j in range(-most[1] if i else 0, most[1] + 1)
            if (np.abs(np.array([i, j]) @ self.vectors_mm) <= distance_mm).all()
        ]


@dataclass(frozen=True, eq=False)
class Window:
    """The points of the grid, along one axis, that stand for a piece. `first` counts from its cell's centre.

    Their weights are Re(spectrum @ `fit`), for the spectrum at the wavenumbers (i + ½) `step`: equation (5).
    """

    first: int
    step: float
    fit: Complexes

    @property
    def count(self) -> int:
        return self.fit.shape[1]


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid with a point at every cell's centre. `bounds_mm`, (x and y, low and high), holds all of a cell's metal.

    A piece takes the points up to `margin` pitches beyond its box. `densest` is the highest wavenumber that travels.
    """

    lattice: Lattice
    pitch_mm: Floats
    bounds_mm: Floats
    margin: float
    densest: float

    @classmethod
    def over(cls, lattice: Lattice, most_pitch_mm: float, bounds_mm: Floats, margin: float, densest: float) -> "Grid":
        """The coarsest within a pitch. The lattice's first vector lies along x."""
        periods, shift = np.diag(lattice.vectors_mm), lattice.vectors_mm[1, 0]
        columns, rows = np.ceil(periods / most_pitch_mm - 1e-9)
        for count in np.arange(columns, 3 * columns):
            if abs(math.remainder(count * shift / periods[0], 1)) < 1e-4:
                return cls(lattice, periods / (count, rows), bounds_mm, margin, densest)
        raise InputError(
            f"the lattice's rows are shifted by {shift:g} mm, and the whole-array solver needs a simple fraction of "
            f"the period of {periods[0]:g} mm. Shift them by a half, a third or a quarter, or use the local analysis."
        )

    def _span(self, axis: int, low_mm: float, high_mm: float) -> tuple[int, int]:
        pitch = self.pitch_mm[axis]
        return math.floor(low_mm / pitch - self.margin + 1e-9) + 1, math.floor(high_mm / pitch + self.margin + 1e-9)

    @cached_property
    def steps(self) -> Ints:
        """The lattice vectors in points of the grid."""
        return np.rint(self.lattice.vectors_mm / self.pitch_mm).astype(np.int64)

    @property
    def cell_spans(self) -> list[tuple[int, int]]:
        """The first and the last point that a cell's metal takes along x and y, counted from its centre."""
        return [self._span(axis, *self.bounds_mm[axis]) for axis in range(2)]

    @cached_property
    def _extent(self) -> Ints:
        """The first and the last point along x and y, counted from the lattice's origin."""
        points = self.lattice.sites @ self.steps
        return np.column_stack([points.min(axis=0), points.max(axis=0)]) + self.cell_spans

    @property
    def shape(self) -> tuple[int, int]:
        columns, rows = (np.diff(self._extent)[:, 0] + 1).tolist()
        return columns, rows

    @property
    def block_shape(self) -> tuple[int, int]:
        """The shape that it would have over the lattice's block shape."""
        points = (np.array(self.lattice.block_shape) - 1) @ np.abs(self.steps) + np.diff(self.cell_spans)[:, 0] + 1
        return int(points[0]), int(points[1])

    @cached_property
    def axes_mm(self) -> tuple[Floats, Floats]:
        x, y = (
            self.lattice.origin_mm[axis] + self.pitch_mm[axis] * np.arange(first, last + 1)
            for axis, (first, last) in enumerate(self._extent)
        )
        return x, y

    @cached_property
    def centres(self) -> Ints:
        """Each cell's centre, as an index into one flattened sheet of the grid."""
        points = self.lattice.sites @ self.steps - self._extent[:, 0]
        return points[:, 0] * self.shape[1] + points[:, 1]

    def window(self, axis: int, low_mm: float, high_mm: float) -> Window:
        first, last = self._span(axis, low_mm, high_mm)
        pitch, count = self.pitch_mm[axis], last - first + 1
        highest = math.pi / self.pitch_mm.max()
        step = highest / (count + 8)
        k = (np.arange(count + 8) + 0.5) * step
        # The weight falls as the remainder of the Green's function does.
        weight = np.exp(-np.log(3e3) * (np.maximum(k - 0.7 * self.densest, 0) / (BAND * highest - 0.7 * self.densest)))
        waves = weight[:, None] * np.exp(1j * np.outer(k, pitch * np.arange(first, last + 1)))
        real, imaginary = np.split(np.linalg.pinv(np.vstack([waves.real, waves.imag]), 1e-9).T, 2)
        return Window(first, step, weight[:, None] * (real - 1j * imaginary))
