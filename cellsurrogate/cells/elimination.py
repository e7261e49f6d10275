"""The moment matrix of each sample, filled and eliminated while it is in the processor's cache.

The matrix is bordered by the two incident fields and the two reflected ones, so that eliminating the currents leaves
the scattered field in the corner: equation (12) of docs/solver.md. Each row holds its real parts, then its imaginary.
"""

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.jit import kernel
from cellsurrogate.cells.basis import Basis
from cellsurrogate.cells.lanes import WIDTH, load, padded, spread, store, total


def scattered_fields(
    basis: Basis,
    samples: Ints,
    x_sums: Floats,
    y_green: Floats,
    x_specular: Complexes,
    y_specular: Complexes,
    drive: Complexes,
    radiation: Complexes,
) -> Complexes:
    """The metal's share of R: (samples, 2, 2). Each row of `samples` indexes an angle, an x and a y outline."""
    size = padded(len(basis.unknowns) + 2)
    matrix = np.zeros((size, 2, size))
    fields = np.empty((len(samples), 2, 2), dtype=complex)
    drive = np.ascontiguousarray(drive.reshape(len(drive), -1, 2))
    radiation = np.ascontiguousarray(radiation.swapaxes(2, 3).reshape(drive.shape))
    _solve(
        basis.unknowns,
        basis.entries,
        samples,
        x_sums,
        y_green,
        x_specular,
        y_specular,
        drive,
        radiation,
        matrix,
        fields,
    )
    return fields


@kernel
def _solve(
    unknowns: Ints,
    entries: Ints,
    samples: Ints,
    x_sums: Floats,
    y_green: Floats,
    x_specular: Complexes,
    y_specular: Complexes,
    drive: Complexes,
    radiation: Complexes,
    matrix: Floats,
    fields: Complexes,
) -> None:
    count, width = len(unknowns), x_sums.shape[3]
    for sample in range(len(samples)):
        angle, x, y = samples[sample, 0], samples[sample, 1], samples[sample, 2]
        x_start, y_start = x * x_sums.shape[1], y * y_green.shape[1]
        for u in range(count):
            for v in range(count):
                one, other = (x_start + entries[u, v, 0]) * 2 * width, (y_start + entries[u, v, 1]) * 2 * width
                real = imag = spread(0.0)
                for a in range(0, width, WIDTH):
                    xr, xi = load(x_sums, one + a), load(x_sums, one + width + a)
                    yr, yi = load(y_green, other + a), load(y_green, other + width + a)
                    real, imag = real + xr * yr - xi * yi, imag + xr * yi + xi * yr
                matrix[u, 0, v], matrix[u, 1, v] = total(real), total(imag)
            transform = x_specular[x, unknowns[u, 0]] * y_specular[y, unknowns[u, 1]]
            for side in range(2):
                incident = transform.conjugate() * drive[angle, unknowns[u, 2], side]
                reflected = transform * radiation[angle, unknowns[u, 2], side]
                matrix[u, 0, count + side], matrix[u, 1, count + side] = incident.real, incident.imag
                matrix[count + side, 0, u], matrix[count + side, 1, u] = reflected.real, reflected.imag
        for u in range(count, count + 2):
            for v in range(count, count + 2):
                matrix[u, 0, v] = matrix[u, 1, v] = 0.0
        _eliminate(matrix, count)
        for u in range(2):
            for v in range(2):
                fields[sample, u, v] = complex(matrix[count + u, 0, count + v], matrix[count + u, 1, count + v])


@kernel
def _eliminate(matrix: Floats, count: int) -> None:
    size = matrix.shape[2]
    for pivot in range(count):
        inverse = 1 / complex(matrix[pivot, 0, pivot], matrix[pivot, 1, pivot])
        for row in range(pivot + 1, count + 2):
            factor = complex(matrix[row, 0, pivot], matrix[row, 1, pivot]) * inverse
            fr, fi = spread(factor.real), spread(factor.imag)
            for column in range((pivot + 1) // WIDTH * WIDTH, size, WIDTH):
                ur, ui = load(matrix, 2 * pivot * size + column), load(matrix, (2 * pivot + 1) * size + column)
                at = 2 * row * size + column
                store(matrix, at, load(matrix, at) - fr * ur + fi * ui)
                store(matrix, at + size, load(matrix, at + size) - fr * ui - fi * ur)
