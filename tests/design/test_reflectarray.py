"""The local far field, against physical optics and against cells that are moved."""

from dataclasses import replace

import numpy as np
import pytest
from toy_antennas import pencil

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.frames import unit_vectors
from cellsurrogate.antenna.sources.feed import Feed, illuminate_points
from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.base.units import decibels, wavelength_mm, wavenumber
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.centres import current_centres_mm
from cellsurrogate.design.reflectarray import Beam, Reflectarray

SIDE_MM = 12 * wavelength_mm(10)
U = np.linspace(-0.99, 0.99, 397)


def physical_optics(feed, polarization):
    """The gain of a plate's currents 2 ẑ × H in the plane v = 0, by the midpoint rule at λ/20."""
    fine = Aperture((240, 240), (SIDE_MM / 240,) * 2)
    light = illuminate_points(fine.x_mm, fine.y_mm, feed, 10, [polarization])
    (ex, ey), (kx, ky), kz = light.incident[0], light.specular_uv, -np.cos(np.radians(light.theta_deg))
    magnetic = np.cross([kx, ky, kz], [ex, ey, -(kx * ex + ky * ey) / kz], axis=0)
    currents = 2 * np.array([-magnetic[1], magnetic[0], 0 * ex]).reshape(3, 240, 240).sum(axis=2) * fine.cell_area_mm2
    total, toward = currents @ np.exp(1j * wavenumber(10) * np.outer(fine.axes_mm[0], U)), unit_vectors(U, 0)
    across = total - toward * (toward * total).sum(axis=0)
    return decibels((np.abs(across) ** 2).sum(axis=0) / (2 * wavelength_mm(10)) ** 2)


@pytest.mark.parametrize("offset_deg", [0, 38])
@pytest.mark.parametrize("polarization", ["x", "y"])
def test_a_plate_has_the_gain_of_physical_optics_however_it_is_cut(offset_deg, polarization):
    feed = Feed(tuple(4 * SIDE_MM * unit_vectors(-np.sin(np.radians(offset_deg)), 0)), CosinePattern(60, 60))
    expected = physical_optics(feed, polarization)
    for count in (48, 24, 16, 12, 8):
        aperture = Aperture((count, count), (SIDE_MM / count,) * 2)
        (view,) = Reflectarray(aperture, (Beam(feed, pencil(offset_deg)),), (10.0,), (polarization,)).views
        (far,) = view.far_fields(np.tile(-np.eye(2), (aperture.count, 1, 1)))
        gain = decibels((np.abs(far.at(U, 0)) ** 2).sum(axis=0))
        assert gain.max() == pytest.approx(expected.max(), abs=0.05)
        # Points alone would give a large cell a second main lobe.
        assert gain[expected < expected.max() - 30].max() < expected.max() - 24


def test_metal_off_the_centre_radiates_as_if_the_array_were_moved():
    aperture, shift = Aperture((14, 12), (12.0, 12.0)), np.array([5.0, -4.0])
    feed = Feed((-45.0, 10.0, 900.0), CosinePattern(0, 0))
    antenna = Reflectarray(aperture, (Beam(feed, pencil(20)),), (10.0,), ("rhcp",))
    moved = replace(antenna, beams=(Beam(replace(feed, position_mm=(-50.0, 14.0, 900.0)), pencil(20)),))
    reflection = np.exp(2j * np.pi * np.random.default_rng(0).random((aperture.count, 1, 1))) * np.eye(2)
    off, centred = (
        each.views[0].far_fields(reflection)[0].at(U, 0.1 * U)
        for each in (replace(antenna, centres_mm=np.array([shift, shift])), moved)
    )
    expected = centred * np.exp(1j * wavenumber(10) * (shift[0] + 0.1 * shift[1]) * U)
    assert np.abs(off - expected).max() < 0.015 * np.abs(expected).max()


def test_each_set_of_dipoles_is_the_centre_of_its_own_currents():
    def cell(*shapes):
        metal = [{"shape": "rectangle", "size_mm": size, "centre_mm": centre} for size, centre in shapes]
        return Cell.from_table({"period_mm": 12, "layers": [{"thickness_mm": 2, "metal": metal}]}, ["t"])

    axes, along_x = [np.linspace(4, 9, 6)], (["t", 0.5], [0, 0])
    np.testing.assert_allclose(
        current_centres_mm(cell(along_x, ([0.5, "t"], [6, 6])), axes), [[0, 0], [6, 6]], atol=0.01
    )
    assert current_centres_mm(cell(along_x), axes) is None
