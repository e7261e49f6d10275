"""Fields at a finite distance from the board, by a direct sum over its equivalent currents.

Each point of the board is an electric and a magnetic dipole, which holds from about two periods away.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from cellsurrogate.antenna.far_field import Cells, FarField, Radiator
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.base.threads import split_over_threads
from cellsurrogate.base.units import wavenumber

#: What Ex, Ey, ηHx and ηHy count for under each equivalence.
_SHARES = {"love": np.ones((4, 1)), "electric": np.array([[2.0], [2], [0], [0]])}
_PAIRS_A_THREAD = 200_000


@dataclass(frozen=True, eq=False)
class Sheet:
    """Points (2, n) of the plane z = 0, with Ex, Ey, ηHx and ηHy times the area that each stands for, (4, n).

    With `incidence_cos` they are cells, which lose to the mismatch of `Radiator.cell_factor` along each ray.
    """

    places_mm: Floats
    moments: Complexes
    incidence_cos: float | None = None

    @classmethod
    def of(cls, radiator: Radiator, places_mm: Floats, moments: Complexes) -> "Sheet":
        """Under the radiator's equivalence."""
        return cls(places_mm, moments * _SHARES[radiator.equivalence])


@runtime_checkable
class OnTheBoard(Protocol):
    """A part of a far field that comes from the board."""

    def sheets(self, radiator: Radiator) -> list[Sheet]: ...


def sheets_of(far: FarField) -> list[Sheet]:
    """All that the board radiates. A feed's shadow and its own field are no part of it."""
    radiator, sheets = far.radiator, list[Sheet]()
    mismatch = radiator.incidence_cos if radiator.equivalence == "love" else None
    for part in (*far.others, *([] if far.replaced else [Cells(far.sources)])):
        if isinstance(part, Cells):
            sheets += [replace(sheet, incidence_cos=mismatch) for sheet in _cell_sheets(radiator, part.sources)]
        elif isinstance(part, OnTheBoard):
            sheets += part.sheets(radiator)
    return sheets


def near_field(radiator: Radiator, sources: Complexes, points_mm: Floats) -> tuple[Complexes, Complexes]:
    """E and ηH, each (3, m), at points (3, m), from the cells' Ex, Ey, ηHx and ηHy, (4, cells)."""
    sheets = _cell_sheets(radiator, sources)
    # By duality, ηH is the electric field of sources that have ηH for E, and −E for ηH.
    duals = [replace(sheet, moments=np.vstack([sheet.moments[2:], -sheet.moments[:2]])) for sheet in sheets]
    electric, magnetic = (electric_field(each, radiator.frequency_ghz, points_mm) for each in (sheets, duals))
    return electric, magnetic


def electric_field(sheets: Iterable[Sheet], frequency_ghz: float, points_mm: Floats) -> Complexes:
    """(3, m) at points (3, m). Far away, |E|² is the far field's |field|² over the square of the distance."""
    points, k = np.ascontiguousarray(points_mm.T, dtype=float), wavenumber(frequency_ghz)
    fields = np.zeros((len(points), 3), dtype=complex)
    for sheet in sheets:
        own = np.ascontiguousarray(sheet.places_mm.T), np.ascontiguousarray(sheet.moments.T), sheet.incidence_cos or 0.0

        def work(start: int, stop: int, own: tuple[Floats, Complexes, float] = own) -> None:
            _add_dipoles(k, *own, points[start:stop], fields[start:stop])

        split_over_threads(work, len(points), max(_PAIRS_A_THREAD // len(own[0]), 1))
    return fields.T


def _cell_sheets(radiator: Radiator, sources: Complexes) -> list[Sheet]:
    aperture = radiator.aperture
    places, moments = np.array([aperture.x_mm, aperture.y_mm]), sources * aperture.cell_area_mm2
    if radiator.offsets_mm is None:
        return [Sheet.of(radiator, places, moments)]
    # Ex and Hy lie at one offset, and Ey and Hx at the other.
    pairs = zip(radiator.offsets_mm, np.array([[1, 0, 0, 1], [0, 1, 1, 0]]), strict=True)
    return [Sheet.of(radiator, places + offset[:, None], moments * kept[:, None]) for offset, kept in pairs]


@bare_kernel
def _add_dipoles(
    k: float, places: Floats, moments: Complexes, incidence_cos: float, points: Floats, fields: Complexes
) -> None:
    for point in range(len(points)):
        sum_x = sum_y = sum_z = 0j
        for place in range(len(places)):
            x, y, z = points[point, 0] - places[place, 0], points[point, 1] - places[place, 1], points[point, 2]
            distance = np.sqrt(x * x + y * y + z * z)
            x, y, z, near = x / distance, y / distance, z / distance, 1 / (k * distance)
            size = k / (4 * np.pi * distance)
            if incidence_cos > 0:
                size *= 4 * incidence_cos * z / (incidence_cos + z) ** 2
            wave = complex(-size * np.sin(k * distance), -size * np.cos(k * distance))
            # ηJ = ẑ × ηH and M = −ẑ × E.
            mx, my, jx, jy = moments[place, 1], -moments[place, 0], -moments[place, 3], moments[place, 2]
            along, around = complex(1 - near * near, -near), complex(1, -near)
            radial = (x * jx + y * jy) * complex(1 - 3 * near * near, -3 * near)
            sum_x += wave * (along * jx - radial * x + around * z * my)
            sum_y += wave * (along * jy - radial * y - around * z * mx)
            sum_z += wave * (-radial * z - around * (x * my - y * mx))
        fields[point, 0] += sum_x
        fields[point, 1] += sum_y
        fields[point, 2] += sum_z
