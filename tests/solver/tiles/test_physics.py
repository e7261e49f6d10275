import csv

import numpy as np
import pytest
from drawn_cells import BOARD, PLANE, arc, disc, in_air, load, on_board, polygon, rectangle, round_ring
from published_curved import prototype_cell, strip_grating, weinstein

from cellsurrogate.base.units import wavenumber
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.conductor import FREE_SPACE_OHM, Conductor
from cellsurrogate.solver.periodic.solver import Solver

LOSSLESS = {**BOARD, "loss_tangent": 0}
COPPER = {"conductivity_s_per_m": 5.8e7}
HALVES = [rectangle([3, 1.5], (-1.75, 0.3)), rectangle([3, 1.5], (1.75, 0))]
STACKED = [{**LOSSLESS, "metal": [disc(3, centre_mm=(1, 0))]}, {**LOSSLESS, "metal": [arc(3.5, 0.6, 0, 250)]}]
#: Lossless, grounded, and of no symmetry.
LOPSIDED = {
    "skew": on_board(polygon((-3, -2), (4, -2), (1, 3)), board=LOSSLESS, lattice=[[10, 0], [3, 10]]),
    "stacked": Cell.from_table({"period_mm": 10, "layers": STACKED}, []),
    "joined": on_board(PLANE, arc(3, 0.8, 10, 200, centre_mm=(4, 1), cut=True), board=LOSSLESS, lattice="triangular"),
    "loaded": on_board(*HALVES, load([1, 0.5], capacitance_pf=0.1, inductance_nh=0.3), board=LOSSLESS, rotation_deg=20),
}


def solved(cell, frequency_ghz=11, theta_deg=0, phi_deg=0):
    return Solver(cell, []).solve_grid(frequency_ghz, theta_deg, phi_deg, [])


def on_modes(reflection, theta_deg, phi_deg):
    """On TE and TM waves of unit power."""
    cos, sin, root = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg)), np.sqrt(np.cos(np.radians(theta_deg)))
    modes = np.array([[-sin * root, cos * root], [cos / root, sin / root]])
    return modes @ reflection @ np.linalg.inv(modes)


@pytest.mark.parametrize(
    ("case", "value", "expected"),
    [
        ("disc", 3.4, [0.9304 + 0.2601j, 0.0008 + 0.0110j, 0.0001 + 0.0135j, 0.9257 + 0.2736j]),
        ("round-ring", 2.8, [0.8019 + 0.5039j, 0.0197 - 0.0203j, 0.0179 - 0.0173j, 0.7828 + 0.5318j]),
        ("arc", 35, [-0.8751 + 0.3916j, -0.1474 - 0.2427j, -0.1359 - 0.2282j, -0.7573 + 0.5862j]),
        ("rectangle", 30, [-0.4487 - 0.5090j, 0.1938 - 0.6976j, 0.1730 - 0.6217j, -0.6617 + 0.2636j]),
        ("disc-triangular", 3.4, [0.9671 + 0.0358j, 0.0027 + 0.0069j, 0.0027 + 0.0072j, 0.9661 + 0.0356j]),
    ],
)
def test_agrees_with_a_converged_plain_mode_sum(case, value, expected):
    assert solved(prototype_cell(case, value), 11, 30, 40).ravel() == pytest.approx(expected, abs=0.006)


def test_agrees_with_every_converged_value(reference):
    with (reference / "converged-curved.csv").open() as file:
        for case, _, value, theta, phi, *parts in list(csv.reader(file))[1:]:
            own = solved(prototype_cell(case, float(value)), 11, float(theta), float(phi))
            assert own.ravel() == pytest.approx(np.array(parts, dtype=float).view(complex), abs=0.006)


@pytest.mark.parametrize(("x", "y", "theta", "phi"), [(5.8, 5.8, 0, 0), (5.5, 7, 30, 40), (9.4, 4, 45, 120)])
def test_polygon_and_turned_rectangle_match_the_solver_of_rectangles(x, y, theta, phi):
    expected = solved(on_board(rectangle([x, y])), 11, theta, phi)
    for shape in rectangle([y, x], rotation_deg=90), polygon((0, 0), (0, y), (x, y), (x, 0)):
        assert solved(on_board(shape), 11, theta, phi) == pytest.approx(expected, abs=0.01)


def test_strip_grating_has_weinsteins_exact_reflection():
    ratios = np.array([0.2, 0.5, 0.8, 0.95])
    assert strip_grating(ratios) == pytest.approx(weinstein(ratios), abs=0.001)


def test_slanted_grating_is_the_same_grating():
    slanted = solved(in_air(rectangle([20, 2.5 * np.sqrt(2)], rotation_deg=45)), 0.8 * 29.9792458 * np.sqrt(2) / 2)
    across, along = weinstein(np.array([0.4]))[0]
    assert slanted == pytest.approx(
        np.array([[along + across, along - across], [along - across, along + across]]) / 2, abs=0.002
    )


@pytest.mark.parametrize("name", LOPSIDED)
def test_lossless_cell_returns_all_power_and_is_reciprocal(name):
    solver = Solver(LOPSIDED[name], [])
    there, back = (on_modes(solver.solve_grid(11, 35, phi, []), 35, phi) for phi in (50, 230))
    assert there @ there.conj().T == pytest.approx(np.eye(2), abs=1e-9)
    assert back == pytest.approx(there.T, abs=1e-9)
    assert abs(there[0, 1]) > 0.01


