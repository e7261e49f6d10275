"""What a build is asked to make: a solver with its sweep, the limits on that, and what tells two builds apart."""

import json
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Complexes
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress
from cellsurrogate.base.workers import Workers
from cellsurrogate.database.database import Database, Values
from cellsurrogate.database.sweep import Sweep

MAX_SAMPLES = 2_000_000_000
MAX_GEOMETRIES = 10_000_000


@dataclass(frozen=True)
class Solved:
    """`values` is (n, 2, 2). `failures` says why a sample has no value, by its place in the task."""

    values: Complexes
    failures: Mapping[int, str]


class Job(ABC):
    """A solver and its sweep. Samples are numbered in C order over the whole sweep. It must pickle."""

    holds_gil = False
    #: Whether `identity_of` fixes its numbers. A user's solver may have been edited under its old name.
    is_reproducible = True

    def __init__(self, outline: Database) -> None:
        #: The database to be made, with no values yet.
        self.outline = outline

    @abstractmethod
    def solve(self, samples: range) -> Solved: ...

    @abstractmethod
    def finished(self, database: Database, old: Database | None, workers: Workers, progress: Progress) -> Database:
        """A fully solved `database` with its warnings and the like. Some of its frequencies may come from `old`."""

    def piece_end(self, sample: int) -> int:
        """The first place after `sample` where a task may end."""
        return sample + 1

    def disagreement(self, sample: int, kept: Complexes) -> str | None:
        """How the solver is seen to have changed since it gave `kept` for a sample, if it is."""
        return None

    def __call__(self, samples: range) -> tuple[Solved, float]:
        start = time.perf_counter()
        return self.solve(samples), time.perf_counter() - start


class _Unsolved:
    def __init__(self, sweep: Sweep) -> None:
        self.shape = (*sweep.shape, 2, 2)

    def __getitem__(self, key: Any) -> Any:
        return np.broadcast_to(complex(np.nan, np.nan), self.shape)[key]


def unsolved(sweep: Sweep) -> Values:
    """The values of a Job's outline."""
    return _Unsolved(sweep)


def check_limits(sweep: Sweep) -> None:
    for count, limit, what in (
        (sweep.sample_count, MAX_SAMPLES, "samples"),
        (math.prod(sweep.geometry_shape), MAX_GEOMETRIES, "geometries"),
    ):
        if count > limit:
            raise InputError(
                f"the sweep has {count:,} {what} ({' × '.join(map(str, sweep.shape))}), and the limit is {limit:,}. "
                "Use fewer points."
            )


def identity_of(database: Database) -> dict[str, Any]:
    """All that decides a database's numbers but its frequencies, as JSON values, by what a user would call it."""
    sweep, origin = database.sweep, database.provenance
    parts = {
        "solver": [origin.source, origin.description if origin.source != "solver" else None],
        "accuracy": origin.accuracy,
        "solver revision": origin.revision,
        "cell": [database.period_mm, database.cell and database.cell.to_table()],
        "symmetry": database.symmetry.names if origin.source != "solver" else None,
        "theta_deg": sweep.theta_deg.tolist(),
        "phi_deg": sweep.phi_deg.tolist(),
        "geometry grid": [{**each.to_table(), "values": each.values.tolist()} for each in sweep.parameters],
    }
    return json.loads(json.dumps(parts))


def frequency_key(frequency_ghz: float) -> float:
    """A frequency without the rounding errors that depend on how an axis was spelled."""
    return float(f"{frequency_ghz:.12g}")
