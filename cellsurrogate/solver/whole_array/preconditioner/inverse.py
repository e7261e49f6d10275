"""Z ≈ D + C G Cᵀ, with each cell's own block in D and a few ports a cell in C, and its inverse: equation (10)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.progress import Progress
from cellsurrogate.solver.whole_array.lattice import Offset
from cellsurrogate.solver.whole_array.matrix import MomentMatrix
from cellsurrogate.solver.whole_array.preconditioner.hierarchy import Factors, Merge, inverses, merges_of
from cellsurrogate.solver.whole_array.preconditioner.patterns import Patterns, sampled

# Couplings are dropped below these strengths: a cell's, and a box's for each fourth root of its cells.
_LEAST_FOR_CELL = 0.08
_LEAST_FOR_BOX = 0.04
_MOST_PORTS = 16
# Layouts are alike if each parameter differs by less than this share of its span, as a root mean square.
_ALIKE = 0.15
_SAMPLED_CELLS = 128
_SAMPLED_PAIRS = 64
_CELLS_AT_ONCE = 1024


class CellInverse:
    """Solves each cell as if it were alone on the board."""

    def __init__(self, matrix: MomentMatrix, patterns: Patterns | None = None) -> None:
        convolution = matrix.convolution
        self.patterns = patterns or Patterns.spanning(convolution.grid, convolution.levels, matrix.projection)
        self.shares = self.patterns.shares(matrix.projection, matrix.placement.shape[0])
        self.blocks, own = matrix.near.blocks((0, 0)), self.patterns.coupling(convolution.dyadic, (0, 0))
        for start in range(0, len(self.blocks), _CELLS_AT_ONCE):
            blocks, shares = self.blocks[start : start + _CELLS_AT_ONCE], self.shares[start : start + _CELLS_AT_ONCE]
            blocks += _reactions(shares, own, shares)
            # Channels that a place does not use are left as they are.
            diagonal = np.einsum("pcc->pc", blocks)
            diagonal[diagonal == 0] = 1
            blocks[:] = inverses(blocks)

    def __call__(self, reactions: Complexes) -> Complexes:
        return _each_times(self.blocks, reactions.T).T.copy()


def _reactions(left: Floats, coupling: Complexes, right: Floats) -> Complexes:
    """left G rightᵀ for each cell, in real arithmetic."""
    half = (right.reshape(-1, len(coupling)) @ coupling.T.copy().view(np.float32)).view(np.complex64)
    return (left @ half.reshape(right.shape).swapaxes(1, 2).copy().view(np.float32)).view(np.complex64)


def _each_times(matrices: Complexes, vectors: Complexes) -> Complexes:
    return (matrices @ np.ascontiguousarray(vectors)[..., None])[..., 0]


class _Strengths:
    """|D⁻¹|^½ at some places. Between two of these, a coupling of one is as strong as the cells' own reactions."""

    def __init__(self, inverse: Complexes) -> None:
        self._inverse = inverse
        self._known: dict[int, Complexes] = {}

    def __call__(self, places: Ints) -> Complexes:
        new = [place for place in places.tolist() if place not in self._known]
        own = self._inverse[new].astype(complex)
        values, vectors = np.linalg.eigh(own.conj().swapaxes(1, 2) @ own)
        self._known.update(zip(new, np.abs(values[..., None]) ** 0.25 * vectors.conj().swapaxes(1, 2), strict=True))
        return np.array([self._known[place] for place in places.tolist()], dtype=np.complex64)


@dataclass(frozen=True, eq=False)
class Ports:
    """What is learnt from one layout and serves others like it. The ports are the mixtures `mixture` of `patterns`."""

    patterns: Patterns
    mixture: Floats
    merges: list[Merge]

    @classmethod
    def of(cls, matrix: MomentMatrix, cells: CellInverse, fineness: int, progress: Progress) -> "Ports":
        """`fineness` divides the strengths that are dropped."""
        lattice, convolution = matrix.placement.lattice, matrix.convolution
        places, strengths_at = lattice.places[sampled(len(lattice.places), _SAMPLED_CELLS)], _Strengths(cells.blocks)
        weighted = (strengths_at(places) @ cells.shares[places]).reshape(-1, cells.shares.shape[2])
        values, vectors = np.linalg.eigh((weighted.conj().T @ weighted).real.astype(float) / len(places))
        scale = np.sqrt(np.maximum(values, 1e-8 * values[-1]))
        # In these patterns a cell responds with a strength of about one, so the ports are those that couple most.
        scaled, whole = cells.patterns.mixed(vectors * scale), convolution.whole_dyadic()
        felt = np.zeros((len(scale), len(scale)))
        for offset in lattice.offsets_within(2.1 * np.abs(lattice.vectors_mm).max(axis=0))[1:]:
            coupling = scaled.coupling(whole, offset)
            felt += (coupling @ coupling.conj().T + coupling.T @ coupling.conj()).real
        strengths, ports = np.linalg.eigh(felt)
        ports = ports[:, -np.clip((strengths > (_LEAST_FOR_CELL / fineness) ** 2).sum(), 1, _MOST_PORTS * fineness) :]
        mixture, table = (vectors / scale @ ports).astype(np.float32), scaled.mixed(ports).table(whole)
        for offset in matrix.near.offsets[1:]:
            _fit_to_neighbours(table, matrix, cells, strengths_at, mixture, offset)

        def least(size: int) -> float:
            return _LEAST_FOR_BOX / fineness * size**0.25

        return cls(cells.patterns, mixture, merges_of(table, least, partial(progress, "Preparing the solver")))