def test_moving_joined_metal_across_the_cells_edge_changes_nothing():
    def slot(x, y):
        parts = rectangle([7, 1], (x, y), cut=True), load([0.6, 1], (x + 1, y), capacitance_pf=0.2)
        return solved(on_board(PLANE, *parts), 11, 40, 25)

    assert slot(3.9, 4.8) == pytest.approx(slot(0, 0), abs=0.01)


@pytest.mark.parametrize("shape", [arc(4, 1, 20, 300), polygon((-4, -3), (4, -2), (0, 4))])
def test_slot_and_patch_obey_babinets_principle(shape):
    patch, slot = solved(in_air(shape), 14, 30, 40), solved(in_air(PLANE, {**shape, "cut": True}), 14, 30, 40)
    swap = np.array([[0, 1], [-1, 0]])
    assert on_modes(slot, 30, 40) + np.eye(2) == pytest.approx(-swap @ on_modes(patch, 30, 40) @ swap.T, abs=0.005)


def test_plane_close_under_a_resonant_patch_acts_as_the_ground():
    board = {"thickness_mm": 0.5, "permittivity": 3}
    layers = [{**board, "metal": [PLANE]}, {**board, "metal": [rectangle(8.1)]}]
    over_ground = on_board(rectangle(8.1, rotation_deg=180), board=board)
    assert solved(Cell.from_table({"period_mm": 10, "layers": layers}, []), 10) == pytest.approx(
        solved(over_ground, 10), abs=0.015
    )


def test_power_that_is_not_reflected_heats_the_film():
    cell = on_board(round_ring(3.2, 1), board={**LOSSLESS, "sheet_resistance_ohm": 20})
    currents = Solver(cell, []).currents(11, 0, 0, [], 60)
    corners = currents.corners
    area = ((corners[:, 1:, 1:] - corners[:, :-1, :-1]).conj() * (corners[:, :-1, 1:] - corners[:, 1:, :-1])).imag / 2
    heat = 20 * (area * (np.abs(currents.density[..., 0]) ** 2).sum(axis=-1)).sum() * FREE_SPACE_OHM / 100
    assert heat > 0.3
    assert 1 - (np.abs(solved(cell)[:, 0]) ** 2).sum() == pytest.approx(heat, rel=0.01)


def test_resistor_in_an_endless_strip_adds_to_its_impedance():
    """At a low frequency the strip's current is even, so each cell is a series circuit."""

    def sheet_ohm(ohm):
        metal = [rectangle([10, 1]), rectangle([0.5, 2], cut=True), load([0.5, 1], resistance_ohm=ohm)]
        reflection = solved(in_air(*metal), 0.2)[0, 0]
        return -FREE_SPACE_OHM / 2 * (1 + reflection) / reflection

    assert sheet_ohm(150) - sheet_ohm(0) == pytest.approx(150, rel=0.005)


@pytest.mark.parametrize(
    ("metal", "centre", "exact"),
    [
        ([rectangle([9, 0.3]), rectangle([0.2, 1], cut=True)], (0, 0), [0.2, 0.3]),
        ([rectangle([4, 0.3], (-2.1, 0)), rectangle([4, 2], (2.1, 0))], (0, 0), [0.2, 0.3]),
        ([round_ring(3, 0.3), rectangle([0.2, 2], (0, 3), cut=True)], (0, 2.85), [0.2, 0.295]),
    ],
)
def test_load_of_a_packages_size_acts_only_across_its_gap(metal, centre, exact):
    expected, *others = (
        solved(on_board(*metal, load(size, centre, resistance_ohm=100)), 10) for size in (exact, [1, 0.5], [0.2, 0.5])
    )
    assert others == pytest.approx(np.array([expected] * 2), abs=0.005)
    assert np.linalg.svd(expected)[1][1] < 0.95


@pytest.mark.parametrize("as_ground", [True, False])
def test_rough_sheet_reflects_as_its_surface_impedance(as_ground):
    keys = {**COPPER, "roughness_um": 0.5}
    cell = on_board(board={"thickness_mm": 1e-9}, ground=keys) if as_ground else in_air(PLANE, conductor=keys)
    reflection = solved(cell, 10)[0, 0]
    # Peter Simon's MetalSurfaceImpedance.jl.
    impedance = FREE_SPACE_OHM * (1 + reflection) / (1 - reflection)
    assert (impedance.real, impedance.imag) == pytest.approx((0.041647, 0.19682), rel=0.02)


def test_narrow_copper_strip_has_the_resistance_of_one_with_square_edges():
    """Cockcroft's skin resistance of a thin bar, Rs (π + ln(4πw/t)) / (π²w) for each length."""
    reflection = solved(in_air(rectangle([10, 0.5]), conductor=COPPER), 5)[0, 0]
    resistance = (-FREE_SPACE_OHM / 2 * (1 + reflection) / reflection).real / 10
    skin = Conductor(5.8e7).impedance_ohm(5).real
    assert resistance == pytest.approx(skin * (np.pi + np.log(4 * np.pi * 0.5 / 0.018)) / (np.pi**2 * 0.5), rel=0.03)


@pytest.mark.parametrize(("size", "thickness"), [([5.9, 5.9], 1.524), ([6.9, 6.9], 0.254), ([7.9, 0.5], 1.524)])
def test_both_bases_lose_as_much_in_copper(size, thickness):
    board = {**LOSSLESS, **COPPER, "thickness_mm": thickness}
    losses = [
        1 - abs(solved(on_board(rectangle(size, rotation_deg=turn), board=board))[0, 0]) ** 2 for turn in (0, 180)
    ]
    assert losses[0] == pytest.approx(losses[1], rel=0.1)
    assert wavenumber(11) * thickness * losses[0] > 1e-3
