"""The stage `optimizer-study`: search algorithms compared over seeded trials, on the objective of a design spec."""

import csv
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictFloat, model_validator

from cellsurrogate.antenna.frames import to_angles
from cellsurrogate.base.errors import InputError, located, suggestion
from cellsurrogate.design.job import Job, checked_antenna
from cellsurrogate.design.optimization.evolution import UnitCube
from cellsurrogate.design.optimization.freedom import layout_problem
from cellsurrogate.design.scanning.baselines import Baselines
from cellsurrogate.design.scanning.steps import GRADIENT_CALLS, scan_cost_of
from cellsurrogate.design.synthesis.phases import starting_phase
from cellsurrogate.design.synthesis.steps import lay_out, synthesis_objective
from cellsurrogate.pipeline.stage import Run
from cellsurrogate.pipeline.stages.design import DesignSpecStage
from cellsurrogate.report.design.files import write_results
from cellsurrogate.report.page import Block, html_page
from cellsurrogate.search.boundary import BOUNDARIES
from cellsurrogate.search.plan import Search
from cellsurrogate.search.registry import SINGLE_OBJECTIVE
from cellsurrogate.search.trials import run_trials
from cellsurrogate.specs.design import DesignSpec
from cellsurrogate.specs.mask import Weight
from cellsurrogate.specs.table import Spec
from cellsurrogate.studies.optimizers.comparison import Comparison, Entry, Part, Series, gradient_series, run_entries


def _single_objective(name: str) -> str:
    if name not in SINGLE_OBJECTIVE:
        raise InputError(f"'{name}' is no search for one objective. {suggestion(name, SINGLE_OBJECTIVE)}")
    return name


def _each_once(values: tuple[Any, ...]) -> tuple[Any, ...]:
    for value in values:
        if values.count(value) > 1:
            raise InputError(f"{value!r} is listed twice. Give each once.")
    return values


_Algorithm = Annotated[str, AfterValidator(_single_objective)]
_Algorithms = Annotated[tuple[_Algorithm, ...], Field(min_length=1), AfterValidator(_each_once)]
_Trials = Annotated[int, Field(ge=1, le=10_000)]


class SeededSpec(Spec):
    algorithms: _Algorithms
    trials: _Trials | None = None


class BoundariesSpec(Spec):
    algorithm: _Algorithm
    rules: Annotated[tuple[str, ...], Field(min_length=1), AfterValidator(_each_once)] = tuple(BOUNDARIES)
    trials: _Trials | None = None


class PointingWeightsSpec(Spec):
    algorithm: _Algorithm
    values: Annotated[tuple[Weight, ...], Field(min_length=1), AfterValidator(_each_once)]
    trials: _Trials | None = None


