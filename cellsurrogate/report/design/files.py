"""The files that a design writes."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cellsurrogate import __version__
from cellsurrogate.antenna.frames import ARRAY_FRAME, to_uv
from cellsurrogate.base.units import wrapped
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.design.analysis import Pattern
from cellsurrogate.design.board.tolerance import ToleranceResult
from cellsurrogate.design.optimization.smoothness import neighbour_jumps
from cellsurrogate.design.result import DesignResult, Goal, Step
from cellsurrogate.design.targets.contour import Contour
from cellsurrogate.formats.artwork.files import write_artwork
from cellsurrogate.formats.layout import write_layout
from cellsurrogate.formats.patterns import write_cut, write_grd, write_pattern_csv
from cellsurrogate.report.design.sections import design_report
from cellsurrogate.report.design.tables import warnings_of

DESIGN_FILES = ("results.json", "report.html", "layout.csv", "phases.csv", "fabrication", "patterns", "front")
_CUTS_PHI_DEG = np.array([0.0, 45.0, 90.0, 135.0])


def write_design(folder: Path, result: DesignResult, stored: Database | Samples) -> None:
    aperture, parameters = result.final.antenna.aperture, result.domain.parameters
    write_layout(folder / "layout.csv", aperture.x_mm, aperture.y_mm, result.geometry, parameters)
    if result.phases:
        request, layout = result.phases
        wanted = np.degrees(wrapped(request.phase_rad + layout.reference_rad))
        columns = aperture.x_mm, aperture.y_mm, request.theta_deg, request.phi_deg, wanted, np.degrees(layout.error_rad)
        header = "x_mm,y_mm,theta_deg,phi_deg,phase_x_deg,phase_y_deg,error_x_deg,error_y_deg"
        np.savetxt(folder / "phases.csv", np.column_stack(columns), "%.4f", ",", header=header, comments="")
    if result.board:
        write_artwork(folder / "fabrication", result.board, result.title)
    if result.board or not result.interrupted:
        (folder / "patterns").mkdir()
        for pattern in result.final.select():
            _write_pattern(folder / "patterns", pattern, result.title)
    if result.front:
        (folder / "front").mkdir()
        for index, geometry in enumerate(result.front.geometries):
            write_layout(folder / "front" / f"point-{index}.csv", aperture.x_mm, aperture.y_mm, geometry, parameters)
        table = np.column_stack([np.arange(len(result.front.figures)), result.front.figures])
        header = ",".join(["point", *result.front.objectives])
        np.savetxt(folder / "front" / "front.csv", table, "%d,%.4f,%.4f", header=header, comments="")
    (folder / "report.html").write_text(design_report(result, stored), encoding="utf-8")
    write_results(folder, _results(result))


def write_results(folder: Path, results: dict[str, Any]) -> None:
    """results.json, as strict JSON: what is not a finite number is null."""
    plain = json.loads(json.dumps({"cellsurrogate": __version__, **results}), parse_constant=lambda _: None)
    (folder / "results.json").write_text(json.dumps(plain, indent=2) + "\n", encoding="utf-8")


def _write_pattern(folder: Path, pattern: Pattern, title: str) -> None:
    far, frequency, polarization = pattern.far, pattern.view.frequency_ghz, pattern.far.polarization
    name = f"beam{pattern.view.beam}-{frequency:.10g}GHz-{polarization}"
    label = f"{title}: beam {pattern.view.beam}, {frequency:g} GHz, by {pattern.analysis}"
    if far.radiator.frame is not ARRAY_FRAME:
        label = f"Ludwig-3 about the beam's centre. {label}"
    known = np.nan if pattern.figure("crosspolar_peak_db") is None else 1.0
    steps_per_degree = int(np.clip(np.ceil(8 / np.degrees(min(far.radiator.resolution_uv))), 2, 50))
    theta = np.linspace(-90, 90, 180 * steps_per_degree + 1)
    # Turning the set of cuts makes one of them pass through the peak.
    phi = _CUTS_PHI_DEG + round(float(np.degrees(np.arctan2(*pattern.view.target.centre_uv[::-1]))), 1) % 45
    co, cross = far.at(*to_uv(theta, phi[:, None]))
    write_cut(folder / f"{name}.cut", theta, phi, co, cross * known, label, polarization)
    write_pattern_csv(folder / f"{name}.csv", theta, phi, co, cross * known, polarization)
    sky = far.sky()
    write_grd(folder / f"{name}.grd", sky.u, sky.v, sky.co.T, sky.cross.T * known, frequency, label, polarization)


def _results(result: DesignResult) -> dict[str, Any]:
    final, parameters = result.final, result.domain.parameters
    jumps = neighbour_jumps(final.antenna.aperture, result.geometry, np.ptp(result.domain.bounds, axis=1))
    results: dict[str, Any] = {
        "title": result.title,
        "interrupted": result.interrupted,
        "model": next(iter(final.reflections)),
        "judged_by": final.judge,
        "cells": final.antenna.aperture.count,
        "goals_reached": result.goals_reached,
        "goals": [_goal(goal) for goal in final.goals],
        "breaches": result.breaches,
        "warnings": warnings_of(result),
        "assumptions": result.assumptions,
        "patterns": [_pattern(pattern) for pattern in final.patterns],
        "one_db_bands": _bands(final),
        "neighbour_jumps": {parameter.name: asdict(each) for parameter, each in zip(parameters, jumps, strict=True)},
        "steps": [_step(step) for step in result.steps],
    }
    if result.phases:
        request, layout = result.phases
        error = np.degrees(np.abs(layout.error_rad))
        results["layout_design"] = {
            "reference_phase_deg": np.degrees(layout.reference_rad).tolist(),
            "rms_phase_error_deg": np.sqrt((error**2).mean(axis=0)).tolist(),
            "worst_phase_error_deg": error.max(axis=0).tolist(),
            "counted": request.counted.astype(bool).tolist(),
        }
    if result.board and result.features:
        results["fabrication"] = {"board_mm": result.board.size_mm, **asdict(result.features)}
    if result.tolerance:
        results["tolerance"] = _tolerance(result.tolerance)
    if front := result.front:
        points = [dict(zip(front.objectives, row, strict=True)) for row in front.figures.tolist()]
        results["front"] = {"chosen": front.chosen, "points": points}
    return results


def _pattern(pattern: Pattern) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "beam": pattern.view.beam,
        "frequency_ghz": pattern.view.frequency_ghz,
        "polarization": pattern.far.polarization,
        "analysis": pattern.analysis,
        "peak_u": pattern.peak.u,
        "peak_v": pattern.peak.v,
    }
    for figure in pattern.figures:
        (entry.setdefault("zones", {}).setdefault(figure.zone, {}) if figure.zone else entry)[figure.key] = figure.value
    if not isinstance(pattern.view.target, Contour):
        entry["beam_gain_dbi"] = entry["peak_gain_dbi"]
    return {**entry, "peak_gain_dbi": pattern.peak.gain_dbi, "budget": asdict(pattern.budget)}


def _goal(goal: Goal) -> dict[str, Any]:
    figure = goal.judged
    return {
        "beam": goal.beam,
        "zone": figure.zone or None,
        "figure": figure.key,
        "frequency_ghz": goal.frequencies_ghz,
        "at_most" if figure.at_most else "at_least": figure.goal,
        "value": figure.value,
        "reached": figure.reached,
    }


def _bands(step: Step) -> list[dict[str, Any]]:
    return [
        {"beam": beam, "polarization": polarization, "band_ghz": (low, high), "both_ends_found": closed}
        for beam, polarization, (low, high, closed) in step.one_db_bands()
    ]


def _step(step: Step) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": step.name, **step.found}
    entry["feed_positions_mm"] = [beam.feed.position_mm for beam in step.antenna.beams]
    if step.outcome:
        entry["seconds"] = step.outcome.seconds
        for count, cost in step.outcome.history[-1:]:
            entry.update({step.outcome.counted.replace(" ", "_"): int(count), "last_cost": float(cost)})
    return {**entry, "patterns": [_pattern(pattern) for pattern in step.patterns]}


def _tolerance(result: ToleranceResult) -> dict[str, Any]:
    figures = [
        {
            "beam": spread.beam,
            "zone": spread.nominal.zone or None,
            "figure": spread.nominal.key,
            "nominal": spread.nominal.value,
            "mean": float(spread.values.mean()),
            "deviation": float(spread.values.std(ddof=1)),
            "percentiles_5_50_95": np.percentile(spread.values, [5, 50, 95]).tolist(),
            "share_reached": spread.reached,
        }
        for spread in result.spreads
    ]
    return {**asdict(result.tolerances), "yield": result.yield_share, "figures": figures}
