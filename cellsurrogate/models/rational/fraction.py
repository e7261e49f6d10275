"""R = Q⁻¹P over one smooth piece of a domain, and what it expects of its own error."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.threads import split_over_threads
from cellsurrogate.models.rational.chart import Chart, Rows
from cellsurrogate.models.rational.kernel import Packed, predict
from cellsurrogate.models.rational.relation import (
    LeftOut,
    Points,
    Relation,
    Smoothness,
    from_side,
    inverse_of,
    left_out_errors,
)
from cellsurrogate.models.rational.tuning import mean_error

#: Samples that grow a wave by no more than this are those of a passive cell, with noise.
_PASSIVE = 1.03
#: Between its samples, an active cell may pass their greatest gain by this factor.
_ACTIVE_ROOM = 1.5
#: The error is estimated at this many points at a time.
_CHUNK = 1024


@dataclass(frozen=True, eq=False)
class Doubt:
    """What one relation does not know at m points.

    The covariance of its misfit is kernel × (g gᴴ) − X Xᴴ, with g the `equations` and X `explained`. `variance` is
    its diagonal, and `effect`, (m, 2, 2), takes that to the mean square error of each coefficient.
    """

    smoothness: Smoothness
    equations: Complexes
    explained: Complexes
    variance: Floats
    effect: Floats


@dataclass(frozen=True, eq=False)
class Fraction:
    """Fitted to `reflection` at `rows`. The first axis of `loudness`, `weights` and `scales` is the relation.

    `scales`, [relation, column], takes a relation's variance to the squared misfit that cross-validation found.
    If `oblique`, power is reckoned at the true angle of incidence; data that were completed do not obey that.
    """

    chart: Chart
    rows: Rows
    reflection: Complexes
    smoothness: tuple[Smoothness, Smoothness]
    loudness: Floats
    weights: Complexes
    scales: Floats
    oblique: bool
    _relations: list[Relation] = field(default_factory=list, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_relations": []}

    def lightened(self) -> "Fraction":
        """Without the Cholesky factors, which only the error estimate needs. It works them out again."""
        return replace(self, _relations=[])

    @cached_property
    def _points(self) -> Points:
        return self.chart.points(self.rows)

    def _tilts(self, rows: Rows) -> Floats:
        phi = np.radians(rows.phi_deg)
        size = np.sqrt(1 / np.cos(np.radians(rows.theta_deg)) - 1) * self.oblique
        return np.column_stack([size * np.cos(phi), size * np.sin(phi)])

    @cached_property
    def bound(self) -> float:
        """1 for a passive cell."""
        tilts = self._tilts(self.rows)
        forth = np.eye(2) + tilts[:, :, None] * tilts[:, None]
        gain = float(np.linalg.norm(forth @ self.reflection @ np.linalg.inv(forth), 2, axis=(1, 2)).max())
        return 1.0 if gain <= _PASSIVE else _ACTIVE_ROOM * gain

    @cached_property
    def _packed(self) -> Packed:
        scales = 1 / np.array([each.lengths for each in self.smoothness]).reshape(2, -1)
        sizes = np.array([[1, each.coupling] * 2 for each in self.smoothness])
        parts = np.ascontiguousarray(self.weights * sizes[:, None]).view(float).transpose(0, 2, 1)
        centres = np.ascontiguousarray(self._points.places.T * scales[..., None])
        return Packed(scales, centres, np.ascontiguousarray(parts), self.bound)

    def values(self, rows: Rows, *, slopes: bool = False) -> Complexes:
        """(n, 1, 2, 2), or with the slopes (n, 1 + parameters, 2, 2)."""
        points, tilts, rates, packed = self.chart.points(rows), self._tilts(rows), self.chart.rates(rows), self._packed
        out = np.empty((len(rows), 1 + slopes * len(rates), 4), dtype=complex)

        def work(start: int, stop: int) -> None:
            part = slice(start, stop)
            predict(packed, points.places[part], points.odd[part], tilts[part], rates, out[part])

        split_over_threads(work, len(rows), grain=max(2**18 // len(self.rows), 64))
        return out.reshape(*out.shape[:2], 2, 2)

    def heard(self) -> Floats:
        """A better `loudness`: noise on R is noise times q on a relation."""
        squares = np.array([(np.abs(relation.q) ** 2).sum(axis=1) for relation in self._relations])
        return np.maximum(squares / squares.mean(axis=1, keepdims=True), 0.02)

    def doubts(self, rows: Rows) -> list[Doubt]:
        if not self._relations:
            pairs = enumerate(self.smoothness)
            self._relations[:] = [
                Relation(self._points, from_side(self.reflection, s), each, self.loudness[s]) for s, each in pairs
            ]
        points, values = self.chart.points(rows), self.values(rows)[:, 0]
        x, y = (
            (each.kernel(points, self._points) @ weights[:, :2]) * each.sizes(points)[:, :2]
            for each, weights in zip(self.smoothness, self.weights, strict=True)
        )
        inverse = np.abs(inverse_of(x, y)) ** 2
        doubts = []
        for side, relation in enumerate(self._relations):
            equations = relation.smoothness.equations(points, from_side(values, side))[:1]
            explained = relation.explained(points, equations)
            variance = (np.abs(equations[0]) ** 2).sum(axis=1) - (explained.real**2 + explained.imag**2).sum(axis=1)
            effect = inverse[:, :, side, None] * self.scales[side]
            doubts.append(Doubt(relation.smoothness, equations[0], explained, variance.clip(1e-15), effect))
        return doubts

    def squared_errors(self, rows: Rows) -> Floats:
        """(n, 2, 2): the expected square of each coefficient's error."""
        squares = np.zeros((len(rows), 2, 2))
        for start in range(0, len(rows), _CHUNK):
            for doubt in self.doubts(rows[start : start + _CHUNK]):
                squares[start : start + _CHUNK] += doubt.effect * doubt.variance[:, None, None]
        # The fit and the truth both lie within the bound.
        return squares / (1 + squares / (2 * self.bound**2))


