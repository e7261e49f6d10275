"""Where the gain goes, from the aperture's limit down to the peak."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.antenna.far_field import FarField
from cellsurrogate.antenna.lobes import Lobe
from cellsurrogate.antenna.sources.feed import cell_powers
from cellsurrogate.base.arrays import Complexes
from cellsurrogate.base.units import decibels, wavelength_mm


@dataclass(frozen=True)
class Budget:
    """The terms from the limit to the phase add up to the peak gain, in dB."""

    #: 4πA/λ², with A the area of the cells.
    limit_dbi: float
    #: The feed's power that misses the array.
    spillover_db: float
    #: The power that the cells absorb, or let through.
    cell_loss_db: float
    taper_db: float
    #: The aperture's projection, the pattern of one cell, and crosspolarisation.
    projection_db: float
    #: Cells that do not add in phase at the peak, by error or to shape the beam.
    phase_db: float
    #: Peak gain over the limit, as a ratio.
    aperture_efficiency: float
    #: The part of `cell_loss_db` that perfect metal would save. None if the metal is perfect, or was not solved.
    copper_loss_db: float | None = None


def efficiency_budget(far: FarField, mirror_sources: Complexes, peak: Lobe, plane_wave: bool = False) -> Budget:
    """`mirror_sources` are those of a plain metal plate under the same feed.

    Under a `plane_wave` the limit is 4πA²/λ² in dBsm, and the spillover is the cosine of the incidence.
    """
    aperture = far.radiator.aperture
    limit = 4 * np.pi * aperture.count * aperture.cell_area_mm2 / wavelength_mm(far.radiator.frequency_ghz) ** 2
    intercepted, reflected = cell_powers(aperture, mirror_sources).sum(), cell_powers(aperture, far.sources).clip(0)
    element = far.radiator.element(far.polarization, np.array([peak.u]), np.array([peak.v]))[0, :, 0]
    offered = aperture.count * aperture.cell_area_mm2 / 1e6 if plane_wave else 1
    levels = decibels(
        [
            limit * offered,
            limit * intercepted,
            limit * reflected.sum(),
            limit * np.sqrt(reflected).sum() ** 2 / aperture.count,
            np.abs(element @ far.sources).sum() ** 2,
            10 ** (peak.gain_dbi / 10),
        ]
    )
    spillover, cell_loss, taper, projection, phase = np.diff(levels).tolist()
    efficiency = 10 ** (peak.gain_dbi / 10) / (limit * offered)
    return Budget(float(levels[0]), spillover, cell_loss, taper, projection, phase, float(efficiency))
