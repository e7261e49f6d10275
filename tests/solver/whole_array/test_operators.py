"""The fast operators against their plain twins."""

import numpy as np
import pytest
from scipy.special import jv
from solver_cells import shipped
from whole_arrays import centres, random_layout

from cellsurrogate.solver.whole_array.array import WholeArray
from cellsurrogate.solver.whole_array.pieces.charges import Charges
from cellsurrogate.solver.whole_array.preconditioner.hierarchy import Factors, merges_of
from cellsurrogate.solver.whole_array.tables import Table


def noise(*shape, seed=0):
    return (np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]).astype(np.complex64)


@pytest.fixture(scope="module")
def matrix():
    cell, axes = shipped("eight-dipole")
    return WholeArray(cell, axes, centres(cell, 3, 2), 11.85, "draft").matrix(random_layout(axes, 6))


def test_the_moment_matrix_is_symmetric(matrix):
    one, other = (noise(*matrix.placement.shape, seed=seed) for seed in range(2))
    assert (one * matrix(other)).sum() == pytest.approx((other * matrix(one)).sum(), rel=1e-4)


def test_the_convolution_is_the_sum_over_all_points(matrix):
    convolution, (columns, rows) = matrix.convolution, matrix.convolution.grid.shape
    currents, dyadic = noise(2, 2, columns, rows), convolution.dyadic
    for x, y in ((0, 0), (5, rows - 1), (columns - 1, 3)):
        green = dyadic.at(x - np.arange(columns)[:, None], y - np.arange(rows))[dyadic.components]
        assert convolution(currents)[..., x, y] == pytest.approx(np.tensordot(green, currents, 4), rel=1e-3)


def test_the_spectra_of_charges_are_bessel_functions():
    k, lines = (np.arange(200) + 0.5) * 0.3, np.array([-1.0, 0.5, 4.0])
    first, second = (
        [1j**order * jv(order, k * (high - low) / 2) * np.exp(0.5j * k * (high + low)) for order in range(8)]
        for low, high in (lines[:2], lines[1:])
    )
    found = Charges.of([(0, 1, 0), (1, 2, 0), (1, 7, 0), (0, 0, 1)], 3).spectra(lines[None], 0.3, 200)[0]
    wanted = [first[1], second[2], second[7], first[0] - second[0]]
    assert np.abs(found[:, 0] + 1j * found[:, 1] - wanted).max() < 1e-7


def test_merging_boxes_solves_the_scatterers_when_nothing_is_dropped():
    (columns, rows), table = (5, 4), 0.1 * noise(11, 7, 2, 2)
    table += table[::-1, ::-1].swapaxes(2, 3).copy()
    table[5, 3] = 0
    responses, sent = 0.3 * noise(columns, rows, 2, 2, seed=1), noise(columns, rows, 2, seed=2)
    responses += responses.swapaxes(2, 3).copy()
    received = Factors(merges_of(table, lambda size: 1e-3, lambda done, total: None), responses)(sent)
    leaving = sent - (responses @ received[..., None])[..., 0]
    for i, j in np.ndindex(columns, rows):
        wanted = np.einsum("xypq,xyq->p", table[5 - i :, 3 - j :][:columns, :rows], leaving)
        assert received[i, j] == pytest.approx(wanted, abs=1e-3)


def test_a_table_waits_until_it_pays_and_then_gives_values_and_slopes():
    def function(points):
        samples.append(len(points))
        return np.column_stack([np.exp(points[:, 0]) * np.sin(points[:, 1]), points[:, 0] * points[:, 1]])

    samples, table = [], Table(np.array([[0.0, 1], [1, 6]]), 1e-6)
    assert not table.serves(function, 30)
    assert sum(samples) <= 30
    assert table.serves(function, 1000)
    x, y = (points := random_layout([[0, 1], [1, 6]], 7)).T
    assert np.abs(table(points).T - function(points)).max() < 3e-6
    slopes = np.column_stack([np.exp(x) * np.sin(y) + 2 * y, np.exp(x) * np.cos(y) + 2 * x])
    assert np.abs(table.slopes(points, np.outer([1.0, 2], np.ones(7))) - slopes).max() < 1e-4


def test_a_table_never_serves_a_function_with_a_kink():
    assert not Table(np.array([[-1.0], [2]]), 1e-5).serves(np.abs, 10_000)
