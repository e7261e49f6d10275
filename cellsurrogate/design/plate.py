"""A panel under a plane wave, beside a metal plate of the same outline in its place."""

from dataclasses import replace

import numpy as np

from cellsurrogate.antenna.bare_board import bare_boards, surrounds
from cellsurrogate.antenna.far_field import FarField
from cellsurrogate.antenna.lobes import Lobe
from cellsurrogate.base.units import decibels
from cellsurrogate.design.reflectarray import View
from cellsurrogate.design.targets.target import Figure


def metal_plate(view: View, far: FarField) -> FarField:
    """By physical optics, in the polarisation of `far`."""
    aperture, index = view.radiator.aperture, view.illumination.polarizations.index(far.polarization)
    parts = [each(aperture, None, view.light_at)[index : index + 1] for each in (bare_boards, surrounds)]
    return replace(far, others=(*parts[0], *parts[1]), replaced=True)


def plate_figures(view: View, far: FarField, peak: Lobe) -> list[Figure]:
    """The plate's in the specular direction and toward the panel's peak, and what the panel leaves in the first."""
    u, v = np.column_stack([view.illumination.specular_uv[:, 0], [peak.u, peak.v]])
    specular, at_peak = decibels(np.abs(metal_plate(view, far).at(u, v)[0]) ** 2).tolist()
    return [
        Figure("specular_rcs_dbsm", float(decibels(np.abs(far.at(u[0], v[0])[0]) ** 2)), at_most=True),
        Figure("plate_rcs_dbsm", specular),
        Figure("plate_at_peak_dbsm", at_peak, at_most=True),
    ]
