"""Which model is the fastest within a tolerance, and how coarse a grid it could do with."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from cellsurrogate.database.database import Database, Samples
from cellsurrogate.models.judging.accuracy import Errors
from cellsurrogate.models.scattered import is_mixed, rows_by_angle

DEFAULT_MAX_ERROR_DB = -40.0
TITLES = {
    "lookup": "N-linear lookup",
    "cubic": "cubic lookup",
    "rational": "rational model",
    "svr": "SVR",
    "solver": "solver",
}
#: A coarser grid that loses more than this share of the probes to gaps beside jumps or holes does not do.
_MOST_LOST = 0.1


@dataclass(frozen=True)
class Density:
    """The samples of one angle. `grid` is empty for scattered ones. Of those that lie at any angle, all count."""

    samples: int
    grid: tuple[int, ...] = ()

    @classmethod
    def of(cls, stored: Database | Samples) -> "Density":
        if isinstance(stored, Samples):
            return cls(len(stored.geometry) if is_mixed(stored) else max(map(len, rows_by_angle(stored).values())))
        return cls(math.prod(stored.sweep.geometry_shape), stored.sweep.geometry_shape)

    def __str__(self) -> str:
        return " × ".join(map(str, self.grid)) if len(self.grid) > 1 else f"{self.samples:,}"


@dataclass(frozen=True)
class Choice:
    """`error_db` is NaN for the solver. `coarsest` is None unless a model is within the tolerance."""

    model: str
    max_error_db: float
    error_db: float
    truth: str
    coarsest: Density | None = None
    #: False where the samples are scattered in angle too, so that a Density counts them all.
    per_angle: bool = True

    @property
    def counted(self) -> str:
        return "samples an angle" if self.per_angle else "samples in all"

    @property
    def within_tolerance(self) -> bool:
        return self.model == "solver" or self.error_db <= self.max_error_db

    def __str__(self) -> str:
        judged = "the solver" if self.truth == "solver" else "withheld samples"
        limit, error = f"{self.max_error_db:g} dB", f"{self.error_db:.1f} dB against {judged}"
        if self.model == "solver":
            return f"No model of this database is within {limit}, so the solver is chosen. A finer sweep is far faster."
        if not self.within_tolerance:
            return (
                f"No model is within {limit}. The {TITLES[self.model]} is chosen as the most accurate, at {error}. "
                "Use a finer sweep."
            )
        assert self.coarsest is not None
        enough = "coarsest grid that would do has" if self.coarsest.grid else "fewest that would do are"
        return (
            f'The {TITLES[self.model]} (model = "{self.model}") is chosen as the fastest within {limit}: its error is '
            f"{error}. The {enough} {self.coarsest} {self.counted}."
        )


def fastest_first(stored: Database | Samples, svr_samples: int) -> list[str]:
    """By the table entries or support vectors that one query reads, which unlike a time is the same everywhere."""
    if isinstance(stored, Samples):
        return ["rational"] if is_mixed(stored) else ["rational", "svr"]
    count = len(stored.sweep.parameters)
    # Working out a support vector's kernel costs about as much again as adding it in.
    terms = {"lookup": 4 * 2**count, "cubic": 16 * 4**count, "svr": 8 * min(Density.of(stored).samples, svr_samples)}
    names = sorted(terms, key=lambda name: terms[name] if name != "svr" else max(terms[name], terms["lookup"]))
    # The rational model sums over fewer samples for all angles than the SVR does for four.
    names.insert(names.index("svr"), "rational")
    return names


def choose(errors_db: Iterable[tuple[str, float]], max_error_db: float, truth: str) -> Choice:
    """`errors_db` come fastest first, and are drawn only until one will do."""
    tried: dict[str, float] = {}
    for name, error_db in errors_db:
        if error_db <= max_error_db:
            return Choice(name, max_error_db, error_db, truth)
        tried[name] = error_db
    return Choice("solver", max_error_db, np.nan, truth) if truth == "solver" else _least_bad(tried, max_error_db)


def _least_bad(errors_db: Mapping[str, float], max_error_db: float) -> Choice:
    name = min(errors_db, key=lambda each: np.nan_to_num(errors_db[each], nan=np.inf))
    return Choice(name, max_error_db, errors_db[name], "withheld")


def coarsest_grid(choice: Choice, ladder: Iterable[tuple[Density, Errors]]) -> Density:
    """`ladder` has the chosen model's errors at a few stored angles, from the full grid on to ever coarser ones.

    What the choice's error holds beyond the first of those comes from interpolating the angles, and is added to each.
    """
    rungs = iter(ladder)
    coarsest, full = next(rungs)
    from_angles = max(10 ** (choice.error_db / 10) - 10 ** (full.overall_db / 10), 0)
    for density, errors in rungs:
        total_db = 10 * math.log10(from_angles + 10 ** (errors.overall_db / 10))
        if not total_db <= choice.max_error_db or errors.points < (1 - _MOST_LOST) * full.points:
            break
        coarsest = density
    return coarsest