def _fit_to_neighbours(
    table: Complexes,
    matrix: MomentMatrix,
    cells: CellInverse,
    strengths_at: _Strengths,
    mixture: Floats,
    offset: Offset,
) -> None:
    """The grid blurs narrow gaps, so between neighbours G is fitted to the true blocks by least squares."""
    lattice, count = matrix.placement.lattice, mixture.shape[1]
    pairs = lattice.pairs(offset)
    first, second = (lattice.places[side[sampled(len(side), _SAMPLED_PAIRS)]] for side in pairs)
    far = cells.patterns.coupling(matrix.convolution.dyadic, offset)
    true = matrix.near.blocks(offset, first) + _reactions(cells.shares[first], far, cells.shares[second])
    one, other = strengths_at(first), strengths_at(second)
    left, right = one @ (cells.shares[first] @ mixture), other @ (cells.shares[second] @ mixture)
    middle = np.array(lattice.block_shape) - 1
    coupling = table[tuple(middle + offset)]
    missed = one @ true @ other.swapaxes(1, 2) - left @ coupling @ right.swapaxes(1, 2)
    grams = [(side.conj().swapaxes(1, 2) @ side).reshape(len(side), -1) for side in (left, right)]
    normal = (grams[0].T @ grams[1]).reshape([count] * 4).swapaxes(1, 2).reshape(count**2, -1)
    wanted = (left.conj().swapaxes(1, 2) @ missed @ right.conj()).sum(axis=0).ravel()
    coupling += np.linalg.solve(normal + 1e-3 * len(left) * np.eye(count**2), wanted).reshape(count, count)
    table[tuple(middle - offset)] = coupling.T


class ArrayInverse:
    def __init__(self, cells: CellInverse, ports: Ports) -> None:
        shares = (cells.shares.reshape(-1, len(ports.mixture)) @ ports.mixture).reshape(*cells.blocks.shape[:2], -1)
        self._blocks, self._driven = cells.blocks, cells.blocks @ shares
        self._shape = (*ports.patterns.grid.lattice.shape, shares.shape[2])
        self._factors = Factors(ports.merges, (shares.swapaxes(1, 2) @ self._driven).reshape(*self._shape, -1))

    def __call__(self, reactions: Complexes) -> Complexes:
        by_place = reactions.T.copy()
        received = self._factors((by_place[:, None] @ self._driven).reshape(self._shape))
        currents = _each_times(self._blocks, by_place) - _each_times(self._driven, received.reshape(len(by_place), -1))
        return currents.T.copy()


class Preconditioner:
    """Makes the inverse of each layout of one array. The ports of one layout serve until the sizes move far from it."""

    def __init__(self, spans: Floats) -> None:
        self._spans, self._fineness = spans, 1
        self._learnt: tuple[Floats, Ports] | None = None

    def inverse(self, matrix: MomentMatrix, progress: Progress) -> ArrayInverse:
        layout = matrix.placement.layout
        if self._learnt is not None:
            earlier, ports = self._learnt
            if (np.mean((layout - earlier) ** 2, axis=0) <= (_ALIKE * self._spans) ** 2).all():
                return ArrayInverse(CellInverse(matrix, ports.patterns), ports)
        cells = CellInverse(matrix)
        self._learnt = layout, Ports.of(matrix, cells, self._fineness, progress)
        return ArrayInverse(cells, self._learnt[1])

    def refine(self) -> bool:
        """Keep weaker couplings from now on, unless that has been done."""
        if self._fineness > 1:
            return False
        self._fineness, self._learnt = 2, None
        return True
