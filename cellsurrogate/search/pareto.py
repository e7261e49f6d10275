"""Dominance, crowding and the indicators that compare fronts. Costs have shape (points, objectives), minimised."""

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.base.errors import InputError


def dominates(first: Floats, second: Floats) -> Bools:
    """Row by row: no worse in any objective, and better in one."""
    return np.asarray((first <= second).all(axis=-1) & (first < second).any(axis=-1))


def front_of(costs: Floats) -> Ints:
    """The points that no other dominates, one of each set of equals, in order of the first objective."""
    import moocore

    best = np.flatnonzero(moocore.is_nondominated(_finite(costs)))
    return best[costs[best, 0].argsort(kind="stable")]


def front_numbers(costs: Floats) -> Ints:
    """The lowest number marks the points that nothing dominates, the next those that only they dominate, and so on."""
    import moocore

    return moocore.pareto_rank(_finite(costs))


def _finite(costs: Floats) -> Floats:
    """An infinite cost, which marks what is not feasible, as one that sorts alike and can be subtracted."""
    return np.minimum(costs, 1e300)


def crowding(costs: Floats, fronts: Ints) -> Floats:
    """The gap between a point's neighbours on its front, over that front's extent, summed over the objectives."""
    distance = np.zeros(len(costs))
    sizes = np.bincount(fronts)
    sizes = sizes[sizes > 0]
    last = sizes.cumsum() - 1
    first = last - sizes + 1
    for objective in _finite(costs).T:
        order = np.lexsort((objective, fronts))
        values = objective[order]
        extent = np.repeat(values[last] - values[first], sizes)
        gaps = np.zeros(len(costs))
        gaps[1:-1] = values[2:] - values[:-2]
        gaps[first] = gaps[last] = np.inf
        distance[order] += gaps / np.where(extent > 0, extent, 1)
    return distance


def best_first(costs: Floats) -> Ints:
    """The points by front, and on each front the least crowded first. Cutting this short is NSGA-II's truncation."""
    fronts = front_numbers(costs)
    return np.lexsort((-crowding(costs, fronts), fronts))


def set_coverage(first: Floats, second: Floats) -> float:
    """C(A, B): the share of the points of `second` for which a point of `first` is no worse in every objective."""
    return float(np.mean([(first <= point).all(axis=1).any() for point in second]))


def epsilon_indicator(first: Floats, second: Floats, *, additive: bool = False) -> float:
    """I(A, B): the least factor, or else sum, by which `second` must be worsened for `first` to cover it."""
    import moocore

    if additive:
        return float(moocore.epsilon_additive(first, ref=second))
    if min(first.min(), second.min()) <= 0:
        raise InputError("the multiplicative epsilon indicator needs positive costs. Use the additive one.")
    return float(moocore.epsilon_mult(first, ref=second))


def hypervolume(costs: Floats, reference: ArrayLike) -> float:
    """The volume that the points dominate, up to the point `reference`."""
    import moocore

    return float(moocore.hypervolume(_finite(costs), ref=np.asarray(reference, dtype=float)))
