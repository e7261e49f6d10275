"""Fields at a finite distance from the cells, by a direct sum over their equivalent currents."""

import numpy as np

from cellsurrogate.antenna.far_field import Radiator
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.units import wavenumber

_PAIRS_AT_ONCE = 200_000


def near_field(radiator: Radiator, sources: Complexes, points_mm: Floats) -> tuple[Complexes, Complexes]:
    """E and ηH, each (3, m), at points (3, m) in front of the array, from the cells' Ex, Ey, ηHx and ηHy, (4, cells).

    Each cell is an electric and a magnetic dipole, which holds from about two periods away.
    """
    aperture, k = radiator.aperture, wavenumber(radiator.frequency_ghz)
    ex, ey, hx, hy = sources * aperture.cell_area_mm2
    weight = {"love": (1, 1), "electric": (0, 2)}[radiator.equivalence]
    none, fields = np.zeros(aperture.count), np.zeros((2, 3, points_mm.shape[1]), dtype=complex)
    # ηJ = ẑ × ηH and M = −ẑ × E. Those of Ex and Hy lie at one offset, and those of Ey and Hx at the other.
    along_x, along_y = np.array([[hy, none, none], [none, ex, none]]), np.array([[none, hx, none], [ey, none, none]])
    pairs = (
        [(along_y - along_x, (0, 0))]
        if radiator.offsets_mm is None
        else zip((-along_x, along_y), radiator.offsets_mm, strict=True)
    )
    for (electric, magnetic), (x, y) in pairs:
        places = np.array([aperture.x_mm + x, aperture.y_mm + y, none])
        for start in range(0, points_mm.shape[1], step := max(_PAIRS_AT_ONCE // aperture.count, 1)):
            rays = points_mm[:, start : start + step, None] - places[:, None]
            fields[..., start : start + step] += _of_dipoles(k, rays, weight[0] * electric, weight[1] * magnetic)
    return fields[0], fields[1]


def _of_dipoles(k: float, rays: Floats, electric: Complexes, magnetic: Complexes) -> Complexes:
    """(3, m, n), (3, n), (3, n) -> (2, 3, m)"""
    distance = np.linalg.norm(rays, axis=0)
    unit, near = rays / distance, 1 / (1j * k * distance)
    wave = -1j * k * np.exp(-1j * k * distance) / (4 * np.pi * distance)

    def along(current: Complexes) -> Complexes:
        radial = np.einsum("imn,in->mn", unit, current) * wave * (1 + 3 * near + 3 * near**2)
        return current @ (wave * (1 + near + near**2)).T - np.einsum("imn,mn->im", unit, radial)

    def around(current: Complexes) -> Complexes:
        moments = (unit * (wave * (1 + near))) @ current.T
        return moments[[1, 2, 0], :, [2, 0, 1]] - moments[[2, 0, 1], :, [1, 2, 0]]

    return np.array([along(electric) - around(magnetic), along(magnetic) + around(electric)])
