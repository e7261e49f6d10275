"""Comparing the models at the level of one cell: errors, costs, and errors against the number of samples."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from cellsurrogate.base.clock import work_seconds
from cellsurrogate.database.database import Database
from cellsurrogate.inputs.trial import ModelTrial
from cellsurrogate.models.channels import CHANNELS
from cellsurrogate.models.judging.accuracy import Errors, Probes, error_map, errors_of
from cellsurrogate.models.judging.choice import Choice, Density
from cellsurrogate.models.judging.truth import SolverTruth
from cellsurrogate.models.lookup.model import LookupModel
from cellsurrogate.models.protocol import CellModel
from cellsurrogate.models.rational.model import RationalModel
from cellsurrogate.models.solver import SolverModel
from cellsurrogate.models.svr.model import SvrModel
from cellsurrogate.models.svr.training import MAX_SAMPLES
from cellsurrogate.studies.models.findings import Accuracy, CellComparison, Cost, Needed, RationalSummary, SvrSummary

#: A model's name, and that model on one of the grids of the sample-count sweep.
Rung: TypeAlias = tuple[str, Density, CellModel, Errors]

NEAREST, DERIVED, RANDOM, CHOSEN = "nearest angle", "magnitudes derived", "random samples", "chosen samples"
#: Unless it is the choice, the SVR is not trained again on coarser grids of more samples than this.
_MOST_SVR_SAMPLES = 1000
_TIMED_POINTS, _TIMED_SOLVES = 20_000, 200


def with_variants(trial: ModelTrial) -> dict[str, CellModel]:
    """The models, and those with nearest angles or derived magnitudes."""
    models = {name: trial.model(name) for name in trial.names}
    if isinstance(given := trial.truth.given, Database):
        models[f"lookup, {DERIVED}"] = LookupModel(given, magnitudes="derived")
        models[f"lookup, {NEAREST}"] = LookupModel(given, angles="nearest")
    if isinstance(svr := models.get("svr"), SvrModel):
        models[f"svr, {NEAREST}"] = svr.with_angles("nearest")
    return models


def sample_sweep(trial: ModelTrial, choice: Choice, *, random_svr: bool) -> list[Rung]:
    most = np.inf if choice.model == "svr" else _MOST_SVR_SAMPLES
    rungs = [(name, *rung) for name in trial.names for rung in trial.ladder(name, most)]
    if "rational" in trial.names:
        rungs += [(f"rational, {CHOSEN}", *rung) for rung in trial.chosen_ladder(choice.max_error_db)]
    given = trial.truth.given
    grids = [data for data in (given, *trial.coarser()) if isinstance(data, Database)]
    for data in grids:
        rungs.append((f"lookup, {DERIVED}", *trial.rung(Density.of(data), LookupModel(data, magnitudes="derived"))))
    for data in grids if random_svr else ():
        if trial.can_train(data) and (count := Density.of(data).samples) <= MAX_SAMPLES:
            options = replace(trial.maker.spec.svr.to_options(), source="solver", samples=count)
            model = trial.train_few(data, options)
            rungs.append((f"svr, {RANDOM}", *trial.rung(Density(count), model)))
    return rungs


def compare_cell(
    title: str, trial: ModelTrial, models: Mapping[str, CellModel], choice: Choice, rungs: Sequence[Rung]
) -> CellComparison:
    truth, stored = trial.truth, trial.data.stored
    probes = truth.at_stored(trial.frequency_ghz, trial.stored_angles)
    accuracy = [Accuracy(n, "stored", errors_of(model, probes)) for n, model in models.items() if NEAREST not in n]
    if isinstance(truth, SolverTruth):
        accuracy += [Accuracy(name, "true", errors_of(model, trial.deciding[0])) for name, model in models.items()]
    svr, warnings = models.get("svr"), [f"Database: {text}" for text in stored.provenance.warnings]
    if svr is None:
        warnings.append("The SVR is left out: there are too few samples at each angle to train it.")
    if isinstance(rational := models.get("rational"), RationalModel):
        warnings += [text for text in rational.warnings if text not in stored.provenance.warnings]
    return CellComparison(
        title=title,
        frequency_ghz=trial.frequency_ghz,
        parameters=models[trial.names[0]].domain.parameters,
        density=Density.of(truth.given),
        stored_angles=len(trial.stored_angles),
        few_angles=len(trial.few_pairs),
        accuracy=accuracy,
        costs=_costs(trial),
        maps={
            name: error_map(models[name], probes) for name in trial.names if len(probes.within(models[name]).geometry)
        },
        by_samples=[Accuracy(name, "stored", errors, density) for name, density, _, errors in rungs],
        needed=samples_needed(rungs, choice.max_error_db),
        rational=(
            RationalSummary(rational.sample_count, rational.error_db) if isinstance(rational, RationalModel) else None
        ),
        svr=_summary(svr, trial) if isinstance(svr, SvrModel) else None,
        choice=choice,
        assumptions=list(dict.fromkeys([*stored.provenance.assumptions, *trial.data.assumptions])),
        warnings=warnings,
    )


def samples_needed(rungs: Sequence[Rung], max_error_db: float) -> list[Needed]:
    """For each model, the last rung down its ladder before one misses the tolerance."""
    needed = []
    for name in dict.fromkeys(rung[0] for rung in rungs):
        ladder = sorted((rung for rung in rungs if rung[0] == name), key=lambda rung: -rung[1].samples)
        within = list(itertools.takewhile(lambda rung: rung[3].overall_db <= max_error_db, ladder))
        _, density, _, errors = within[-1] if within else ladder[0]
        needed.append(Needed(name, bool(within), density.samples, errors.overall_db))
    return sorted(needed, key=lambda each: (not each.within_tolerance, each.samples))


def _summary(svr: SvrModel, trial: ModelTrial) -> SvrSummary:
    spec, fits = trial.maker.spec.svr, list(dict.fromkeys(svr.fits.values()))
    vectors = round(sum(len(regressor.centres) for fit in fits for regressor in fit.regressors) / len(fits))
    source = "file" if spec.file and trial.truth.name == "solver" else spec.source
    return SvrSummary(source, len(fits), vectors, svr.test_error_db, svr.tuning.chosen)


def _costs(trial: ModelTrial) -> list[Cost]:
    given, probes, costs = trial.truth.given, trial.deciding[0], []
    built = given.provenance.build_seconds
    for name in trial.names:
        model = trial.model(name)
        pace = _microseconds(model, probes.within(model), _TIMED_POINTS, repeats=3)
        if isinstance(model, SvrModel):
            on_grid = trial.maker.spec.svr.source == "database"
            costs.append(Cost(name, built if on_grid else None, model.training_seconds, pace, model.size_bytes / 1e6))
        elif isinstance(model, RationalModel):
            costs.append(Cost(name, built, model.fit.seconds, pace, model.size_bytes / 1e6))
        elif isinstance(given, Database):
            entries = given.sweep.sample_count * (2 ** len(given.sweep.parameters) if name == "cubic" else 1)
            started, none = work_seconds(), probes.where(np.zeros(len(probes.geometry), dtype=bool))
            trial.maker.make(name, given, []).reflection(*none.query)  # The first query makes the table.
            costs.append(Cost(name, built, work_seconds() - started, pace, 8 * CHANNELS * entries / 1e6))
    if isinstance(trial.truth, SolverTruth):
        solver = SolverModel(trial.truth.solver.domain, given.provenance.accuracy or "standard")
        count = min(_TIMED_SOLVES, len(probes.geometry))
        costs.append(Cost("solver", None, None, _microseconds(solver, probes, count, repeats=2), None))
    return costs


def _microseconds(model: CellModel, probes: Probes, count: int, repeats: int) -> float:
    """Processor time for one point, the least of several turns."""
    if not len(probes.geometry):
        return np.nan
    rows, times = np.resize(np.arange(len(probes.geometry)), count), []
    query = probes.frequency_ghz, probes.theta_deg[rows], probes.phi_deg[rows], probes.geometry[rows]
    for _ in range(repeats):
        started = work_seconds()
        model.reflection(*query)
        times.append(work_seconds() - started)
    return 1e6 * min(times) / count
