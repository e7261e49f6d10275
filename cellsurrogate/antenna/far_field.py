"""Co- and crosspolar far fields, scaled so that |field|² is the gain."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from cellsurrogate.antenna import array_factor
from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.frames import ARRAY_FRAME, ORTHOGONAL, POLARIZATIONS, ludwig3, unit_vectors
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.units import wavelength_mm

#: Directions per λ/size in a whole-sky pattern, and the most along one axis.
_OVERSAMPLING = 4
_MAX_DIRECTIONS = 1536


@dataclass(frozen=True, eq=False)
class Radiator:
    """An aperture at one frequency, with the choices that turn its tangential fields into a far field.

    `equivalence` is "love" for E and H, or "electric" for E alone over a ground plane. Co- and crosspolar are
    Ludwig-3 in `frame`.
    """

    aperture: Aperture
    frequency_ghz: float
    equivalence: Literal["love", "electric"] = "love"
    frame: Floats = field(default_factory=lambda: ARRAY_FRAME)

    @property
    def resolution_uv(self) -> tuple[float, float]:
        """λ over the aperture's size along x and y: about one beamwidth."""
        width, height = self.aperture.size_mm
        return wavelength_mm(self.frequency_ghz) / width, wavelength_mm(self.frequency_ghz) / height

    @property
    def cut_angles_deg(self) -> Floats:
        """θ from −90° to 90°, finely enough to show every lobe."""
        steps_per_degree = int(np.clip(np.ceil(8 / np.degrees(min(self.resolution_uv))), 2, 50))
        return np.linspace(-90, 90, 180 * steps_per_degree + 1)

    def element(self, polarization: str, u: Floats, v: Floats) -> Complexes:
        """(m,), (m,) -> (2, 4, m): the co- and crosspolar field of one cell with a unit Ex, Ey, ηHx or ηHy."""
        e_x, e_y = ludwig3(self.frame, unit_vectors(u, v))
        # The field along e is (e × r̂) · M − e · J, with M = −ẑ × E and J = ẑ × H. And ex × r̂ = −ey, ey × r̂ = ex.
        linear = np.array([[e_y[1], -e_y[0], -e_x[1], e_x[0]], [-e_x[1], e_x[0], -e_y[1], e_y[0]]])
        if self.equivalence == "electric":
            linear *= np.array([2, 2, 0, 0])[:, None]
        wavelength, (period_x, period_y) = wavelength_mm(self.frequency_ghz), self.aperture.period_mm
        linear *= np.sinc(u * period_x / wavelength) * np.sinc(v * period_y / wavelength)
        wanted = np.conj([POLARIZATIONS[polarization], POLARIZATIONS[ORTHOGONAL[polarization]]])
        return np.tensordot(1j * self.aperture.cell_area_mm2 / (2 * wavelength) * wanted, linear, axes=1)


@dataclass(frozen=True, eq=False)
class SkyPattern:
    """`co` and `cross` are (u, v), with NaN beyond the horizon."""

    u: Floats
    v: Floats
    co: Complexes
    cross: Complexes


@dataclass(frozen=True, eq=False)
class FarField:
    """The far field of `sources`: (4, cells) of Ex, Ey, ηHx and ηHy."""

    radiator: Radiator
    polarization: str
    sources: Complexes

    def at(self, u: ArrayLike, v: ArrayLike) -> Complexes:
        """(2, ...): co and cross, in any directions."""
        us, vs = np.broadcast_arrays(np.asarray(u, dtype=float), np.asarray(v, dtype=float))
        where = self.radiator.aperture, self.radiator.frequency_ghz
        sums = array_factor.at_points(*where, self._lattice, us.ravel(), vs.ravel())
        return self._combined(sums, us.ravel(), vs.ravel()).reshape(2, *us.shape)

    def on_grid(self, u: Floats, v: Floats) -> SkyPattern:
        where = self.radiator.aperture, self.radiator.frequency_ghz
        return self._pattern(u, v, array_factor.on_grid(*where, self._lattice, u, v))

    def by_fft(self, size: tuple[int, int], *, whole_sky: bool = False) -> SkyPattern:
        where = self.radiator.aperture, self.radiator.frequency_ghz
        return self._pattern(*array_factor.by_fft(*where, self._lattice, size, whole_sky=whole_sky))

    def sky(self) -> SkyPattern:
        """The whole visible region, finely enough to show every lobe."""
        sizes = []
        for cells, resolution in zip(self.radiator.aperture.cells, self.radiator.resolution_uv, strict=True):
            oversampling = max(min(max(_OVERSAMPLING, 64 * resolution), _MAX_DIRECTIONS * resolution / 2), 2)
            sizes.append(scipy.fft.next_fast_len(int(np.ceil(cells * oversampling))))
        return self.by_fft((sizes[0], sizes[1]), whole_sky=True)

    @cached_property
    def _lattice(self) -> Complexes:
        return self.radiator.aperture.to_lattice(self.sources)

    def _combined(self, sums: Complexes, u: Floats, v: Floats) -> Complexes:
        fields = np.einsum("csm,sm->cm", self.radiator.element(self.polarization, u, v), sums)
        fields[:, u * u + v * v > 1 + 1e-12] = np.nan
        return fields

    def _pattern(self, u: Floats, v: Floats, sums: Complexes) -> SkyPattern:
        fields = self._combined(sums.reshape(4, -1), u.repeat(len(v)), np.tile(v, len(u)))
        co, cross = fields.reshape(2, len(u), len(v))
        return SkyPattern(u, v, co, cross)
