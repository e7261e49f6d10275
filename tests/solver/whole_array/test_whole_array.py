"""The interface: warm starts, odd arrays, progress and refusals."""

import numpy as np
import pytest
from solver_cells import cell_of, layer, shape, shipped
from whole_arrays import centres, feed, random_layout

from cellsurrogate.base.errors import InputError, RunError
from cellsurrogate.solver.whole_array import solution as solution_module
from cellsurrogate.solver.whole_array.array import WholeArray
from cellsurrogate.solver.whole_array.matrix import for_each

CELL, AXES = shipped("ka-square-patch")
LAYOUT, FEED = random_layout(AXES, 35), feed((-10, 2, 30), 3, 30)


@pytest.fixture(scope="module")
def array():
    return WholeArray(CELL, AXES, centres(CELL, 7, 5), 30)


def test_the_residual_is_the_true_one(array):
    lit, matrix = array.excite(FEED), array.matrix(LAYOUT)
    solution = array.solve(LAYOUT, [lit], tolerance=1e-2)
    wanted = for_each(matrix.projection.gather, lit.drive)
    left = np.linalg.norm(wanted - for_each(matrix, solution._vectors), axis=(1, 2))
    assert solution.residual == pytest.approx((left / np.linalg.norm(wanted, axis=(1, 2))).max(), rel=0.05)
    assert solution.residual <= 1e-2


def test_a_warm_start_saves_iterations_and_changes_nothing(array):
    lit = [array.excite(FEED)]
    cold, warm = (array.solve(LAYOUT + 1e-3, lit, start=start) for start in (None, array.solve(LAYOUT, lit)))
    assert warm.iterations < cold.iterations
    assert np.linalg.norm(warm.currents - cold.currents) < 1e-3 * np.linalg.norm(cold.currents)


def test_an_unconverged_solve_is_an_error(array, monkeypatch):
    monkeypatch.setattr(solution_module, "ROOM", 5)
    monkeypatch.setattr(solution_module, "MAX_ITERATIONS", 10)
    with pytest.raises(RunError, match="did not converge"):
        array.solve(LAYOUT, [array.excite(FEED)], tolerance=1e-12)


@pytest.mark.parametrize("stage", ["Preparing the whole array", "Coupling neighbours", "Solving the whole array"])
def test_an_array_serves_again_after_an_interrupt(stage):
    def interrupt(label, done, total):
        if label == stage:
            raise KeyboardInterrupt

    array = WholeArray(CELL, AXES, centres(CELL, 2), 30, "draft")
    lit = [array.excite(FEED)]
    with pytest.raises(KeyboardInterrupt):
        array.solve(LAYOUT[:4], lit, progress=interrupt)
    assert array.solve(LAYOUT[:4], lit).residual <= 1e-3


@pytest.mark.parametrize("counts", [(1, 1), (1, 6), (5, 1)])
def test_a_single_cell_or_row_scatters_as_its_mirror_image(counts):
    spectra, cosines = [], np.linspace(-0.6, 0.6, 5)
    for own, position in ((counts, (-10, 0, 30)), (counts[::-1], (0, -10, 30))):
        array = WholeArray(CELL, AXES, centres(CELL, *own), 30)
        solution = array.solve(LAYOUT[: max(counts)], [array.excite(feed(position, 0, 30))])
        spectra.append(np.sqrt((np.abs(array.radiation.on_grid(solution.currents, cosines, cosines)) ** 2).sum((0, 1))))
    assert spectra[0] == pytest.approx(spectra[1].T, rel=2e-3)


def test_a_cell_without_parameters_is_solved_and_has_no_slopes():
    cell = cell_of(5, layer(0.8, 2.5, shape("rectangle", [2.7, 2.7])))
    array = WholeArray(cell, [], centres(cell, 3), 30)
    solution = array.solve(np.empty((9, 0)), [array.excite(FEED)])
    assert np.abs(solution.currents).max() > 0
    assert solution.gradient(solution.currents).shape == (9, 0)


def test_weights_of_zero_have_no_gradient(array):
    solution = array.solve(LAYOUT, [array.excite(FEED)])
    assert not solution.gradient(np.zeros_like(solution.currents)).any()


def test_the_far_field_is_one_operator_on_points_on_grids_and_transposed(array):
    random, radiation = np.random.default_rng(0), array.radiation
    currents = random.normal(size=(3, 1, 2, *map(len, radiation.axes_mm), 2)) @ [1, 1j]
    (u, v), weights = random.uniform(-0.7, 0.7, (2, 4)), random.normal(size=(3, 2, 4, 2)) @ [1, 1j]
    at_points = radiation.at(currents, u, v)
    assert np.einsum("fiuu->fiu", radiation.on_grid(currents, u, v)) == pytest.approx(at_points)
    assert (radiation.transposed(weights, u, v) * currents).sum() == pytest.approx((weights * at_points).sum())


def test_an_array_past_the_memory_limit_is_refused_before_any_work():
    with pytest.raises(InputError, match=r"needs about .* GiB, and the memory limit is 2 GiB"):
        WholeArray(CELL, AXES, centres(CELL, 400), 30, memory_limit_gib=2)


def test_metal_that_joins_the_next_cell_is_refused():
    cell = cell_of(5, layer(1, 2, shape("rectangle", [5, "w"])), parameters=["w"])
    with pytest.raises(InputError, match="joins that of its neighbours"):
        WholeArray(cell, [np.array([1.0, 2])], centres(cell, 3), 30)


def test_neighbours_that_touch_only_in_this_layout_are_refused():
    cell = cell_of(5, layer(1, 2, shape("rectangle", [3, 3], ("x", 0))), parameters=["x"])
    array = WholeArray(cell, [np.linspace(-1.5, 1.5, 5)], centres(cell, 3, 1), 30)
    with pytest.raises(InputError, match=r"cell at \(0, 0\) mm joins"):
        array.solve([[0], [1.2], [-1.2]], [array.excite(FEED)])


@pytest.mark.parametrize(
    ("places", "message"),
    [([[0, 0], [7, 0]], "off the lattice"), ([[0, 0], [0, 0]], "same centre"), ([0, 5], "centres_mm has the shape")],
)
def test_bad_centres_are_refused(places, message):
    with pytest.raises(InputError, match=message):
        WholeArray(CELL, AXES, places, 30)


@pytest.mark.parametrize(
    ("layout", "message"), [(LAYOUT[1:], "has the shape"), (LAYOUT + 1, "outside"), (LAYOUT * np.nan, "side = nan")]
)
def test_bad_layouts_are_refused(array, layout, message):
    with pytest.raises(InputError, match=message):
        array.solve(layout, [array.excite(FEED)])


def test_another_arrays_excitation_is_refused(array):
    with pytest.raises(InputError, match="another array's"):
        array.solve(LAYOUT, [WholeArray(CELL, AXES, centres(CELL, 7, 5), 31).excite(FEED)])
