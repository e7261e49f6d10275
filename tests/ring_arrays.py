"""The paper's ring array, and its figures of merit the plain way."""

import numpy as np

from cellsurrogate.studies.ring_arrays.array import RingArray

FIVE_RINGS = RingArray((6, 12, 18, 24, 30), (0.5, 1.0, 1.5, 2.0, 2.5))
TWO_RINGS = RingArray((6, 12), (0.5, 1.0))


def plain_power(positions, currents, phi_deg, theta_deg=90):
    phi, sine = np.radians(phi_deg)[..., None], np.sin(np.radians(theta_deg))[..., None]
    paths = sine * (positions.real * np.cos(phi) + positions.imag * np.sin(phi))
    return np.abs(np.exp(2j * np.pi * paths) @ currents) ** 2


def plain_figures(positions, currents, beam_deg=0):
    """The second highest local maximum, and the cut directivity, in dB, from samples 0.02° apart."""
    power = plain_power(positions, currents, beam_deg + np.arange(18_000) / 50)
    tops = np.sort(power[(power > np.roll(power, 1)) & (power >= np.roll(power, -1))])
    return 10 * np.log10([tops[-2] / power[0], power[0] / power.mean()])
