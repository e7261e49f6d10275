from dataclasses import replace

import numpy as np
import pytest
import shapely
from drawn_cells import PLANE, disc, on_board
from toy_antennas import pencil

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.bare_board import bare_sources
from cellsurrogate.antenna.blank import Blank, Panel
from cellsurrogate.antenna.far_field import Directions, FarField
from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.antenna.surround import surround_of
from cellsurrogate.base.units import wavenumber
from cellsurrogate.design.reflectarray import Beam, Reflectarray

LEFT, RIGHT = (-73.3, -41, -1.2, 38.4), (1.2, -41, 66, 38.4)
BLANK = Blank(
    (Panel("a", shapely.box(*LEFT), np.array([[-30, 10, 5, 0]])), Panel("b", shapely.box(*RIGHT), np.empty((0, 4))))
)
LATTICE = Aperture((12, 7), (10.0, 10.0), row_shift_mm=3.0)
APERTURE = LATTICE.keeping(np.hypot(LATTICE.x_mm - 20, LATTICE.y_mm) > 15, BLANK)


def view_of(cell):
    beam = Beam(Feed((-60.0, 20.0, 150.0), CosinePattern(2, 2)), pencil())
    return Reflectarray(APERTURE, (beam,), (10.0,), ("x",), cell=cell).views[0]


def test_the_points_hold_the_boards_area_less_the_cells():
    assert surround_of(APERTURE).areas_mm2.sum() == pytest.approx(BLANK.area.area - 100 * APERTURE.count, abs=1e-3)
    assert surround_of(LATTICE) is None


def test_a_board_without_metal_radiates_as_the_integral_over_its_own_outline():
    view, (u, v) = view_of(cell := on_board(disc(1))), np.mgrid[-0.65:0.65:9j, -0.6:0.6:7j].reshape(2, -1)
    directions = Directions(view.radiator, "x", u, v)

    def integral(x, y, areas):
        sources = areas * bare_sources(cell, view.light_at(x, y))[0]
        return directions.of_spectra(sources @ np.exp(1j * wavenumber(10) * (np.outer(x, u) + np.outer(y, v))))

    nodes, weights = np.polynomial.legendre.leggauss(30)
    s, t, w = nodes.repeat(30) / 2 + 0.5, np.tile(nodes, 30) / 2 + 0.5, np.outer(weights, weights).ravel() / 4
    panels = sum(integral(a + (c - a) * s, b + (d - b) * t, (c - a) * (d - b) * w) for a, b, c, d in (LEFT, RIGHT))
    hole = 2.5 * s * np.exp(2j * np.pi * t) - 30 + 10j
    expected = panels - integral(hole.real, hole.imag, 2 * np.pi * 2.5**2 * s * w)
    (far,) = view.far_fields(
        np.zeros((APERTURE.count, 2, 2)), [FarField(view.radiator, "x", np.zeros((4, APERTURE.count)))]
    )
    assert np.abs(far.at(u, v) - expected).max() < 0.004 * np.abs(expected).max()
    assert np.abs(replace(far, others=far.others[:-1]).at(u, v) - expected).max() > 0.1 * np.abs(expected).max()


def test_a_plane_without_its_slots_is_a_metal_plate():
    light = view_of(None).illumination
    np.testing.assert_array_equal(bare_sources(on_board(PLANE, disc(1, cut=True)), light), bare_sources(None, light))
