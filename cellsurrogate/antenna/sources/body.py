"""What a feed adds to the far field beside lighting the cells: its shadow, and its own radiation."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellsurrogate.antenna.far_field import Directions, Part, Radiator
from cellsurrogate.antenna.frames import unit_vectors
from cellsurrogate.antenna.near_field import near_field
from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import wavenumber

_PAIRS_AT_ONCE = 1_000_000
_MOST_WAVELENGTHS = 30


def feed_parts(feed: Feed, radiator: Radiator, sources: Complexes) -> tuple[Part, ...]:
    """Those that the feed asks for, where the cells have these sources."""
    shadow = (Shadow(feed, radiator, sources),) if feed.size_mm else ()
    return (*shadow, DirectRadiation(feed)) if feed.direct_radiation else shadow


def check_size(feed: Feed, frequency_ghz: float) -> None:
    if feed.size_mm is None:
        return
    if (across := float(np.max(feed.size_mm)) * wavenumber(frequency_ghz) / (2 * math.pi)) > _MOST_WAVELENGTHS:
        raise InputError(f"size_mm is {across:.0f} wavelengths, and {_MOST_WAVELENGTHS} is the most. Check its unit.")
    if _plate(feed, wavenumber(frequency_ghz))[0][2].min() <= 0:
        raise InputError("a feed of this size_mm would reach through the board. Check its unit, or raise the feed.")


@dataclass(frozen=True, eq=False)
class DirectRadiation:
    feed: Feed

    def field(self, directions: Directions) -> Complexes:
        frequency, toward = directions.radiator.frequency_ghz, unit_vectors(directions.u, directions.v)
        (own,) = self.feed.field(frequency, toward / np.linalg.norm(toward, axis=0), [directions.polarization])
        return directions.of_vectors(own * np.exp(1j * wavenumber(frequency) * (self.feed.position_mm @ toward)))


@dataclass(frozen=True, eq=False)
class Shadow:
    """Kirchhoff's: a black plate across the feed's axis takes away the cells' near field that meets it."""

    feed: Feed
    radiator: Radiator
    sources: Complexes

    @cached_property
    def _currents(self) -> tuple[Floats, Complexes]:
        """Points (3, g), and ηJ and M at each, (6, g), which cancel that field behind the plate."""
        points, areas = _plate(self.feed, wavenumber(self.radiator.frequency_ghz))
        electric, magnetic = near_field(self.radiator, self.sources, points)
        axis = self.feed.frame[2][:, None]
        return points, np.vstack([np.cross(axis, magnetic, axis=0), -np.cross(axis, electric, axis=0)]) * areas

    def field(self, directions: Directions) -> Complexes:
        (points, currents), k = self._currents, wavenumber(self.radiator.frequency_ghz)
        toward = unit_vectors(directions.u, directions.v)
        parts = np.array_split(toward, 1 + toward.shape[1] * points.shape[1] // _PAIRS_AT_ONCE, axis=1)
        sums = np.hstack([currents @ np.exp(1j * k * (points.T @ part)) for part in parts])
        return directions.of_vectors(1j * k / (4 * np.pi) * (np.cross(toward, sums[3:], axis=0) - sums[:3]))


def _plate(feed: Feed, k: float) -> tuple[Floats, Floats]:
    """Gauss's points (3, g) on a disc or a rectangle about the phase centre, and their areas."""
    half = np.array(feed.size_mm) / 2
    nodes, weights = np.polynomial.legendre.leggauss(math.ceil(0.75 * k * half.max()) + 3)
    if half.ndim:
        x, y = half[0] * nodes.repeat(len(nodes)), half[1] * np.tile(nodes, len(nodes))
        areas = np.outer(weights, weights).ravel() * half.prod()
    else:
        # Gauss's rule in r², and even steps round each ring.
        rings, shares = np.polynomial.legendre.leggauss(len(nodes) // 2 + 1)
        turn = np.exp(1j * np.pi * np.arange(2 * len(nodes) + 2) / (len(nodes) + 1))
        places = np.outer(half * np.sqrt((rings + 1) / 2), turn).ravel()
        x, y, areas = places.real, places.imag, (np.pi * half**2 * shares / 2 / len(turn)).repeat(len(turn))
    return np.array(feed.position_mm)[:, None] + feed.frame[:2].T @ [x, y], areas
