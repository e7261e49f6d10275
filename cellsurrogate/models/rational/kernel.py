"""The compiled R = Q⁻¹P and its slopes, held to a bound on the reflected power."""

from typing import NamedTuple, TypeAlias

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel, inlined

#: A 2 × 2 matrix, row by row.
_Matrix: TypeAlias = tuple[complex, complex, complex, complex]
_TAYLOR = tuple((1 / np.cumprod(np.arange(1.0, 14)))[::-1].tolist())
_LN2 = float(np.log(2))


class Packed(NamedTuple):
    """The relations of x and of y, on the first axis of each array."""

    #: [relation, coordinate]: one over each length; and [relation, coordinate, sample], scaled by it.
    scales: Floats
    centres: Floats
    #: [relation, real and imaginary parts of q₀, q₁, p₀ and p₁, sample], with the coupling in q₁ and p₁.
    weights: Floats
    #: The most that a wave's amplitude may grow by.
    bound: float


def predict(packed: Packed, places: Floats, odd: Floats, tilts: Floats, rates: Floats, out: Complexes) -> None:
    """Fill out[point, value or slope, 4]. `rates` is [slope, coordinate].

    `tilts` is [point, 2]: with t a row of it, I + t tᵀ takes a tangential field to an amplitude whose square is power.
    """
    count = packed.weights.shape[2]
    powers = np.empty(count, dtype=np.int64)
    scratch = np.empty((3, count)), powers, powers.view(float)
    _predict(packed, places, odd, tilts, rates, *scratch, out)


@bare_kernel
def _fill_gaussians(centres: Floats, scales: Floats, place: Floats, values: Floats, bits: Ints, powers: Floats) -> None:
    """`bits` and `powers` share their memory. The weights cancel to many digits, so this exp is good to the last."""
    values[:] = 0.0
    for coordinate in range(len(place)):
        row, at = centres[coordinate], place[coordinate] * scales[coordinate]
        for index in range(len(values)):
            values[index] += (row[index] - at) * (row[index] - at)
    for index in range(len(values)):
        square = min(values[index], 60.0)
        halvings = np.floor(square / _LN2 + 0.5)
        rest, series = halvings * _LN2 - square, 0.0
        for coefficient in _TAYLOR:
            series = (series + coefficient) * rest
        values[index], bits[index] = 1 + series, (1023 - np.int64(halvings)) << 52
    for index in range(len(values)):
        values[index] *= powers[index]


@bare_kernel
def _sums(weights: Floats, factors: Floats, odd: float) -> _Matrix:
    """q₀, q₁, p₀ and p₁."""
    a = b = c = d = e = f = g = h = 0.0
    for index in range(len(factors)):
        factor = factors[index]
        a, b = a + factor * weights[0, index], b + factor * weights[1, index]
        c, d = c + factor * weights[2, index], d + factor * weights[3, index]
        e, f = e + factor * weights[4, index], f + factor * weights[5, index]
        g, h = g + factor * weights[6, index], h + factor * weights[7, index]
    return complex(a, b), complex(odd * c, odd * d), complex(e, f), complex(odd * g, odd * h)


@inlined
def _slopes(packed: Packed, row: int, place: Floats, rate: Floats, odd: float, scratch: Floats) -> _Matrix:
    """The derivative of exp(−(c − s x)²) is 2 s (c − s x) times itself."""
    gaussians, factors = scratch[row], scratch[2]
    for coordinate in range(len(place)):
        if rate[coordinate] != 0:
            centres, scale = packed.centres[row, coordinate], packed.scales[row, coordinate]
            at, twice = place[coordinate] * scale, 2 * scale * rate[coordinate]
            for index in range(len(factors)):
                factors[index] = twice * gaussians[index] * (centres[index] - at)
            return _sums(packed.weights[row], factors, odd)
    return 0j, 0j, 0j, 0j


@bare_kernel
def _times(a: _Matrix, b: _Matrix) -> _Matrix:
    return a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]


