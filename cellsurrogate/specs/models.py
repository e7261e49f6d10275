"""The keys of a spec that choose a database and a model of it."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeInt, PlainValidator, PositiveFloat, StrictBool, ValidationInfo, model_validator

from cellsurrogate.base.errors import InputError
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.models.judging.choice import DEFAULT_MAX_ERROR_DB
from cellsurrogate.models.rational.options import RationalOptions
from cellsurrogate.models.svr.training import SvrOptions
from cellsurrogate.specs.database import DatabaseSpec
from cellsurrogate.specs.table import Spec, SpecPath, beside_spec

MaxErrorDb = Annotated[float, Field(lt=0)]


def _database(given: Any, info: ValidationInfo) -> Path | DatabaseSpec | Database | Samples:
    if isinstance(given, DatabaseSpec | Database | Samples):
        return given
    if isinstance(given, Mapping):
        return DatabaseSpec.model_validate(given, context=info.context)
    if not isinstance(given, str | PathLike):
        raise InputError(f"got {given!r:.80}, but it should name a database spec, or a .zarr or .h5 store.")
    return beside_spec(Path(given), info)


_Database = Annotated[
    Path | DatabaseSpec | Database | Samples, PlainValidator(_database, json_schema_input_type=str | DatabaseSpec)
]


class LookupSpec(Spec):
    """`[lookup]`: the options of the N-linear and the cubic lookup."""

    angles: Literal["interpolate", "nearest"] = "interpolate"
    """Interpolate between the stored angles, or take the nearest."""
    magnitudes: Literal["interpolate", "derived"] = "interpolate"
    """Interpolate |ρxx| and |ρyy| on their own, or derive them from the complex values."""
    interpolate_frequency: bool = False
    """Allow frequencies between the stored ones."""


class SvrSpec(Spec):
    """`[svr]`: how the SVR is trained, or where it is stored."""

    angles: Literal["interpolate", "nearest"] = "interpolate"
    """Interpolate between the stored angles, or take the nearest."""
    file: SpecPath | None = None
    """A stored SVR, in place of training."""
    source: Literal["database", "solver"] = SvrOptions.source
    """Train on the database, or on random samples from the solver."""
    samples: int = SvrOptions.samples
    """The most for an angle."""
    seed: NonNegativeInt = SvrOptions.seed
    epsilon: PositiveFloat = SvrOptions.epsilon
    """The half width of the tube within which an error costs nothing."""
    gamma: PositiveFloat | None = None
    """The kernel's sharpness. By default validation chooses it."""
    c: PositiveFloat | None = None
    """The penalty on errors. By default validation chooses it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.to_options()
        for key in sorted(self.model_fields_set - {"angles", "file"}) if self.file else ():
            raise InputError(f"'{key}' has no effect here: the SVR in `file` is already trained. Remove one of them.")
        return self

    def to_options(self) -> SvrOptions:
        return SvrOptions(**self.model_dump(exclude={"angles", "file"}))


class RationalSpec(Spec):
    """`[rational]`: how much the rational model takes of its data, or where it is stored."""

    file: SpecPath | None = None
    """A stored model, in place of fitting."""
    samples: int = RationalOptions.samples
    """The most that are fitted, for each state and each side of a jump."""
    max_error_db: MaxErrorDb = RationalOptions.max_error_db
    """No more samples are taken once the rest are met this well."""
    tabulate: StrictBool | None = None
    """Answer from a cubic lookup of the model. By default, when that speeds up an optimisation."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.to_options()
        for key in sorted(self.model_fields_set - {"file", "tabulate"}) if self.file else ():
            raise InputError(f"'{key}' has no effect here: the model in `file` is already fitted. Remove one of them.")
        return self

    def to_options(self) -> RationalOptions:
        """The keys that bear on fitting."""
        return RationalOptions(self.samples, self.max_error_db)


class BestSpec(Spec):
    """`[best]`: how `model = "best"` chooses."""

    max_error_db: MaxErrorDb = DEFAULT_MAX_ERROR_DB
    """The fastest model within this error is taken."""


class ModelSpec(Spec):
    """The keys that choose a database and a model of it."""

    database: _Database | None = None
    """A database spec or a store, or in Python a Database too. A pipeline's earlier stage may give it instead."""
    model: Literal["lookup", "cubic", "rational", "svr", "solver", "best"] = "lookup"
    """What stands for the cell."""
    lookup: LookupSpec = LookupSpec()
    rational: RationalSpec = RationalSpec()
    svr: SvrSpec = SvrSpec()
    best: BestSpec = BestSpec()
