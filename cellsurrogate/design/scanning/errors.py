"""How far patterns rise above their masks, and where they peak, with the exact derivatives of both.

The mask error is equations 13 and 14 of Niccolai et al., Mathematics 10, 33, 2022. The peak is not the highest sample,
which would move in steps. Its direction is the mean over the sky weighted by power⁸, and its level is the mean power
under that weight, times the 9/8 that makes it exact for a Gaussian beam.
"""

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel, inlined
from cellsurrogate.base.lanes import WIDTH, aligned_zeros, load, spread, spread_at, store
from cellsurrogate.base.units import decibels
from cellsurrogate.design.scanning.grid import ScanGrid

_DB_PER_LOG = 10 / np.log(10)
_BITS_OF_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))


class MaskErrors:
    """`masks_db` is (patterns, u, v), relative to each pattern's peak, and +inf where there is no limit."""

    def __init__(self, grid: ScanGrid, masks_db: Floats) -> None:
        self.grid, self.masks_db = grid, masks_db
        self._inverse = 10 ** (-masks_db.reshape(len(masks_db), -1) / 10)
        self._areas = _DB_PER_LOG * grid.angular_areas().ravel()
        self._uv = np.array([grid.u.repeat(len(grid.v)), np.tile(grid.v, len(grid.u)) * (not grid.half)])
        # Columns at ±x give the directions ±u together. A middle column is its own mirror image.
        columns = grid.along_x.shape[2]
        outer = grid.along_x[:, grid.u > 0, columns // 2 :].copy(order="C")
        outer[..., : columns % 2] /= 2
        self._along_x = outer.view(float)
        self._along_y = np.stack([grid.along_y.real, grid.along_y.imag][: 1 if grid.half else 2], axis=1)
        nearest = np.abs(grid.v).reshape(-1, WIDTH).min(axis=1)
        self._visible = (np.hypot(nearest[:, None], grid.u[grid.u > 0]) <= 1).sum(axis=1)

    def __call__(self, sources: Complexes) -> Floats:
        """(layouts, patterns, slots, TERMS) -> (layouts, patterns, 4): the error in dB·deg²; the peak's gain, u, v."""
        return self._run(sources, aligned_zeros(1, 2, len(self._areas)))

    def with_fields(self, sources: Complexes) -> tuple[Floats, Floats]:
        """For one layout: (patterns, 4) as from a call, and the fields' two parts, (patterns, 2, directions)."""
        fields = aligned_zeros(len(sources), 2, len(self._areas))
        return self._run(sources[None], fields)[0], fields

    def worst_excess_db(self, sources: Complexes) -> float:
        """For one layout: the most that any pattern lies above its mask."""
        found, fields = self.with_fields(sources)
        return float(decibels(((fields**2).sum(axis=1) * self._inverse / found[:, 1:2]).max()))

    def backward(self, found: Floats, fields: Floats, weights: Floats) -> Complexes:
        """(patterns, slots, TERMS), such that d(Σ weights · found) = Re Σ result · d(sources)."""
        pulled = np.empty(fields.shape)
        _by_fields(fields, found, weights, self._inverse, self._areas, self._uv, pulled)
        return self.grid.transposed(pulled.reshape(len(pulled), 2, *self.masks_db.shape[1:]))

    def _run(self, sources: Complexes, fields: Floats) -> Floats:
        grid, found = self.grid, np.empty((*sources.shape[:2], 4))
        lattice = sources.view(float).reshape(*sources.shape[:2], grid.along_x.shape[2], -1, WIDTH)
        pairs = aligned_zeros(grid.element.shape[1], self._along_x.shape[2] // 2, 4, WIDTH)
        sums = self._along_y, self._along_x, grid.element, self._visible
        _errors(lattice, *sums, self._inverse, self._areas, self._uv, pairs, fields, found)
        return found


@inlined
def _sum_rows(lattice: Floats, along_y: Floats, first: int, pairs: Floats) -> None:
    """For eight values of v: the sum and the difference of each pair of columns, as real and imaginary parts."""
    columns, (parts, terms, rows, count) = lattice.shape[0], along_y.shape
    for term in range(terms):
        for pair in range(pairs.shape[1]):
            right = (columns // 2 + pair) * rows * WIDTH + 2 * term
            left = (pairs.shape[1] - 1 - pair) * rows * WIDTH + 2 * term
            a = b = c = d = zero = spread(0.0)
            for part in range(parts - 1, -1, -1):
                # The imaginary part of the steering, if it has one, came first: its sums are multiplied by j.
                a, b, c, d = zero - b, a, zero - d, c
                for row in range(rows):
                    factor, at = load(along_y, ((part * terms + term) * rows + row) * count + first), row * WIDTH
                    a, b = a + factor * spread_at(lattice, right + at), b + factor * spread_at(lattice, right + at + 1)
                    c, d = c + factor * spread_at(lattice, left + at), d + factor * spread_at(lattice, left + at + 1)
            place = (term * pairs.shape[1] + pair) * 4 * WIDTH
            store(pairs, place, a + c)
            store(pairs, place + WIDTH, b + d)
            store(pairs, place + 2 * WIDTH, a - c)
            store(pairs, place + 3 * WIDTH, b - d)


@inlined
def _sum_columns(pairs: Floats, along_x: Floats, element: Floats, first: int, line: int, fields: Floats) -> None:
    """The fields for eight values of v, at ±u of `line` (a) and of the next (b). Two at once share their loads."""
    half, stride, count, size = along_x.shape[0], along_x.shape[1], element.shape[2], fields.shape[1]
    plus, minus = (half + line) * count + first, (half - 1 - line) * count + first
    ap_re = ap_im = am_re = am_im = bp_re = bp_im = bm_re = bm_im = spread(0.0)
    for term in range(pairs.shape[0]):
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = spread(0.0)
        for pair in range(pairs.shape[1]):
            at, place = (term * pairs.shape[1] + pair) * 4 * WIDTH, line * stride + 2 * pair
            p0, p1 = load(pairs, at), load(pairs, at + WIDTH)
            p2, p3 = load(pairs, at + 2 * WIDTH), load(pairs, at + 3 * WIDTH)
            cos, sin = spread_at(along_x, place), spread_at(along_x, place + 1)
            a0, a1, a2, a3 = a0 + p0 * cos, a1 + p1 * cos, a2 + p2 * sin, a3 + p3 * sin
            cos, sin = spread_at(along_x, place + stride), spread_at(along_x, place + stride + 1)
            b0, b1, b2, b3 = b0 + p0 * cos, b1 + p1 * cos, b2 + p2 * sin, b3 + p3 * sin
        factor = load(element, term * size + plus)
        ap_re, ap_im = ap_re + factor * (a0 - a3), ap_im + factor * (a1 + a2)
        factor = load(element, term * size + minus)
        am_re, am_im = am_re + factor * (a0 + a3), am_im + factor * (a1 - a2)
        factor = load(element, term * size + plus + count)
        bp_re, bp_im = bp_re + factor * (b0 - b3), bp_im + factor * (b1 + b2)
        factor = load(element, term * size + minus - count)
        bm_re, bm_im = bm_re + factor * (b0 + b3), bm_im + factor * (b1 - b2)
    store(fields, plus, ap_re)
    store(fields, size + plus, ap_im)
    store(fields, minus, am_re)
    store(fields, size + minus, am_im)
    store(fields, plus + count, bp_re)
    store(fields, size + plus + count, bp_im)
    store(fields, minus - count, bm_re)
    store(fields, size + minus - count, bm_im)


@inlined
def _log(value: float) -> float:
    """To 2e-11, for a positive value. Unlike the library's, it runs on whole vectors."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    z = (mantissa - 1) / (mantissa + 1)
    s = z * z
    series = 2 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7 + s * (2 / 9 + s * (2 / 11)))))
    return exponent * 0.6931471805599453 + z * series


@bare_kernel
def _errors(
    lattices: Floats,
    along_y: Floats,
    along_x: Floats,
    element: Floats,
    visible: Ints,
    inverse: Floats,
    areas: Floats,
    uv: Floats,
    pairs: Floats,
    kept: Floats,
    found: Floats,
) -> None:
    for pattern in range(lattices.shape[1]):
        fields = kept[min(pattern, len(kept) - 1)]
        for layout in range(lattices.shape[0]):
            for block in range(len(visible)):
                _sum_rows(lattices[layout, pattern], along_y[pattern], block * WIDTH, pairs)
                for line in range(0, visible[block], 2):
                    _sum_columns(pairs, along_x[pattern], element[pattern], block * WIDTH, line, fields)
            total, level, u, v, error = 1e-300, 1e-300, 0.0, 0.0, 0.0
            for at in range(len(areas)):
                power = fields[0, at] ** 2 + fields[1, at] ** 2
                weight = ((power**2) ** 2) ** 2
                total, level = total + weight, level + weight * power
                u, v = u + weight * uv[0, at], v + weight * uv[1, at]
            peak = 9 / 8 * level / total
            for at in range(len(areas)):
                ratio = (fields[0, at] ** 2 + fields[1, at] ** 2) * inverse[pattern, at] / peak
                error += areas[at] * _log(1.0 if ratio < 1 else ratio)
            result = found[layout, pattern]
            result[0], result[1], result[2], result[3] = error, peak, u / total, v / total


@bare_kernel
def _by_fields(
    fields: Floats, found: Floats, weights: Floats, inverse: Floats, areas: Floats, uv: Floats, pulled: Floats
) -> None:
    for pattern in range(len(fields)):
        real, imag, total, above = fields[pattern, 0], fields[pattern, 1], 1e-300, 0.0
        peak, u, v = found[pattern, 1], found[pattern, 2], found[pattern, 3]
        by_error, by_u, by_v = weights[pattern, 0], weights[pattern, 2], weights[pattern, 3]
        for at in range(len(areas)):
            power = real[at] ** 2 + imag[at] ** 2
            total += ((power**2) ** 2) ** 2
            above += areas[at] * (power * inverse[pattern, at] > peak)
        by_peak = weights[pattern, 1] - by_error * above / peak
        for at in range(len(areas)):
            power = real[at] ** 2 + imag[at] ** 2
            shift = by_peak * (81 / 64 * power - peak) + by_u * (uv[0, at] - u) + by_v * (uv[1, at] - v)
            slope = 8 * power**7 / total * shift
            slope += by_error * areas[at] * (power * inverse[pattern, at] > peak) / (power + 1e-300)
            pulled[pattern, 0, at], pulled[pattern, 1, at] = 2 * slope * real[at], -2 * slope * imag[at]
