"""The exact union and difference of the shapes on one level, for one geometry.

Every side is split where it meets another. A part is kept if different things lie on its two sides.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.arcs import SNAP_MM, Arcs, crossings, labels_of
from cellsurrogate.cells.curves.bridges import fitted, grown
from cellsurrogate.cells.lattice import Lattice
from cellsurrogate.cells.shapes import Shape

#: What lies at a point. A load that is shape i of its level is LOAD + i.
NOTHING, METAL, LOAD = 0, 1, 2
MAX_REACH_PERIODS = 4

_ORIGIN = np.zeros(1, dtype=complex)
# Points are tested against sides in batches of about this many pairs.
_BATCH = 1 << 18


@dataclass(frozen=True, eq=False)
class Outline:
    """Closed rings, one after another, each with one kind of thing on its left.

    `inside` and `outside` tell what lies left and right of each side. Where both are something, current crosses it:
    into a load, or into the next cell. `source` names the line or circle of the shapes that it lies on, and `ring`
    counts its ring.
    """

    arcs: Arcs
    inside: Ints
    outside: Ints
    source: Ints
    ring: Ints

    @cached_property
    def rings(self) -> list[Ints]:
        """The sides of each ring."""
        return np.split(np.arange(len(self.ring)), np.flatnonzero(np.diff(self.ring)) + 1) if len(self.ring) else []

    @cached_property
    def faces(self) -> list[list[int]]:
        """Each connected area as its outer ring, followed by its holes."""
        area = np.bincount(self.ring, self.arcs.area)
        faces = {int(ring): [int(ring)] for ring in np.flatnonzero(area > 0)}
        for hole in np.flatnonzero(area <= 0).tolist():
            side = self.arcs[self.rings[hole][0]]
            within = np.bincount(self.ring, self.arcs.subtended(side.middle + 1j * SNAP_MM * side.tangent(0.5))) > np.pi
            faces[min((ring for ring in faces if within[ring]), key=area.__getitem__)].append(hole)
        return list(faces.values())

    @property
    def signature(self) -> bytes:
        """It is the same for outlines that differ only in where their corners lie."""
        return np.array([self.inside, self.outside, self.source, self.ring]).tobytes()


class Drawing:
    """The shapes of one level at one geometry. `rings` has those of each shape, (corners, 3) each."""

    def __init__(self, shapes: Sequence[Shape], rings: Sequence[Sequence[Floats]], lattice: Lattice) -> None:
        self.shapes, self.lattice = shapes, lattice
        flat = [ring for own in rings for ring in own]
        arcs = Arcs.of_rings(flat or [np.zeros((1, 3))])
        owner = np.repeat(np.arange(len(rings)), [sum(map(len, own)) for own in rings])
        self._source = np.flatnonzero(arcs.length > SNAP_MM)
        self.arcs, self.owner = arcs[self._source], owner[self._source]
        self.has_plane = any(shape.kind == "plane" for shape in shapes)

    @classmethod
    def each(cls, cell: Cell, level: int, geometry: Floats, loads: bool = True) -> Iterator["Drawing"]:
        """One for each row of (n, parameters)."""
        shapes = cell.layers[level].metal
        drawn = [
            own if loads or not shape.load else []
            for shape, own in zip(shapes, cell.outlines(level, geometry), strict=True)
        ]
        for row in range(len(geometry)):
            rings = [[ring[row] for ring in own] for own in drawn]
            if loads and any(shape.load for shape in shapes):
                larger = [
                    list(map(grown, own)) if shape.load else own for shape, own in zip(shapes, rings, strict=True)
                ]
                rings = cls(shapes, larger, cell.lattice)._with_loads_fitted(rings)
            yield cls(shapes, rings, cell.lattice)

    def _with_loads_fitted(self, rings: list[list[Floats]]) -> list[list[Floats]]:
        """What is wrong with the outline or with a load is left for the checks to tell."""
        rings = list(rings)
        with suppress(InputError):
            for index in (index for index, shape in enumerate(self.shapes) if shape.load):
                if (ring := fitted(self.arcs.start[self.owner == index], self.contacts(index))) is not None:
                    rings[index] = [ring]
        return rings

    def contacts(self, index: int) -> Arcs:
        """The sides at which a load meets metal or another load, at the load's own place."""
        outline = self.outline
        own = (outline.inside == LOAD + index) & (outline.outside != NOTHING) & (outline.outside != outline.inside)
        sides = outline.arcs[own]
        step = self.arcs.start[self.owner == index].mean() - sides.middle
        shifts = (step - self.lattice.reduced(step)) * self.joins
        return Arcs(sides.start + shifts, sides.end + shifts, sides.turn)

    @cached_property
    def motif(self) -> Outline:
        """The shapes on their own, without the neighbours'. It means nothing on a level with a plane."""
        return self._overlay(self.arcs, self._source, False)

    @cached_property
    def joins(self) -> bool:
        """Whether the metal meets the next cell's."""
        if self.has_plane:
            return True
        shifts = shifts_between(self.motif.arcs, self.motif.arcs, self.lattice, SNAP_MM)[1:]
        if not len(shifts):
            return False
        own = self.motif.arcs
        others = own.copies(shifts)
        meets = len(crossings(own, others)[0]) or (own.distance(others.start[:, None]) < SNAP_MM).any()
        return bool(meets or self._things(others.middle, _ORIGIN).any())

    @cached_property
    def outline(self) -> Outline:
        """The motif. If that joins its neighbours, it is what lies within the lattice's window."""
        if not self.joins:
            return self.motif
        window = Arcs.of_rings([self.lattice.window])
        shifts = shifts_between(window, self.arcs, self.lattice, SNAP_MM)
        copies = self.arcs.copies(shifts)
        # A copy's name must not depend on which others are near.
        order = np.rint(np.column_stack([shifts.real, shifts.imag]) @ np.linalg.inv(self.lattice.vectors_mm)) + 16
        source = ((order @ [1 << 16, 1 << 21]).astype(int)[:, None] + self._source).ravel()
        near = np.abs(copies.middle) <= copies.length / 2 + np.abs(window.start[0]) + SNAP_MM
        # On shifted rows, the corners of the next windows lie on the sides of this one.
        corners = window.copies(self.lattice.shifts(2 * np.abs(window.start[0]) + SNAP_MM)).start
        return self._overlay(Arcs.joined([window, copies[near]]), np.r_[-4:0, source[near]], True, corners)

    def things_at(self, points: Complexes) -> Ints:
        """What lies at each point of the endless array."""
        reach = abs(complex(*self.lattice.period_mm)) / 2 + _reach(self.arcs)
        return self._things(self.lattice.reduced(points), self.lattice.shifts(reach))

    def _things(self, points: Complexes, shifts: Complexes) -> Ints:
        """A cut takes metal from its own cell's shapes. On a plane it takes it from all."""
        local = points - shifts[:, None]
        covers = np.zeros((len(self.shapes), *local.shape), dtype=bool)
        near = np.abs(local) <= _reach(self.arcs)
        covers[:, near] = self._covers(local[near])
        if self.has_plane:
            covers = np.asarray(covers.any(axis=1, keepdims=True))
        metal = np.zeros(covers.shape[1:], dtype=bool)
        things = np.full(len(points), NOTHING)
        for index, (shape, within) in enumerate(zip(self.shapes, covers, strict=True)):
            if shape.load:
                things[within.any(axis=0)] = LOAD + index
            else:
                metal = metal & ~within if shape.cut else metal | within | (shape.kind == "plane")
        return np.where(metal.any(axis=0), METAL, things)

    def _covers(self, points: Complexes) -> Bools:
        """(shapes, points)."""
        owns = (self.owner == np.arange(len(self.shapes))[:, None]).astype(float)
        parts = np.array_split(points, 1 + len(points) * len(self.arcs) // _BATCH)
        return np.concatenate([owns @ self.arcs.subtended(part[:, None]).T > np.pi for part in parts], axis=1)

    def _overlay(self, arcs: Arcs, source: Ints, windowed: bool, corners: Complexes = _ORIGIN[:0]) -> Outline:
        parts, parent = _split(arcs, corners)
        offset = 1j * SNAP_MM * parts.tangent(0.5)
        probes = np.concatenate([parts.middle + offset, parts.middle - offset])
        things = self.things_at(probes) if windowed else self._things(probes, _ORIGIN)
        own = np.where(np.abs(self.lattice.reduced(probes) - probes) < SNAP_MM, things, NOTHING) if windowed else things
        # Each part is listed both ways round, and kept the way in which something lies on its left.
        both = Arcs.joined([parts, Arcs(parts.end, parts.start, -parts.turn)])
        kept = np.flatnonzero((own != NOTHING) & (own != np.roll(own, len(parts))))
        kept = kept[np.argsort(kept % max(len(parts), 1), kind="stable")]
        kept = kept[np.unique(labels_of(both.middle[kept] + 10 * SNAP_MM * both.tangent(0.5)[kept]))]
        outside = np.roll(things, len(parts))[kept]
        return _chained(both[kept], own[kept], outside, np.tile(source[parent], 2)[kept], corners)


def _reach(arcs: Arcs) -> float:
    """A radius about the origin that holds them."""
    return float(np.abs(arcs.at(np.linspace(0, 1, 9)[:, None])).max(initial=0) * 1.1 + 10 * SNAP_MM)


def bounds_of(arcs: Arcs) -> tuple[complex, complex]:
    """The low and the high corner of the box round them."""
    far = 1e9 * np.array([1, 1j, -1, -1j])[:, None]
    points = np.concatenate([arcs.start, arcs.end, arcs.nearest(far).ravel()])
    return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())


