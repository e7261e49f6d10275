import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cellsurrogate.database.sweep import Parameter
from cellsurrogate.models.domain import Domain


def domain_of(labels):
    parameters = tuple(Parameter(name, np.arange(float(n))) for name, n in zip("ab", labels.shape, strict=False))
    return Domain((1, 1), parameters, np.array([10.0]), labels=labels)


def test_a_box_is_the_whole_run_of_one_label():
    domain = domain_of(np.array([0, 0, 0, 1, 1, 1, 1, 0, 0])).without(np.arange(9) == 6)
    lower, upper = domain.boxes(np.array([[0.5], [2.0], [3.0], [4.9], [7.5]]))
    assert np.hstack([lower, upper]).tolist() == [[0, 2], [0, 2], [3, 5], [3, 5], [7, 8]]
    assert domain.usable(np.array([[2.5], [5.0], [5.5], [6.0]])).tolist() == [False, True, False, False]


@given(st.integers(0, 1000))
def test_every_point_of_a_box_is_usable(seed):
    random = np.random.default_rng(seed)
    domain = domain_of(random.choice([-1, 0, 1], (7, 6), p=[0.07, 0.86, 0.07]))
    points = random.uniform(0, [6, 5], (60, 2))
    points = points[domain.usable(points)]
    lower, upper = domain.boxes(points)
    assert ((lower <= points) & (points <= upper)).all()
    assert domain.usable(lower + random.uniform(size=lower.shape) * (upper - lower)).all()
