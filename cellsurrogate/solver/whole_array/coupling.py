"""The reactions through the Gaussians between one piece and another at one offset, as functions of their sizes."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.threads import split_over_threads
from cellsurrogate.cells.mesh import distinct_rows
from cellsurrogate.solver.whole_array.lattice import Offset
from cellsurrogate.solver.whole_array.pieces.protocol import Meeting, Piece, Reactions
from cellsurrogate.solver.whole_array.placement import Part
from cellsurrogate.solver.whole_array.split import Split
from cellsurrogate.solver.whole_array.tables import MOST_VARIABLES, Table

_PAIRS_A_THREAD = 32
# Currents have an energy of about one, so this is far below any level's error, even at a sharp resonance.
_TABLE_TOLERANCE = 1e-5


def gap_mm(box_mm: Floats, other_mm: Floats, displacement_mm: Floats) -> float:
    """Between two boxes, each (x and y, low and high), with the other displaced."""
    moved = other_mm + displacement_mm[:, None]
    return float(np.hypot(*np.maximum(np.maximum(moved[:, 0] - box_mm[:, 1], box_mm[:, 0] - moved[:, 1]), 0)))


@dataclass(frozen=True, eq=False)
class Pairs:
    """Two parts, and the rows of each that meet."""

    parts: tuple[Part, Part]
    rows: tuple[Ints, Ints]

    @property
    def outlines(self) -> tuple[Floats, Floats]:
        return self.parts[0].outlines[self.rows[0]], self.parts[1].outlines[self.rows[1]]


class Coupling:
    """Where the two pieces have no more than two parameters between them, a table soon takes over the work."""

    def __init__(self, reactions: Reactions, parts: tuple[Part, Part], *, same_cell: bool, tabulated: bool) -> None:
        self._reactions, self._shape = reactions, (parts[0].mixture.shape[1], parts[1].mixture.shape[1])
        self._pieces, self._sides = (parts[0].piece, parts[1].piece), (0, 0 if same_cell else 1)
        #: The side and the parameter of each.
        self._variables = sorted(
            {(side, index) for side, piece in zip(self._sides, self._pieces, strict=True) for index in piece.parameters}
        )
        smooth = all(piece.is_smooth for piece in self._pieces)
        self._tabulated = tabulated and smooth and 0 < len(self._variables) <= MOST_VARIABLES
        self._table: Table | None = None

    def blocks(self, pairs: Pairs) -> tuple[Floats, Table | None]:
        """(first's currents, second's currents, real and imaginary, pairs), and the table if they came from one."""
        if table := self._serving(pairs):
            return table(self._points(pairs)).reshape(*self._shape, 2, -1), table
        first, second = pairs.outlines
        distinct, kind = distinct_rows(np.hstack([first, second]))
        found = self._direct(first[distinct], second[distinct]).T.astype(np.float32, order="C")
        return found.take(kind, axis=1).reshape(*self._shape, 2, -1), None

    def add_slopes(
        self, gradient: Floats, pairs: Pairs, table: Table | None, left: Complexes, right: Complexes
    ) -> None:
        """Of Re Σ leftᵀ block right, where each is (vectors, currents, pairs)."""
        if table:
            weights = sum(one[:, None] * other for one, other in zip(left, right, strict=True))
            halves = np.stack([np.real(weights), -np.imag(weights)], axis=2)
            slopes = table.slopes(self._points(pairs), halves.reshape(-1, left.shape[2]))
            for (side, index), slope in zip(self._variables, slopes.T, strict=True):
                gradient[pairs.parts[side].cells[pairs.rows[side]], index] += slope
        elif self._variables:
            moving = np.concatenate([part.motion.any(axis=(0, 2)) for part in pairs.parts])
            (first, second), found = pairs.outlines, tuple(map(np.empty_like, pairs.outlines))

            def work(start: int, stop: int) -> None:
                part = slice(start, stop)
                weights = left[..., part].T.astype(complex, order="C") @ right[..., part].transpose(2, 0, 1).astype(
                    complex, order="C"
                )
                found[0][part], found[1][part] = self._reactions.slopes(first[part], second[part], weights, moving)

            split_over_threads(work, len(first), _PAIRS_A_THREAD)
            for part, rows, own in zip(pairs.parts, pairs.rows, found, strict=True):
                part.add_slopes(gradient, rows, own)

    def _direct(self, first: Floats, second: Floats) -> Floats:
        """(pairs, entries), with real and imaginary parts side by side."""
        found = np.empty((len(first), *self._shape), dtype=complex)

        def work(start: int, stop: int) -> None:
            found[start:stop] = self._reactions(first[start:stop], second[start:stop])

        split_over_threads(work, len(found), _PAIRS_A_THREAD)
        return found.reshape(len(found), -1).view(float)

    def _points(self, pairs: Pairs) -> Floats:
        return np.stack([pairs.parts[side].geometry[pairs.rows[side], index] for side, index in self._variables], 1)

    def _serving(self, pairs: Pairs) -> Table | None:
        if not self._tabulated:
            return None
        span = np.stack([pairs.parts[side].span[:, index] for side, index in self._variables], axis=1)
        if self._table is None or (span[0] < self._table.span[0]).any() or (span[1] > self._table.span[1]).any():
            known = span if self._table is None else np.concatenate([span, self._table.span])
            self._table = Table(np.array([known.min(axis=0), known.max(axis=0)]), _TABLE_TOLERANCE)

        def at(points: Floats) -> Floats:
            geometry = np.array([part.geometry[:1] for part in pairs.parts]).repeat(len(points), axis=1)
            for (side, index), values in zip(self._variables, points.T, strict=True):
                geometry[side, :, index] = values
            first, second = (
                piece.outlines(geometry[side]) for side, piece in zip(self._sides, self._pieces, strict=True)
            )
            return self._direct(first, second)

        return self._table if self._table.serves(at, len(pairs.rows[0])) else None


class Couplings:
    """All that one array has met so far. A piece must always come with the same currents."""

    def __init__(self, split: Split, vectors_mm: Floats, *, tabulated: bool = True) -> None:
        self.split, self._vectors_mm, self._tabulated = split, vectors_mm, tabulated
        self._known: dict[tuple[Piece, Piece, Offset], Coupling | None] = {}

    def between(self, one: Part, other: Part, offset: Offset) -> Coupling | None:
        """None if they are out of reach. Their boxes are the whole sweep's, so this does not change with the sizes."""
        if (key := (one.piece, other.piece, offset)) not in self._known:
            self._known[key] = self._new(one, other, offset)
        return self._known[key]

    def _new(self, one: Part, other: Part, offset: Offset) -> Coupling | None:
        displacement, reach = np.array(offset) @ self._vectors_mm, self.split.reach_mm
        gap = gap_mm(one.piece.box_mm, other.piece.box_mm, displacement)
        if gap >= reach or not len((gaussians := self.split.between(one.piece.level, other.piece.level, gap)).spreads):
            return None
        meeting = Meeting(
            displacement, gaussians, reach, (one.mixture, other.mixture), one is other and offset == (0, 0)
        )
        reactions = one.piece.reactions(other.piece, meeting)
        return Coupling(reactions, (one, other), same_cell=offset == (0, 0), tabulated=self._tabulated)
