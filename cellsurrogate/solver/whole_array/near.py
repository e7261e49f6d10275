"""The sparse part of the moment matrix: reactions through the Gaussians, between pieces within their reach."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.threads import split_over_threads
from cellsurrogate.cells.mesh import distinct_rows
from cellsurrogate.solver.whole_array.lattice import Offset
from cellsurrogate.solver.whole_array.pieces.protocol import Meeting, Reactions
from cellsurrogate.solver.whole_array.placement import Part, Placement
from cellsurrogate.solver.whole_array.split import Split

_PAIRS_A_THREAD = 128


def gap_mm(box_mm: Floats, other_mm: Floats, displacement_mm: Floats) -> float:
    """Between two boxes, each (x and y, low and high), with the other displaced."""
    moved = other_mm + displacement_mm[:, None]
    return float(np.hypot(*np.maximum(np.maximum(moved[:, 0] - box_mm[:, 1], box_mm[:, 0] - moved[:, 1]), 0)))


@dataclass(frozen=True, eq=False)
class _Group:
    """The pairs in which one part meets another at an offset: their rows, and the first's places."""

    offset: Offset
    parts: tuple[Part, Part]
    rows: tuple[Ints, Ints]
    places: Ints
    reactions: Reactions

    @property
    def is_own(self) -> bool:
        return self.offset == (0, 0) and self.parts[0] is self.parts[1]

    @property
    def outlines(self) -> tuple[Floats, Floats]:
        return self.parts[0].outlines[self.rows[0]], self.parts[1].outlines[self.rows[1]]

    def blocks(self) -> Complexes:
        """(first's currents, second's currents, pairs). Pairs that are alike are worked out once."""
        first, second = self.outlines
        distinct, kind = distinct_rows(np.hstack([first, second]))
        found = np.empty((*(part.mixture.shape[1] for part in self.parts), len(distinct)), dtype=np.complex64)

        def work(start: int, stop: int) -> None:
            rows = distinct[start:stop]
            found[..., start:stop] = self.reactions(first[rows], second[rows]).transpose(1, 2, 0)

        split_over_threads(work, len(distinct), _PAIRS_A_THREAD)
        return found.take(kind, axis=2)


def _groups(split: Split, placement: Placement) -> Iterator[_Group]:
    """Each pair of pieces once. The boxes are those of the whole sweep, so the list does not change with the sizes."""
    lattice, boxes = placement.lattice, np.array([part.piece.box_mm for part in placement.parts])
    for offset in lattice.offsets_within(boxes.max(axis=(0, 2)) - boxes.min(axis=(0, 2)) + split.reach_mm):
        displacement = np.array(offset) @ lattice.vectors_mm
        for family, others, rows, other_rows in placement.neighbours(offset):
            places = lattice.places[family[0].cells[rows]]
            for index, one in enumerate(family):
                for other in others[index if offset == (0, 0) else 0 :]:
                    gap = gap_mm(one.piece.box_mm, other.piece.box_mm, displacement)
                    if gap >= split.reach_mm:
                        continue
                    gaussians = split.between(one.piece.level, other.piece.level, gap)
                    if len(gaussians.spreads):
                        meeting = Meeting(displacement, gaussians, split.reach_mm, (one.mixture, other.mixture))
                        reactions = one.piece.reactions(other.piece, meeting)
                        yield _Group(offset, (one, other), (rows, other_rows), places, reactions)


