"""The remainder of the Green's function in space, and its convolution with currents on the grid."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy.fft
from scipy.interpolate import make_interp_spline
from scipy.special import j0, j1, jv

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.solver.whole_array.lattice import Grid
from cellsurrogate.solver.whole_array.split import Split

_DISTANCES_AT_ONCE = 64
_PANEL = np.polynomial.legendre.leggauss(16)


def _path(corners: list[complex], panel: float) -> tuple[Complexes, Complexes]:
    """Gauss nodes and weights along straight lines."""
    ends = [
        np.linspace(start, stop, math.ceil(abs(stop - start) / panel), endpoint=False)
        for start, stop in pairwise(corners)
    ]
    edges = np.concatenate([*ends, corners[-1:]]).astype(complex)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _PANEL[0])).ravel(), (half * _PANEL[1]).ravel()


def _bessels(z: Complexes) -> tuple[Complexes, Complexes]:
    """J0 and J2 just above the real axis. Hankel's expansion is good to 10⁻⁷ from 12 on, and ten times as fast."""
    small = np.abs(z) < 12
    inverse = 1 / np.where(small, 12, z)
    square, turn, size = inverse * inverse, np.exp(1j * (z - np.pi / 4)), np.sqrt(inverse / (2 * np.pi))
    back = 1 / turn
    cosine, sine = (turn + back) * size, (turn - back) * size * -1j
    found = []
    for order, sign in ((0, 1), (2, -1)):
        terms = sign * np.cumprod([1.0] + [(4 * order**2 - (2 * m - 1) ** 2) / (8 * m) for m in range(1, 6)])
        even, odd = (terms[m] - square * (terms[m + 2] - square * terms[m + 4]) for m in range(2))
        values = even * cosine - odd * inverse * sine
        values[small] = jv(order, z[small])
        found.append(values)
    return found[0], found[1]


