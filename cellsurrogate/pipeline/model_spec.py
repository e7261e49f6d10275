"""The keys of a spec that choose a database and a model of it."""

from typing import Literal

from cellsurrogate.pipeline.spec_file import Spec, SpecPath


class LookupSpec(Spec):
    angles: Literal["interpolate", "nearest"] = "interpolate"
    magnitudes: Literal["interpolate", "derived"] = "interpolate"
    interpolate_frequency: bool = False


class ModelSpec(Spec):
    #: May be left out only where a pipeline's earlier stage gives the database.
    database: SpecPath | None = None
    model: Literal["lookup", "cubic", "solver"] = "lookup"
    lookup: LookupSpec = LookupSpec()
