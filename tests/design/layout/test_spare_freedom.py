import numpy as np
import pytest

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.database.sweep import Parameter
from cellsurrogate.design.layout.matching import PhaseRequest, design_layout
from cellsurrogate.design.layout.restrictions import restricted
from cellsurrogate.design.layout.spare_freedom import with_spare_freedom
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.protocol import query_points
from cellsurrogate.models.scattered import fine_parameters

APERTURE = Aperture((12, 12), (10.0, 10.0), "rectangle")
RADIUS = np.hypot(*(np.indices((12, 12)).reshape(2, -1) - 5.5)) / 8


class Linear:
    """Eight sizes. The phases are linear in them, and so are their rates with frequency."""

    name = "linear"
    domain = Domain((10, 10), fine_parameters([Parameter(f"p{index}", [0, 1]) for index in range(8)]), np.array([10.0]))

    def __init__(self, phases):
        self.phases, self.delays = (
            np.array(phases),
            3 * np.array([[1, -1, 0, 0, 1, -1, 0, 0], [0, 0, 1, -1, 0, 0, -1, 1]]),
        )

    def reflection_and_slopes(self, frequency_ghz, theta_deg, phi_deg, geometry):
        rates = self.phases + (frequency_ghz - 10) * self.delays
        values = np.exp(1j * query_points(self.domain, theta_deg, phi_deg, geometry)[2] @ rates.T)[..., None] * np.eye(
            2
        )
        return values, 1j * rates.T[..., None] * values[:, None]

    def reflection(self, *query):
        return self.reflection_and_slopes(*query)[0]


OWNED = Linear([[3, 3, 0, 0, 2, 2, 0, 0], [0, 0, 3, 3, 0, 0, 2, 2]])
# Along the diagonal, nothing changes.
OPPOSED = Linear([[4, -4, 1, -1, 0, 0, 2, -2], [1, -1, -4, 4, 2, -2, 0, 0]])
ANGLES = np.zeros(144)
REQUEST = PhaseRequest(10, ANGLES, ANGLES, np.outer(RADIUS**2, [9, 7]), np.ones(144), ("x", "y"))


def misses(model, layout, frequency_ghz, added=0.0):
    direct = model.reflection(frequency_ghz, 0, 0, layout.geometry)[:, [0, 1], [0, 1]]
    left = direct * np.exp(-1j * (REQUEST.phase_rad.T + added).T)
    return np.degrees(np.abs(np.angle(left * left.mean(axis=0).conj())))


@pytest.mark.parametrize("model", [OWNED, OPPOSED])
def test_eight_sizes_give_both_phases_within_their_bounds(model):
    layout = design_layout(model, REQUEST, restricted(model.domain, {"p3": (0.2, 0.7)}, None))
    assert misses(model, layout, 10).max() < 0.1
    assert layout.geometry[:, 3].min() >= 0.2 and layout.geometry[:, 3].max() <= 0.7


def test_spare_sizes_follow_the_band():
    plain, band = design_layout(OWNED, REQUEST), {9.5: -1.5 * RADIUS**2, 10.5: 1.5 * RADIUS**2}
    wide = with_spare_freedom(OWNED, REQUEST, plain, OWNED.domain, band, APERTURE.neighbours)
    assert misses(OWNED, wide, 10).max() < 0.1
    assert misses(OWNED, wide, 10.5, band[10.5]).mean() < misses(OWNED, plain, 10.5, band[10.5]).mean() / 3


def test_spare_sizes_shrink_the_jumps():
    plain, (first, second) = design_layout(OPPOSED, REQUEST), APERTURE.neighbours
    smooth = with_spare_freedom(OPPOSED, REQUEST, plain, OPPOSED.domain, {}, APERTURE.neighbours)
    before, after = (
        np.linalg.norm(each.geometry[first] - each.geometry[second], axis=1).mean() for each in (plain, smooth)
    )
    assert misses(OPPOSED, smooth, 10).max() < 0.1 and after < 0.8 * before
