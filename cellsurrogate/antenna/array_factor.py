"""Sums of w · exp(+jk(ux + vy)) over the lattice: by FFT, on any (u, v) grid, and in any directions."""

import numpy as np
import scipy.fft

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.units import wavelength_mm, wavenumber

#: Steering matrices are cut to the rank that keeps this share of their largest singular value.
_RANK_TOLERANCE = 1e-11
_POINTS_AT_ONCE = 4096
_STEERED_AT_ONCE = 512


def steering(positions_mm: Floats, frequency_ghz: float, cosines: Floats) -> Complexes:
    """(directions, positions), along one axis."""
    return np.exp(1j * wavenumber(frequency_ghz) * np.multiply.outer(cosines, positions_mm))


def by_fft(
    aperture: Aperture, frequency_ghz: float, lattice: Complexes, size: tuple[int, int], *, whole_sky: bool = False
) -> tuple[Floats, Floats, Complexes]:
    """(..., columns, rows) -> u, v and (..., u, v), with `size` directions in one period of the array factor.

    With `whole_sky` the period is repeated, or cut, to span −1 to 1.
    """
    cosines = []
    for axis in (1, 0):
        positions, count = aperture.axes_mm[axis], size[axis]
        step = wavelength_mm(frequency_ghz) / (count * aperture.period_mm[axis])
        first, length = (-int(1 / step), 2 * int(1 / step) + 1) if whole_sky else (-(count // 2), count)
        along = (slice(None),) + (None,) * (1 - axis)
        # A phase ramp starts the transform at the first direction, and the last factor centres the array.
        ramp = np.exp(2j * np.pi * first * np.arange(len(positions)) / count)
        lattice = scipy.fft.ifft(lattice * ramp[along], count, axis=axis - 2, norm="forward", overwrite_x=True)
        if whole_sky:
            lattice = lattice.take(np.arange(length), axis=axis - 2, mode="wrap")
        cosines.append((first + np.arange(length)) * step)
        lattice *= steering(positions[:1], frequency_ghz, cosines[-1])[:, 0][along]
    return cosines[1], cosines[0], lattice


def on_grid(aperture: Aperture, frequency_ghz: float, lattice: Complexes, u: Floats, v: Floats) -> Complexes:
    """(..., columns, rows) -> (..., u, v)"""
    x, y = aperture.axes_mm
    return steering(x, frequency_ghz, u) @ lattice @ steering(y, frequency_ghz, v).T


def at_points(aperture: Aperture, frequency_ghz: float, lattice: Complexes, u: Floats, v: Floats) -> Complexes:
    """(..., columns, rows) -> (..., directions), for directions that are used once."""
    (x, y), sums = aperture.axes_mm, np.empty((*lattice.shape[:-2], len(u)), dtype=complex)
    for start in range(0, len(u), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        cosines, which = np.unique(u[part], return_inverse=True)
        rows = (steering(x, frequency_ghz, cosines) @ lattice)[..., which, :]
        cosines, which = np.unique(v[part], return_inverse=True)
        sums[..., part] = np.einsum("...my,my->...m", rows, steering(y, frequency_ghz, cosines)[which])
    return sums


class ArrayFactor:
    """The sum in fixed directions, with its transpose, prepared for many uses.

    Directions that form a grid take two matrix products. For the rest, a small region of the sky holds few
    independent beams, so the steering matrices have a low rank and the sum goes through those few.
    """

    def __init__(self, aperture: Aperture, frequency_ghz: float, u: Floats, v: Floats) -> None:
        gridded = _on_shared_lines(u, v)
        self._parts: list[tuple[_Grid | _Scatter, Ints]] = []
        for which in filter(len, (np.flatnonzero(gridded), np.flatnonzero(~gridded))):
            kind = _Grid if gridded[which[0]] else _Scatter
            self._parts.append((kind(aperture, frequency_ghz, u[which], v[which]), which))
        self._count = len(u)

    def __call__(self, lattice: Complexes) -> Complexes:
        """(..., columns, rows) -> (..., directions)"""
        flat = lattice.reshape(-1, *lattice.shape[-2:])
        sums = np.empty((len(flat), self._count), dtype=complex)
        for part, which in self._parts:
            rows = (flat.reshape(-1, flat.shape[-1]) @ part.along_y.T).reshape(len(flat), flat.shape[1], -1)
            sums[:, which] = part.pick(part.along_x @ rows)
        return sums.reshape(*lattice.shape[:-2], -1)

    def transposed(self, weights: Complexes) -> Complexes:
        """(..., directions) -> (..., columns, rows)"""
        flat, terms = weights.reshape(-1, self._count), []
        for part, which in self._parts:
            rows = part.along_x.T @ part.spread(flat[:, which])
            terms.append(rows.reshape(-1, rows.shape[-1]) @ part.along_y)
        return sum(terms[1:], terms[0]).reshape(*weights.shape[:-1], -1, terms[0].shape[-1])


def _on_shared_lines(u: Floats, v: Floats) -> Bools:
    shared = np.ones(len(u), dtype=bool)
    for cosines in (u, v):
        _, which, counts = np.unique(cosines, return_inverse=True, return_counts=True)
        shared &= counts[which] >= 4
    # Few directions cost least in one part.
    return shared & (len(u) > 3000 or shared.all())


class _Grid:
    def __init__(self, aperture: Aperture, frequency_ghz: float, u: Floats, v: Floats) -> None:
        (us, column), (vs, row) = np.unique(u, return_inverse=True), np.unique(v, return_inverse=True)
        self.along_x = steering(aperture.axes_mm[0], frequency_ghz, us)
        self.along_y = steering(aperture.axes_mm[1], frequency_ghz, vs)
        self._places = column * len(vs) + row
        self._distinct = len(np.unique(self._places)) == len(self._places)

    def pick(self, grid: Complexes) -> Complexes:
        return grid.reshape(len(grid), -1)[:, self._places]

    def spread(self, weights: Complexes) -> Complexes:
        grid = np.zeros((len(weights), len(self.along_x) * len(self.along_y)), dtype=complex)
        if self._distinct:
            grid[:, self._places] = weights
        else:
            np.add.at(grid.T, self._places, weights.T)
        return grid.reshape(len(weights), len(self.along_x), -1)


class _Scatter:
    def __init__(self, aperture: Aperture, frequency_ghz: float, u: Floats, v: Floats) -> None:
        self._mix_x, self.along_x = _factored(aperture.axes_mm[0], frequency_ghz, u)
        self._mix_y, self.along_y = _factored(aperture.axes_mm[1], frequency_ghz, v)

    def pick(self, beams: Complexes) -> Complexes:
        partial = beams.reshape(-1, beams.shape[-1]) @ self._mix_y
        return np.einsum("bam,am->bm", partial.reshape(len(beams), len(self._mix_x), -1), self._mix_x)

    def spread(self, weights: Complexes) -> Complexes:
        partial = (weights[:, None] * self._mix_x).reshape(-1, weights.shape[-1])
        return (partial @ self._mix_y.T).reshape(len(weights), len(self._mix_x), -1)


def _factored(positions_mm: Floats, frequency_ghz: float, cosines: Floats) -> tuple[Complexes, Complexes]:
    """(rank, directions) and (rank, positions), such that the steering matrix is firstᵀ second."""
    # Chebyshev points, four to a beamwidth, span all the beams that lie between the outermost directions.
    count = int(4 * np.ptp(cosines) * np.ptp(positions_mm) / wavelength_mm(frequency_ghz)) + 24
    spanning = cosines.min() + np.ptp(cosines) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    probes = steering(positions_mm, frequency_ghz, min(cosines, spanning, key=len))
    _, values, beams = np.linalg.svd(probes, full_matrices=False)
    beams = beams[values > _RANK_TOLERANCE * values[0]]
    parts = np.array_split(cosines, -(-len(cosines) // _STEERED_AT_ONCE))
    return np.hstack([beams.conj() @ steering(positions_mm, frequency_ghz, part).T for part in parts]), beams
