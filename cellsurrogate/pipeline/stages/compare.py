"""The `compare` stage, and training an SVR for a file."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import PositiveFloat

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.database.sweep import frequency_index
from cellsurrogate.design.job import Job, checked_antenna
from cellsurrogate.inputs.model import Outline, check_model, database_path, outline_of
from cellsurrogate.inputs.model_making import Incidence, ModelMaker, obtain_data
from cellsurrogate.inputs.model_trial import ModelTrial
from cellsurrogate.models.svr.model import SvrModel
from cellsurrogate.pipeline.stage import Run, Stage
from cellsurrogate.report.design.files import write_results
from cellsurrogate.report.page import Block
from cellsurrogate.specs.design import DesignSpec, design_inputs, load_design_spec
from cellsurrogate.specs.models import LookupSpec, MaxErrorDb, ModelSpec, SvrSpec
from cellsurrogate.specs.table import SpecPath, files_named, read_toml
from cellsurrogate.studies.models.antenna import AntennaComparison
from cellsurrogate.studies.models.cell import compare_cell, sample_sweep, with_variants
from cellsurrogate.studies.models.findings import CellComparison
from cellsurrogate.studies.models.report import comparison_report, summary
from cellsurrogate.studies.models.study import compare_antenna

_ANY_ANGLES = 2000


def load_subject(path: Path) -> ModelSpec:
    """A design spec, or else the default options for a database spec or a store."""
    with located(path):
        keys = set(read_toml(path)) if path.suffix.lower() == ".toml" else None
        if keys and "stages" in keys:
            raise InputError("this is a pipeline. Give the database spec or the design spec that it names.")
        if keys is not None and not keys & {"cell", "sweep"}:
            return load_design_spec(path)
    return ModelSpec.model_construct(database=path)


class CompareStage(Stage):
    """`svr` and `max_error_db` take the place of a design spec's own."""

    writes: ClassVar[tuple[str, ...]] = ("results.json", "report.html", "tables")

    kind: Literal["compare"]
    spec: SpecPath
    frequency_ghz: PositiveFloat | None = None
    max_error_db: MaxErrorDb | None = None
    svr: SvrSpec | None = None
    random_svr: bool = False
    optimize_with_solver: bool = False

    def inputs(self) -> list[Path]:
        spec, _, _ = self._checked()
        return [*(design_inputs(self.spec) if isinstance(spec, DesignSpec) else [self.spec]), *files_named(self.svr)]

    def _checked(self) -> tuple[ModelSpec, Outline, float]:
        """The spec at one frequency, with every model's angles and magnitudes interpolated."""
        spec = load_subject(self.spec)
        svr = (self.svr or spec.svr).model_copy(update={"angles": "interpolate"})
        spec = spec.model_copy(update={"model": "best", "lookup": LookupSpec(), "svr": svr})
        with located(self.spec):
            outline = checked_antenna(spec)[1] if isinstance(spec, DesignSpec) else outline_of(spec)
            held = outline.domain.frequency_ghz
            default = spec.frequency_ghz[0] if isinstance(spec, DesignSpec) else held[len(held) // 2]
            frequency_ghz = float(held[frequency_index(held, self.frequency_ghz or default)])
            check_model(spec, outline)
            if self.random_svr:
                outline.check_can_sample("random_svr")
            if self.optimize_with_solver and not (outline.accuracy and isinstance(spec, DesignSpec) and spec.optimize):
                raise InputError(
                    "optimize_with_solver needs a design with [optimize], and a database of our solver. Remove it."
                )
        if isinstance(spec, DesignSpec):
            model = "svr" if outline.scattered else "cubic"
            spec = spec.model_copy(update={"frequency_ghz": [frequency_ghz], "model": model})
        return spec, outline, frequency_ghz

    def run(self, folder: Path, run: Run) -> list[Block]:
        spec, outline, frequency_ghz = self._checked()
        with located(self.spec):
            job = Job.prepare(spec, run) if isinstance(spec, DesignSpec) else None
            needed = [view.incidence for view in job.antenna.views] if job else [_anywhere(outline, frequency_ghz)]
            trial = ModelTrial(obtain_data(database_path(spec), run, [frequency_ghz]), ModelMaker(spec, run), needed)
            models, choice = with_variants(trial), trial.choice(self.max_error_db or spec.best.max_error_db)
            rungs = sample_sweep(trial, choice, random_svr=self.random_svr)
            cell = compare_cell(job.result.title if job else self.spec.stem, trial, models, choice, rungs)
            antenna = compare_antenna(job, trial, models, rungs, with_solver=self.optimize_with_solver) if job else None
        _write(folder, cell, antenna)
        return summary(cell, antenna)


def _anywhere(outline: Outline, frequency_ghz: float) -> Incidence:
    """Random angles over the range of the stored ones. They take in every stored angle."""
    random, axes = np.random.default_rng(0), outline.stored_angles
    theta, phi = (
        random.uniform(axis[0], axis[-1], max(_ANY_ANGLES, 50 * len(axes[0]) * len(axes[1]))) for axis in axes
    )
    stored = np.meshgrid(*axes)
    return frequency_ghz, np.append(theta, stored[0]), np.append(phi, stored[1])


def train_for(path: Path, options: Mapping[str, Any], run: Run) -> SvrModel:
    """For all of a database, or for what a design needs. `options` take the place of those of its `[svr]`."""
    spec = load_subject(path)
    own = spec.svr.model_dump(exclude={"file"})
    spec = spec.model_copy(update={"model": "svr", "svr": SvrSpec.model_construct(**{**own, **options})})
    spec.svr.to_options()
    with located(path):
        check_model(spec, outline_of(spec))
        needed = [view.incidence for view in checked_antenna(spec)[0].views] if isinstance(spec, DesignSpec) else None
        data = obtain_data(database_path(spec), run, spec.frequency_ghz if isinstance(spec, DesignSpec) else None)
        return ModelMaker(spec, run).train(data.whole, needed)


def _write(folder: Path, cell: CellComparison, antenna: AntennaComparison | None) -> None:
    records: dict[str, Sequence[Any]] = {"errors": cell.accuracy, "costs": cell.costs, "samples": cell.by_samples}
    if antenna:
        records |= {
            "layouts": antenna.layouts,
            "design_tools": antenna.by_design_tool,
            "analysis_tools": antenna.by_analysis_tool,
            "optimization_times": antenna.optimisations,
            "optimized": antenna.optimised,
            "pattern_samples": antenna.by_samples,
        }
    tables = {name: [_flat(asdict(record)) for record in rows] for name, rows in records.items() if rows}
    (folder / "tables").mkdir()
    for name, rows in tables.items():
        with (folder / "tables" / f"{name}.csv").open("w", encoding="utf-8", newline="") as stream:
            writer = csv.DictWriter(stream, dict.fromkeys(key for row in rows for key in row), lineterminator="\n")
            writer.writeheader()
            writer.writerows({key: _entry(value) for key, value in row.items()} for row in rows)
    results = {
        "title": cell.title,
        "frequency_ghz": cell.frequency_ghz,
        "truth": cell.choice.truth,
        "stored_angles": cell.stored_angles,
        "given": asdict(cell.density),
        "choice": {**asdict(cell.choice), "within_tolerance": cell.choice.within_tolerance},
        "svr": cell.svr and _flat(asdict(cell.svr)),
        "assumptions": cell.assumptions,
        "warnings": cell.warnings,
    }
    write_results(folder, results | tables)
    (folder / "report.html").write_text(comparison_report(cell, antenna), encoding="utf-8")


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
