"""From a spec's `database` and `model` to the model that a design uses."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.cells.outline import symmetry_of
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.store import open_database
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.models.angles import AngleGrid
from cellsurrogate.models.completion import completed, widened
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.lookup import CubicModel, LookupModel
from cellsurrogate.models.protocol import CellModel
from cellsurrogate.models.solver import SolverModel
from cellsurrogate.pipeline.database_spec import load_database_spec
from cellsurrogate.pipeline.databases import obtain_database
from cellsurrogate.pipeline.model_spec import ModelSpec
from cellsurrogate.pipeline.stage import Run


@dataclass(frozen=True)
class Outline:
    """What is known of a database without solving or reading it. `accuracy` is None unless our solver makes it."""

    domain: Domain
    angles: AngleGrid
    accuracy: str | None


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
    path = database_path(spec)
    if path.suffix.lower() == ".toml":
        plan = load_database_spec(path)
        sweep, symmetry = widened(plan.sweep), symmetry_of(plan.cell, plan.sweep.geometry_axes)
        domain = Domain(plan.cell.period_mm, sweep.parameters, sweep.frequency_ghz, plan.cell)
        return Outline(domain, AngleGrid(sweep.theta_deg, sweep.phi_deg, symmetry), plan.accuracy)
    database = open_database(path)
    sweep = widened(database.sweep)
    angles = AngleGrid(sweep.theta_deg, sweep.phi_deg, database.symmetry)
    return Outline(Domain.of(database), angles, database.provenance.accuracy)


def check_covered(spec: ModelSpec, outline: Outline, antenna: Reflectarray) -> None:
    """Raise InputError if the antenna needs an angle that the database lacks."""
    for view in antenna.design_views if spec.model != "solver" else ():
        with located(f"beams[{view.beam}].feed"):
            outline.angles.folded(*view.incidence[1:])


def choose_model(spec: ModelSpec, outline: Outline, antenna: Reflectarray, run: Run) -> ChosenModel:
    frequencies = None if spec.lookup.interpolate_frequency else antenna.frequency_ghz
    database = obtain_database(database_path(spec), run, frequencies)
    if spec.model == "solver":
        return ChosenModel(SolverModel(Domain.of(database), outline.accuracy or "standard"), database)
    whole = completed(database)
    model = {"lookup": LookupModel, "cubic": CubicModel}[spec.model](whole.database, **spec.lookup.model_dump())
    between = [f"{f:g}" for f in antenna.frequency_ghz if not abs(database.sweep.frequency_ghz - f).min() < 1e-7 * f]
    interpolated = [f"The reflection at {', '.join(between)} GHz is interpolated between stored frequencies."]
    return ChosenModel(model, database, [*whole.assumptions, *interpolated[: len(between)]], whole.crosspolar_known)
