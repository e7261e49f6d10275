"""The files of a ring-array study."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, fields
from pathlib import Path

import numpy as np

from cellsurrogate.formats.results import write_csv, write_results
from cellsurrogate.report.page import html_page
from cellsurrogate.studies.ring_arrays.comparison import RingComparison
from cellsurrogate.studies.ring_arrays.fronts import RingDesign, Standing
from cellsurrogate.studies.ring_arrays.pattern import RingFigures, cut_levels_db
from cellsurrogate.studies.ring_arrays.report import ring_sections

RING_FILES = (
    "report.html",
    "results.json",
    "selected.csv",
    "steering.csv",
    "patterns.csv",
    "fronts.csv",
    "methods.csv",
    "set-coverage.csv",
    "epsilon.csv",
)
_FIGURES = [field.name for field in fields(RingFigures)]


def write_ring_files(folder: Path, comparison: RingComparison, title: str) -> None:
    problem, selected = comparison.study.problem, comparison.selected
    array, designs = problem.array, (selected, *comparison.baselines)
    x, y = array.positions().real.round(14) + 0.0, array.positions().imag.round(14) + 0.0

    _write(
        folder / "selected.csv",
        ["x_wavelengths", "y_wavelengths", "current_re", "current_im"],
        zip(x, y, selected.currents.real, selected.currents.imag, strict=True),
    )
    _write(
        folder / "steering.csv",
        ["beam_deg", "x_wavelengths", "y_wavelengths", "amplitude", "phase_deg"],
        (
            ((problem.beam_deg + turn) % 360, x[element], y[element], abs(value), np.angle(value, deg=True))
            for turn in array.steering_turns_deg()
            for element, value in enumerate(selected.excitations[array.rotation(turn)])
        ),
    )
    phi = np.arange(-1800, 1800) / 10
    _write(
        folder / "patterns.csv",
        ["phi_deg", "selected_db", *(f"{d.method.lower().replace(' ', '_')}_db" for d in comparison.baselines)],
        zip(phi, *(cut_levels_db(array, d.currents, problem.beam_deg, phi).round(4) for d in designs), strict=True),
    )
    _write(
        folder / "fronts.csv",
        ["method", *_FIGURES],
        ((front.method, *row) for front in comparison.fronts for row in zip(*astuple(front.figures), strict=True)),
    )
    standings, coverages, epsilons = comparison.standings(), comparison.coverages(), comparison.epsilons()
    _write(folder / "methods.csv", [field.name for field in fields(Standing)], map(astuple, standings))
    _write(folder / "set-coverage.csv", ["a", "b", "set_coverage"], map(astuple, coverages))
    _write(folder / "epsilon.csv", ["a", "b", "epsilon"], map(astuple, epsilons))

    margin_db = comparison.margin_db
    results = {
        "goal": asdict(comparison.study.goal)
        | {"directivity": problem.directivity, "reached": margin_db >= 0, "margin_db": margin_db},
        "selected": _entry(selected),
        "baselines": [_entry(design) for design in comparison.baselines],
        "methods": [asdict(standing) for standing in standings],
        "set_coverage": [{"a": c.first, "b": c.second, "value": c.value} for c in coverages],
        "epsilon": [{"a": e.first, "b": e.second, "value": e.value} for e in epsilons],
    }
    write_results(folder, results)
    page = html_page(f"Ring array: {title}", ring_sections(comparison))
    (folder / "report.html").write_text(page, encoding="utf-8")


def _entry(design: RingDesign) -> dict[str, str | float]:
    return {"method": design.method, **{name: float(getattr(design.figures, name)[0]) for name in _FIGURES}}


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_csv(path, header, ([f"{cell:.15g}" if isinstance(cell, float) else cell for cell in row] for row in rows))
