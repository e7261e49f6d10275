import numpy as np
import pytest

from cellsurrogate.antenna import array_factor
from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.base.units import wavenumber

TRIANGULAR = Aperture((8, 7), (14.0, 14 * 0.75**0.5), row_shift_mm=7.0)
SKEW = Aperture((9, 6), (14.0, 11.0), "ellipse", row_shift_mm=-3.37)
TWO_PANELS = SKEW.at(np.r_[SKEW.x_mm - 70.3, SKEW.x_mm + 71], np.r_[SKEW.y_mm, SKEW.y_mm], None)
APERTURES = [TRIANGULAR, SKEW, TWO_PANELS, TRIANGULAR.keeping(np.arange(TRIANGULAR.count) % 5 > 0, None)]


@pytest.mark.parametrize("aperture", [TRIANGULAR, SKEW])
def test_the_cells_lie_on_the_lattice_and_within_the_outline(aperture):
    vectors = np.array([[aperture.period_mm[0], 0], [aperture.row_shift_mm, aperture.period_mm[1]]])
    centres = np.column_stack([aperture.x_mm, aperture.y_mm])
    steps = (centres - centres[0]) @ np.linalg.inv(vectors)
    np.testing.assert_allclose(steps, steps.round(), atol=1e-9)
    assert (np.abs(centres) < np.array(aperture.size_mm) / 2).all()
    assert np.bincount(aperture.neighbours.ravel()).max() == 6


def test_a_triangular_aperture_is_symmetric_if_its_rows_are_odd():
    assert TRIANGULAR.count == 3 * 8 + 4 * 7
    first, second = TRIANGULAR.neighbours
    np.testing.assert_allclose(np.hypot(*(p[first] - p[second] for p in (TRIANGULAR.x_mm, TRIANGULAR.y_mm))), 14)
    groups = TRIANGULAR.mirror_groups(True, True)
    folded = np.abs(TRIANGULAR.x_mm) + 1j * np.abs(TRIANGULAR.y_mm)
    assert ((groups[:, None] == groups) == np.isclose(folded[:, None], folded)).all()
    even = Aperture((8, 6), TRIANGULAR.period_mm, row_shift_mm=7.0)
    assert [TRIANGULAR.mirrored_share(1), even.mirrored_share(0), even.mirrored_share(1)] == [1, 1, 0]


def test_cells_across_a_hinge_are_no_neighbours():
    assert TWO_PANELS.neighbours.shape[1] == 2 * SKEW.neighbours.shape[1]
    assert TWO_PANELS.cells[0] <= 2 * SKEW.cells[0] + 2


@pytest.mark.parametrize("aperture", APERTURES)
def test_every_array_factor_is_the_plain_sum_over_the_cells(aperture):
    random = np.random.default_rng(0)
    weights = random.normal(size=(3, aperture.count, 2)) @ [1, 1j]
    lattice = aperture.to_lattice(weights)

    def phases(u, v):
        return np.exp(1j * wavenumber(10) * (np.multiply.outer(u, aperture.x_mm) + np.multiply.outer(v, aperture.y_mm)))

    for whole_sky in (False, True):
        u, v, sums = array_factor.by_fft(aperture, 10, lattice, (24, 15), whole_sky=whole_sky)
        np.testing.assert_allclose(sums, np.einsum("uvn,pn->puv", phases(u[:, None], v), weights), atol=1e-9)
        np.testing.assert_allclose(array_factor.on_grid(aperture, 10, lattice, u, v), sums, atol=1e-9)
    for u, v in (random.uniform(-0.7, 0.7, (2, 50)), np.mgrid[-0.5:0.5:7j, -0.2:0.6:5j].reshape(2, -1)):
        factor, back = array_factor.ArrayFactor(aperture, 10, u, v), random.normal(size=(3, len(u))) + 0j
        np.testing.assert_allclose(array_factor.at_points(aperture, 10, lattice, u, v), weights @ phases(u, v).T)
        np.testing.assert_allclose(factor(lattice), weights @ phases(u, v).T, atol=1e-8)
        np.testing.assert_allclose(aperture.from_lattice(factor.transposed(back)), back @ phases(u, v), atol=1e-8)
    x, y, cells = aperture.grid
    column, row = np.nonzero(cells >= 0)
    np.testing.assert_allclose([x[column], y[row]], np.array([aperture.x_mm, aperture.y_mm])[:, cells[column, row]])
