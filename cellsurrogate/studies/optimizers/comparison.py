"""Independent trials of search algorithms on one objective, with variations of the boundary rule and of λ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.design.scanning.cost import ScanCost
from cellsurrogate.design.scanning.descent import descend_scan
from cellsurrogate.search.plan import Objective, Search, SearchResult
from cellsurrogate.search.trials import Trial, TrialSummary, summarize

Part = Literal["algorithms", "seeded", "gradient", "boundaries", "pointing_weights"]


@dataclass(frozen=True)
class Entry:
    """One row of a study: `trials` seeds of a search. `pointing_weight`, if given, takes the place of the cost's λ."""

    part: Part
    name: str
    search: Search
    trials: int
    pointing_weight: float | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """The trials of one row. For a scanning cost, `terms` is (trials, beams, 3), as ScanCost gives them."""

    part: Part
    name: str
    results: Sequence[SearchResult]
    seeds: Sequence[int | None]
    search: Search | None = None
    terms: Floats | None = None

    @cached_property
    def summary(self) -> TrialSummary:
        return summarize(self.results)

    @property
    def median(self) -> float:
        return float(np.median([result.cost for result in self.results]))

    @property
    def seconds(self) -> float:
        """Of one trial, by the clock."""
        return float(np.mean([result.seconds for result in self.results]))

    @property
    def own_share(self) -> float:
        return float(np.mean([result.own_share for result in self.results]))


@dataclass(frozen=True, eq=False)
class Comparison:
    """`scan_deg` names the beams of a scanning cost."""

    variables: int
    series: Sequence[Series]
    scan_deg: Sequence[float] = ()

    def of(self, part: Part) -> list[Series]:
        return [series for series in self.series if series.part == part]

    @property
    def ranking(self) -> list[Series]:
        """The algorithms, by their mean."""
        return sorted(self.of("algorithms"), key=lambda series: series.summary.mean)

    def calls_to_match(self, result: SearchResult) -> int | None:
        """The calls after which a trial was as good as the best algorithm's mean, or None if it never was."""
        matched = np.flatnonzero(result.history_costs <= self.ranking[0].summary.mean)
        return int(result.history_calls[matched[0]]) if matched.size else None


def run_entries(
    objective: Objective,
    variables: int,
    entries: Sequence[Entry],
    starts: Floats | None,
    run: Callable[[Sequence[Trial]], list[SearchResult]],
) -> list[Series]:
    """The first of `starts` joins the populations of the part "seeded". A trial that rows share runs once."""
    trials: dict[str, Trial] = {}
    keys = []
    for entry in entries:
        own, label, start = objective, "", None
        if isinstance(objective, ScanCost) and entry.pointing_weight not in (None, objective.goal.pointing_weight):
            assert entry.pointing_weight is not None
            own = replace(objective, goal=replace(objective.goal, pointing_weight=entry.pointing_weight))
            label = f"pointing weight {entry.pointing_weight!r}"
        if entry.part == "seeded" and starts is not None:
            label, start = "seeded", starts[:1]
        row = {f"{label} {s}": Trial(own, variables, s, start, label) for s in entry.search.repeated(entry.trials)}
        keys.append(list(row))
        trials |= row
    done, series = dict(zip(trials, run(list(trials.values())), strict=True)), []
    for entry, row_keys in zip(entries, keys, strict=True):
        results, seeds = [done[key] for key in row_keys], [trials[key].search.seed for key in row_keys]
        series.append(Series(entry.part, entry.name, results, seeds, entry.search, _terms(objective, results)))
    return series


def gradient_series(
    cost: ScanCost, starts: Floats, calls: int, seeds: Sequence[int], progress: Progress = silent
) -> list[Series]:
    """The gradient method as a design runs it, from `starts`. And from one random member for each seed."""
    focused, random = [descend_scan(cost, starts, calls)], list[SearchResult]()
    for seed in seeds:
        progress("Gradient from random starts", len(random), len(seeds))
        random.append(descend_scan(cost, np.random.default_rng(seed).random((1, cost.variables)), calls))
    progress("Gradient from random starts", len(seeds), len(seeds))
    return [
        Series("gradient", "from focused layouts", focused, [None], terms=_terms(cost, focused)),
        Series("gradient", "from a random layout", random, seeds, terms=_terms(cost, random)),
    ]


def _terms(objective: Objective, results: Sequence[SearchResult]) -> Floats | None:
    return objective.terms(np.array([result.best for result in results])) if isinstance(objective, ScanCost) else None
