"""What `compare` and `train` work on: a design, or a database alone."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.base.run import Run
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.inputs.databases import Source
from cellsurrogate.inputs.design import check_design
from cellsurrogate.inputs.making import ModelMaker
from cellsurrogate.inputs.model import check_model, incidences
from cellsurrogate.models.rational.model import RationalModel
from cellsurrogate.models.svr.model import SvrModel
from cellsurrogate.specs.database import DatabaseSpec
from cellsurrogate.specs.design import DesignSpec
from cellsurrogate.specs.models import ModelSpec, RationalSpec, SvrSpec
from cellsurrogate.specs.table import parse_spec, read_toml

Subject: TypeAlias = str | PathLike[str] | Mapping[str, Any] | DesignSpec | DatabaseSpec | Database | Samples


def subject_of(given: Subject) -> ModelSpec:
    """A design spec, or else the default options for a database spec, a store or data in memory."""
    if isinstance(given, str | PathLike):
        path = Path(given)
        with located(path):
            if path.suffix.lower() == ".toml" and _is_design(read_toml(path)):
                return DesignSpec.load(path)
        return ModelSpec.model_construct(database=path)
    if isinstance(given, Mapping) and _is_design(given):
        return parse_spec(given, DesignSpec, Path())
    return given if isinstance(given, DesignSpec) else parse_spec({"database": given}, ModelSpec, Path())


def _is_design(table: Mapping[str, Any]) -> bool:
    if "stages" in table:
        raise InputError("this is a pipeline. Give the database spec or the design spec that it names.")
    return not table.keys() & {"cell", "sweep"}


def train_for(spec: ModelSpec, options: Mapping[str, Any], run: Run) -> SvrModel:
    """For all of a database, or for what a design needs. `options` take the place of those of its `[svr]`."""
    own = spec.svr.model_dump(exclude={"file"})
    spec = spec.model_copy(update={"model": "svr", "svr": SvrSpec.model_construct(**{**own, **options})})
    spec.svr.to_options()
    source = Source.of(spec.database)
    if not isinstance(spec, DesignSpec):
        check_model(spec, source)
        return ModelMaker(spec, run).train(source.data(run, None).whole, None)
    design = check_design(spec, source)
    needed = incidences(design.antenna, turns=design.turns)
    return ModelMaker(spec, run).train(source.data(run, spec.frequency_ghz).whole, needed)


def fit_for(spec: ModelSpec, samples: int | None, run: Run) -> RationalModel:
    """For all of a database, or for a design's frequencies. `samples` takes the place of that of its `[rational]`."""
    own = {key: value for key, value in spec.rational.given().items() if key != "file"}
    own |= {} if samples is None else {"samples": samples}
    spec = spec.model_copy(update={"rational": RationalSpec(**own)})
    source = Source.of(spec.database)
    frequencies = spec.frequency_ghz if isinstance(spec, DesignSpec) and not source.scattered else None
    return ModelMaker(spec, run).fit(source.data(run, frequencies).whole)
