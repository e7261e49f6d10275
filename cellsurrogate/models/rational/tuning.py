"""Choosing a relation's smoothness by cross-validation."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.models.rational.relation import LeftOut, Points, Relation, Smoothness, from_side, left_out_errors

#: The least and the greatest of each. Less noise would be lost in the rounding of the covariance.
_LENGTHS, _NOISES, _COUPLINGS = (0.08, 30.0), (1e-12, 1.0), (0.01, 3.0)
_FIRST_LENGTHS, _FIRST_NOISES, _FIRST_COUPLING = (0.7, 1.8), (1e-12, 1e-8, 1e-4), 0.4
#: The first steps of the search, as logarithms: of all lengths together, of one, of the noise and of the coupling.
_ALL_STEP, _LENGTH_STEP, _NOISE_STEP, _COUPLING_STEP = 0.4, 0.6, 3.0, 1.2
#: A step must lower the error by this factor.
_GAIN = 0.99
#: Cross terms below this are rounding.
_NO_CROSS = 1e-7


def mean_error(x: Sequence[LeftOut], y: Sequence[LeftOut]) -> float:
    """The mean size, not the RMS, which one sample on a narrow resonance would decide alone. Groupings count alike."""
    sizes = [np.linalg.norm(left_out_errors(*pair), axis=2).mean() for pair in zip(x, y, strict=True)]
    return float(np.exp(np.log(np.add(sizes, 1e-30)).mean()))


def tuned(
    points: Points,
    reflection: Complexes,
    groupings: Sequence[Ints],
    loudness: Floats,
    start: Sequence[Smoothness] | None,
) -> list[Smoothness]:
    """For x and for y, by a search along each of the logarithms in turn. From a `start`, it takes fewer steps."""
    count = points.places.shape[1]
    coupled = bool(np.abs(reflection[:, [0, 1], [1, 0]]).max() > _NO_CROSS)
    low, high = np.log([_LENGTHS] * count + [_NOISES, _COUPLINGS]).T

    def smoothness(logarithms: Sequence[float]) -> Smoothness:
        *lengths, noise, coupling = np.exp(logarithms).tolist()
        return Smoothness(tuple(lengths), noise, coupling * coupled)

    @cache
    def test(side: int, *logarithms: float) -> list[LeftOut] | None:
        try:
            return Relation(points, from_side(reflection, side), smoothness(logarithms), loudness[side]).left_out(
                groupings
            )
        except np.linalg.LinAlgError:
            return None

    def error(both: Floats) -> float:
        x, y = (test(side, *logarithms) for side, logarithms in enumerate(both.round(6).tolist()))
        return mean_error(x, y) if x and y else np.inf

    axes = np.eye(count + 2)
    moves = [_ALL_STEP * axes[:count].sum(axis=0), _NOISE_STEP * axes[-2], *[_COUPLING_STEP * axes[-1]] * coupled]
    if start is None:
        firsts = [[length] * count + [noise, _FIRST_COUPLING] for length in _FIRST_LENGTHS for noise in _FIRST_NOISES]
        best = min(np.log(firsts)[:, None].repeat(2, axis=1), key=error)
        moves += list(_LENGTH_STEP * axes[:count]) if count > 1 else []
        moves += [move / 2 for move in moves]
    else:
        best = np.log([[*each.lengths, each.noise, each.coupling or _FIRST_COUPLING] for each in start])
        moves = [-0.7 * move for move in moves]
    for move, side in itertools.product(moves, np.eye(2)[:, :, None]):
        before = best
        for step in (side * move, -side * move):
            while error(trial := (best + step).clip(low, high)) < _GAIN * error(best):
                best = trial
            if best is not before:
                break
    return [smoothness(each) for each in best.tolist()]