@dataclass(frozen=True, eq=False)
class Validated:
    """A fraction, and for each of its samples what the others say of it.

    `errors` is the larger miss of the two rows of R. `surprises` is the square of that over what was expected, with a
    median of 1. `noise` is the part of a typical miss that more samples would not remove.
    """

    fraction: Fraction
    errors: Floats
    surprises: Floats
    noise: float
    #: What tuning minimises.
    score: float


def validated(
    chart: Chart,
    rows: Rows,
    reflection: Complexes,
    groupings: Sequence[Ints],
    smoothness: Sequence[Smoothness],
    loudness: Floats,
    oblique: bool,
) -> Validated:
    points, relations, all_tests = chart.points(rows), list[Relation](), list[list[LeftOut]]()
    for side, each in enumerate(smoothness):
        relations.append(_relation(points, from_side(reflection, side), each, loudness[side]))
        all_tests.append(relations[-1].left_out(groupings))
    x, y = (relation.smoothness for relation in relations)
    weights, pairs = np.array([each.weights for each in relations]), list(zip(*all_tests, strict=True))
    scales, tests = np.max([_scales(pair) for pair in pairs], axis=0), pairs[0]
    fraction = Fraction(
        chart, rows, reflection, (x, y), loudness, weights, scales, oblique and bool(x.coupling), relations
    )
    surprises = np.array([(np.abs(test.misfit) ** 2).sum(axis=1) / test.variance for test in tests])
    surprises /= np.median(surprises, axis=1, keepdims=True) + 1e-300
    errors = np.linalg.norm(left_out_errors(*tests), axis=2)
    noises = np.median(errors.T**2 * [[x.noise], [y.noise]] * loudness / [test.variance for test in tests], axis=1)
    # The median of a real Gaussian's square is 0.455 of its mean.
    noise = float(np.sqrt(noises.mean() / 0.455))
    return Validated(fraction, errors.max(axis=1), surprises.max(axis=0), noise, mean_error(*all_tests))


def _scales(tests: Sequence[LeftOut]) -> Floats:
    """The samples count as their expected errors do: where q is large, a large misfit does no harm."""
    squares = np.array([np.abs(test.misfit) ** 2 / test.variance[:, None] for test in tests])
    expected = (np.abs(inverse_of(tests[0].q, tests[1].q)) ** 2).sum(axis=1).T * [test.variance for test in tests]
    shares = np.minimum(expected, np.quantile(expected, 0.8, axis=1, keepdims=True))
    x, y = (shares[..., None] * squares).sum(axis=1) / shares.sum(axis=1, keepdims=True)
    return np.array([x, y[::-1]])


def _relation(points: Points, reflection: Complexes, smoothness: Smoothness, loudness: Floats) -> Relation:
    """More samples than it was tuned on may need more noise to outweigh their rounding."""
    try:
        return Relation(points, reflection, smoothness, loudness)
    except np.linalg.LinAlgError:
        if smoothness.noise > 1:
            raise
        return _relation(points, reflection, replace(smoothness, noise=10 * smoothness.noise), loudness)
