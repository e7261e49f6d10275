"""Fitting one smooth piece: tuning, passing over samples that add nothing, and leaving out failed solves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.progress import Progress
from cellsurrogate.models.rational.chart import Chart, Rows
from cellsurrogate.models.rational.fraction import Validated, validated
from cellsurrogate.models.rational.relation import Smoothness
from cellsurrogate.models.rational.samples import groupings_of
from cellsurrogate.models.rational.tuning import tuned

#: The samples of the first fit, which is tuned in full, and the most of a later one that is tuned at all.
_FIRST, _MOST_TUNED = 250, 640
#: Less noise than this is not worth a second fit, which weighs the samples by it.
_AUDIBLE = 3e-4
#: A miss below this, about 2° of phase, is no failed solve.
_LEAST_OUTLIER = 0.04
#: An outlier is missed by this many times the error that was expected there, and that most others have.
_OVER_EXPECTED, _OVER_USUAL = 12.0, 6.0
#: In a small set one outlier spoils every sample's test, so the most surprising few are tried whatever it says.
_SMALL, _SUSPECTS = 60, 3
_MOST_OUTLIERS = 5
#: Among many trusted samples, an outlier must stand out this many times further.
_CAUTION = 10


def least_samples(coordinates: int) -> int:
    return 3 * coordinates + 2 if coordinates else 1


@dataclass(frozen=True, eq=False)
class PieceFit:
    """`taken` are the samples that were fitted. `outliers` has by how much each of those that were not is off."""

    best: Validated
    taken: Ints
    outliers: dict[int, float]


@dataclass(frozen=True, eq=False)
class Piece:
    """Samples are `trusted` if our solver made them: a lone surprise is then more likely a narrow resonance."""

    chart: Chart
    rows: Rows
    reflection: Complexes
    oblique: bool
    trusted: bool

    def fitted(self, most: int, max_error: float, progress: Progress) -> PieceFit:
        """To ever more of the samples, until the rest are met within `max_error` or `most` are taken."""
        random, count = np.random.default_rng(0), len(self.rows)
        most = min(most, count)
        label = f"Fitting the rational model to {count:,} samples"
        progress(label, 0, most)
        taken = np.sort(random.permutation(count)[: most if most < 1.3 * _FIRST else _FIRST])
        fit = self._screened(PieceFit(self._fit(taken, None), taken, {}), None)
        while (room := most - len(fit.taken) - len(fit.outliers)) > 0:
            progress(label, len(fit.taken), most)
            rest = np.setdiff1d(np.arange(count), [*fit.taken, *fit.outliers])
            misses = self._misses(fit.best, rest)
            if np.sqrt(np.mean(misses**2)) <= max_error and misses.max() <= min(30 * max_error, _LEAST_OUTLIER):
                break
            # Drawn in proportion to their misses: the very worst alone would all lie side by side.
            order = np.argsort(random.exponential(size=len(rest)) / (misses + 1e-300))
            wanted = int(len(fit.taken) * (1.4 if len(fit.taken) <= _FIRST else 0.85))
            taken = np.union1d(fit.taken, rest[order[: room if room < 1.2 * wanted else wanted]])
            start, outliers = list(fit.best.fraction.smoothness), fit.outliers
            del fit
            fit = self._screened(PieceFit(self._fit(taken, start), taken, outliers), start)
        progress(label, most, most)
        return fit

    def _misses(self, fit: Validated, samples: Ints) -> Floats:
        return np.abs(fit.fraction.values(self.rows[samples])[:, 0] - self.reflection[samples]).max(axis=(1, 2))

    def _fit(self, taken: Ints, start: list[Smoothness] | None) -> Validated:
        rows, reflection = self.rows[taken], self.reflection[taken]
        groupings = groupings_of(rows, least_samples(int(self.chart.rates(rows).any(axis=1).sum())) + 1)
        tunes = start is None or len(taken) <= _MOST_TUNED

        def fit(loudness: Floats, start: Sequence[Smoothness] | None) -> Validated:
            if tunes or start is None:
                start = tuned(self.chart.points(rows), reflection, groupings, loudness, start)
            return validated(self.chart, rows, reflection, groupings, start, loudness, self.oblique)

        plain = fit(np.ones((2, len(taken))), start)
        if not tunes or plain.noise < max(_AUDIBLE, np.sqrt(np.mean(plain.errors**2)) / 8):
            return plain
        return min(plain, fit(plain.fraction.heard(), plain.fraction.smoothness), key=lambda each: each.score)

    def _screened(self, fit: PieceFit, start: list[Smoothness] | None) -> PieceFit:
        """Without the samples that a fit to all the others, tuned afresh, is sure to be wrong."""
        errors, surprises, count = fit.best.errors, fit.best.surprises, len(fit.taken)
        if count <= least_samples(len(self.chart.columns)) or len(fit.outliers) >= _MOST_OUTLIERS:
            return fit
        small, caution = count <= _SMALL, _CAUTION if self.trusted else 1
        odd = small | ((surprises > np.quantile(surprises, 0.95)) & (errors > 5 * caution * np.quantile(errors, 0.95)))
        ranked = np.argsort(-surprises if small else -errors)
        for suspect in ranked[(odd & (errors > _LEAST_OUTLIER))[ranked]][: _SUSPECTS if small else 1]:
            sample, others = fit.taken[[suspect]], np.delete(fit.taken, suspect)
            trial = self._fit(others, start)
            expected = np.sqrt(trial.fraction.squared_errors(self.rows[sample]).max())
            usual = np.quantile(trial.errors, 0.75) if small else np.quantile(trial.errors, 0.98) * caution
            miss = float(self._misses(trial, sample)[0])
            if miss > max(_LEAST_OUTLIER, _OVER_EXPECTED * expected, _OVER_USUAL * usual):
                return self._screened(PieceFit(trial, others, {**fit.outliers, int(sample[0]): miss}), start)
        return fit
