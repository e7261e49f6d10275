import numpy as np
import pytest
import shapely
from solver_cells import cell_of, layer, shape, shipped

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.mesh import edges_of, meshes
from cellsurrogate.cells.outline import check_geometry, clearance_mm, regions_of, symmetry_of
from cellsurrogate.solver.periodic.solver import Solver


def on_board(*metal):
    return cell_of(10, layer(1.5, 2.2, *metal), parameters=["a"])


@pytest.mark.parametrize("name", ["patch", "eight-dipole", "double-ring", "patch-in-ring"])
def test_shipped_cells_are_valid_and_have_both_mirrors(name):
    check_geometry(*shipped(name))
    assert symmetry_of(*shipped(name)).names == ("mirror_x", "mirror_y", "half_turn")


@pytest.mark.parametrize(
    ("metal", "message"),
    [
        ([shape("rectangle", ["a - 2", 1])], r"layers\[0\].metal\[0\] \(rectangle\) at a = 2: size_mm is 0"),
        ([shape("rectangle", ["1 / (a - 2)", 1])], "at a = 2: size_mm is inf"),
        ([shape("rectangle", 1, ("1 / (a - 4)", 0))], "at a = 4: centre_mm is inf"),
        ([shape("cross", 5, width="3 - a")], r"\(cross\) at a = 4: width_mm is -1"),
        ([shape("cross", 5, width="a")], "at a = 6: width_mm is 6, more than the cross's size"),
        ([shape("ring", [9, "a"], width=1.1)], r"\(ring\) at a = 2: width_mm is 1.1, more than half"),
        ([shape("rectangle", [1, "2.5 * a"])], "at a = 4: the metal meets that of the neighbouring cell"),
        (
            [shape("rectangle", 2, (-4, 0)), shape("rectangle", 1), shape("rectangle", ["a", 1], (3, 0.5))],
            r"metal\[0\] \(rectangle\) and cell.layers\[0\].metal\[2\] \(rectangle\) at a = 4: the metal meets",
        ),
    ],
)
def test_impossible_shape_is_named_with_its_parameter(metal, message):
    with pytest.raises(InputError, match=message):
        check_geometry(on_board(*metal), [np.array([2.0, 4.0, 6.0])])


def test_grid_of_a_trillion_points_is_checked_shape_by_shape():
    names = ["a", "b", "c", "d"]
    cell = cell_of(10, *(layer(1, 2, shape("rectangle", name)) for name in names), parameters=names)
    with pytest.raises(InputError, match=r"layers\[3\].* at d = 10:"):
        check_geometry(cell, [np.linspace(1, stop, 1000) for stop in (9, 9, 9, 10)])


@pytest.mark.parametrize(
    ("metal", "names"),
    [
        ([shape("rectangle", ["a", 1], (2, "a"))], ("mirror_x", "mirror_y", "half_turn")),
        ([shape("rectangle", ["a", 1]), shape("rectangle", [1, 3], (5, 5))], ("mirror_x", "mirror_y", "half_turn")),
        ([shape("rectangle", ["a", 1], (1, 0)), shape("rectangle", [3, 1], (1, 2))], ("mirror_x",)),
        ([shape("rectangle", [1, "a"]), shape("rectangle", [3, 1], (2, 0))], ("mirror_y",)),
        ([shape("rectangle", ["a", 1], (1, 1)), shape("rectangle", ["a", 1], (-1, -1))], ("half_turn",)),
        ([shape("rectangle", ["a", 1], (1, 1)), shape("rectangle", [4, 1], (-1, -1))], ()),
    ],
)
def test_symmetry_is_what_the_solver_finds(metal, names):
    cell, axes = on_board(*metal), [np.array([4.0, 7.0])]
    assert symmetry_of(cell, axes).names == names
    base, *images = Solver(cell, axes, "draft").solve(14, 40, [25, 155, -25, 205], np.full((4, 1), 7.0))
    flip = np.array([[1, -1], [-1, 1]])
    for name, image in zip(
        ("mirror_x", "mirror_y", "half_turn"), np.array(images) * [flip, flip, flip**2], strict=True
    ):
        assert np.allclose(image, base, rtol=0, atol=1e-9) == (name in names)


def test_levels_must_share_their_mirror_plane():
    cell = cell_of(10, layer(1, 2, shape("rectangle", 4)), layer(1, 2, shape("rectangle", 4, (1, 0))))
    assert symmetry_of(cell, []).names == ("mirror_y",)


def test_double_ring_has_three_regions():
    cell, (sizes,) = shipped("double-ring")
    np.testing.assert_array_equal(regions_of(cell, [sizes]), (sizes > 0.8).astype(int) + (sizes >= 3.7))


@pytest.mark.parametrize("name", ["patch", "eight-dipole", "patch-in-ring"])
def test_shapes_that_stay_apart_have_no_regions(name):
    assert regions_of(*shipped(name)) is None


def test_regions_mark_a_slit_that_closes_but_not_an_edge_that_passes_another():
    bar, axes = shape("rectangle", [8, 1]), [np.array([0.5, 1.0, 2.0, 3.5, 4.0])]
    fixed, moving = (shape("rectangle", [1, 3], (x, 1.5)) for x in (0, "a"))
    np.testing.assert_array_equal(regions_of(on_board(bar, fixed, moving), axes), [0, 0, 1, 1, 1])
    assert regions_of(on_board(bar, moving), axes) is None


def test_regions_of_two_levels_combine():
    levels = [layer(1, 2, shape("ring", 6, width=name)) for name in "ab"]
    labels = regions_of(cell_of(10, *levels, parameters=["a", "c", "b"]), [np.array([1.0, 3.0])] * 3)
    np.testing.assert_array_equal(labels, [[[0, 1]] * 2, [[2, 3]] * 2])


@pytest.mark.parametrize("seed", range(25))
def test_pieces_holes_and_clearance_agree_with_shapely(seed):
    random = np.random.default_rng(seed)
    metal = [
        shape("rectangle", random.permutation([random.uniform(2, 5), 0.4]).tolist(), random.uniform(-2, 2, 2).tolist())
        for _ in range(7)
    ]
    cell, geometry = on_board(*metal), np.ones((1, 1))
    parts = shapely.get_parts(shapely.union_all(shapely.box(*cell.rectangles(0, geometry)[0].T)))
    edges = edges_of(cell, geometry)
    (mesh,) = meshes(cell, edges)
    x, y = edges[0].reshape(2, -1)
    areas = [np.diff(x[list(piece.lines[0])]) @ piece.tiles @ np.diff(y[list(piece.lines[1])]) for piece in mesh]
    np.testing.assert_allclose(
        sorted(zip(areas, (piece.hole_count for piece in mesh), strict=True)),
        sorted((part.area, len(part.interiors)) for part in parts),
    )
    shifts = 10 * (np.indices((3, 3)).reshape(2, -1).T - 1)
    copies = [shapely.affinity.translate(part, *shift) for part in parts for shift in shifts]
    distances = shapely.distance(parts[:, None], copies)
    assert clearance_mm(cell, geometry)[0] == pytest.approx(distances[distances > 0].min())


def test_clearance_skips_merged_shapes_and_is_infinite_without_metal():
    cell, _ = shipped("double-ring")
    np.testing.assert_allclose(
        clearance_mm(cell, np.array([[0.6], [0.9], [2], [3.65], [3.8]])), [0.4, 0.1, 0.4, 0.05, 0.4]
    )
    assert clearance_mm(on_board(), np.ones((2, 1))).tolist() == [np.inf] * 2
