"""The copolar far field of `antenna.far_field` over the whole sky, arranged for very many calls.

One cell's pattern is a sum of a few real functions of direction, so the four tangential fields mix into as many terms,
usually three. Each term's array factor is separable. A symmetry in y halves both the cells and the sky.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.array_factor import steering
from cellsurrogate.antenna.far_field import Radiator
from cellsurrogate.antenna.frames import to_uv
from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.lanes import WIDTH, padded

#: Four complex terms fill one set of lanes.
TERMS = WIDTH // 2
_MOST_LINES = 400
_MOST_COLUMNS_A_PERIOD = 10


@dataclass(frozen=True, eq=False)
class ScanGrid:
    """Directions on a grid of `u` and `v`, for patterns of one aperture. If `half`, v > 0 stands for both sides.

    Sources are (patterns, slots, TERMS), where the slots are the places of the lattice, or of its half.
    """

    u: Floats
    v: Floats
    half: bool
    #: (slots,): the cell in each, and whether there is one.
    cells: Ints
    present: Bools
    #: (patterns, 4, TERMS): from Ex, Ey, ηHx and ηHy to the terms. And (patterns, TERMS): 1 if even in y, -1 if odd.
    mix: Complexes
    parity: Floats
    #: (patterns, terms, u, v): each term's pattern for one cell, and 0 beyond the horizon.
    element: Floats
    #: (patterns, u, columns) and (patterns, terms, rows, v). The second is real if `half`.
    along_x: Complexes
    along_y: Complexes | Floats

    @classmethod
    def of(cls, patterns: Sequence[tuple[Radiator, str]], sampling: float, half: bool) -> "ScanGrid":
        """`patterns` pairs radiators with polarisations. There are at least `sampling` directions per λ/size."""
        aperture, lines = patterns[0][0].aperture, sky_lines([radiator for radiator, _ in patterns], sampling)
        u, v = ((np.arange(2 * count) + 0.5) / count - 1 for count in lines)
        mixes, elements = zip(*(_factored_element(*pattern, u, v) for pattern in patterns), strict=True)
        mix, element = np.array(mixes), np.array(elements)
        parity = np.sign((element * element[..., ::-1]).sum(axis=(2, 3)))
        terms = int(element.any(axis=(0, 2, 3)).sum())
        x, y, index = aperture.grid
        along_x = np.array([steering(x, radiator.frequency_ghz, u) for radiator, _ in patterns])
        along_y = np.array([[steering(y, radiator.frequency_ghz, v).T] * terms for radiator, _ in patterns])
        if half:
            # A pair of rows gives 2 cos for an even term, and 2j sin for an odd one. The j goes into the mix.
            mix = mix * np.where(parity < 0, 1j, 1)[:, None]
            paired = np.where(parity[:, :terms, None, None] < 0, along_y.imag, along_y.real) * (1 + (y > 0))[:, None]
            along_y, element = paired[:, :, y >= 0][..., v > 0], element[..., v > 0]
            index, v = index[:, y >= 0], v[v > 0]
        cells = index.ravel()
        element, along_y = np.ascontiguousarray(element[:, :terms]), np.ascontiguousarray(along_y)
        return cls(u, v, half, cells.clip(0), cells >= 0, mix, parity, element, along_x, along_y)

    def angular_areas(self) -> Floats:
        """(u, v): the area in the plane of θ and φ that each direction stands for, in square degrees."""
        columns, rows = self.u[self.u > 0], self.v[self.v > 0]
        angles = np.linspace(0, 90, 16 * max(len(columns), len(rows)) + 1)[1::2]
        us, vs = to_uv(angles[:, None], angles)
        column, row = (us * len(columns)).astype(int), (vs * len(rows)).astype(int)
        # At the horizon, what is nearest to an invisible direction goes to its neighbour further in.
        beyond = np.hypot(columns[column], rows[row]) > 1
        column, row = np.maximum(column - beyond, 0), np.maximum(row - beyond, 0)
        quadrant = np.zeros((len(columns), len(rows)))
        np.add.at(quadrant, (column, row), (90 / len(angles)) ** 2)
        upper = np.vstack([quadrant[::-1], quadrant])
        return 2 * upper if self.half else np.hstack([upper[:, ::-1], upper])

    def transposed(self, weights: Floats) -> Complexes:
        """(patterns, 2, u, v) -> (patterns, slots, TERMS), such that Σ weights · fields = Σ result · sources.

        The 2 are the weights' real and imaginary parts.
        """
        along_y = self.along_y.swapaxes(2, 3)
        parts = np.array(
            [[(weights[p] * term) @ along_y[p, t] for t, term in enumerate(e)] for p, e in enumerate(self.element)]
        )
        lattice = self.along_x.swapaxes(1, 2)[:, None] @ (parts[:, :, 0] + 1j * parts[:, :, 1])
        result = np.zeros((len(weights), len(self.cells), TERMS), dtype=complex)
        result[..., : lattice.shape[1]] = lattice.reshape(*lattice.shape[:2], -1).swapaxes(1, 2)
        return result


def check_columns(aperture: Aperture) -> None:
    """The sum needs straight columns, of which an awkward shift of the rows makes one for every cell."""
    if len(aperture.grid.x_mm) > _MOST_COLUMNS_A_PERIOD * aperture.size_mm[0] / aperture.period_mm[0]:
        raise InputError(
            f"the cells lie in {len(aperture.grid.x_mm):,} different columns, which is too many for this cost. Shift "
            'the rows by a simple fraction of the period, as a triangular lattice does, or use cost = "limits".'
        )


def sky_lines(radiators: Sequence[Radiator], sampling: float) -> list[int]:
    """How many values u and v each take between 0 and 1."""
    steps = np.min([radiator.resolution_uv for radiator in radiators], axis=0)
    lines = [padded(max(round(sampling / step), 1)) for step in steps]
    if max(lines) > _MOST_LINES:
        raise InputError(
            f"the sky would take {2 * lines[0]} × {2 * lines[1]} directions, and {2 * _MOST_LINES} each way is the "
            'most. Lower sampling, or use cost = "limits".'
        )
    return lines


def _factored_element(radiator: Radiator, polarization: str, u: Floats, v: Floats) -> tuple[Complexes, Floats]:
    """(4, TERMS) and (TERMS, u, v), whose product is the copolar field of one cell."""
    us, vs = u.repeat(len(v)), np.tile(v, len(u))
    element = radiator.element(polarization, us, vs)[0] * (np.hypot(us, vs) <= 1)
    left, values, right = np.linalg.svd(np.vstack([element.real, element.imag]), full_matrices=False)
    kept = values[:TERMS] > 1e-10 * values[0]
    mix = (left[:4, :TERMS] + 1j * left[4:, :TERMS]) * values[:TERMS] * kept
    return mix, (right[:TERMS] * kept[:, None]).reshape(TERMS, len(u), len(v))
