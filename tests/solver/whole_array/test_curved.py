import numpy as np
import pytest
from drawn_cells import BOARD, arc, disc, load, on_board, polygon, rectangle, round_ring
from whole_arrays import centres, feed, random_layout

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import wavenumber
from cellsurrogate.cells.cell import Cell
from cellsurrogate.solver.green import specular_coupling
from cellsurrogate.solver.periodic.solver import Solver
from cellsurrogate.solver.whole_array.array import WholeArray

COPPER = {**BOARD, "conductivity_s_per_m": 5.8e7}
LOADED = [rectangle([7, 2]), rectangle([0.5, 3], cut=True), load([0.5, 2], capacitance_pf="a", resistance_ohm=3)]
STACKED = [{**BOARD, "metal": [disc("a")]}, {**BOARD, "metal": [round_ring(2.5, 0.5)]}]
CELLS = {
    "ring": (on_board(round_ring("a", 0.5), parameters="a", board=COPPER, lattice="triangular"), 2.6, 3.2),
    "turned": (on_board(arc(4, 0.6, 20, 340), parameters="a", rotation_deg="a"), 0, 70),
    "loaded": (on_board(*LOADED, parameters="a"), 0.3, 2),
    "stacked": (Cell.from_table({"period_mm": 10, "layers": STACKED}, "a"), 2, 3),
}
U, V = np.random.default_rng(1).uniform(-0.6, 0.6, (2, 9))


def radiated(array, layout):
    solution = array.solve(layout, [array.excite(feed((-20, 5, 60), 3, 11))], tolerance=1e-5)
    return solution, array.radiation.at(solution.currents, U, V)


def test_array_of_polygons_radiates_as_the_same_rectangles_do():
    corners = [(x + "a / 2", y) for x, y in (("-", -2), ("", -2), ("", 2), ("-", 2))]
    axes = [np.linspace(5, 8, 7)]
    layout = random_layout(axes, 16)
    cells = [on_board(shape, parameters="a", board=COPPER) for shape in (rectangle(["a", 4]), polygon(*corners))]
    boxes, tiles = (radiated(WholeArray(cell, axes, centres(cell, 4), 11), layout)[1] for cell in cells)
    assert np.abs(tiles - boxes).max() < 0.01 * np.abs(boxes).max()


@pytest.mark.parametrize("name", CELLS)
def test_wide_beam_on_equal_cells_reflects_as_the_periodic_solver_says(name):
    cell, low, high = CELLS[name]
    axes, sites = [np.array([(low + high) / 2])], (np.argwhere(np.ones((23, 23))) - 11) @ cell.lattice.vectors_mm
    places = sites[np.hypot(*sites.T) < 95]

    def beam(x, y):
        return np.eye(2)[..., None] * np.exp(-(x**2 + y**2) / 45**2) + 0j, 0 * x, 0 * x

    array = WholeArray(cell, axes, places, 11)
    currents = array.solve(np.tile(axes, (len(places), 1)), [array.excite(beam)]).currents
    scattered = array.radiation.at(currents, np.zeros(1), np.zeros(1))[..., 0].T
    bare = specular_coupling(cell, wavenumber(11), np.zeros(1), np.zeros(1))[0][0]
    own = bare + scattered / (beam(*places.T)[0][0, 0].sum() * cell.lattice.area_mm2)
    assert own == pytest.approx(Solver(cell, axes).solve_grid(11, 0, 0, axes)[0], abs=0.015)


@pytest.mark.parametrize("name", ["ring", "turned", "loaded"])
def test_gradient_matches_finite_differences(name):
    cell, low, high = CELLS[name]
    axes, random = [np.linspace(low, high, 4)], np.random.default_rng(2)
    array = WholeArray(cell, axes, np.argwhere(np.ones((2, 2))) @ cell.lattice.vectors_mm, 11, "draft")
    layout, weights = random_layout(axes, 4), random.normal(size=(2, 2, 9, 2)) @ [1, 1j]
    step = 4e-3 * (high - low) * random.normal(size=layout.shape)
    gradient = radiated(array, layout)[0].gradient(array.radiation.transposed(weights, U, V))
    ahead, behind = ((weights * radiated(array, layout + sign * step)[1]).sum().real for sign in (1, -1))
    assert (gradient * step).sum() == pytest.approx((ahead - behind) / 2, rel=0.01)


def test_turned_neighbours_that_cross_are_refused():
    cell = on_board(rectangle([7, 0.5], (3, 0)), parameters="a", rotation_deg="a")
    array = WholeArray(cell, [np.array([0.0, 90, 180])], [[0, 0], [10, 0]], 11)
    with pytest.raises(InputError, match="joins that of a neighbour"):
        array.matrix([[10], [170]])
