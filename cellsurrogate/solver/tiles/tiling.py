"""A tiling of one level, which moves with the parameters for as long as its tiles keep a good shape."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.curves.arcs import SNAP_MM
from cellsurrogate.cells.curves.overlay import NOTHING, Drawing
from cellsurrogate.solver.tiles.maps import Tiles
from cellsurrogate.solver.tiles.marks import SMOOTH, Marks, Rule, Rules, bends
from cellsurrogate.solver.tiles.patches import Edge, Patch, corner_angles, middle_weights, patches_of

MAX_TILES = 500
_ROUNDS = 10
# A tile with a curved side is cut again if it is less square than this.
_POOR = 0.3
# Crowding may leave a tile this share of its squareness.
_FOLD = 0.3


class TooManyTilesError(InputError):
    """The outline is too intricate."""


class _Side(NamedTuple):
    """Its start and its turn, as weights on the marks' places and angles. `source` is the outline's side, or -1."""

    start: Floats
    turn: Floats
    source: int = -1


class Tiling:
    """`things` tells what each tile is made of, and `free` which of its sides are edges of the metal.

    Side i of tile t is joined to side `mates[t, i]` of 4 × tiles, which lies `shifts[t, i]` from it, or to none (-1).
    """

    def __init__(self, drawing: Drawing, marks: Marks, patches: list[Patch]) -> None:
        outline, lattice = drawing.outline, drawing.lattice
        self.signature = outline.signature
        cutter = _Cutter(marks, patches)
        made = [(index, tile) for index, patch in enumerate(patches) for tile in cutter.tiles(patch)]
        if len(made) > MAX_TILES:
            raise TooManyTilesError(
                f"the outline needs {len(made):,} tiles, and the limit is {MAX_TILES}. Use fewer corners, and arcs "
                "in place of many short lines."
            )
        self.patch_of: Ints = np.array([index for index, _ in made])
        self.things: Ints = outline.inside[[marks.side[patches[index].edges[0].one] for index, _ in made]]
        self._rules = Rules(len(outline.arcs), [*marks.rules, *cutter.rules])
        self._starts, self._turns, source = (
            np.array([[side[i] for side in tile] for _, tile in made]) for i in range(3)
        )
        self._spans = np.array([span for side in range(len(outline.arcs)) for span in marks.spans(side)])
        self._smooth = bends(drawing) <= SMOOTH
        self.free: Bools = (source >= 0) & (outline.outside[source] == NOTHING)

        plain = self._tiles(drawing, self._rules.shares(outline.arcs), np.zeros((len(made), 4, 2), dtype=bool))
        self.squareness = plain.squareness()
        sides = plain.sides
        is_point = sides.length < SNAP_MM / 100
        middles = sides.middle.ravel()
        joined = ~(self.free | is_point).ravel()
        apart = np.abs(lattice.reduced(middles - middles[:, None])) + np.eye(len(middles)) + ~joined
        self.mates: Ints = np.where(joined, apart.argmin(axis=1), -1).reshape(-1, 4)
        step = middles[self.mates] - sides.middle
        self.shifts: Complexes = np.where(self.mates >= 0, step - lattice.reduced(step), 0)
        if (apart.min(axis=1)[joined] > 10 * SNAP_MM).any():
            self.squareness = np.minimum(self.squareness, -1.0)

        # A side crowds toward an edge that it meets. An edge itself crowds toward its corners.
        def among(points: Complexes) -> Bools:
            return np.asarray(lattice.has_point(plain.corners[..., None] - points, 4 * SNAP_MM).any(axis=-1))

        on_edge, at_corner = among(plain.corners[self.free]), among(outline.arcs.start[~self._smooth[:, 0]])
        ends = [np.where(self.free, np.roll(at_corner, -end, 1), np.roll(on_edge, -end, 1)) for end in range(2)]
        self.crowded: Bools = np.stack(ends, axis=-1)
        self.crowded[is_point[:, 2], 2] = self.crowded[is_point[:, 2], 0, ::-1]
        self._unfold(plain)

    def _unfold(self, plain: Tiles) -> None:
        """Opposite sides that crowd differently can fold a tapered tile. Then both crowd as either does."""
        flat, mates = self.crowded.reshape(-1, 2), self.mates.ravel()
        while True:
            before = self.crowded.copy()
            folded = Tiles(plain.corners, plain.turns, before).squareness(crowded=True) < _FOLD * self.squareness
            self.crowded[folded] |= np.roll(before, 2, axis=1)[folded, :, ::-1]
            flat[mates >= 0] |= flat[mates[mates >= 0], ::-1]
            if (self.crowded == before).all():
                self._is_uneven = bool((before != np.roll(before, 2, axis=1)[..., ::-1]).any())
                return

    @classmethod
    def of(cls, drawing: Drawing) -> "Tiling":
        """Arcs are divided until the tiles are good, or get no better."""
        marks, tried = Marks(drawing), []
        for _ in range(_ROUNDS):
            patches = [patch for face in drawing.outline.faces for patch in patches_of(marks, face)]
            scores = np.array([patch.score for patch in patches])
            if scores.min() > 0:
                try:
                    tried.append(cls(drawing, marks, patches))
                except TooManyTilesError:
                    if not any(each.squareness.min() > 0 for each in tried):
                        raise
                    break
                np.minimum.at(scores, tried[-1].patch_of, tried[-1].squareness)
            count = len(marks.rules)
            for patch, score in zip(patches, scores, strict=True):
                for edge in _to_divide(marks, patch, score):
                    marks.divide(edge.one, edge.other)
            if len(marks.rules) == count:
                break
        best = max((each.squareness.min() for each in tried), default=0)
        if best <= 0:
            raise InputError(
                "the metal cannot be cut into tiles: it has a cusp, or edges that touch. Blunt or part them."
            )
        good = (each for each in tried if each.squareness.min() >= min(0.4 * best, _POOR))
        return min(good, key=lambda each: len(each.things))

    def on(self, drawing: Drawing) -> Tiles | None:
        """The tiles at another geometry, or None if this tiling does not suit it."""
        if drawing.outline.signature != self.signature:
            return None
        shares = self._rules.shares(drawing.outline.arcs)
        if (np.diff(shares[self._spans]) <= 0).any() or (bends(drawing)[self._smooth] > 1.5 * SMOOTH).any():
            return None
        tiles = self._tiles(drawing, shares, self.crowded)
        good = (tiles.squareness() >= np.minimum(0.6 * self.squareness, 0.4)).all() and np.abs(tiles.turns).max() < 2.1
        folds = self._is_uneven and (tiles.squareness(crowded=True) < _FOLD / 4 * self.squareness).any()
        return tiles if good and not folds else None

    def moved(self, drawing: Drawing) -> Tiles:
        """The tiles on an outline of the same signature, whatever their shape."""
        return self._tiles(drawing, self._rules.shares(drawing.outline.arcs), self.crowded)

    def _tiles(self, drawing: Drawing, shares: Floats, crowded: Bools) -> Tiles:
        arcs = drawing.outline.arcs[self._rules.sides]
        places = arcs.at(shares)
        return Tiles(
            self._starts @ places.real + 1j * (self._starts @ places.imag), self._turns @ (arcs.turn * shares), crowded
        )


def _to_divide(marks: Marks, patch: Patch, score: float) -> list[Edge]:
    """Arcs that spoil a patch, or else the long side of a flat one. A needle gets no better by dividing its base."""
    if score >= _POOR:
        return []
    own = [edge for edge in patch.edges if edge.on_outline]
    curved = [edge for edge in own if marks.turn(edge.one, edge.other) > 0.1]
    if patch.kind == "none" or score < 0.5 * patch.score:
        return curved
    angles = corner_angles(marks, patch.edges)
    poor = np.sin(angles) < _POOR
    beside = [edge for edge, near in zip(patch.edges, poor | np.roll(poor, -1), strict=True) if near and edge in curved]
    if not beside and own and angles.max() > np.pi - 0.02:
        return [max(own, key=lambda edge: abs(marks.place[edge.other] - marks.place[edge.one]))]
    return beside or [edge for edge in curved if marks.turn(edge.one, edge.other) > 0.3]


class _Cutter:
    """Cuts patches into tiles. A triangle becomes three, and halves the quadrilaterals beyond its edges."""

    def __init__(self, marks: Marks, patches: list[Patch]) -> None:
        self._marks = marks
        self._halved = {self._key(edge) for patch in patches if patch.kind == "triangle" for edge in patch.edges}
        self._halved |= {self._key(patch.edges[2]) for patch in patches if patch.kind == "ear"}
        quads = [[self._key(edge) for edge in patch.edges] for patch in patches if patch.kind == "quad"]
        opposite = [{keys[axis], keys[axis + 2]} for keys in quads for axis in range(2)]
        while more := [pair for pair in opposite if pair & self._halved and not pair <= self._halved]:
            self._halved.update(*more)
        on_outline = [e for patch in patches for e in patch.edges if e.on_outline and self._key(e) in self._halved]
        self.rules = [Rule(marks.side[edge.one], edge.one, edge.other, 0.5) for edge in on_outline]
        self._middle = {edge: len(marks.side) + index for index, edge in enumerate(on_outline)}
        self._unit = np.eye(len(marks.side) + len(on_outline))
        self._straight = np.zeros(len(self._unit))

    def _key(self, edge: Edge) -> tuple[int, ...]:
        """The same for the two patches that share an edge."""
        marks, side = self._marks, self._marks.side[edge.one]
        if not edge.on_outline:
            return tuple(sorted(edge[:2]))
        own = (side, marks.spans(side).index(edge[:2]), 0)
        twin = int(marks.twin[side])
        return own if twin < 0 else min(own, (twin, len(marks.spans(side)) - 1 - own[1], 0))

    def _parts(self, edge: Edge) -> list[_Side]:
        """The edge, or its two halves."""
        unit, halved = self._unit, self._key(edge) in self._halved
        if not edge.on_outline:
            starts = [unit[edge.one], (unit[edge.one] + unit[edge.other]) / 2]
            return [_Side(start, self._straight) for start in starts[: 1 + halved]]
        stops = [edge.one, *([self._middle[edge]] if halved else []), edge.other]
        side = self._marks.side[edge.one]
        return [_Side(unit[one], unit[other] - unit[one], side) for one, other in pairwise(stops)]

    def tiles(self, patch: Patch) -> Iterator[list[_Side]]:
        parts, straight = [self._parts(edge) for edge in patch.edges], self._straight
        corners = np.array([each[0].start for each in parts])
        turns = np.array([sum(side.turn for side in each) for each in parts])
        if patch.kind in ("fan", "ear"):
            sides = [side for each in parts for side in each]
            hub = sides[-1].start if patch.kind == "ear" else middle_weights(self._marks, patch.edges) @ corners
            for side, after in list(zip(sides, sides[1:] + sides[:1], strict=True))[
                : -2 if patch.kind == "ear" else None
            ]:
                yield [side, _Side(after.start, straight), _Side(hub, straight), _Side(hub, straight)]
        elif all(len(each) == 2 for each in parts):
            middles, count = np.array([each[1].start for each in parts]), len(parts)
            hub = (middles / 2 - corners / 4 if count == 4 else (4 * middles - corners) / 9).sum(axis=0)
            inward = [(turns[(i + 1) % 4] - turns[i - 1]) / 4 if count == 4 else straight for i in range(count)]
            for i in range(count):
                yield [parts[i][0], _Side(middles[i], inward[i]), _Side(hub, -inward[i - 1]), parts[i - 1][1]]
        elif any(len(each) == 2 for each in parts):
            first = 0 if len(parts[0]) == 2 else 1
            for i in (first, first + 2):
                cut = _Side(parts[i][1].start, (turns[(i + 1) % 4] - turns[i - 1]) / 2)
                yield [parts[i][0], cut, parts[i - 2][1], parts[i - 1][0]]
        else:
            yield [each[0] for each in parts]