class NearMatrix:
    """N = H + Hᵀ, with H stored by diagonals: entry e joins a channel at every place to one a fixed shift away."""

    def __init__(self, split: Split, placement: Placement, progress: Progress = silent) -> None:
        self.placement = placement
        self._groups = list(_groups(split, placement))
        channels, size = placement.shape
        self.offsets = sorted({group.offset for group in self._groups})
        used = np.zeros((len(self.offsets), channels, channels), dtype=bool)
        for group in self._groups:
            used[self.offsets.index(group.offset), group.parts[0].channels, group.parts[1].channels] = True
        used[0] = np.triu(used[0])
        self._entry = np.where(used, np.cumsum(used).reshape(used.shape) - 1, -1)
        self._table = np.argwhere(used).copy()
        self._table[:, 0] = np.array([placement.lattice.shift(offset) for offset in self.offsets])[self._table[:, 0]]
        self._values = np.zeros((len(self._table), 2, size), dtype=np.float32)
        for done, group in enumerate(self._groups):
            entries = self._entry[self.offsets.index(group.offset), group.parts[0].channels, group.parts[1].channels]
            blocks = group.blocks()
            if group.is_own:
                blocks[np.diag_indices(len(blocks))] /= 2
            where = entries[entries >= 0][:, None]
            for half, values in enumerate((blocks.real, blocks.imag)):
                self._values[where, half, group.places] = values[entries >= 0]
            progress("Coupling neighbours", done + 1, len(self._groups))

    def __call__(self, currents: Complexes) -> Complexes:
        """N x, for one vector of unknowns."""
        halves = np.stack([currents.real, currents.imag])
        sums = np.zeros((2, *halves.shape), dtype=np.float32)
        _apply(self._table, self._values, halves, sums)
        return np.ascontiguousarray((sums[0] + sums[1]).transpose(1, 2, 0)).view(np.complex64)[..., 0]

    def blocks(self, offset: Offset, places: Ints | slice = slice(None)) -> Complexes:
        """Between each of some places and the one at this offset: (places, channels, channels)."""
        entries = self._entry[self.offsets.index(offset)]
        used = entries[entries >= 0]
        values = self._values[used[0] : used[-1] + 1][..., places].transpose(2, 0, 1).copy().view(np.complex64)[..., 0]
        blocks = values.take(np.maximum(entries - used[0], 0), axis=1)
        blocks *= entries >= 0
        return blocks + blocks.swapaxes(1, 2) if offset == (0, 0) else blocks

    def add_slopes(self, gradient: Floats, left: Complexes, right: Complexes, progress: Progress = silent) -> None:
        """Of Re Σ leftᵀ N right, where both are (fields, channels, places)."""
        by_place = [
            np.concatenate(both).transpose(2, 1, 0).astype(complex, order="C")
            for both in ((left, right), (right, left))
        ]
        for done, group in enumerate(self._groups):
            moving = np.concatenate([part.motion.any(axis=(0, 2)) for part in group.parts])
            if moving.any():
                slopes = tuple(np.empty_like(outlines) for outlines in group.outlines)
                work = partial(self._slopes, group, by_place, moving, slopes)
                split_over_threads(work, len(group.places), _PAIRS_A_THREAD)
                for part, rows, own in zip(group.parts, group.rows, slopes, strict=True):
                    part.add_slopes(gradient, rows, own / 2 if group.is_own else own)
            progress("Finding the slopes", done + 1, len(self._groups))

    def _slopes(
        self,
        group: _Group,
        by_place: list[Complexes],
        moving: Bools,
        into: tuple[Floats, ...],
        start: int,
        stop: int,
    ) -> None:
        places, (first, second) = group.places[start:stop], group.outlines
        others = by_place[1][places + self.placement.lattice.shift(group.offset), group.parts[1].channels]
        weights = by_place[0][places, group.parts[0].channels] @ others.swapaxes(1, 2)
        slopes = group.reactions.slopes(first[start:stop], second[start:stop], weights, moving)
        into[0][start:stop], into[1][start:stop] = slopes


@bare_kernel
def _apply(table: Ints, values: Floats, x: Floats, sums: Floats) -> None:
    """Add H x to sums[0] and Hᵀ x to sums[1]. Real and imaginary parts are apart, so that the loops vectorise."""
    size = x.shape[2]
    for entry in range(len(table)):
        shift, row, column = table[entry, 0], table[entry, 1], table[entry, 2]
        real, imag = values[entry, 0], values[entry, 1]
        for side in range(2):
            source, target = (column, row) if side == 0 else (row, column)
            x_real, x_imag = x[0, source, (1 - side) * shift :], x[1, source, (1 - side) * shift :]
            y_real, y_imag = sums[side, 0, target, side * shift :], sums[side, 1, target, side * shift :]
            for at in range(size - shift):
                a, b, c, d = real[at], imag[at], x_real[at], x_imag[at]
                y_real[at] += a * c - b * d
                y_imag[at] += a * d + b * c
