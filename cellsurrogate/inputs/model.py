"""From a spec's `database` and `model` to the model that a design uses."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.cells.outline import symmetry_of
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.stores.store import open_stored
from cellsurrogate.database.sweep import same_frequency
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.inputs.model_making import ModelMaker, check_polarizations, obtain_data
from cellsurrogate.inputs.model_trial import ModelTrial
from cellsurrogate.models.angles import AngleGrid
from cellsurrogate.models.completion import widened
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.protocol import CellModel
from cellsurrogate.models.scattered import domain_of, sweep_of
from cellsurrogate.models.solver import SolverModel
from cellsurrogate.models.svr.model import SvrModel
from cellsurrogate.models.svr.store import check_same_cell, open_svr
from cellsurrogate.models.svr.training import least_samples
from cellsurrogate.pipeline.stage import Run
from cellsurrogate.report.page import Notice, Paragraph
from cellsurrogate.specs.database import load_database_spec
from cellsurrogate.specs.models import ModelSpec

#: About 3° of phase.
_POOR_SVR_DB = -25.0


@dataclass(frozen=True)
class Outline:
    """What is known of a database without solving or reading it. `accuracy` is None unless our solver makes it.

    `stored_angles` are the θ and φ axes as they came. In `angles`, an axis of one angle stands for all.
    """

    domain: Domain
    angles: AngleGrid
    accuracy: str | None
    stored_angles: tuple[Floats, Floats]
    scattered: bool = False

    def check_can_sample(self, key: str) -> None:
        """Raise InputError unless the solver can give an SVR random samples."""
        if self.accuracy is None or self.scattered or min(map(len, self.stored_angles)) < 2:
            raise InputError(f"{key} needs a database that our solver built, with two or more θ and φ. Remove it.")


@dataclass(frozen=True)
class ChosenModel:
    """`stored` is the data as they came, and `assumptions` are what it took to make `model` of them."""

    model: CellModel
    stored: Database | Samples
    assumptions: Sequence[str] = ()
    crosspolar_known: bool = True


def database_path(spec: ModelSpec) -> Path:
    if spec.database is None:
        raise InputError("'database' is missing. Name a database spec, or a .zarr or .h5 store.")
    return spec.database


def outline_of(spec: ModelSpec) -> Outline:
    path, scattered = database_path(spec), False
    accuracy: str | None
    if path.suffix.lower() == ".toml":
        plan = load_database_spec(path)
        sweep, symmetry, accuracy = plan.sweep, symmetry_of(plan.cell, plan.sweep.geometry_axes), plan.accuracy
        domain = Domain(plan.cell.period_mm, sweep.parameters, sweep.frequency_ghz, plan.cell)
    else:
        stored = open_stored(path)
        symmetry, accuracy, scattered = stored.symmetry, stored.provenance.accuracy, isinstance(stored, Samples)
        sweep, domain = sweep_of(stored), domain_of(stored)
    wide = widened(sweep)
    angles = AngleGrid(wide.theta_deg, wide.phi_deg, symmetry)
    return Outline(domain, angles, accuracy, (sweep.theta_deg, sweep.phi_deg), scattered)


def check_model(spec: ModelSpec, outline: Outline) -> None:
    """Raise InputError if the spec's model cannot be made of this database."""
    if outline.scattered and spec.model in ("lookup", "cubic"):
        raise InputError(
            f'{spec.database} holds scattered samples, which fill no lookup. Set model = "svr", or import a full grid.'
        )
    if spec.model == "svr":
        least_samples(outline.domain.parameters)
    if spec.model in ("svr", "best") and spec.svr.source == "solver":
        outline.check_can_sample('svr.source = "solver"')
    if spec.model in ("svr", "best") and spec.svr.file:
        with located(spec.svr.file):
            check_same_cell(open_svr(spec.svr.file), outline.domain)


def check_covered(spec: ModelSpec, outline: Outline, antenna: Reflectarray) -> None:
    """Raise InputError if the antenna needs an angle that the database lacks, or a model that it cannot give."""
    check_model(spec, outline)
    for view in antenna.design_views if spec.model != "solver" else ():
        with located(f"beams[{view.beam}].feed"):
            outline.angles.folded(*view.incidence[1:])


def chosen_model(folder: Path) -> str:
    """What the `compare` stage that wrote this folder chose."""
    path = folder / "results.json"
    results = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    if "choice" not in results:
        raise InputError(f"model_from: the stage '{folder.name}' chooses no model. Name a stage of the kind compare.")
    return str(results["choice"]["model"])


def choose_model(spec: ModelSpec, outline: Outline, antenna: Reflectarray, run: Run) -> ChosenModel:
    interpolates = spec.lookup.interpolate_frequency and spec.model != "svr" and not outline.scattered
    data = obtain_data(database_path(spec), run, None if interpolates else antenna.frequency_ghz)
    maker, needed = ModelMaker(spec, run), [view.incidence for view in antenna.views]
    name, notes, doubts = str(spec.model), list[str](), list[str]()
    if name != "solver":
        check_polarizations(data.stored, antenna.polarizations)
    if name == "best" and not outline.scattered and all(p.discrete for p in outline.domain.parameters):
        name, notes = "lookup", ["The lookup is chosen: there is no size to interpolate, so it is exact."]
    if name == "best":
        choice = ModelTrial(data, maker, needed).choice(spec.best.max_error_db)
        name = choice.model
        (notes if choice.coarsest else doubts).append(str(choice))
        run.tell([*map(Paragraph, notes), *map(Notice, doubts)])
    if name == "solver":
        solver = SolverModel(domain_of(data.stored), outline.accuracy or "standard")
        return ChosenModel(solver, _with_warnings(data.stored, doubts))
    held = outline.domain.frequency_ghz
    if between := [f"{f:g}" for f in antenna.frequency_ghz if not same_frequency(held, f).any()]:
        notes.append(f"The reflection at {', '.join(between)} GHz is interpolated between stored frequencies.")
    model = maker.make(name, data.whole, needed)
    if isinstance(model, SvrModel):
        notes += maker.remarks(model, data.whole)
        if (error_db := model.test_error_db) > _POOR_SVR_DB:
            doubts.append(f"The SVR misses its test samples by {error_db:.0f} dB, which is poor. Add samples.")
    return ChosenModel(model, _with_warnings(data.stored, doubts), [*notes, *data.assumptions], data.crosspolar_known)


def _with_warnings(stored: Database | Samples, warnings: Sequence[str]) -> Database | Samples:
    origin = stored.provenance
    return replace(stored, provenance=replace(origin, warnings=(*origin.warnings, *warnings)))
