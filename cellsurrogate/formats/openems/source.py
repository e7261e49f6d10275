"""A sheet of current above the board that sends down the field of a feed or a plane wave, as openEMS's formulas.

openEMS weights one signal by a real formula of x and y. Two sheets, the second a quarter of a period late, give any
phase at the one frequency. The sheet lets the reflected wave through, and nothing of the feed's body is modelled.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.polynomial import polyvander2d

from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.antenna.sources.plane_wave import PlaneWave
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import wavenumber

_SAMPLES = 61
_MOST_DEGREE = 14
# The polynomial should follow the source's amplitude within this share of its peak, and must within the second.
_GOOD, _WORST = 0.003, 0.05


@dataclass(frozen=True, eq=False)
class Sheet:
    """At the height `z_mm`, over `bounds_mm`, (low and high, x and y). It fades out within `taper_mm` of its edge."""

    z_mm: float
    bounds_mm: Floats
    taper_mm: float

    def formulas(self, source: Feed, frequency_ghz: float, polarization: str) -> list[list[str]]:
        """The field that it makes, as formulas: (in phase and late, x and y)."""
        middle, half = self.bounds_mm.mean(axis=0), np.ptp(self.bounds_mm, axis=0) / 2
        unit = np.cos(np.pi * (np.indices((_SAMPLES, _SAMPLES)).reshape(2, -1).T + 0.5) / _SAMPLES)
        fade = np.sin(np.pi / 2 * np.minimum((1 - np.abs(unit)) * half / self.taper_mm, 1)).prod(axis=1) ** 2
        path, envelope = self._wave(source, frequency_ghz, polarization, middle + half * unit)
        series = _fitted(unit, envelope, fade)

        x, y = (f"(({name}-({centre:.9g}))/{size:.9g})" for name, centre, size in zip("xy", middle, half, strict=True))
        fading = "*".join(
            f"sin({np.pi / 2:.9g}*min((1-abs({own}))*{size / self.taper_mm:.9g},1))^2"
            for own, size in zip((x, y), half, strict=True)
        )
        phase = f"{wavenumber(frequency_ghz):.12g}*({path})"
        parts = [[_nested(part, x, y) for part in (own.real, own.imag)] for own in series]
        return [
            [f"{fading}*(({real})*cos({phase})+({imaginary})*sin({phase}))" for real, imaginary in parts],
            [f"{fading}*(({real})*sin({phase})-({imaginary})*cos({phase}))" for real, imaginary in parts],
        ]

    def _wave(self, source: Feed, frequency_ghz: float, polarization: str, points: Floats) -> tuple[str, Complexes]:
        """The path's length as a formula, and what multiplies exp(−jk path) in ẑ × ηH: (points, 2)."""
        x, y, z = source.position_mm
        if isinstance(source, PlaneWave):
            rays, _, spreading = source.paths(*points.T)
            path = f"({-x:.12g})*x+({-y:.12g})*y+({-z * self.z_mm:.12g})"
        else:
            rays, _, spreading = replace(source, position_mm=(x, y, z - self.z_mm)).paths(*points.T)
            path = f"sqrt((x-({x:.9g}))^2+(y-({y:.9g}))^2+{(z - self.z_mm) ** 2:.12g})"
        magnetic = np.cross(rays, source.field(frequency_ghz, rays, [polarization])[0] * spreading, axis=0)
        return path, np.column_stack([-magnetic[1], magnetic[0]])


def _fitted(unit: Floats, values: Complexes, weights: Floats) -> Complexes:
    """The polynomial of least degree that follows each component: (2, powers of x, powers of y)."""
    wanted = weights[:, None] * values
    for degree in range(_MOST_DEGREE + 1):
        used = np.add.outer(*[np.arange(degree + 1)] * 2) <= degree
        powers = weights[:, None] * polyvander2d(unit[:, 0], unit[:, 1], (degree, degree))[:, used.ravel()]
        found = np.linalg.lstsq(powers, wanted, rcond=None)[0]
        if (error := np.abs(powers @ found - wanted).max() / np.abs(wanted).max()) <= _GOOD:
            break
    if not error <= _WORST:
        raise InputError(
            f"the feed's pattern varies too quickly over the board for the openEMS model, whose formula misses it by "
            f"{error:.0%} of its peak. Use a smoother pattern, or put the feed further away."
        )
    series = np.zeros((2, *used.shape), dtype=complex)
    series[:, used] = found.T
    return series


def _nested(series: Floats, x: str, y: str) -> str:
    """Horner's form, in x of polynomials in y."""

    def horner(terms: list[str], variable: str) -> str:
        return terms[0] if len(terms) == 1 else f"{terms[0]}+{variable}*({horner(terms[1:], variable)})"

    rows = ([f"({value:.8g})" for value in row[: len(row) - power]] for power, row in enumerate(series))
    return horner([horner(row, y) for row in rows], x)