def shifts_between(fixed: Arcs, moved: Arcs, lattice: Lattice, within_mm: float) -> Complexes:
    """The origin, and the lattice's other points at which the box of `moved` comes within a distance of `fixed`'s."""
    if not len(fixed) or not len(moved):
        return _ORIGIN
    (low, high), (other_low, other_high) = bounds_of(fixed), bounds_of(moved)
    apart, reach = (low + high - other_low - other_high) / 2, (high - low + other_high - other_low) / 2
    shifts = lattice.shifts(abs(apart) + abs(reach) + 2 * within_mm)
    near = np.maximum(np.abs((shifts - apart).real) - reach.real, np.abs((shifts - apart).imag) - reach.imag)
    return shifts[(near <= within_mm) | (shifts == 0)]


def _split(arcs: Arcs, corners: Complexes) -> tuple[Arcs, Ints]:
    """The parts between crossings and between corners, and the arc that each is from."""
    crossed, _, crossing = crossings(arcs, arcs)
    points = np.concatenate([arcs.start, arcs.end, corners])[:, None]
    foot = arcs.foot(points)
    touches = arcs.holds(foot) & (np.abs(arcs.at(foot) - points) < SNAP_MM)
    parent = np.concatenate([crossed, np.nonzero(touches)[1]])
    share = np.clip(np.concatenate([crossing, foot[touches]]), 0, 1)
    order = np.lexsort((share, parent))
    parent, share = parent[order], share[order]
    real = (parent[1:] == parent[:-1]) & (np.diff(share) * arcs.length[parent[1:]] > 2 * SNAP_MM)
    return arcs[parent[1:][real]].between(share[:-1][real], share[1:][real]), parent[1:][real]


