from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j1

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.far_field import FarField, Radiator
from cellsurrogate.antenna.sources.body import check_size, feed_parts
from cellsurrogate.antenna.sources.feed import Feed, illuminate
from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import wavelength_mm

LENGTH = wavelength_mm(10)
APERTURE = Aperture((70, 70), (0.45 * LENGTH,) * 2)
RADIATOR = Radiator(APERTURE, 10)
FEED = Feed((0, 0, 6 * LENGTH), CosinePattern(2, 2))


@pytest.mark.parametrize("size", [3.0, (3.0, 2.0)])
def test_a_shadow_is_the_negative_of_an_aperture_of_its_own_size(size):
    """Babinet's principle, in a wide Gaussian beam."""
    taper = np.exp(-(APERTURE.x_mm**2 + APERTURE.y_mm**2) / (9 * LENGTH) ** 2)
    sources = np.outer([1, 0, 0, 1], taper) + 0j
    feed, u = replace(FEED, size_mm=np.multiply(size, LENGTH).tolist()), np.linspace(1e-6, 0.9, 40)
    shadow = FarField(RADIATOR, "x", sources, feed_parts(feed, RADIATOR, sources), replaced=True).at(u, 0)[0]
    shape = 6 * np.sinc(3 * u) if np.ndim(size) else np.pi * 1.5**2 * 2 * j1(3 * np.pi * u) / (3 * np.pi * u)
    cosine = np.sqrt(1 - u * u)
    expected = -1j * LENGTH * shape * (1 + cosine) / 2 * np.exp(12j * np.pi * (cosine - 1))
    assert np.abs(shadow - expected).max() < 0.04 * np.abs(expected).max()


def test_a_plate_and_the_direct_field_are_a_source_and_its_image():
    plate = Aperture((400, 200), APERTURE.period_mm)
    feed = Feed((-24 * LENGTH, 0, 8 * LENGTH), CosinePattern(2, 2), direct_radiation=True)
    sources = illuminate(plate, feed, 10, ["y"]).sources(np.tile(-np.eye(2), (plate.count, 1, 1)))[0]
    radiator, theta = Radiator(plate, 10), np.radians(np.linspace(20, 55, 36))
    field = FarField(radiator, "y", sources, feed_parts(feed, radiator, sources)).at(np.sin(theta), 0)[0]
    expected = 0
    for side in (1, -1):
        lead = -24 * np.sin(theta) + 8 * side * np.cos(theta)
        expected += side * 10**0.5 * np.maximum(-lead / np.hypot(24, 8), 0) ** 2 * np.exp(2j * np.pi * lead)
    # The y of a feed that looks along +x is the array's −y or +y, and both terms share that sign.
    sign = np.sign(np.vdot(expected, field).real)
    assert np.abs(field - sign * expected).max() < 0.08 * np.abs(expected).max()


def test_a_size_in_the_wrong_unit_is_refused():
    for feed, message in [
        (replace(FEED, size_mm=2000), "67 wavelengths"),
        (Feed((-90, 0, 20), FEED.pattern, size_mm=60), "through the board"),
    ]:
        with pytest.raises(InputError, match=message):
            check_size(feed, 10)
