"""Mutual coupling of thin half-wave dipoles that stand side by side, by the method of induced EMF."""

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats

# η/4π, with η = 120π Ω as in the textbooks' tables.
_OHMS = 30.0


def dipole_impedance_ohm(distance_wavelengths: Floats) -> Complexes:
    """The mutual impedance at each distance, and at distance 0 the self-impedance."""
    from scipy.special import sici

    def integral(argument: Floats | float) -> Complexes:
        sine, cosine = sici(argument)
        return cosine - 1j * sine

    apart = distance_wavelengths > 0
    across = 2 * np.pi * np.where(apart, distance_wavelengths, 1)
    far = np.hypot(across, np.pi) + np.pi
    mutual = 2 * integral(across) - integral(far) - integral(across**2 / far)
    own = np.euler_gamma + np.log(2 * np.pi) - integral(2 * np.pi)
    return np.asarray(_OHMS * np.where(apart, mutual, own), dtype=complex)


def coupling_matrix(distances_wavelengths: Floats, source_ohm: complex) -> Complexes:
    """From excitations to currents, for sources of that impedance. An excitation is the current of a lone dipole."""
    impedance = dipole_impedance_ohm(distances_wavelengths) + source_ohm * np.eye(len(distances_wavelengths))
    return impedance[0, 0] * np.linalg.inv(impedance)