def _chained(arcs: Arcs, inside: Ints, outside: Ints, source: Ints, corners: Complexes) -> Outline:
    """Put sides in order round their rings, and join those that go on along one line or circle."""
    labels = labels_of(np.concatenate([corners, arcs.start, arcs.end]))
    starts, ends = np.split(labels[len(corners) :], 2)
    onward = (ends[:, None] == starts) & (inside[:, None] == inside)
    bend = np.angle(arcs.tangent(0) / arcs.tangent(1)[:, None])
    following = np.where(onward, bend, -np.inf).argmax(axis=1) if len(arcs) else starts
    if not onward.any(axis=1).all() or len(set(following.tolist())) < len(arcs):
        raise InputError("two edges graze each other, or all but coincide. Part them, or let them overlap clearly.")
    smooth = np.abs(bend[np.arange(len(arcs)), following]) < 1e-7
    smooth &= (np.abs(arcs.curvature - arcs.curvature[following]) < 1e-7) & (outside == outside[following])
    smooth &= (ends >= len(corners)) | (source >= 0)
    rings, seen = [], np.zeros(len(arcs), dtype=bool)
    for first in range(len(arcs)):
        ring = []
        while not seen[first]:
            seen[first] = True
            ring.append(first)
            first = following[first]
        if ring:
            rings.append(_ring_of(arcs, ring, smooth, inside, outside, source))
    rings.sort(key=lambda ring: [side[5] for side in ring])
    rows = [(*side, index) for index, ring in enumerate(rings) for side in ring]
    start, end, turn, *rest = (np.array(column) for column in zip(*rows, strict=True)) if rows else [starts] * 7
    return Outline(Arcs(start + 0j, end + 0j, turn + 0.0), *rest)


def _ring_of(
    arcs: Arcs, ring: list[int], smooth: Bools, inside: Ints, outside: Ints, source: Ints
) -> list[tuple[complex, complex, float, int, int, int]]:
    """Its whole sides, from the one at which their sources come first in order. A circle is two halves."""
    breaks = [place for place in range(len(ring)) if not smooth[ring[place - 1]]]
    if not breaks:
        one, turn = ring[0], np.pi * np.sign(arcs.turn[ring[0]])
        here, there = complex(arcs.start[one]), complex(arcs[one].at(turn / arcs.turn[one]))
        return [(*ends, turn, inside[one], outside[one], source[one]) for ends in ((here, there), (there, here))]
    twice, sides = ring + ring, []
    for low, high in zip(breaks, [*breaks[1:], breaks[0] + len(ring)], strict=True):
        run, one = twice[low:high], twice[low]
        ends = arcs.start[one], arcs.start[twice[high]]
        sides.append((*ends, float(arcs.turn[run].sum()), inside[one], outside[one], source[run].min()))
    names = [side[5] for side in sides]
    first = min(range(len(sides)), key=lambda place: names[place:] + names[:place])
    return sides[first:] + sides[:first]
