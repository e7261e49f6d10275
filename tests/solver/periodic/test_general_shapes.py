import numpy as np
import pytest
from solver_cells import cell_of, layer, shape, shipped

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import wavenumber
from cellsurrogate.cells.mesh import Piece, edges_of, meshes
from cellsurrogate.solver.periodic.accuracy import LEVELS, discretise, features_of
from cellsurrogate.solver.periodic.basis import Basis
from cellsurrogate.solver.periodic.floquet import specular_wavenumbers
from cellsurrogate.solver.periodic.moments import Problem
from cellsurrogate.solver.periodic.solver import Solver


def on_board(*metal, parameters=("a",)):
    return cell_of(15, layer(3, 2.2, *metal), parameters=parameters)


def degrees_apart(one, other):
    return np.degrees(np.abs(np.angle(np.diagonal(one, axis1=-2, axis2=-1) / np.diagonal(other, axis1=-2, axis2=-1))))


@pytest.mark.parametrize("size_mm", [4.5, 5.8, 6.3, 9.0])
def test_patch_cut_into_nine_tiles_agrees_with_the_rectangle(size_mm):
    # A union's hidden lines are dropped, so the cut is made by hand, on the edges of a ring whose hole is filled.
    ring = cell_of(10, layer(1.524, 3.66, shape("ring", size_mm, width=size_mm / 4), loss_tangent=0.004))
    edges = edges_of(ring, np.empty((1, 0)))
    ((piece,),) = meshes(ring, edges)
    mesh = (Piece(0, piece.rectangles, piece.lines, ((True,) * 3,) * 3),)
    functions, modes = discretise(ring, mesh, features_of(ring, mesh, [(mesh, edges)]), wavenumber(11), LEVELS[1])
    problem = Problem(ring, wavenumber(11), Basis.of(ring, mesh, functions), modes)
    tiled = problem.reflection(np.array([specular_wavenumbers(11, 30, 40)]), edges.reshape(1, 2, -1))
    assert degrees_apart(tiled, Solver(*shipped("patch")).solve(11, 30, 40, [[size_mm, size_mm]])).max() < 2


def test_patch_with_a_pinhole_agrees_with_the_rectangle():
    sizes = np.array([[4.5], [5.8], [6.3], [9.0]])
    ring = shape("ring", "a", width="a/2 - 0.05")
    cell = cell_of(10, layer(1.524, 3.66, ring, loss_tangent=0.004), parameters=["a"])
    patch = Solver(*shipped("patch")).solve(11, 30, 40, np.tile(sizes, 2))
    assert degrees_apart(Solver(cell, sizes.T).solve(11, 30, 40, sizes), patch).max() < 2


@pytest.mark.parametrize(
    ("parts", "whole"),
    [
        ([shape("rectangle", [4, 6], (x, 0)) for x in (-2, 2)], shape("rectangle", [8, 6])),
        ([shape("rectangle", [5, 6], (x, 0)) for x in (-1.5, 1.5)], shape("rectangle", [8, 6])),
        ([shape("ring", 8, width=1), shape("rectangle", 6.5)], shape("rectangle", 8)),
        ([shape("rectangle", [9, 1]), shape("rectangle", [1, 7])], shape("cross", [9, 7], width=1)),
        ([shape("ring", 8, width=0.5), shape("ring", 7.4, width=0.7)], shape("ring", 8, width=1)),
    ],
)
def test_shapes_that_touch_or_overlap_act_as_their_union(parts, whole):
    one, other = (Solver(on_board(*metal, parameters=()), []).solve_grid(10, 25, 50, []) for metal in (parts, [whole]))
    np.testing.assert_allclose(one, other, atol=1e-8)


def test_rings_crosses_and_rectangles_on_two_levels_conserve_power():
    lower = layer(2, 2.2, shape("ring", [9, 8], (1, 0), 0.8), shape("rectangle", [3, 2], (0, 1)))
    cell = cell_of(12, lower, layer(1, 3, shape("cross", [8, 9], (0, 2), 1)))
    reflection = Solver(cell, [], "draft").solve_grid(10, 40, 0, [])
    admittance = np.diag([1 / np.cos(np.radians(40)), np.cos(np.radians(40))])
    np.testing.assert_allclose(reflection.conj().T @ admittance @ reflection, admittance, atol=1e-9)


def test_current_turns_the_corner_of_an_l():
    def crosspolar(gap_mm):
        arms = shape("rectangle", [5, 1]), shape("rectangle", [1, 4], (2, 2.5 + gap_mm))
        return abs(Solver(on_board(*arms, parameters=()), []).solve_grid(12, 0, 0, [])[0, 1])

    assert crosspolar(0) > 10 * crosspolar(0.5)


def test_ring_is_smooth_along_its_sweep():
    sizes = np.linspace(7, 8, 21)
    reflection = Solver(*shipped("patch-in-ring")).solve_grid(10, 0, 0, [sizes])
    # A step would show six times its size in the fifth difference.
    assert np.abs(np.diff(reflection, 5, axis=0)).max() < 1e-5


SEAMS = {
    "a stub grows": ([shape("rectangle", [9, 2]), shape("rectangle", [2, "a"], (3.5, "a/2 - 1"))], 2.0),
    "a T becomes an L": ([shape("rectangle", [9, 2]), shape("rectangle", [2, 5], ("a", 1.5))], 3.5),
    "caps pass the arm's width": (
        [shape("rectangle", [8, 2]), *(shape("rectangle", [1, "a"], (x, 0)) for x in (-4, 4))],
        2.0,
    ),
}


@pytest.mark.parametrize("case", SEAMS)
@pytest.mark.parametrize("points", [[-0.5, 0, 0.5], [-0.5, 0.7]], ids=["on the grid", "between its points"])
def test_no_step_shows_where_a_mesh_changes(case, points):
    metal, seam = SEAMS[case]
    cell, sizes = on_board(*metal), seam + np.array([[-1e-5], [0], [1e-5]])
    assert len(meshes(cell, edges_of(cell, sizes))) > 1
    reflection = Solver(cell, [seam + np.array(points)]).solve(10, 20, 30, sizes)
    assert np.abs(np.diff(reflection, axis=0)).max() < 2e-4


def test_two_seams_that_cross_leave_no_step_and_keep_the_symmetry():
    cell = on_board(shape("rectangle", 7), shape("cross", ["a", "b"], width=2), parameters=("a", "b"))
    solver = Solver(cell, [[6, 8], [6, 8]], "draft")
    for other in (7.0, 7.1):
        reflection = solver.solve(10, 0, 0, [[7, other], [7 + 1e-5, other], [other, 7], [other, 7 + 1e-5]])
        assert np.abs(reflection[::2] - reflection[1::2]).max() < 2e-4
        assert np.abs(reflection[:, 0, 1]).max() < 1e-9


@pytest.mark.parametrize(
    ("metal", "message"),
    [
        (
            [shape("ring", 8, width="a")],
            r"metal\[0\] \(ring\) at a = 0.01: the metal is 0.01 mm wide.*accuracy = 'fine'",
        ),
        (
            [shape("ring", 8, width=1), shape("rectangle", "6 - a")],
            r"\(ring\) and .*metal\[1\] \(rectangle\) at a = 0.01: the gap .* 0.005 mm wide.*out of the sweep\.",
        ),
    ],
)
def test_feature_too_fine_for_the_level_is_named(metal, message):
    with pytest.raises(InputError, match=message):
        Solver(on_board(*metal), [[0.01, 0.5]])
