"""Jumps in size between neighbouring cells. Local periodicity holds only where they are small."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.base.arrays import Floats, Ints

#: A jump of this share of a parameter's range counts as large.
LARGE_JUMP = 0.15


@dataclass(frozen=True)
class Jumps:
    """Of one parameter, in its unit."""

    median: float
    rms: float
    largest: float
    share_large: float


def neighbour_jumps(aperture: Aperture, geometry: Floats, ranges: Floats) -> list[Jumps]:
    first, second = aperture.neighbours
    jumps = np.abs(geometry[first] - geometry[second]) if first.size else np.zeros((1, len(ranges)))
    return [
        Jumps(float(np.median(j)), float(np.sqrt(np.mean(j**2))), float(j.max()), float(np.mean(j > LARGE_JUMP * span)))
        for j, span in zip(jumps.T, ranges, strict=True)
    ]


class JumpTerm:
    """A penalty that grows as the square of a small jump and levels off for a large one, as where the phase wraps."""

    def __init__(self, aperture: Aperture, ranges: Floats) -> None:
        self._pairs, self._scales = aperture.neighbours, 1 / (LARGE_JUMP * np.where(ranges > 0, ranges, 1))

    def excess(self, geometry: Floats) -> Floats:
        jumps = (geometry[..., self._pairs[0], :] - geometry[..., self._pairs[1], :]) * self._scales
        return np.abs(jumps) / np.sqrt(1 + jumps**2)

    def linearised(self, geometry: Floats) -> "_LinearJumps":
        jumps = (geometry[self._pairs[0]] - geometry[self._pairs[1]]) * self._scales
        slopes = np.sign(jumps) * self._scales / (1 + jumps**2) ** 1.5
        return _LinearJumps(self.excess(geometry), slopes, self._pairs, len(geometry))


@dataclass(frozen=True, eq=False)
class _LinearJumps:
    excess: Floats
    slopes: Floats
    pairs: Ints
    cells: int

    def forward(self, step: Floats) -> Floats:
        return self.slopes * (step[self.pairs[0]] - step[self.pairs[1]])

    def backward(self, weights: Floats) -> Floats:
        first, second = self.pairs
        columns = (weights * self.slopes).T
        return np.array([np.bincount(first, w, self.cells) - np.bincount(second, w, self.cells) for w in columns]).T
