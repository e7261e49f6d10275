"""Lines and circular arcs, as one kind of thing. A point is the complex number x + jy, in mm.

A *ring* is a closed outline as an array (corners, 3) of x, y and the turn, in radians toward the left, of the side that
leaves that corner. A line has the turn 0, and DXF's bulge is tan(turn / 4). Metal lies on a ring's left.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints

#: Points closer than this are one point.
SNAP_MM = 1e-6


@dataclass(frozen=True, eq=False)
class Arcs:
    """Arrays of one shape, against which the arguments of the methods broadcast."""

    start: Complexes
    end: Complexes
    turn: Floats

    @classmethod
    def of_rings(cls, rings: Sequence[Floats]) -> "Arcs":
        """The sides of rings, (..., corners, 3) each, along the last axis."""
        corners = [ring[..., 0] + 1j * ring[..., 1] for ring in rings]
        ends = [np.concatenate([each[..., 1:], each[..., :1]], axis=-1) for each in corners]
        return cls(*(np.concatenate(part, axis=-1) for part in (corners, ends, [ring[..., 2] for ring in rings])))

    @classmethod
    def joined(cls, parts: Sequence["Arcs"]) -> "Arcs":
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("start", "end", "turn")))

    def __len__(self) -> int:
        return len(self.turn)

    def __getitem__(self, key: Any) -> "Arcs":
        return Arcs(self.start[key], self.end[key], self.turn[key])

    def copies(self, shifts: Complexes) -> "Arcs":
        """All of them at the first shift, then at the second, and so on."""
        start, end = ((shifts[:, None] + points).ravel() for points in (self.start, self.end))
        return Arcs(start, end, np.tile(self.turn, len(shifts)))

    def as_ring(self) -> Floats:
        return np.stack([self.start.real, self.start.imag, self.turn], axis=-1)

    @cached_property
    def length(self) -> Floats:
        return np.abs(self.end - self.start) / np.sinc(self.turn / (2 * np.pi))

    @cached_property
    def curvature(self) -> Floats:
        return self.turn / self.length

    @cached_property
    def middle(self) -> Complexes:
        return (self.start + self.end) / 2 - 0.5j * (self.end - self.start) * np.tan(self.turn / 4)

    @cached_property
    def _chord(self) -> Complexes:
        return (self.end - self.start) / np.abs(self.end - self.start)

    @property
    def area(self) -> Floats:
        """Each one's share in the area on the left of its ring."""
        bent = np.abs(self.turn) > 1e-4
        turn = np.where(bent, self.turn, 1)
        bulge = np.where(bent, (turn - np.sin(turn)) / (2 * turn**2), self.turn / 12)
        return (self.start.conj() * self.end).imag / 2 + bulge * self.length**2

    def at(self, share: ArrayLike) -> Complexes:
        """The point at a share of the length, from 0 to 1."""
        share = np.asarray(share)
        along = self.length * share * np.sinc(self.turn * share / (2 * np.pi))
        return self.start + self._chord * along * np.exp(0.5j * self.turn * (share - 1))

    def tangent(self, share: ArrayLike) -> Complexes:
        return self._chord * np.exp(1j * self.turn * (np.asarray(share) - 0.5))

    def between(self, low: Floats, high: Floats) -> "Arcs":
        return Arcs(self.at(low), self.at(high), self.turn * (high - low))

    def foot(self, points: Complexes) -> Floats:
        """The share at which the whole line or circle comes nearest to each point. It may lie outside 0 to 1."""
        local, bent = (points - self.middle) * self._chord.conj(), np.abs(self.turn) > 1e-9
        round_ = np.angle(1 + 1j * self.curvature * local) / np.where(bent, self.turn, 1)
        return 0.5 + np.where(bent, round_, local.real / self.length)

    def nearest(self, points: Complexes) -> Complexes:
        return self.at(np.clip(self.foot(points), 0, 1))

    def distance(self, points: Complexes) -> Floats:
        return np.abs(self.nearest(points) - points)

    def subtended(self, points: Complexes) -> Floats:
        """The angle through which each arc passes, seen from each point. A ring's add up to 2π inside it."""
        angle = np.angle((self.end - points) * (self.start - points).conj())
        local = (points - self.middle) * self._chord.conj()
        in_circle = self.turn * (local.imag - self.curvature / 2 * np.abs(local) ** 2) > 0
        return np.where(in_circle & (angle * self.turn < 0), angle + 2 * np.pi * np.sign(self.turn), angle)

    def holds(self, share: Floats) -> Bools:
        """Whether a share lies on the arc, ends included."""
        return np.abs(share - 0.5) <= 0.5 + SNAP_MM / self.length


