"""The whole array against the periodic solver, conservation laws, and itself."""

from dataclasses import replace

import numpy as np
import pytest
from solver_cells import cell_of, layer, shape, shipped
from whole_arrays import centres, feed, random_layout, uniform_reflection

from cellsurrogate.base.units import wavenumber
from cellsurrogate.solver.periodic.solver import Solver
from cellsurrogate.solver.whole_array.accuracy import RESOLUTIONS
from cellsurrogate.solver.whole_array.array import WholeArray
from cellsurrogate.solver.whole_array.fields import plane_wave

PATCH = shape("rectangle", ["a", "a"])
BRASS = cell_of(10, {**layer(0.5, 2.2, PATCH), "conductivity_s_per_m": 5.8e6}, parameters=["a"])
FREE_CROSS = cell_of([10, 12], layer(1, 3, shape("cross", ["a", "a"], width=1)), parameters=["a"], grounded=False)
COSINES = np.linspace(-0.7, 0.7, 15)


@pytest.mark.parametrize(
    ("cell", "axes", "geometry", "frequency"),
    [
        (*shipped("patch"), [5.9, 6.3], 11),
        (*shipped("eight-dipole"), [7.5, 8], 11.85),
        (BRASS, [np.linspace(8, 9.5, 4)], [8.8], 11),
        (FREE_CROSS, [np.linspace(8, 9.5, 4)], [9], 12),
    ],
    ids=["patch", "eight dipoles", "lossy metal", "free-standing cross"],
)
def test_a_large_uniform_array_reflects_as_the_periodic_one(cell, axes, geometry, frequency):
    periodic = Solver(cell, axes).solve(frequency, 25, 35, [geometry])[0]
    assert np.abs(uniform_reflection(cell, axes, geometry, frequency, 25, 35) - periodic).max() < 2e-3


def test_an_air_spaced_board_scatters_the_power_that_it_takes_from_the_reflected_wave():
    cell = cell_of(14, layer(3, 1, PATCH), layer(2, 1, shape("rectangle", ["0.8*a", 4], (1, 2))), parameters=["a"])
    axes, k0 = [np.linspace(8, 13, 6)], wavenumber(10)
    array = WholeArray(cell, axes, centres(cell, 4, 5), 10)
    solution = array.solve(random_layout(axes, 20), [array.excite(plane_wave(k0, 30, 0, [[0, 1]]))])

    nodes, weights = np.polynomial.legendre.leggauss(40)
    theta, phi = np.meshgrid((nodes + 1) * np.pi / 4, np.arange(64) * np.pi / 32)
    u, v = (np.sin(theta) * [np.cos(phi), np.sin(phi)]).reshape(2, -1)
    x, y = array.radiation.at(solution.currents, u, v)[0].reshape(2, *theta.shape)
    along, across = x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi)
    density = (np.abs(along) ** 2 + np.abs(across * np.cos(theta)) ** 2) * np.sin(theta)
    scattered = (k0 / (2 * np.pi)) ** 2 * (density * weights).sum() * np.pi**2 / 128

    cosine = np.cos(np.radians(30))
    reflected = -np.exp(-2j * k0 * 5 * cosine)
    specular = array.radiation.at(solution.currents, np.array([-0.5]), np.array([0.0]))[0, 1, 0]
    assert scattered == pytest.approx(-2 * cosine * (reflected.conjugate() * specular).real, rel=3e-4)


def test_the_far_field_does_not_depend_on_the_split():
    cell, axes = shipped("eight-dipole")

    def spectrum(**changes):
        array = WholeArray(cell, axes, centres(cell, 4), 11.85, resolution=replace(RESOLUTIONS["standard"], **changes))
        solution = array.solve(random_layout(axes, 16), [array.excite(feed((-30, 10, 70), 2, 11.85))])
        return array.radiation.on_grid(solution.currents, COSINES, COSINES)

    other = spectrum(per_period=8, reach=7, margin=3.5)
    assert np.linalg.norm(spectrum() - other) < 5e-4 * np.linalg.norm(other)


