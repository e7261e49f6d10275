"""Fitting scikit-learn's ε-SVR to the samples of one angle.

libsvm's time grows with the samples times its iterations. So one kernel matrix serves the ten outputs, an output that
already lies within the tube is not fitted, and the iterations end once the residuals are within a few ε.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.models.pieces import spacing_of

#: Of the samples, for the test and for validation. The final fit takes all but the test set.
TEST_SHARE, VALIDATION_SHARE = 0.1, 0.15
#: libsvm's stopping tolerance, in units of ε. A tighter one costs several times as much, and gains nothing.
TOLERANCE = 6.0
#: Outputs that vary less than a direct coefficient get a narrower tube, down to this share of ε.
_NARROWEST = 0.25
#: Small sets are split several ways, so that validation has about this many points at an angle.
_VALIDATION_POINTS, _MOST_SPLITS = 40, 8
_DIRECT_PARTS = [0, 1, 6, 7]


@dataclass(frozen=True)
class Hyperparameters:
    """The kernel is exp(−gamma d²), with the distance d counted in mean steps between samples."""

    gamma: float
    c: float
    epsilon: float


@dataclass(frozen=True)
class Tuning:
    """What validation chose, and the processor time that it took."""

    chosen: Hyperparameters
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Regressor:
    """outputs(x) = intercepts + Σ coefficients[i] exp(−|scales (x − centres[i])|²), on one piece of the domain."""

    piece: int
    scales: Floats
    centres: Floats
    coefficients: Floats
    intercepts: Floats

    def outputs(self, geometry: Floats) -> Floats:
        return self.intercepts + _gaussians(geometry * self.scales, self.centres * self.scales) @ self.coefficients


@dataclass(frozen=True, eq=False)
class AngleFit:
    """The sums of squares are over the parts of ρxx and ρyy in the test set."""

    regressors: tuple[Regressor, ...]
    test_error: float
    test_power: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Examples:
    """The samples of one angle: `geometry` (n, parameters), `outputs` (n, 10), and the piece that each lies in."""

    geometry: Floats
    outputs: Floats
    pieces: Ints
    seed: Sequence[int]

    def split(self, turn: int = 0) -> Iterator[tuple[int, Ints, Ints, Ints]]:
        """Each piece, with its training, validation and test rows. The test rows are the same in every turn."""
        for piece in np.unique(self.pieces).tolist():
            rows = np.flatnonzero(self.pieces == piece)
            inner = np.random.default_rng([*self.seed, piece]).permutation(rows[_inside(self.geometry[rows])])
            test, rest = np.split(inner, [int(TEST_SHARE * len(inner))])
            shuffled = np.random.default_rng([*self.seed, piece, turn + 1]).permutation(rest)
            validation = shuffled[: math.ceil(VALIDATION_SHARE * len(inner))]
            yield piece, np.setdiff1d(rows, np.concatenate([test, validation])), validation, test


def _inside(geometry: Floats) -> Bools:
    """Samples on the rim are never withheld: the model would have to extrapolate to them."""
    low, high = geometry.min(axis=0), geometry.max(axis=0)
    thin = np.array([len(np.unique(column)) < 3 for column in geometry.T])
    return np.asarray((((geometry > low) & (geometry < high)) | thin).all(axis=1) & ~thin.all())


def fit_angle(examples: Examples, chosen: Hyperparameters) -> AngleFit:
    started, regressors, error, power = time.thread_time(), [], 0.0, 0.0
    for piece, training, validation, test in examples.split():
        regressor, _ = _fit(examples, piece, np.union1d(training, validation), chosen, slice(None))
        truth = examples.outputs[test][:, _DIRECT_PARTS]
        error += float(((regressor.outputs(examples.geometry[test])[:, _DIRECT_PARTS] - truth) ** 2).sum())
        power += float((truth**2).sum())
        regressors.append(regressor)
    return AngleFit(tuple(regressors), error, power, time.thread_time() - started)


@dataclass(frozen=True)
class Validation:
    """`work` is the samples times libsvm's iterations, for one output: its time, in a form that is reproducible."""

    mean_square: float
    work: float
    seconds: float


def validate(examples: Examples, tried: Hyperparameters, channels: list[int]) -> Validation:
    """Fit some of the outputs to the training set, and judge them on the validation set."""
    started, errors, work = time.thread_time(), [], 0.0
    turns = min(math.ceil(_VALIDATION_POINTS / (VALIDATION_SHARE * len(examples.pieces))), _MOST_SPLITS)
    for turn in range(turns):
        for piece, training, validation, _ in examples.split(turn):
            regressor, iterations = _fit(examples, piece, training, tried, channels)
            errors.append(regressor.outputs(examples.geometry[validation]) - examples.outputs[validation][:, channels])
            work += iterations * len(training) / (turns * len(channels))
    squares = np.concatenate(errors) ** 2
    return Validation(float(squares.sum() / max(squares.size, 1)), work, time.thread_time() - started)


def _fit(
    examples: Examples, piece: int, rows: Ints, chosen: Hyperparameters, channels: slice | list[int]
) -> tuple[Regressor, int]:
    import sklearn
    from sklearn.svm import SVR

    scales = math.sqrt(chosen.gamma) / spacing_of(examples.geometry[examples.pieces == piece])
    geometry, outputs = examples.geometry[rows], examples.outputs[rows][:, channels]
    kernel = _gaussians(geometry * scales, geometry * scales)
    coefficients, intercepts, iterations = np.zeros(outputs.shape), (outputs.max(axis=0) + outputs.min(axis=0)) / 2, 0
    for channel, values in enumerate(outputs.T):
        epsilon = tube_of(values, chosen.epsilon)
        if np.ptp(values) > 2 * epsilon:
            svr = SVR(
                kernel="precomputed",
                C=chosen.c,
                epsilon=epsilon,
                tol=TOLERANCE * epsilon,
                cache_size=8 + 4 * len(rows) ** 2 / 2**20,
                max_iter=max(15 * len(rows), 5_000_000 // len(rows)),
            )
            with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
                svr.fit(kernel, values)
            coefficients[svr.support_, channel], intercepts[channel] = svr.dual_coef_[0], svr.intercept_[0]
            iterations += int(svr.n_iter_)
    support = coefficients.any(axis=1)
    return Regressor(piece, scales, geometry[support], coefficients[support], intercepts), iterations


def tube_of(values: Floats, epsilon: float) -> float:
    """The cross terms are small, and set the crosspolar field, so they are held more tightly."""
    return epsilon * float(np.clip(np.sqrt(2 * values.std()), _NARROWEST, 1))


def _gaussians(first: Floats, second: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    squares = cdist(first, second, "sqeuclidean")
    # The floor keeps subnormal numbers, which are slow, out of libsvm's single-precision cache.
    return np.exp(np.negative(np.minimum(squares, 60, out=squares), out=squares), out=squares)
