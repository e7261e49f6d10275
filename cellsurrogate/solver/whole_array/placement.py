"""A layout as pieces of metal in their cells, and the numbering of their currents.

A vector of unknowns is (channels, places): channel c holds the c-th current of the cell at each place of the lattice.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.solver.whole_array.lattice import Lattice, Offset
from cellsurrogate.solver.whole_array.pieces.protocol import Piece

# Outlines are arithmetic on the parameters, so a central difference over this share of a value is exact to 10⁻⁹.
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Part:
    """One piece in some cells, whose parameters are `geometry`. Its currents take the channels from `first` on.

    `span`, (low and high, parameters), holds those and the sweep's geometries of the same family.
    """

    piece: Piece
    mixture: Floats
    first: int
    cells: Ints
    geometry: Floats
    span: Floats

    @property
    def channels(self) -> slice:
        return slice(self.first, self.first + self.mixture.shape[1])

    @cached_property
    def outlines(self) -> Floats:
        return self.piece.outlines(self.geometry)

    @cached_property
    def motion(self) -> Floats:
        """The outlines' derivatives: (cells, numbers, parameters)."""
        motion = np.empty((*self.outlines.shape, self.geometry.shape[1]))
        for parameter, unit in enumerate(np.eye(self.geometry.shape[1])):
            step = _STEP * np.maximum(np.abs(self.geometry[:, parameter, None]), 1)
            ahead, behind = (self.piece.outlines(self.geometry + sign * step * unit) for sign in (1, -1))
            motion[..., parameter] = (ahead - behind) / (2 * step)
        return motion

    def add_slopes(self, gradient: Floats, rows: Ints | slice, slopes: Floats) -> None:
        """Turn slopes with respect to some of the outlines into the layout's gradient, (all cells, parameters)."""
        gradient[self.cells[rows]] += np.einsum("ne,nep->np", slopes, self.motion[rows])


def parts_of(
    pieces: Sequence[Piece], mixtures: Sequence[Floats], cells: Ints, geometry: Floats, swept: Floats
) -> tuple[Part, ...]:
    firsts = np.cumsum([0] + [mixture.shape[1] for mixture in mixtures]).tolist()
    every = np.concatenate([geometry, swept])
    span = np.array([every.min(axis=0), every.max(axis=0)])
    return tuple(Part(*own, cells, geometry, span) for own in zip(pieces, mixtures, firsts, strict=False))


@dataclass(frozen=True, eq=False)
class Placement:
    """Each family holds the parts of the cells that have one mesh."""

    lattice: Lattice
    families: tuple[tuple[Part, ...], ...]

    @property
    def parts(self) -> list[Part]:
        return [part for family in self.families for part in family]

    @property
    def shape(self) -> tuple[int, int]:
        """Of a vector of unknowns."""
        return max(family[-1].channels.stop for family in self.families), self.lattice.size

    @property
    def layout(self) -> Floats:
        """(cells, parameters)"""
        cells = np.concatenate([family[0].cells for family in self.families])
        return np.concatenate([family[0].geometry for family in self.families])[np.argsort(cells)]

    @property
    def unknowns(self) -> int:
        return sum(family[-1].channels.stop * len(family[0].cells) for family in self.families)

    def neighbours(self, offset: Offset) -> Iterator[tuple[tuple[Part, ...], tuple[Part, ...], Ints, Ints]]:
        """Each two families that meet at an offset, with the rows of both that do."""
        family, row = np.empty((2, len(self.lattice.sites)), dtype=np.int64)
        for index, (part, *_) in enumerate(self.families):
            family[part.cells], row[part.cells] = index, np.arange(len(part.cells))
        first, second = self.lattice.pairs(offset)
        kinds = family[first] * len(self.families) + family[second]
        for kind in np.unique(kinds).tolist():
            one, other = divmod(kind, len(self.families))
            yield self.families[one], self.families[other], row[first[kinds == kind]], row[second[kinds == kind]]
