"""The files of an optimiser study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cellsurrogate.formats.results import write_csv, write_results
from cellsurrogate.report.page import html_page
from cellsurrogate.studies.optimizers.comparison import Comparison, Series
from cellsurrogate.studies.optimizers.report import study_sections

STUDY_FILES = ("report.html", "results.json", "trials.csv", "convergence.csv")


def write_study(folder: Path, comparison: Comparison, title: str) -> None:
    _write_tables(folder, comparison)
    write_results(folder, _results(title, comparison))
    page = html_page(f"Optimiser study: {title}", study_sections(comparison))
    (folder / "report.html").write_text(page, encoding="utf-8")


def _results(title: str, comparison: Comparison) -> dict[str, Any]:
    results = {"title": title, "variables": comparison.variables, "ranking": [s.name for s in comparison.ranking]}
    for part in dict.fromkeys(series.part for series in comparison.series):
        results[part] = [_row(series, comparison) for series in comparison.of(part)]
    return results


def _row(series: Series, comparison: Comparison) -> dict[str, Any]:
    summary, search = series.summary, series.search
    row: dict[str, Any] = {"name": series.name, "trials": len(series.results)}
    if search:
        row |= {"algorithm": search.algorithm, "budget": search.budget, "boundary": search.boundary}
        row["settings"] = search.all_settings()
    row |= {"mean": summary.mean, "deviation": summary.deviation, "median": series.median, "best": summary.best}
    row |= {"seconds_per_trial": series.seconds, "own_share": series.own_share}
    row["calls_to_match_best_mean"] = [comparison.calls_to_match(result) for result in series.results]
    if series.terms is not None:
        row["mean_mask_error_db_deg2"] = series.terms[..., 0].mean(axis=0).tolist()
        row["mean_pointing_error_deg"] = (series.terms[..., 1] ** 0.5).mean(axis=0).tolist()
    return {**row, "best_member": min(series.results, key=lambda result: result.cost).best.tolist()}


def _write_tables(folder: Path, comparison: Comparison) -> None:
    trials: list[Sequence[object]] = []
    curves: list[Sequence[object]] = []
    for series in comparison.series:
        for seed, result, curve in zip(series.seeds, series.results, series.summary.curves, strict=True):
            names = series.part, series.name, seed
            trials.append((*names, result.cost, result.calls, f"{result.seconds:.3f}"))
            curves += [(*names, calls, f"{cost:.7g}") for calls, cost in zip(series.summary.calls, curve, strict=True)]
    write_csv(folder / "trials.csv", ("part", "name", "seed", "cost", "calls", "seconds"), trials)
    write_csv(folder / "convergence.csv", ("part", "name", "seed", "calls", "cost"), curves)
