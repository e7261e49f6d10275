"""Concentric rings of elements in the plane z = 0, with a beam in that plane. Lengths are in wavelengths.

Elements are numbered ring by ring from the inside, and on each ring anticlockwise from the +x axis.
"""

import math
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError

# Induced EMF treats the dipoles as thin, which they are not when they almost touch.
_LEAST_SPACING_WAVELENGTHS = 0.02


@dataclass(frozen=True)
class RingArray:
    elements: tuple[int, ...]
    radii_wavelengths: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.elements or len(self.elements) != len(self.radii_wavelengths):
            raise InputError(
                f"there are {len(self.elements)} element counts and {len(self.radii_wavelengths)} radii. "
                "Give one of each for every ring."
            )
        if min(self.elements) < 2:
            raise InputError(f"a ring has {min(self.elements)} elements. Give each at least 2.")
        if not (np.diff([0, *self.radii_wavelengths]) > 0).all():
            raise InputError(
                f"the radii {list(self.radii_wavelengths)} must be positive and rise. List the inner first."
            )
        closest = np.min(self.distances()[np.triu_indices(self.count, 1)])
        if closest < _LEAST_SPACING_WAVELENGTHS:
            raise InputError(
                f"two elements are {closest:.3g} wavelengths apart, and {_LEAST_SPACING_WAVELENGTHS} is the least. "
                "Use fewer elements or larger radii."
            )

    @property
    def count(self) -> int:
        return sum(self.elements)

    @property
    def ring(self) -> Ints:
        """The ring of each element, from 0."""
        return np.repeat(np.arange(len(self.elements)), self.elements)

    @property
    def steering_step_deg(self) -> float:
        """The least rotation that takes every ring into itself."""
        return 360 / math.gcd(*self.elements)

    def steering_turns_deg(self) -> list[float]:
        """Every rotation that does so, from 0."""
        return [step * self.steering_step_deg for step in range(math.gcd(*self.elements))]

    def positions(self) -> Complexes:
        """x + jy of each element."""
        rings = zip(self.elements, self.radii_wavelengths, strict=True)
        return np.concatenate([radius * np.exp(2j * np.pi * np.arange(count) / count) for count, radius in rings])

    def distances(self) -> Floats:
        positions = self.positions()
        return np.abs(positions[:, None] - positions)

    def phase_factors(self, phi_deg: float | Floats) -> Complexes:
        """exp(+jk r·r̂), (elements,) or (directions, elements). Its conjugate steers a beam to `phi_deg`."""
        return np.exp(2j * np.pi * np.multiply.outer(np.exp(-1j * np.radians(phi_deg)), self.positions()).real)

    def rotation(self, angle_deg: float) -> Ints:
        """The order in which to take excitations so that their pattern turns anticlockwise by `angle_deg`."""
        steps = angle_deg / self.steering_step_deg
        if abs(steps - round(steps)) > 1e-9:
            raise InputError(
                f"rings of {list(self.elements)} elements do not turn into themselves by {angle_deg:g}°. "
                f"Use a multiple of {self.steering_step_deg:g}°."
            )
        rings = np.split(np.arange(self.count), np.cumsum(self.elements)[:-1])
        return np.concatenate([np.roll(ring, round(len(ring) * angle_deg / 360)) for ring in rings])

    def taylor_amplitudes(self, side_lobe_db: float, near_lobes: int) -> Floats:
        """Taylor's circular distribution with n̄ = `near_lobes`, times the area that each element stands for."""
        radii = np.array(self.radii_wavelengths)
        widths = np.gradient(np.append(0, radii))[1:]
        field = taylor_distribution(radii / (radii[-1] + widths[-1] / 2), side_lobe_db, near_lobes)
        amplitudes = (field * radii * widths / self.elements)[self.ring]
        return amplitudes / np.abs(amplitudes).max()


def taylor_distribution(radius: Floats, side_lobe_db: float, near_lobes: int) -> Floats:
    """The field at `radius` on a disc of radius 1 whose first side lobes lie at `side_lobe_db`."""
    from scipy.special import j0, jn_zeros

    uniform_zeros = jn_zeros(1, near_lobes) / np.pi
    spread = np.arccosh(10 ** (-side_lobe_db / 20)) / np.pi
    moved_zeros = np.hypot(spread, np.arange(1, near_lobes + 1) - 0.5)
    moved_zeros *= uniform_zeros[-1] / moved_zeros[-1]
    field = np.ones_like(radius)
    for index, zero in enumerate(uniform_zeros[:-1]):
        others = np.delete(uniform_zeros[:-1], index)
        weight = -np.prod(1 - (zero / moved_zeros[:-1]) ** 2) / np.prod(1 - (zero / others) ** 2)
        field = field + weight * j0(np.pi * zero * radius) / j0(np.pi * zero)
    return field
