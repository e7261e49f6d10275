import numpy as np
import pytest
from drawn_cells import BOARD, PLANE, arc, disc, load, on_board, polygon, rectangle, round_ring

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.curves.overlay import Drawing
from cellsurrogate.solver.periodic.solver import Solver
from cellsurrogate.solver.tiles import plan
from cellsurrogate.solver.tiles import solver as tile_solver
from cellsurrogate.solver.tiles.basis import gauss
from cellsurrogate.solver.tiles.tiling import Tiling

HALVES = [rectangle(["l", 4], ("-l / 2 - 0.3", 0)), rectangle(["l", 4], ("l / 2 + 0.3", 0))]


@pytest.mark.parametrize("seed", range(16))
def test_tiles_fill_any_union_and_cut_exactly(seed):
    random, metal = np.random.default_rng(seed), [PLANE if seed % 4 == 0 else disc(2.5)]
    for index in range(3):
        keys = {"centre_mm": random.uniform(-1.5, 1.5, 2).tolist(), "rotation_deg": random.uniform(0, 360)}
        size = random.uniform(0.8, 2)
        kinds = [disc(size), arc(size, 0.5, 0, random.uniform(30, 330)), rectangle([2 * size, 0.7])]
        metal.append({**kinds[random.integers(3)], **keys, "cut": index != 1})
    drawing = next(Drawing.each(on_board(*metal), 0, np.empty((1, 0))))
    tiles, (nodes, weights) = Tiling.of(drawing).on(drawing), gauss(12)
    _, along_u, along_v = tiles.at(nodes, nodes)
    assert (np.abs((along_u.conj() * along_v).imag) @ weights @ weights).sum() == pytest.approx(
        drawing.outline.arcs.area.sum(), rel=1e-4
    )


@pytest.mark.parametrize(
    ("metal", "low", "high"),
    [
        ([arc(3, 0.6, 0, "a")], 40, 100),
        ([round_ring(4, 0.6), rectangle([2, 0.8], (4, 0), cut=True), disc(1, centre_mm=("a", 0))], -1, 1),
        ([rectangle([6, 0.8]), rectangle([0.6, 2], ("a", 1))], -2, 2),
        ([rectangle([6.5, 1], rotation_deg="a")], 70, 110),
    ],
)
def test_response_has_no_step_along_a_sweep(metal, low, high):
    axis = np.linspace(low, high, 31)
    values = Solver(on_board(*metal, parameters="a"), [axis]).solve_grid(11, 20, 30, [axis])
    assert np.abs(np.diff(values, 5, axis=0)).max() < 5e-4 < np.abs(np.diff(values, axis=0)).max()


def test_sample_has_one_value_however_it_is_asked_for(monkeypatch):
    cell = on_board(arc("r", 0.6, 20, 340, rotation_deg="a"), parameters=["r", "a"])
    axes, theta, phi = [np.array([3, 4.9]), np.array([0, 35, 200])], np.array([0, 40]), np.array([10, 250])
    together = Solver(cell, axes).solve_angles(11, theta, phi, axes)
    assert Solver(cell, axes).solve(11, [0, 40], 250, [[3, 0], [4.9, 35]]) == pytest.approx(
        together[[0, 1], 1, [0, 1], [0, 1]], abs=1e-11
    )
    solver = Solver(cell, axes)
    solver.solve_grid(11, 0, 10, axes)
    assert solver.solve_grid(11, 40, 250, axes) == pytest.approx(together[1, 1], abs=1e-11)
    monkeypatch.setattr(plan, "_unturned", lambda cell: (cell, plan.ZERO))
    assert Solver(cell, axes).solve_grid(11, 40, 250, axes) == pytest.approx(together[1, 1], abs=1e-6)


def test_load_values_share_one_solve(monkeypatch):
    counts, solve = [], tile_solver.solve
    monkeypatch.setattr(
        tile_solver, "solve", lambda samples, angles: counts.append(len(samples)) or solve(samples, angles)
    )
    cell = on_board(*HALVES, load([0.6, 0.5], capacitance_pf="c", resistance_ohm=2), parameters=["c", "l"])
    axes = [np.geomspace(0.01, 10, 200), np.array([2.5])]
    values = Solver(cell, axes).solve_grid(11, 0, 0, axes)[:, 0, 0, 0]
    assert counts == [1]
    assert np.ptp(np.unwrap(np.angle(values))) > 3


def test_shorted_load_is_nearly_metal_and_an_open_one_nearly_a_gap():
    def solved(*more):
        return Solver(on_board(*HALVES, *more, parameters="l"), [[2.5]]).solve(11, 0, 0, [[2.5]])

    assert solved(load([0.6, 0.5], resistance_ohm=0)) == pytest.approx(solved(rectangle([0.6, 0.5])), abs=0.01)
    assert solved(load([0.6, 0.5], capacitance_pf=0)) == pytest.approx(solved(), abs=0.01)


def test_slopes_by_tiny_differences_are_true():
    solver = Solver(on_board(round_ring("r", 0.5), parameters="r"), [np.array([2.0, 4.0])])
    values = solver.solve(11, 20, 30, 2.9 + np.array([[0], [2e-6], [-1e-3], [1e-3]]))
    assert (values[1] - values[0]) / 2e-6 == pytest.approx((values[3] - values[2]) / 2e-3, abs=0.005)


def comb(teeth):
    xs = np.linspace(-4, 4, 2 * teeth)
    return polygon((4, -4), (-4, -4), *((x, 3 + 0.2 * (index % 2) + 0.1 * x) for index, x in enumerate(xs)))


@pytest.mark.parametrize(
    ("metal", "message"),
    [
        ([round_ring(4, 0.5), disc(3.496)], r"(?s)is 0.004 mm wide, too fine.*X the place"),
        ([disc(4.997)], "0.006 mm wide, too fine .* set accuracy = 'fine'"),
        ([disc(2, centre_mm=(-2, 0)), disc(2, centre_mm=(2, 0))], "graze|too fine|cusp"),
        ([comb(190)], "tiles, and the limit is 500"),
        ([comb(30)], "unknowns, and the limit is 4000"),
    ],
)
def test_metal_that_cannot_be_solved_is_refused_before_any_solve(metal, message):
    with pytest.raises(InputError, match=message):
        Solver(on_board(*metal, board=BOARD), []).check_frequency(11)


def test_turn_between_the_sweeps_points_may_not_join_the_neighbours():
    solver = Solver(on_board(rectangle([10.5, 0.5], rotation_deg="a"), parameters="a"), [np.array([45.0, 135.0])])
    with pytest.raises(InputError, match="a = 90: the metal meets"):
        solver.solve(11, 0, 0, [[90]])
