import numpy as np
import pytest

from cellsurrogate.base.errors import InputError
from cellsurrogate.search.pareto import (
    best_first,
    crowding,
    dominates,
    epsilon_indicator,
    front_numbers,
    front_of,
    hypervolume,
    set_coverage,
)

A = np.array([[1.0, 4], [2, 2], [4, 1]])
B = np.array([[1.0, 4], [3, 3], [8, 0.5], [5, 2]])


@pytest.mark.parametrize("objectives", [2, 3])
def test_fronts_are_what_peeling_by_the_definition_gives(objectives):
    costs = np.random.default_rng(0).integers(6, size=(80, objectives)).astype(float)
    numbers, left = front_numbers(costs), np.arange(80)
    for number in np.unique(numbers):
        beaten = dominates(costs[left, None], costs[left]).any(axis=0)
        np.testing.assert_array_equal(left[~beaten], np.flatnonzero(numbers == number))
        left = left[beaten]
    assert sorted(map(tuple, costs[front_of(costs)])) == sorted(set(map(tuple, costs[numbers == numbers.min()])))


def test_crowding_is_measured_within_each_front():
    costs = np.array([[0.0, 10], [1, 6], [3, 5], [4, 0], [5, 20], [6, 15], [9, 12]])
    expected = [np.inf, 3 / 4 + 5 / 10, 3 / 4 + 6 / 10, np.inf, np.inf, 2, np.inf]
    np.testing.assert_allclose(crowding(costs, front_numbers(costs)), expected)
    assert best_first(costs).tolist() == [0, 3, 2, 1, 4, 6, 5]


def test_indicators_have_their_worked_values():
    assert set_coverage(A, B) == 0.75
    assert set_coverage(B, A) == pytest.approx(1 / 3)
    assert epsilon_indicator(A, B) == 2
    assert epsilon_indicator(B, A) == 2
    assert epsilon_indicator(A, 2 * A) == 0.5
    assert epsilon_indicator(A, B, additive=True) == 0.5
    assert hypervolume(A, [5, 5]) == 1 + 6 + 4


def test_the_multiplicative_indicator_refuses_decibels():
    with pytest.raises(InputError, match="positive"):
        epsilon_indicator(-A, B)
