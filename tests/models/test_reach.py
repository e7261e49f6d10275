from dataclasses import dataclass

import numpy as np
import pytest

from cellsurrogate.base.errors import InputError
from cellsurrogate.database.sweep import Parameter, grid_points
from cellsurrogate.models.domain import Domain, even_shares
from cellsurrogate.models.reach import check_not_thin, covered, share_used
from cellsurrogate.models.scattered import fine_parameters


def unit_box(count):
    parameters = fine_parameters([Parameter(f"p{index}", [0, 1]) for index in range(count)])
    return Domain((1, 1), parameters, np.array([10.0]))


def star(count):
    lines = np.full((count, 15, count), 0.43)
    lines[range(count), :, range(count)] = np.linspace(0, 1, 15)
    return lines.reshape(-1, count)


def clusters(count):
    return np.random.default_rng(0).uniform(0, 0.05, (80, count)) + 0.95 * (np.arange(80) % 2)[:, None]


THIN = {"star": star, "diagonal": lambda count: np.linspace(0, 1, 40)[:, None].repeat(count, 1), "clusters": clusters}


@pytest.mark.parametrize("count", [2, 3, 8])
@pytest.mark.parametrize("kind", THIN)
def test_thin_samples_reach_themselves_and_no_mixture(kind, count):
    whole, samples = unit_box(count), THIN[kind](count)
    known = covered(whole, [samples])
    assert known.usable(samples).all()
    assert not known.usable(np.resize([0.2, 0.7], (1, count)), leeway=True).any()
    with pytest.raises(InputError, match="along lines or in clusters"):
        check_not_thin(whole, known)


@pytest.mark.parametrize(("count", "samples"), [(1, 8), (2, 20), (2, 400), (4, 60), (8, 300)])
def test_even_samples_reach_all_but_the_corners(count, samples):
    whole = unit_box(count)
    assert share_used(whole, covered(whole, [even_shares(samples, count, seed=3)])) > 0.995


def test_a_grid_of_two_values_each_way_reaches_its_middle():
    whole = unit_box(3)
    assert covered(whole, [grid_points([np.array([0.0, 1.0])] * 3)]) is whole


@dataclass(frozen=True)
class _Slope:
    bounds = np.tile([0.0, 1.0], (8, 1))

    def allows(self, geometry, leeway=False):
        return geometry[:, 1] + geometry[:, 6] < 1.3


def test_boxes_keep_within_a_limit_on_eight_parameters_without_a_grid():
    domain = unit_box(8).within(_Slope())
    points = domain.probes(200)
    lower, upper = domain.boxes(points)
    assert domain.labels is None and ((lower <= points) & (points <= upper)).all()
    assert domain.usable(upper).all() and (upper[:, 1] + upper[:, 6] > 1.28).all()
    assert (np.delete(upper - lower, [1, 6], axis=1) == 1).all()