@bare_kernel
def _mixed(first: float, a: _Matrix, second: float, b: _Matrix) -> _Matrix:
    return (
        first * a[0] + second * b[0],
        first * a[1] + second * b[1],
        first * a[2] + second * b[2],
        first * a[3] + second * b[3],
    )


@inlined
def _adjoint(a: _Matrix) -> _Matrix:
    return a[0].conjugate(), a[2].conjugate(), a[1].conjugate(), a[3].conjugate()


@bare_kernel
def _bounded(value: _Matrix, slope: _Matrix, x: float, y: float, bound: float) -> tuple[_Matrix, _Matrix]:
    """The nearest matrix that grows no wave by more than `bound`, and its derivative (Daleckii and Krein).

    With S the matrix between amplitudes and H = SᴴS, that is S g(H), where g(h) = min(1, bound / √h).
    """
    one, tilt = (1 + 0j, 0j, 0j, 1 + 0j), (complex(x * x), complex(x * y), complex(x * y), complex(y * y))
    forth, back = _mixed(1.0, one, 1.0, tilt), _mixed(1.0, one, -1 / (1 + x * x + y * y), tilt)
    s = _times(forth, _times(value, back))
    h = _times(_adjoint(s), s)
    gap = np.sqrt((h[0].real - h[3].real) ** 2 + 4 * (h[1] * h[2]).real)
    high, low = (h[0].real + h[3].real + gap) / 2, (h[0].real + h[3].real - gap) / 2
    if not high > bound * bound:
        return value, slope
    apart = gap > 1e-9 * high
    upper = _mixed(1 / gap, h, -low / gap, one) if apart else (1 + 0j, 0j, 0j, 0j)
    lower = _mixed(1.0, one, -1.0, upper)
    g_high, g_low = bound / np.sqrt(high), bound / np.sqrt(max(low, bound * bound))
    d_high, d_low = -g_high / (2 * high), -g_low / (2 * low) if low > bound * bound else 0.0
    between = (g_high - g_low) / gap if apart else d_high
    ds = _times(forth, _times(slope, back))
    dh = _mixed(1.0, _times(_adjoint(ds), s), 1.0, _times(_adjoint(s), ds))
    of_upper = _times(_times(upper, dh), _mixed(d_high, upper, between, lower))
    of_lower = _times(_times(lower, dh), _mixed(between, upper, d_low, lower))
    g = _mixed(g_high, upper, g_low, lower)
    change = _mixed(1.0, _times(ds, g), 1.0, _times(s, _mixed(1.0, of_upper, 1.0, of_lower)))
    return _times(back, _times(_times(s, g), forth)), _times(back, _times(change, forth))


@bare_kernel
def _predict(
    packed: Packed,
    places: Floats,
    odd: Floats,
    tilts: Floats,
    rates: Floats,
    scratch: Floats,
    bits: Ints,
    powers: Floats,
    out: Complexes,
) -> None:
    for point in range(len(places)):
        place = places[point]
        for row in range(2):
            _fill_gaussians(packed.centres[row], packed.scales[row], place, scratch[row], bits, powers)
        x, y = _sums(packed.weights[0], scratch[0], odd[point]), _sums(packed.weights[1], scratch[1], odd[point])
        determinant = x[0] * y[0] - x[1] * y[1]
        share = determinant.conjugate() * (1 / (determinant.real**2 + determinant.imag**2 + 1e-280))
        inverse = share * y[0], -share * x[1], -share * y[1], share * x[0]
        value = slope = _times(inverse, (x[2], x[3], y[3], y[2]))
        for output in range(out.shape[1]):
            if output:
                x = _slopes(packed, 0, place, rates[output - 1], odd[point], scratch)
                y = _slopes(packed, 1, place, rates[output - 1], odd[point], scratch)
                moved = _times((x[0], x[1], y[1], y[0]), value)
                slope = _times(inverse, _mixed(1.0, (x[2], x[3], y[3], y[2]), -1.0, moved))
            result = _bounded(value, slope, tilts[point, 0], tilts[point, 1], packed.bound)[min(output, 1)]
            for entry in range(4):
                out[point, output, entry] = result[entry]