def crossings(one: Arcs, other: Arcs) -> tuple[Ints, Ints, Floats]:
    """Where arcs of two lists cross or graze: the index in each, and the share along the first.

    Arcs of one line or circle do not cross.
    """
    near = np.abs(one.middle[:, None] - other.middle) <= (one.length[:, None] + other.length) / 2 + SNAP_MM
    rows, columns = np.nonzero(near)
    a, b = one[rows], other[columns]
    # In its own frame, a is τ / (1 − jκτ/2), and b is Im z = κ|z|²/2. So τ solves a quadratic.
    origin = (a.middle - b.middle) / b.tangent(0.5)
    slope = a.tangent(0.5) / b.tangent(0.5) * (1 - 1j * b.curvature * origin.conj())
    constant = origin.imag - b.curvature / 2 * np.abs(origin) ** 2
    square = constant * a.curvature**2 / 4 + (a.curvature * slope.real - b.curvature) / 2
    distinct = np.abs(square) * a.length**2 + np.abs(slope.imag) * a.length + np.abs(constant) > SNAP_MM
    discriminant = slope.imag**2 - 4 * square * constant
    grazes = np.abs(discriminant) < 4 * np.abs(square) * SNAP_MM
    with np.errstate(all="ignore"):
        half = -(slope.imag + np.copysign(np.sqrt(np.where(grazes, 0, discriminant)), slope.imag)) / 2
        roots = np.stack([half / square, np.where(grazes, np.nan, constant / half)])
        share = 0.5 + np.where(np.abs(a.turn) > 1e-9, 2 * np.arctan(a.curvature * roots / 2) / a.turn, roots / a.length)
        found = distinct & a.holds(share) & b.holds(b.foot(a.at(share)))
    places = np.nonzero(found)[1]
    return rows[places], columns[places], share[found]


def nearest_points(one: Arcs, other: Arcs) -> tuple[Complexes, Complexes]:
    """The ends of the shortest line between each arc of one list and each of another: both (one, other)."""

    def candidates(a: Arcs, b: Arcs) -> tuple[Complexes, Complexes]:
        # A shortest line ends at an end of an arc, or passes through the centre of one.
        centre = b.middle + 1j * b.tangent(0.5) / np.where(np.abs(b.turn) > 1e-9, b.curvature, np.inf)
        on_a = np.stack(np.broadcast_arrays(a.start, a.end, a.nearest(centre)))
        return on_a, b.nearest(on_a)

    (on_one, onto_other), (on_other, onto_one) = candidates(one[:, None], other), candidates(other, one[:, None])
    here, there = np.concatenate([on_one, onto_one]), np.concatenate([onto_other, on_other])
    best = np.abs(here - there).argmin(axis=0)[None]
    here, there = np.take_along_axis(here, best, 0)[0], np.take_along_axis(there, best, 0)[0]
    rows, columns, share = crossings(one, other)
    here[rows, columns] = there[rows, columns] = one[rows].at(share)
    return here, there


def labels_of(points: Complexes) -> Ints:
    """For each point, the index of the first that is the same."""
    if not len(points):
        return np.empty(0, dtype=int)
    first = (np.abs(points[:, None] - points) < 2 * SNAP_MM).argmax(axis=1)
    return first[first]


def flattened(ring: Floats, tolerance_mm: float = 1e-4) -> Floats:
    """A ring as the corners (n, 2) of a polygon that lies on it, and leaves it by `tolerance_mm` at most."""
    points = chords(Arcs.of_rings([ring]), tolerance_mm)[0]
    return np.column_stack([points.real, points.imag])


def chords(arcs: Arcs, tolerance_mm: float) -> tuple[Complexes, Ints]:
    """Where each of the equal chords of a list of arcs starts, and the arc that it is of. A line is its own chord."""
    counts = np.ceil(np.sqrt(arcs.length * np.abs(arcs.turn) / (8 * tolerance_mm)))
    counts = np.maximum(counts, np.where(arcs.turn != 0, 3, 1)).astype(int) * (arcs.length > SNAP_MM)
    side = np.repeat(np.arange(len(arcs)), counts)
    return arcs[side].at((np.arange(len(side)) - (np.cumsum(counts) - counts)[side]) / counts[side]), side


def offset_ring(ring: Floats, distance_mm: Floats) -> Floats:
    """Rings (n, corners, 3) with each side moved to its right by a small distance (n, corners), to first order."""
    arcs = Arcs.of_rings([ring])
    with np.errstate(all="ignore"):
        leaving, arriving = (np.where(arcs.length > SNAP_MM, arcs.tangent(share), np.nan) for share in (0, 1))
        # A side of no length stays so: both its ends follow the sides on either hand.
        before = np.roll(arriving, 1, axis=-1)
        for _ in range(3):
            leaving = np.where(np.isnan(leaving), np.roll(leaving, -1, axis=-1), leaving)
            before = np.where(np.isnan(before), np.roll(before, 1, axis=-1), before)
        cosine, last = (before * leaving.conj()).real, np.roll(distance_mm, 1, axis=-1)
        together = (distance_mm + last) / 2 * (before + leaving) / np.maximum(1 + cosine, 1e-2)
        apart = (distance_mm - last) / 2 * (leaving - before) / np.maximum(1 - cosine, 1e-2)
        moves = np.nan_to_num(-1j * (together + apart))
        longer = (np.roll(moves, -1, axis=-1) * arriving.conj() - moves * leaving.conj()).real
        turn = arcs.turn + np.nan_to_num(longer * arcs.curvature)
    return Arcs(arcs.start + moves, arcs.end, turn).as_ring()
