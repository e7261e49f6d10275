"""Independent trials in parallel, kept as they finish so that an interrupted study goes on where it stopped."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.workers import LOCAL, Workers, run_tasks
from cellsurrogate.search import checkpoint
from cellsurrogate.search.minimize import checked_start, minimize
from cellsurrogate.search.plan import Objective, Search, SearchResult


@dataclass(frozen=True, eq=False)
class Trial:
    """One call of `minimize`. The objective must pickle. `label` tells apart trials that differ in it alone."""

    objective: Objective
    variables: int
    search: Search
    start: Floats | None = None
    label: str = ""


def run_trials(
    trials: Sequence[Trial], *, workers: Workers = LOCAL, folder: Path | None = None, progress: Progress = silent
) -> list[SearchResult]:
    """The result of each trial, in order, whatever the number of workers.

    Each finished trial is saved in `folder` by the calling process, and those found there are not run again.
    """
    keys = [
        checkpoint.fingerprint(t.search, t.variables, checked_start(t.start, t.variables, t.search), t.label)
        for t in trials
    ]
    # The count of earlier twins gives unlabelled trials of different objectives a file each.
    names = [f"{trials[i].search.algorithm}-{key}-{keys[:i].count(key)}.npz" for i, key in enumerate(keys)]
    results: dict[int, SearchResult] = {}
    for index, trial in enumerate(trials):
        if folder and (found := checkpoint.load(folder / names[index], keys[index], trial.objective)):
            results[index] = found[0]
    waiting = [(index, trial) for index, trial in enumerate(trials) if index not in results]
    progress("trials", len(results), len(trials))
    for (index, _), result in run_tasks(_run_trial, waiting, workers, holds_gil=len(waiting) > 1):
        if folder:
            checkpoint.save(folder / names[index], keys[index], result, {})
        results[index] = result
        progress("trials", len(results), len(trials))
    return [results[index] for index in range(len(trials))]


def _run_trial(task: tuple[int, Trial]) -> SearchResult:
    trial = task[1]
    return minimize(trial.objective, trial.variables, trial.search, start=trial.start)


@dataclass(frozen=True, eq=False)
class TrialSummary:
    """The final costs of single-objective trials, and their convergence on common numbers of calls."""

    mean: float
    deviation: float  #: of the sample; NaN for one trial
    best: float
    calls: Ints  #: (points,)
    curves: Floats  #: (trials, points)


def summarize(results: Sequence[SearchResult], points: int = 200) -> TrialSummary:
    finals = np.array([result.cost for result in results])
    first, last = max(result.history_calls[0] for result in results), max(result.calls for result in results)
    calls = np.unique(np.linspace(first, last, points).round().astype(int))
    deviation = float(finals.std(ddof=1)) if len(finals) > 1 and np.isfinite(finals).all() else np.nan
    curves = np.array([result.cost_after(calls) for result in results])
    return TrialSummary(float(finals.mean()), deviation, float(finals.min()), calls, curves)
