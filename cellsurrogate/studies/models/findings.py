"""What a comparison of models found at the level of one cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cellsurrogate.database.sweep import Parameter
from cellsurrogate.models.judging.accuracy import ErrorMap, Errors
from cellsurrogate.models.judging.choice import Choice, Density
from cellsurrogate.models.svr.fitting import Hyperparameters


@dataclass(frozen=True)
class Accuracy:
    """`angles` is "stored" or "true"."""

    model: str
    angles: str
    errors: Errors
    density: Density | None = None


@dataclass(frozen=True)
class Cost:
    """`build_seconds` is the elapsed time that the database's build recorded. The others are `work_seconds`."""

    model: str
    build_seconds: float | None
    training_seconds: float | None
    query_microseconds: float
    size_mb: float | None


@dataclass(frozen=True)
class Needed:
    """The fewest samples that were tried and met the tolerance; or else the most that were tried."""

    model: str
    within_tolerance: bool
    samples: int
    overall_db: float


@dataclass(frozen=True)
class RationalSummary:
    samples: int
    estimated_error_db: float


@dataclass(frozen=True)
class SvrSummary:
    source: str
    angles: int
    support_vectors: int
    test_error_db: float
    chosen: Hyperparameters


@dataclass(frozen=True, eq=False)
class CellComparison:
    """`density` is that of the data which the models were given. `by_samples` is for `few_angles` angles alone."""

    title: str
    frequency_ghz: float
    parameters: Sequence[Parameter]
    density: Density
    stored_angles: int
    few_angles: int
    accuracy: Sequence[Accuracy]
    costs: Sequence[Cost]
    maps: Mapping[str, ErrorMap]
    by_samples: Sequence[Accuracy]
    needed: Sequence[Needed]
    rational: RationalSummary | None
    svr: SvrSummary | None
    choice: Choice
    assumptions: Sequence[str]
    warnings: Sequence[str]
