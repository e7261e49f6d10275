"""The compiled sum over support vectors. One Gaussian for each of them serves all ten outputs and their slopes."""

from typing import Any, NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.models.channels import CHANNELS, no_channels, plus_entry, plus_part, rescaled, rescaled_slope, store

#: Support vectors are summed this many at a time, and each regressor is padded to a multiple of it.
GROUP = 4
#: Beyond this distance exp(−d²) is below the rounding of a double.
_REACH = 6.0
#: An unsigned index spares the test for one that counts from the end.
_place: Any = np.uint64


class Packed(NamedTuple):
    """Regressors end to end. Regressor r has the support vectors `starts[r]` to `starts[r + 1]`."""

    starts: Ints
    #: [regressor, parameter]: what a geometry is multiplied by, so that the kernel is exp(−distance²).
    scales: Floats
    #: [parameter, support vector], scaled. Within a regressor the first row rises.
    centres: Floats
    #: [support vector, channel] and [regressor, channel], both flat.
    coefficients: Floats
    intercepts: Floats


class Stencils(NamedTuple):
    """[point, angle]: the regressors that a point takes, and their weights. `signs` are those of its cross terms."""

    regressors: Ints
    weights: Floats
    signs: Floats


def predict(packed: Packed, stencils: Stencils, geometry: Floats, points: Ints, out: Floats) -> None:
    """Fill out[point, value or slope, 8 reals] for each of `points`."""
    angles, longest = stencils.weights.shape[1], int(np.diff(packed.starts).max())
    gaussians, windows = np.empty((angles + 1, longest)), np.empty((angles, 2), dtype=np.int64)
    _predict(packed, stencils, geometry, points, gaussians, windows, out)


@bare_kernel
def _first_beyond(row: Floats, low: int, high: int, value: float) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if row[middle] < value else (low, middle)
    return low


@bare_kernel
def _fill_gaussians(packed: Packed, regressor: int, point: Floats, window: Ints, values: Floats) -> None:
    """Set `window` to the first and the count of the support vectors within reach, and `values` to their kernels."""
    start, stop = packed.starts[regressor], packed.starts[regressor + 1]
    along = point[0] * packed.scales[regressor, 0]
    first = _first_beyond(packed.centres[0], start, stop, along - _REACH) // GROUP * GROUP
    count = (_first_beyond(packed.centres[0], first, stop, along + _REACH) - first + GROUP - 1) // GROUP * GROUP
    window[0], window[1] = first, count
    for index in range(count):
        values[index] = 0.0
    for parameter in range(len(point)):
        row, at = packed.centres[parameter, first:], point[parameter] * packed.scales[regressor, parameter]
        for index in range(count):
            values[index] += (row[index] - at) * (row[index] - at)
    for index in range(count):
        # exp(t)⁶⁴ by a Taylor series is good to 1e-13, and unlike the library's exp it vectorises.
        square = values[index]
        t = min(square, _REACH**2) * (-1 / 64)
        value = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040)))))))
        for _ in range(6):
            value *= value
        values[index] = value if square < _REACH**2 else 0.0


@bare_kernel
def _predict(
    packed: Packed, stencils: Stencils, geometry: Floats, points: Ints, gaussians: Floats, windows: Ints, out: Floats
) -> None:
    table, angles, outputs = packed.coefficients, len(windows), out.shape[1]
    for point in points:
        for angle in range(angles):
            if stencils.weights[point, angle] != 0:
                regressor = stencils.regressors[point, angle]
                _fill_gaussians(packed, regressor, geometry[point], windows[angle], gaussians[angle])
        value = no_channels()
        for output in range(outputs):
            total = no_channels()
            for angle in range(angles):
                regressor, weight = stencils.regressors[point, angle], stencils.weights[point, angle]
                if weight == 0:
                    continue
                first, count, factors = windows[angle, 0], windows[angle, 1], gaussians[angle]
                if output == 0:
                    total = plus_entry(packed.intercepts, CHANNELS * regressor, weight, total)
                else:
                    # The derivative of exp(−(c − s x)²) is 2 s (c − s x) times itself.
                    scale, row = packed.scales[regressor, output - 1], packed.centres[output - 1, first:]
                    at, plain, factors = geometry[point, output - 1] * scale, factors, gaussians[angles]
                    for index in range(count):
                        factors[index] = plain[index] * (row[index] - at)
                    weight *= 2 * scale
                for index in range(0, count, GROUP):
                    a, b = factors[_place(index)], factors[_place(index + 1)]
                    c, d = factors[_place(index + 2)], factors[_place(index + 3)]
                    if a != 0 or b != 0 or c != 0 or d != 0:
                        offset = CHANNELS * (first + index)
                        part = plus_entry(table, offset + CHANNELS, b, plus_entry(table, offset, a, no_channels()))
                        part = plus_entry(table, offset + 2 * CHANNELS, c, part)
                        total = plus_part(plus_entry(table, offset + 3 * CHANNELS, d, part), weight, total)
            if output == 0:
                value, total = total, rescaled(total)
            else:
                total = rescaled_slope(value, total)
            store(out, 8 * (point * outputs + output), total, stencils.signs[point])
