"""The route of `[optimize]` with cost = "mask": the two baselines, then a search or the gradient."""

from dataclasses import replace

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.design.job import Job
from cellsurrogate.design.optimization.evolution import outcome_of
from cellsurrogate.design.scanning.arc import Arc
from cellsurrogate.design.scanning.baselines import Baseline, Baselines
from cellsurrogate.design.scanning.cost import ScanCost, scan_cost
from cellsurrogate.design.scanning.descent import descend_scan
from cellsurrogate.design.scanning.goal import scan_goal
from cellsurrogate.search.minimize import minimize
from cellsurrogate.search.plan import SearchInterrupted, SearchResult
from cellsurrogate.specs.methods import OptimizeSpec

#: Of the cost and its gradient, unless `iterations` says otherwise.
GRADIENT_CALLS = 2000


def scan_cost_of(job: Job, spec: OptimizeSpec, geometry: Floats, *, corrected: bool = False) -> ScanCost:
    """`geometry` is any usable layout. If `corrected`, the last step's solver less model is added to the model."""
    wanted = tuple(f for f in job.antenna.frequency_ghz if f in (spec.frequency_ghz or [f]))
    antenna, corrections = replace(job.antenna, frequency_ghz=wanted), None
    if corrected and (known := job.result.final.corrections):
        corrections = [
            each for each, view in zip(known, job.antenna.views, strict=True) if view.frequency_ghz in wanted
        ]
    return scan_cost(antenna, job.model, job.freedom, geometry, scan_goal(spec.mask, antenna), corrections)


def optimize_scanning(job: Job, spec: OptimizeSpec) -> None:
    """On Ctrl-C the best so far is recorded."""
    cost, progress = scan_cost_of(job, spec, job.result.geometry), job.run.progress
    baselines, calls = Baselines(cost, job.model, job.freedom.domain), spec.iterations or GRADIENT_CALLS
    synthesised = cost.decoding.member(job.result.geometry)
    _record_baseline(job, cost, "single focus", baselines.single_focus())
    if len((bifocal := baselines.bifocal()).foci_deg) > 1:
        _record_baseline(job, cost, "bifocal", bifocal)
    starts = np.vstack([baselines.starts(), synthesised])
    starts = starts[cost(starts).argsort()]
    try:
        if spec.is_search:
            # One focused member is enough. Several, with unlike reference phases, slow DE down.
            first, saved = starts[:1], job.run.checkpoint("search.npz")
            result = minimize(cost, cost.variables, spec.search, start=first, progress=progress, checkpoint=saved)
            _record(job, cost, "searched", result)
            if spec.refine:
                _record(job, cost, "refined", result := descend_scan(cost, result.members, calls, progress))
        else:
            _record(job, cost, "optimised", result := descend_scan(cost, starts, calls, progress))
        for round_number in range(1, spec.corrections + 1):
            if job.result.goals_reached or job.result.final.corrections is None:
                break
            cost = scan_cost_of(job, spec, cost.decoding.geometry(synthesised), corrected=True)
            result = descend_scan(cost, result.members, calls, progress)
            _record(job, cost, f"correction {round_number}", result)
    except SearchInterrupted as stop:
        _record(job, cost, "best so far", stop.result, check=False)
        raise


def _record_baseline(job: Job, cost: ScanCost, name: str, baseline: Baseline) -> None:
    antenna = Arc.of(job.antenna).moved(job.antenna, baseline.deviations_deg)
    found = _found(cost, cost.decoding.member(baseline.geometry, baseline.deviations_deg))
    job.record(name, baseline.geometry, antenna=antenna, found={"foci_deg": baseline.foci_deg, **found})


def _record(job: Job, cost: ScanCost, name: str, result: SearchResult, *, check: bool = True) -> None:
    geometry = cost.decoding.geometry(result.best)
    antenna = Arc.of(job.antenna).moved(job.antenna, cost.decoding.deviations_deg(result.best))
    outcome = outcome_of(result, geometry)
    job.record(name, geometry, outcome, antenna=antenna, found=_found(cost, result.best), check=check)


def _found(cost: ScanCost, member: Floats) -> dict[str, list[float]]:
    return {
        "deviation_deg": cost.decoding.deviations_deg(member).tolist(),
        "mask_error_db_deg2": cost.terms(member[None])[0, :, 0].tolist(),
        "cost": cost(member[None]).tolist(),
    }
