"""The keys of a spec that choose a database and a model of it."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, model_validator

from cellsurrogate.base.errors import InputError
from cellsurrogate.models.judging.choice import DEFAULT_MAX_ERROR_DB
from cellsurrogate.models.svr.training import SvrOptions
from cellsurrogate.specs.table import Spec, SpecPath

MaxErrorDb = Annotated[float, Field(lt=0)]


class LookupSpec(Spec):
    angles: Literal["interpolate", "nearest"] = "interpolate"
    magnitudes: Literal["interpolate", "derived"] = "interpolate"
    interpolate_frequency: bool = False


class SvrSpec(Spec):
    angles: Literal["interpolate", "nearest"] = "interpolate"
    file: SpecPath | None = None
    source: Literal["database", "solver"] = SvrOptions.source
    samples: int = SvrOptions.samples
    seed: NonNegativeInt = SvrOptions.seed
    epsilon: PositiveFloat = SvrOptions.epsilon
    gamma: PositiveFloat | None = None
    c: PositiveFloat | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.to_options()
        for key in sorted(self.model_fields_set - {"angles", "file"}) if self.file else ():
            raise InputError(f"'{key}' has no effect here: the SVR in `file` is already trained. Remove one of them.")
        return self

    def to_options(self) -> SvrOptions:
        return SvrOptions(**self.model_dump(exclude={"angles", "file"}))


class BestSpec(Spec):
    max_error_db: MaxErrorDb = DEFAULT_MAX_ERROR_DB


class ModelSpec(Spec):
    #: May be left out only where a pipeline's earlier stage gives the database.
    database: SpecPath | None = None
    model: Literal["lookup", "cubic", "svr", "solver", "best"] = "lookup"
    lookup: LookupSpec = LookupSpec()
    svr: SvrSpec = SvrSpec()
    best: BestSpec = BestSpec()