def _radial(split: Split, densest: float, longest_mm: float) -> tuple[Floats, Complexes]:
    """Distances, and the two Sommerfeld integrals of (4) at them: (distances, 2, levels, levels)."""
    highest, local = math.pi / split.pitch_mm, 5 * split.reach_mm
    longest_mm = max(longest_mm, 2 * local)
    # Beyond a few reaches only waves that travel are left, and they vary more slowly.
    distances = np.concatenate(
        [np.arange(0, local, split.pitch_mm / 4), np.arange(local, longest_mm + 3 / densest, 0.6 / densest)]
    )
    # The path clears the branch point and the poles by as much as the growth of the Bessel functions allows.
    lift, past = 4 / longest_mm, 1.05 * densest + 8 / longest_mm
    lifted, lifted_weights = _path([0, lift * (1 + 1j), past - lift + 1j * lift, past], 4 * lift)
    level, level_weights = (part.real for part in _path([past, highest], 30 / longest_mm))
    level_weights = level_weights * np.sin(np.pi / 2 * np.minimum((1 - level / highest) / 0.2, 1)) ** 2

    def integrands(k: Floats | Complexes, weights: Floats | Complexes) -> Complexes:
        vector, scalar = split.remainder(k) * (k * weights / (2 * np.pi))
        return np.stack([vector + k * k * scalar / 2, k * k * scalar / 2]).reshape(2, -1, len(k)).swapaxes(1, 2)

    on_lifted, on_level = integrands(lifted, lifted_weights), integrands(level, level_weights)
    integrals = []
    for part in np.array_split(distances, -(-len(distances) // _DISTANCES_AT_ONCE)):
        x = np.maximum(np.outer(part, level), 1e-9)
        zeroth = j0(x)
        integrals.append(_bessels(np.outer(part, lifted)) @ on_lifted + [zeroth, 2 * j1(x) / x - zeroth] @ on_level)
    levels = len(split.cell.metal_levels)
    return distances, np.concatenate(integrals, axis=1).swapaxes(0, 1).reshape(-1, 2, levels, levels)


@dataclass(frozen=True, eq=False)
class Convolution:
    """The remainder between the points of a grid."""

    split: Split
    grid: Grid

    @property
    def padded_shape(self) -> tuple[int, int]:
        columns, rows = (2 * scipy.fft.next_fast_len(count, real=True) for count in self.grid.shape)
        return columns, rows

    @cached_property
    def quadrant(self) -> Complexes:
        """Gxx, Gxy and Gyy at offsets from zero up: (pairs of levels, 3, columns, rows). Gxy is odd in x and in y."""
        x, y = (np.arange(count) * pitch for count, pitch in zip(self.grid.shape, self.grid.pitch_mm, strict=True))
        distance, angle = np.hypot(x[:, None], y), np.arctan2(y, x[:, None])
        distances, integrals = _radial(self.split, self.grid.densest, distance.max())
        rows, columns = np.tril_indices(integrals.shape[-1])
        spline = make_interp_spline(distances, integrals[:, :, rows, columns], 5)
        mean, twist = np.moveaxis(spline(distance), (2, 3), (0, 1))
        cosine, sine = twist * np.cos(2 * angle), twist * np.sin(2 * angle)
        return np.stack([mean - cosine, -sine, mean + cosine], axis=1, dtype=np.complex64)

    def between(self, one: int, other: int, x_steps: Floats, y_steps: Floats) -> Complexes:
        """The dyadic between two levels at offsets in points, which broadcast: (2, 2, ...)."""
        high, low = max(one, other), min(one, other)
        xx, xy, yy = self.quadrant[high * (high + 1) // 2 + low][:, np.abs(x_steps), np.abs(y_steps)]
        xy = xy * (np.sign(x_steps) * np.sign(y_steps)).astype(np.float32)
        return np.array([[xx, xy], [xy, yy]])

    @cached_property
    def spectrum(self) -> Complexes:
        """The transform of the dyadic, with the FFTs' scale: (pairs of levels, 3, padded columns, padded rows)."""
        (columns, rows), shape = self.grid.shape, self.padded_shape
        whole = np.zeros((*self.quadrant.shape[:2], *shape), dtype=np.complex64)
        parity = np.array([1, -1, 1], dtype=np.float32)[:, None, None]
        whole[..., :columns, :rows] = self.quadrant
        whole[..., :columns, :-rows:-1] = parity * whole[..., :columns, 1:rows]
        whole[..., :-columns:-1, :] = parity * whole[..., 1:columns, :]
        return scipy.fft.fft2(whole, overwrite_x=True)

    def __call__(self, currents: Complexes) -> Complexes:
        """G J for currents (levels, 2, columns, rows) in single precision."""
        (columns, rows), (wide, long) = self.grid.shape, self.padded_shape
        waves = scipy.fft.fft(scipy.fft.fft(currents, wide, axis=2), long, axis=3, overwrite_x=True)
        _multiply(self.spectrum, waves, np.empty((len(waves), 2, long), dtype=np.complex64))
        waves = scipy.fft.ifft(waves, axis=3, overwrite_x=True)[..., :rows]
        return np.ascontiguousarray(scipy.fft.ifft(waves, axis=2, overwrite_x=True)[:, :, :columns])


@bare_kernel
def _multiply(green: Complexes, waves: Complexes, sums: Complexes) -> None:
    """waves ← green × waves at each wavenumber, a line at a time."""
    levels, _, wide, long = waves.shape
    for line in range(wide):
        for one in range(levels):
            sum_x, sum_y = sums[one, 0], sums[one, 1]
            for at in range(long):
                sum_x[at] = sum_y[at] = 0
            for other in range(levels):
                high = max(one, other)
                pair = high * (high + 1) // 2 + min(one, other)
                xx, xy, yy = green[pair, 0, line], green[pair, 1, line], green[pair, 2, line]
                x, y = waves[other, 0, line], waves[other, 1, line]
                for at in range(long):
                    sum_x[at] += xx[at] * x[at] + xy[at] * y[at]
                    sum_y[at] += xy[at] * x[at] + yy[at] * y[at]
        for one in range(levels):
            for component in range(2):
                for at in range(long):
                    waves[one, component, line, at] = sums[one, component, at]
