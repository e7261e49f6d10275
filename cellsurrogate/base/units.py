"""Millimetres, gigahertz, degrees and decibels."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Floats

LIGHT_SPEED_MM_GHZ = 299.792458


def wavelength_mm(frequency_ghz: float) -> float:
    return LIGHT_SPEED_MM_GHZ / frequency_ghz


def wavenumber(frequency_ghz: float) -> float:
    """Of free space, in rad/mm."""
    return 2 * math.pi * frequency_ghz / LIGHT_SPEED_MM_GHZ


def decibels(power: ArrayLike) -> Floats:
    """10 log10 of a power ratio. An exact null gives -300 dB, so that results stay finite."""
    return 10 * np.log10(np.maximum(power, 1e-30))


def wrapped(phase_rad: ArrayLike) -> Floats:
    """The same phase within [-π, π]."""
    phase = np.asarray(phase_rad, dtype=float)
    return phase - 2 * np.pi * np.rint(phase / (2 * np.pi))
