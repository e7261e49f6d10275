"""Real metal: its surface impedance, from its conductivity and roughness or from its sheet resistance."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import wavenumber

FREE_SPACE_OHM = 376.730313412
#: Half an ounce of copper on a square foot.
DEFAULT_THICKNESS_UM = 18.0
# A rough surface is taken to start this many times its RMS roughness above its mean plane, and to end as far below.
_PEAKS = 5


@dataclass(frozen=True)
class Conductor:
    """Perfect, unless it has a conductivity or a sheet resistance. Its thickness enters its loss alone."""

    conductivity_s_per_m: float | None = None
    roughness_um: float = 0.0
    sheet_resistance_ohm: float = 0.0
    metal_thickness_um: float | None = None

    def __post_init__(self) -> None:
        conductivity, thickness = self.conductivity_s_per_m, self.metal_thickness_um
        if conductivity is not None and not 1e3 <= conductivity < math.inf:
            raise InputError(
                f"conductivity_s_per_m is {conductivity:g}. Give 1000 or more, as 5.8e7 for copper, "
                "or give a poor conductor's sheet_resistance_ohm."
            )
        if not 0 <= self.roughness_um <= 20:
            raise InputError(f"roughness_um is {self.roughness_um:g}. Give the RMS roughness, from 0 to 20 µm.")
        if not 0 <= self.sheet_resistance_ohm < math.inf:
            raise InputError(f"sheet_resistance_ohm is {self.sheet_resistance_ohm:g}. Give 0 or more, per square.")
        if thickness is not None and not 0.1 <= thickness <= 500:
            raise InputError(f"metal_thickness_um is {thickness:g}. Give from 0.1 to 500 µm, as 18 or 35.")
        if conductivity is None and (self.roughness_um or thickness is not None):
            key = "roughness_um" if self.roughness_um else "metal_thickness_um"
            raise InputError(f"{key} changes nothing without conductivity_s_per_m. Add that: 5.8e7 for copper.")
        if conductivity is not None and self.sheet_resistance_ohm:
            raise InputError("the metal has both conductivity_s_per_m and sheet_resistance_ohm. Give one of them.")

    @property
    def is_perfect(self) -> bool:
        return self.conductivity_s_per_m is None and not self.sheet_resistance_ohm

    @property
    def is_cladding(self) -> bool:
        """Whether it is a foil of a good conductor, and no resistive film."""
        conductivity = self.conductivity_s_per_m or 0.0
        return conductivity >= 1e6 and conductivity * self.thickness_mm >= 5e4

    @property
    def thickness_mm(self) -> float:
        return (self.metal_thickness_um or DEFAULT_THICKNESS_UM) / 1000

    def impedance(self, k0: float) -> complex:
        """Per square and relative to free space, for current on one face. `k0` is in rad/mm."""
        return _relative_impedance(self, k0)

    def two_faced_impedance(self, k0: float) -> complex:
        """For current that the two faces share evenly: half as much, unless the foil is thinner than its skin."""
        if self.conductivity_s_per_m is None:
            return self.impedance(k0)
        through = np.exp(-np.sqrt(1j * k0 * self.conductivity_s_per_m * FREE_SPACE_OHM / 1000) * self.thickness_mm)
        return complex(self.impedance(k0) * (0.5 + through / (1 + through**2)))

    def impedance_ohm(self, frequency_ghz: float) -> complex:
        return FREE_SPACE_OHM * self.impedance(wavenumber(frequency_ghz))


PERFECT = Conductor()


@lru_cache(256)
def _relative_impedance(metal: Conductor, k0: float) -> complex:
    """The gradient model: conductivity grows with depth as the share of a normally distributed surface above it."""
    if metal.conductivity_s_per_m is None:
        return complex(metal.sheet_resistance_ohm / FREE_SPACE_OHM)
    bulk = metal.conductivity_s_per_m * FREE_SPACE_OHM / 1000
    decay = np.sqrt(1j * k0 * bulk)
    impedance = decay / bulk / np.tanh(decay * metal.thickness_mm)
    if metal.roughness_um:
        depths, step = np.linspace(_PEAKS, -_PEAKS, 801, retstep=True)
        for depth in depths[1:] - step / 2:
            conductivity = bulk * math.erfc(-depth / math.sqrt(2)) / 2
            decay = np.sqrt(1j * k0 * conductivity)
            own, tanh = decay / conductivity, np.tanh(-decay * step * metal.roughness_um / 1000)
            impedance = own * (impedance + own * tanh) / (own + impedance * tanh)
    return complex(impedance)