class OptimizerStage(DesignSpecStage):
    writes = ("report.html", "results.json", "trials.csv", "convergence.csv")

    kind: Literal["optimizer-study"]
    objective: Literal["optimize", "synthesis"] = "optimize"
    algorithms: _Algorithms = SINGLE_OBJECTIVE
    trials: _Trials = 10
    budget: int = Field(50_000, ge=1)
    seed: int = Field(0, ge=0)
    boundary: str = "impenetrable"
    settings: dict[_Algorithm, dict[str, StrictFloat]] = Field(default_factory=dict)
    gradient: bool = False
    seeded: SeededSpec | None = None
    boundaries: BoundariesSpec | None = None
    pointing_weights: PointingWeightsSpec | None = None

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        for name in sorted(set(self.settings) - {entry.search.algorithm for entry in self._entries()}):
            raise InputError(f"settings.{name}: the study does not run '{name}'. Add it to algorithms, or remove this.")
        return self

    def checked(self, spec: DesignSpec) -> DesignSpec:
        checked_antenna(spec)
        if self.objective == "synthesis":
            if not (spec.synthesis and spec.synthesis.is_search):
                raise InputError('objective = "synthesis" needs a [synthesis] with an evolutionary method. Add one.')
        elif spec.optimize is None or spec.optimize.objectives:
            raise InputError('there is no [optimize] with one cost to study. Add one, or set objective = "synthesis".')
        elif spec.optimize.cost == "mask":
            return spec
        for key in ("gradient", "seeded", "pointing_weights"):
            if getattr(self, key):
                raise InputError(f"the stage's '{key}' is for a study of [optimize] with cost = \"mask\". Remove it.")
        return spec

    def run(self, folder: Path, run: Run) -> list[Block]:
        from cellsurrogate.studies.optimizers.report import study_sections, study_summary

        with located(self.spec):
            spec = self.checked(self.load(run))
            comparison = self._compare(spec, run)
        _write_tables(folder, comparison)
        write_results(folder, _results(spec.title or "", comparison))
        page = html_page(f"Optimiser study: {spec.title}", study_sections(comparison))
        (folder / "report.html").write_text(page, encoding="utf-8")
        return study_summary(comparison)

    def _entries(self) -> list[Entry]:
        def entry(part: Part, name: str, algorithm: str, trials: int | None, rule: str, weight: float | None) -> Entry:
            with located(part if part == "boundaries" else algorithm):
                search = Search(algorithm, self.budget, self.seed, rule, self.settings.get(algorithm, {}))
            return Entry(part, name, search, trials or self.trials, weight)

        entries = [entry("algorithms", name, name, None, self.boundary, None) for name in self.algorithms]
        if seeded := self.seeded:
            entries += [entry("seeded", name, name, seeded.trials, self.boundary, None) for name in seeded.algorithms]
        if walls := self.boundaries:
            entries += [entry("boundaries", rule, walls.algorithm, walls.trials, rule, None) for rule in walls.rules]
        if sweep := self.pointing_weights:
            for value in sorted(sweep.values):
                name = f"{value:.12g}"
                entries.append(entry("pointing_weights", name, sweep.algorithm, sweep.trials, self.boundary, value))
        return entries

    def _compare(self, spec: DesignSpec, run: Run) -> Comparison:
        trials = partial(run_trials, workers=run.workers, folder=run.checkpoints, progress=run.progress)
        if self.objective == "synthesis":
            assert spec.synthesis is not None
            phases = synthesis_objective(spec.synthesis, checked_antenna(spec)[0])
            return Comparison(phases.variables, run_entries(phases, phases.variables, self._entries(), None, trials))
        assert spec.optimize is not None
        job, method = Job.prepare(spec, run), spec.optimize
        geometry = lay_out(job, starting_phase(job.antenna))
        if method.cost == "limits":
            cube = UnitCube(layout_problem(job.antenna, job.model, geometry, job.freedom, method.frequency_ghz))
            return Comparison(cube.variables, run_entries(cube, cube.variables, self._entries(), None, trials))
        cost = scan_cost_of(job, method, geometry)
        starts = Baselines(cost, job.model, job.freedom.domain).starts()
        series = run_entries(cost, cost.variables, self._entries(), starts, trials)
        if self.gradient:
            seeds = range(self.seed, self.seed + self.trials)
            series += gradient_series(cost, starts, method.iterations or GRADIENT_CALLS, seeds, run.progress)
        scan_deg = [round(float(to_angles(*beam.target.centre_uv)[0]), 6) for beam in job.antenna.beams]
        return Comparison(cost.variables, series, scan_deg)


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
    trials: list[Sequence[object]] = [("part", "name", "seed", "cost", "calls", "seconds")]
    curves: list[Sequence[object]] = [("part", "name", "seed", "calls", "cost")]
    for series in comparison.series:
        for seed, result, curve in zip(series.seeds, series.results, series.summary.curves, strict=True):
            names = series.part, series.name, seed
            trials.append((*names, result.cost, result.calls, f"{result.seconds:.3f}"))
            curves += [(*names, calls, f"{cost:.7g}") for calls, cost in zip(series.summary.calls, curve, strict=True)]
    for name, rows in (("trials.csv", trials), ("convergence.csv", curves)):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
