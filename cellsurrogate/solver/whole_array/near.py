"""The sparse part of the moment matrix: reactions through the Gaussians, between pieces within their reach."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.solver.whole_array.coupling import Coupling, Couplings, Pairs
from cellsurrogate.solver.whole_array.lattice import Offset
from cellsurrogate.solver.whole_array.placement import Placement

# Diagonals are filled up to a multiple of this length, so that the loop over one has no slow end.
_VECTOR = 32


@dataclass(frozen=True, eq=False)
class _Group:
    """The pairs in which one part meets another at an offset, with the first's places."""

    offset: Offset
    pairs: Pairs
    places: Ints
    coupling: Coupling

    @property
    def is_own(self) -> bool:
        return self.offset == (0, 0) and self.pairs.parts[0] is self.pairs.parts[1]

    @property
    def channels(self) -> tuple[slice, slice]:
        return self.pairs.parts[0].channels, self.pairs.parts[1].channels


def _groups(couplings: Couplings, placement: Placement) -> Iterator[_Group]:
    """Each pair of pieces once."""
    lattice, boxes = placement.lattice, np.array([part.piece.box_mm for part in placement.parts])
    for offset in lattice.offsets_within(boxes.max(axis=(0, 2)) - boxes.min(axis=(0, 2)) + couplings.split.reach_mm):
        for family, others, rows, other_rows in placement.neighbours(offset):
            places = lattice.places[family[0].cells[rows]]
            for index, one in enumerate(family):
                for other in others[index if offset == (0, 0) else 0 :]:
                    if coupling := couplings.between(one, other, offset):
                        yield _Group(offset, Pairs((one, other), (rows, other_rows)), places, coupling)


class NearMatrix:
    """N = H + Hᵀ, with H stored by diagonals: entry e joins a channel at every place to one a fixed shift away."""

    def __init__(self, couplings: Couplings, placement: Placement, progress: Progress = silent) -> None:
        self.placement = placement
        self._groups = list(_groups(couplings, placement))
        channels, size = placement.shape
        self.offsets = sorted({group.offset for group in self._groups})
        used = np.zeros((len(self.offsets), channels, channels), dtype=bool)
        for group in self._groups:
            used[self.offsets.index(group.offset), *group.channels] = True
        used[0] = np.triu(used[0])
        self._entry = np.where(used, np.cumsum(used).reshape(used.shape) - 1, -1)
        self._table = np.argwhere(used).copy()
        self._table[:, 0] = np.array([placement.lattice.shift(offset) for offset in self.offsets])[self._table[:, 0]]
        self._longest_shift = int(self._table[:, 0].max())
        self._values = np.zeros((len(self._table), 2, size + -size % _VECTOR), dtype=np.float32)
        self._tables = []
        for done, group in enumerate(self._groups):
            entries = self._entry[self.offsets.index(group.offset), *group.channels]
            blocks, table = group.coupling.blocks(group.pairs)
            self._tables.append(table)
            if group.is_own:
                blocks[np.diag_indices(len(blocks))] /= 2
            _place(blocks, np.ascontiguousarray(entries), group.places, self._values)
            progress("Coupling neighbours", done + 1, len(self._groups))

    def __call__(self, currents: Complexes) -> Complexes:
        """N x, for one vector of unknowns."""
        channels, size = currents.shape
        halves = np.zeros((2, channels, self._values.shape[2] + self._longest_shift), dtype=np.float32)
        halves[0, :, :size], halves[1, :, :size] = currents.real, currents.imag
        sums, result = np.zeros((2, *halves.shape), dtype=np.float32), np.empty_like(currents)
        _apply(self._table, self._values, halves, sums)
        result.real, result.imag = sums[0, ..., :size] + sums[1, ..., :size]
        return result

    def blocks(self, offset: Offset, places: Ints | None = None) -> Complexes:
        """Between each of some places and the one at this offset: (places, channels, channels)."""
        entries = self._entry[self.offsets.index(offset)]
        used = entries[entries >= 0]
        values = self._values[used[0] : used[-1] + 1][..., slice(self.placement.shape[1]) if places is None else places]
        by_place = values.transpose(2, 0, 1).copy().view(np.complex64)[..., 0]
        blocks = by_place.take(np.maximum(entries - used[0], 0), axis=1)
        blocks *= entries >= 0
        return blocks + blocks.swapaxes(1, 2) if offset == (0, 0) else blocks

    def add_slopes(self, gradient: Floats, left: Complexes, right: Complexes, progress: Progress = silent) -> None:
        """Of Re Σ leftᵀ N right, where both are (fields, channels, places)."""
        first, second = np.concatenate([left, right]), np.concatenate([right, left])
        for done, (group, table) in enumerate(zip(self._groups, self._tables, strict=True)):
            others = group.places + self.placement.lattice.shift(group.offset)
            one, other = first[:, group.channels[0]].take(group.places, 2), second[:, group.channels[1]].take(others, 2)
            group.coupling.add_slopes(gradient, group.pairs, table, one / 2 if group.is_own else one, other)
            progress("Finding the slopes", done + 1, len(self._groups))


@bare_kernel
def _place(blocks: Floats, entries: Ints, places: Ints, values: Floats) -> None:
    for row in range(entries.shape[0]):
        for column in range(entries.shape[1]):
            if entries[row, column] >= 0:
                for half in range(2):
                    for pair in range(len(places)):
                        values[entries[row, column], half, places[pair]] = blocks[row, column, half, pair]


@bare_kernel
def _apply(table: Ints, values: Floats, x: Floats, sums: Floats) -> None:
    """Add H x to sums[0] and Hᵀ x to sums[1]. Real and imaginary parts are apart, so that the loops vectorise."""
    for entry in range(len(table)):
        shift, row, column = table[entry, 0], table[entry, 1], table[entry, 2]
        for side in range(2):
            source, target = (column, row) if side == 0 else (row, column)
            behind, ahead = np.uintp((1 - side) * shift), np.uintp(side * shift)
            for at in range(np.uintp(values.shape[2])):
                a, b = values[entry, 0, at], values[entry, 1, at]
                c, d = x[0, source, at + behind], x[1, source, at + behind]
                sums[side, 0, target, at + ahead] += a * c - b * d
                sums[side, 1, target, at + ahead] += a * d + b * c
