import numpy as np
import pytest
import shapely
from boards import NESTED, PATCH, board_of, cell_of, nested_areas_mm2, shape
from hypothesis import given
from hypothesis import strategies as st

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.design.board.drawing import draw_board, smallest_features
from cellsurrogate.design.board.snapping import snapped

SIZES = [[6.0, 7.3, 9.1], [8.2, 9.6, 9.5]]


def test_snapping_stays_within_bounds_and_rounds_derived_sizes():
    cell = cell_of([shape("ring", ["a", "0.63*a"], "0.11*a")])
    drawn, geometry = snapped(cell, np.array([[3.02], [5.26], [9.58]]), np.array([[3.02, 9.58]]), 0.1)
    assert geometry.ravel().tolist() == [3.1, 5.3, 9.5]
    board = board_of(drawn, geometry[1])
    assert board.levels[0].polygons[0].bounds == (-2.65, -1.65, 2.65, 1.65)
    assert smallest_features(board).track.width_mm == 0.6


def test_a_parameter_that_is_no_length_is_not_snapped():
    cell = Cell(PATCH.period_mm, PATCH.layers, ("a", "volts"))
    assert snapped(cell, np.array([[5.26, 1.234]]), np.array([[3, 9], [0, 5]]), 0.1)[1].tolist() == [[5.3, 1.234]]


@pytest.mark.parametrize(
    ("grid_mm", "cause"), [(0, "above 0"), (5, "no multiple .* 'a'"), (1, "rounds the length '0.5'")]
)
def test_a_grid_that_cannot_draw_the_cell_is_refused(grid_mm, cause):
    with pytest.raises(InputError, match=cause):
        snapped(NESTED, np.array([[7.0]]), np.array([[6, 9]]), grid_mm)


def test_rings_keep_their_holes_and_islands_and_crosses_are_one_piece():
    board = board_of(NESTED, SIZES)
    lower, upper = board.levels
    assert (lower.area_mm2, upper.area_mm2) == pytest.approx(nested_areas_mm2(SIZES))
    assert shapely.get_num_coordinates(lower.polygons).tolist() == [13] * 6
    assert np.bincount(shapely.get_num_interior_rings(upper.polygons)).tolist() == [6, 12]
    assert [board.copper_name(level) for level in (upper, lower, None)] == ["L1", "L2", "L3"]
    assert board.problems == ()


@pytest.mark.parametrize("outline", ["rectangle", "ellipse"])
@pytest.mark.parametrize("margin_mm", [0, 3])
def test_shapes_that_straddle_the_edge_are_whole_and_clear_the_outline(outline, margin_mm):
    board = board_of(NESTED, SIZES, outline=outline, margin_mm=margin_mm, etch_compensation_mm=0.05)
    metal = np.concatenate([level.polygons for level in board.levels])
    assert shapely.covers(board.outline, metal).all()
    assert shapely.distance(board.outline.exterior, metal).min() == pytest.approx(margin_mm, abs=1e-3)


def test_the_smallest_gap_may_lie_between_neighbours():
    features = smallest_features(board_of(NESTED, SIZES))
    assert (features.track.width_mm, features.track.layer) == (0.4, 2)
    assert (features.gap.width_mm, features.gap.x_mm, features.gap.y_mm) == pytest.approx((0.45, 5.025, 5))
    assert features.violations(0.4, 0.45) == ()
    (violation,) = features.violations(0.1, 0.5)
    assert "gap, 0.45 mm at (5.0" in violation


def test_diagonal_gaps_and_necks_count():
    def squares(offset):
        return board_of(cell_of([shape("rectangle", 2), shape("rectangle", 2, None, offset)]), 0)

    assert smallest_features(squares((2.3, -2.4))).gap.width_mm == 0.5
    assert smallest_features(squares((2.3, -2.4))).track.width_mm == 2
    assert smallest_features(squares((1.7, 1.6))).track.width_mm == 0.5
    assert smallest_features(squares((1.7, 1.6))).gap is None
    assert smallest_features(squares((2, 2))).gap.width_mm == 0


@given(st.integers(0, 10**6))
def test_the_gap_among_scattered_patches_is_their_least_distance(seed):
    random = np.random.default_rng(seed)
    x, y = np.mgrid[:7, :7].reshape(2, -1) * 10 + random.uniform(-3, 3, (2, 49))
    sizes = random.uniform(0.5, 3.9, (49, 1))
    board = draw_board(PATCH, x, y, sizes)
    polygons = board.levels[0].polygons
    distances = shapely.distance(polygons[:, None], polygons)[np.triu_indices(49, 1)]
    features = smallest_features(board)
    assert (features.track.width_mm, features.gap.width_mm) == pytest.approx((sizes.min(), distances.min()), abs=2e-6)


def test_cells_that_touch_are_joined_and_reported():
    board = board_of(PATCH, [10, 10, 4])
    assert len(board.levels[0].polygons) == 2
    assert "2 cells touches a neighbour's and is drawn joined, first at (-5.00, 0.00)" in board.problems[0]


@pytest.mark.parametrize("offset_mm", [0.05, -0.05])
def test_compensation_moves_every_edge_of_abutting_shapes(offset_mm):
    halves = [shape("rectangle", [1, 2], None, (side, 0)) for side in (-0.5, 0.5)]
    board = board_of(cell_of([shape("ring", "a", 1), *halves]), 8, etch_compensation_mm=offset_mm)
    grown = 2 * offset_mm
    assert board.levels[0].area_mm2 == pytest.approx((8 + grown) ** 2 - (6 - grown) ** 2 + (2 + grown) ** 2)
    assert smallest_features(board).track.width_mm == pytest.approx(1 + grown)
    assert board.problems == ()


@pytest.mark.parametrize(
    ("cell", "sizes", "offset_mm", "cause"),
    [
        (PATCH, [9.9, 9.9], 0.05, "closes the gap or hole of 0.1 mm at (0.00, 0.00)"),
        (cell_of([shape("ring", "a", 1)]), [2.08], 0.05, "closes the gap or hole of 0.08 mm"),
        (cell_of([shape("cross", "a", 0.1)]), [5], -0.06, "removes the track of 0.1 mm"),
    ],
)
def test_compensation_that_loses_a_feature_is_reported(cell, sizes, offset_mm, cause):
    assert cause in board_of(cell, sizes, etch_compensation_mm=offset_mm).problems[0]
    assert board_of(cell, sizes, etch_compensation_mm=offset_mm / 2).problems == ()


def test_a_shape_of_no_size_is_left_out_and_a_negative_one_is_refused():
    assert len(board_of(PATCH, [0, 5]).levels[0].polygons) == 1
    assert smallest_features(board_of(PATCH, [0])).track is None
    with pytest.raises(InputError, match="negative or undefined size for a = 4"):
        board_of(NESTED, [7, 4])
