"""The files of a comparison of models."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cellsurrogate.formats.results import write_csv, write_results
from cellsurrogate.studies.models.antenna import AntennaComparison
from cellsurrogate.studies.models.findings import CellComparison
from cellsurrogate.studies.models.report import comparison_report

COMPARISON_FILES = ("results.json", "report.html", "tables")


def write_comparison(folder: Path, cell: CellComparison, antenna: AntennaComparison | None) -> None:
    (folder / "tables").mkdir()
    for name, rows in tables_of(cell, antenna).items():
        keys = dict.fromkeys(key for row in rows for key in row)
        write_csv(folder / "tables" / f"{name}.csv", keys, ([_entry(row.get(key)) for key in keys] for row in rows))
    write_results(folder, results_of(cell, antenna))
    (folder / "report.html").write_text(comparison_report(cell, antenna), encoding="utf-8")


def tables_of(cell: CellComparison, antenna: AntennaComparison | None) -> dict[str, list[dict[str, Any]]]:
    records: dict[str, Sequence[Any]] = {"errors": cell.accuracy, "costs": cell.costs, "samples": cell.by_samples}
    records["samples_needed"] = cell.needed
    if antenna:
        records |= {
            "layouts": antenna.layouts,
            "design_tools": antenna.by_design_tool,
            "analysis_tools": antenna.by_analysis_tool,
            "optimization_times": antenna.optimisations,
            "optimized": antenna.optimised,
            "pattern_samples": antenna.by_samples,
        }
    return {name: [_flat(asdict(record)) for record in rows] for name, rows in records.items() if rows}


def results_of(cell: CellComparison, antenna: AntennaComparison | None) -> dict[str, Any]:
    return {
        "title": cell.title,
        "frequency_ghz": cell.frequency_ghz,
        "truth": cell.choice.truth,
        "stored_angles": cell.stored_angles,
        "given": asdict(cell.density),
        "choice": {**asdict(cell.choice), "within_tolerance": cell.choice.within_tolerance},
        "rational": cell.rational and asdict(cell.rational),
        "svr": cell.svr and _flat(asdict(cell.svr)),
        "assumptions": cell.assumptions,
        "warnings": cell.warnings,
        **tables_of(cell, antenna),
    }


def _flat(record: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of inner records take their place."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping):
            flat |= value
        elif key != "density":
            flat[key] = value
    return flat


def _entry(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.6g}" if np.isfinite(value) else ""
    return "x".join(map(str, value)) if isinstance(value, tuple) else value
