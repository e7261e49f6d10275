import numpy as np
import pytest

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.far_field import FarField, Radiator
from cellsurrogate.antenna.frames import ARRAY_FRAME, ludwig3, unit_vectors
from cellsurrogate.antenna.near_field import near_field
from cellsurrogate.base.units import wavenumber

APERTURE, K = Aperture((7, 5), (12.0, 14.0)), wavenumber(10)
SOURCES = np.random.default_rng(0).normal(size=(4, 70)).view(complex)


@pytest.mark.parametrize("options", [{}, {"equivalence": "electric"}, {"offsets_mm": np.array([[1.0, 2], [6, -5]])}])
def test_far_away_it_is_the_far_field(options):
    radiator, (u, v) = Radiator(APERTURE, 10, **options), np.array([[0, 0.3, -0.7], [0, 0.5, 0.2]])
    toward = unit_vectors(u, v)
    electric, magnetic = (1e8 * np.exp(1e8j * K) * each for each in near_field(radiator, SOURCES, 1e8 * toward))
    expected = FarField(radiator, "x", SOURCES).at(u, v)
    np.testing.assert_allclose(np.einsum("cim,im->cm", ludwig3(ARRAY_FRAME, toward), electric), expected, rtol=1e-4)
    np.testing.assert_allclose(magnetic, np.cross(toward, electric, axis=0), atol=1e-3)


def test_close_by_it_obeys_faradays_law():
    point, step = np.array([[9.0], [-4], [25]]), 1e-3 * np.eye(3)
    electric, magnetic = near_field(Radiator(APERTURE, 10), SOURCES, np.hstack([point + step, point - step, point]))
    slopes = (electric[:, :3] - electric[:, 3:6]) / 2e-3
    curl = slopes[[2, 0, 1], [1, 2, 0]] - slopes[[1, 2, 0], [2, 0, 1]]
    np.testing.assert_allclose(curl, -1j * K * magnetic[:, 6], rtol=1e-6)