@pytest.mark.parametrize(
    ("period", "thickness", "largest"), [(2, 3, 1.95), (4, 3, 3.9), (13, 0.127, 9.6)], ids=["fine", "small", "weak"]
)
def test_other_grids_agree_for_cells_far_below_a_wavelength_and_for_weakly_coupled_ones(period, thickness, largest):
    cell, axes = cell_of(period, layer(thickness, 2.2, PATCH), parameters=["a"]), [np.linspace(0.6, 1, 5) * largest]
    spectra = []
    for changes in ({}, {"per_period": 9, "per_wavelength": 11, "reach": 4.7}):
        array = WholeArray(cell, axes, centres(cell, 6, 5), 11, resolution=replace(RESOLUTIONS["standard"], **changes))
        solution = array.solve(random_layout(axes, 30), [array.excite(feed((-30, 10, 70), 2, 11))])
        spectra.append(array.radiation.on_grid(solution.currents, COSINES, COSINES))
    assert np.linalg.norm(spectra[0] - spectra[1]) < 2e-3 * np.linalg.norm(spectra[1])


def test_a_missing_cell_acts_as_one_whose_metal_has_shrunk_away():
    cell, axes = cell_of(12, layer(3, 2.2, PATCH), parameters=["a"]), [np.linspace(0.1, 10, 12)]
    places, layout, kept = centres(cell, 4, 3), random_layout([[7, 10]], 12), np.arange(12) % 4 > 0
    layout[~kept] = 0.1
    spectra = []
    for chosen in (slice(None), np.flatnonzero(kept)[::-1]):
        array = WholeArray(cell, axes, places[chosen], 10)
        solution = array.solve(layout[chosen], [array.excite(feed((10, 0, 60), 2, 10))])
        spectra.append(array.radiation.on_grid(solution.currents, COSINES, COSINES))
    assert np.linalg.norm(spectra[0] - spectra[1]) < 5e-4 * np.linalg.norm(spectra[0])


# A patch and a strip that join as the patch grows, so that cells have different meshes.
MERGING = cell_of(12, layer(2, 2.2, PATCH, shape("rectangle", [2, "b"], (4, 0))), parameters=["a", "b"])


@pytest.mark.parametrize(
    ("cell", "axes", "layout", "frequency", "repeats"),
    [
        (*shipped("patch"), random_layout([[4, 9]] * 2, 12), 11, 1),
        (*shipped("eight-dipole"), random_layout([[5, 9]] * 2, 12), 11.85, 1),
        (*shipped("ka-square-patch"), random_layout([[2, 3.7]], 120), 30, 4),
        (MERGING, [np.array([4.0, 5, 7, 8]), np.array([2.0, 3])], np.tile([[4.5, 2.5], [7.5, 2.8]], (6, 1)), 11, 1),
    ],
    ids=["patch", "eight dipoles", "from tables", "merging"],
)
def test_the_gradient_matches_finite_differences(cell, axes, layout, frequency, repeats):
    array = WholeArray(cell, axes, centres(cell, len(layout) // 4, 4), frequency, "draft")
    lit, random = [array.excite(feed((-20, 5, 60), 3, frequency))], np.random.default_rng(1)
    u, v = random.uniform(-0.6, 0.6, (2, 9))
    weights = random.normal(size=(2, 2, 9, 2)) @ [1, 1j]

    def cost(layout):
        return (weights * array.radiation.at(array.solve(layout, lit, tolerance=1e-5).currents, u, v)).sum().real

    for _ in range(repeats):
        solution = array.solve(layout, lit, tolerance=1e-5)
    gradient = solution.gradient(array.radiation.transposed(weights, u, v))
    step = 4e-4 * cell.period_mm[0] * random.normal(size=layout.shape)
    difference = (cost(layout + step) - cost(layout - step)) / 2
    assert abs((gradient * step).sum() - difference) < 3e-3 * np.linalg.norm(gradient * step)
