"""Points on an outline at which tiles will have corners. Each follows a rule, so that it moves with the parameters."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.curves.arcs import SNAP_MM, Arcs, crossings
from cellsurrogate.cells.curves.overlay import NOTHING, Drawing, shifts_between

#: An edge that bends by less than this, in radians, has no corner.
SMOOTH = math.radians(8)
_QUARTER = math.radians(100)


class Rule(NamedTuple):
    """A mark lies `weight` of the way from mark `one` to mark `other` of its side.

    With no other, it is the point of its side that is nearest to mark `one` moved by `shift`.
    """

    side: int
    one: int
    other: int = -1
    weight: float = 0.0
    shift: complex = 0j


class Rules:
    """Marks 2i and 2i + 1 are the ends of side i. Those after them follow `rules`."""

    def __init__(self, side_count: int, rules: Iterable[Rule]) -> None:
        sides, depth = [side for side in range(side_count) for _ in range(2)], [0] * (2 * side_count)
        generations: dict[tuple[int, bool], list[tuple[int, Rule]]] = {}
        for rule in rules:
            depth.append(1 + max(depth[rule.one], depth[max(rule.other, 0)]))
            generations.setdefault((depth[-1], rule.other < 0), []).append((len(sides), rule))
            sides.append(rule.side)
        self.sides = np.array(sides)
        self._generations = [
            [np.array(column) for column in zip(*((mark, *rule) for mark, rule in generations[key]), strict=True)]
            for key in sorted(generations)
        ]

    def shares(self, arcs: Arcs) -> Floats:
        """How far along its side each mark lies."""
        shares = np.arange(len(self.sides)) % 2.0
        for marks, side, one, other, weight, shift in self._generations:
            if other[0] < 0:
                shares[marks] = arcs[side].foot(arcs[self.sides[one]].at(shares[one]) + shift)
            else:
                shares[marks] = shares[one] + weight * (shares[other] - shares[one])
        return shares


def bends(drawing: Drawing) -> Floats:
    """The angle through which a free edge turns at the start and at the end of each side: (sides, 2)."""
    outline = drawing.outline
    arcs, free = outline.arcs, outline.outside == NOTHING
    onward = drawing.lattice.has_point(arcs.end[:, None] - arcs.start, 4 * SNAP_MM) & free[:, None] & free
    angles = np.where(onward, np.abs(np.angle(arcs.tangent(0) / arcs.tangent(1)[:, None])), 0)
    return np.column_stack([angles.max(axis=0), angles.max(axis=1)])


class Marks:
    """Marks on one geometry's outline. Each has a mate across a narrow track, and on a side joined to its own."""

    def __init__(self, drawing: Drawing) -> None:
        outline = self.outline = drawing.outline
        arcs = self.arcs = outline.arcs
        self.rules: list[Rule] = []
        self.side = [side for side in range(len(arcs)) for _ in range(2)]
        self.share = [0.0, 1.0] * len(arcs)
        self.place: list[complex] = np.column_stack([arcs.start, arcs.end]).ravel().tolist()
        joined = outline.outside != NOTHING
        same = drawing.lattice.has_point(arcs.middle[:, None] - arcs.middle, 4 * SNAP_MM) & ~np.eye(
            len(arcs), dtype=bool
        )
        if (same.sum(axis=1) != 1)[joined].any():
            raise InputError("metal only grazes the edge of the cell, or of a load. Move it a little.")
        self.twin: Ints = np.where(joined, same.argmax(axis=1), -1)
        self._shifts = shifts_between(arcs, arcs, drawing.lattice, 0.1 * max(drawing.lattice.period_mm))
        self._everything = arcs.copies(self._shifts)

        corners = 2 * np.flatnonzero(bends(drawing)[:, 0] > SMOOTH)
        self._mirror_across_metal(range(0, 2 * len(arcs), 2))
        self._mirror_across_metal(self._mirrored(corners, across_gap=True))
        for side in np.argsort(-arcs.length).tolist():
            for one, other in self.spans(side):
                if (turn := self.turn(one, other)) > _QUARTER:
                    self.divide(one, other, math.ceil(turn / (math.pi / 2) - 0.05))

    def spans(self, side: int) -> list[tuple[int, int]]:
        """The pairs of neighbouring marks on a side, in order."""
        own = sorted((mark for mark, each in enumerate(self.side) if each == side), key=self.share.__getitem__)
        return list(pairwise(own))

    def turn(self, one: int, other: int) -> float:
        return abs(float(self.arcs.turn[self.side[one]]) * (self.share[other] - self.share[one]))

    def divide(self, one: int, other: int, parts: int = 2) -> None:
        """Nothing is done if there are marks between the two already."""
        if (one, other) in self.spans(self.side[one]):
            steps = range(1, parts)
            self._mirror_across_metal([mark for step in steps for mark in self.between(one, other, step / parts)])

    def between(self, one: int, other: int, weight: float) -> list[int]:
        """Add a mark, and its twin if it has one."""
        share = self.share[one] + weight * (self.share[other] - self.share[one])
        return self._add(Rule(self.side[one], one, other, weight), share)

    def _add(self, rule: Rule, share: float) -> list[int]:
        added, twin = [(rule, share)], int(self.twin[rule.side])
        if twin >= 0:
            shift = complex(self.arcs.middle[twin] - self.arcs.middle[rule.side])
            added.append((Rule(twin, len(self.side), shift=shift), 1 - share))
        for each, own in added:
            self.rules.append(each)
            self.side.append(each.side)
            self.share.append(own)
            self.place.append(complex(self.arcs[each.side].at(own)))
        return list(range(len(self.side) - len(added), len(self.side)))

    def _mirror_across_metal(self, marks: Iterable[int]) -> None:
        added = self._mirrored(marks, across_gap=False)
        self._mirrored([mark for mark in added if self.twin[self.side[mark]] >= 0], across_gap=False)

    def _mirrored(self, marks: Iterable[int], across_gap: bool) -> list[int]:
        """Add marks opposite these on sides that are close, and have none near there."""
        earlier, added = len(self.side), []
        for mark, side, share, shift, distance in sorted(self._facing(list(marks), across_gap), key=lambda row: row[4]):
            own = np.flatnonzero(np.array(self.side) == side)
            apart = np.abs(np.array(self.share)[own] - share) * self.arcs.length[side] / distance
            if (apart > np.where(own < earlier, 3 if across_gap else 1.25, 1 if across_gap else 0.3)).all():
                added += self._add(Rule(side, mark, shift=shift), share)
        return added

    def _facing(self, marks: list[int], across_gap: bool) -> Iterator[tuple[int, int, float, complex, float]]:
        """Each side that a mark sees squarely: the mark, the side, the share, the mark's shift and the distance."""
        arcs, count = (self._everything if across_gap else self.arcs), len(self.arcs)
        points: Complexes = np.array(self.place)[np.array(marks, dtype=int), None]
        share = arcs.foot(points)
        feet = arcs.at(share)
        leftward = ((points - feet) / arcs.tangent(share)).imag
        distance = -leftward if across_gap else leftward
        room = (0.5 - np.abs(share - 0.5)) * arcs.length
        rows, columns = np.nonzero((distance > 10 * SNAP_MM) & (room > distance))
        sight = Arcs(points[rows, 0], feet[rows, columns], np.zeros(len(rows)))
        blocked, _, where = crossings(sight, arcs)
        for index in np.setdiff1d(np.arange(len(rows)), blocked[np.abs(where - 0.5) < 0.499]):
            row, column = rows[index], columns[index]
            if not across_gap or self.twin[column % count] < 0:
                shift = -complex(self._shifts[column // count])
                yield marks[row], int(column % count), float(share[row, column]), shift, float(distance[row, column])
