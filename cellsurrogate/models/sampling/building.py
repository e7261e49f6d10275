"""Solving batch after batch until a tolerance is met, in memory or into a store that resumes."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError, RunError
from cellsurrogate.base.run import Run
from cellsurrogate.base.workers import run_tasks
from cellsurrogate.database.building.job import Solved
from cellsurrogate.database.database import Samples
from cellsurrogate.database.merging import with_rows
from cellsurrogate.database.stores.group import write_group
from cellsurrogate.database.stores.store import contents, open_stored
from cellsurrogate.database.stores.target import check_ours, claim, is_taken
from cellsurrogate.models.rational.chart import Rows
from cellsurrogate.models.rational.samples import row_text, rows_of
from cellsurrogate.models.sampling.batches import MARGIN_DB, next_batch
from cellsurrogate.models.sampling.goal import Goal
from cellsurrogate.models.sampling.placement import Ranges
from cellsurrogate.models.shelf import Shelf

_UNFINISHED = "The sampling is not finished. Run the same build again to go on."
#: What is solved reaches the store within this time.
_SAVE_SECONDS = 2.0
#: A solver that gives a kept sample again to within this is taken to be the same solver.
_REPEATABLE = 0.05


@dataclass(frozen=True, eq=False)
class Sampling:
    """`outline` has no samples yet. `solve` takes up to `task_rows` rows of a Rows.table, and must pickle.

    `finish` has the last word on the samples.
    """

    outline: Samples
    ranges: Ranges
    goal: Goal
    solve: Callable[[Floats], Solved]
    task_rows: int = 1
    holds_gil: bool = False
    finish: Callable[[Samples], Samples] = lambda samples: samples

    @property
    def identity(self) -> str:
        """Of all but the goal and the ranges of incidence, which may grow."""
        return _identity(self.outline)


def _identity(samples: Samples) -> str:
    origin, parameters = samples.provenance, [[p.to_table(), p.values.tolist()] for p in samples.parameters]
    cell = samples.cell and samples.cell.to_table()
    solver = origin.source, origin.description, origin.accuracy, origin.revision
    return json.dumps(
        [cell, [*map(float, samples.period_mm)], samples.symmetry.names, parameters, solver], sort_keys=True
    )


def sample(job: Sampling, path: Path | None, run: Run, *, force: bool = False, shelf: Shelf | None = None) -> Samples:
    """The same call goes on from what `path` holds, and so does one with a tighter goal. `force` starts afresh."""
    with _store(path) as save:
        kept = job.outline if force or path is None or not is_taken(path) else _resumed(job, path)
        if _will_do(job, kept):
            return kept
        builder = _Builder(job, run, save, kept)
        try:
            return builder.finished(shelf)
        finally:
            builder.save()


@contextmanager
def _store(path: Path | None) -> Iterator[Callable[[Samples], None]]:
    if path is None:
        yield lambda samples: None
        return
    with claim(path) as target:
        check_ours(path)

        def save(samples: Samples) -> None:
            target.tidy()
            write_group(target, "samples", *contents(samples))

        yield save


def _resumed(job: Sampling, path: Path) -> Samples:
    kept = open_stored(path)
    if isinstance(kept, Samples) and _identity(kept) == job.identity:
        table, (low, high) = rows_of(kept).table, job.ranges.bounds.T
        if ((table >= low) & (table <= high)).all():
            again = job.solve(table[-1:]) if kept.provenance.source == "callable" else Solved(kept.reflection[-1:], {})
            if again.failures or np.allclose(again.values, kept.reflection[-1:], 0, _REPEATABLE, equal_nan=True):
                return kept
    raise InputError(
        f"{path}: holds a grid, or samples of another cell, solver or ranges. Give --force to replace it, or choose "
        "another name."
    )


def _will_do(job: Sampling, kept: Samples) -> bool:
    if (error_db := kept.provenance.error_db) is None:
        return False
    table, bounds = rows_of(kept).table, job.ranges.bounds
    spans = np.allclose([table.min(axis=0)[:3], table.max(axis=0)[:3]], bounds[:3].T)
    spent = len(table) >= job.goal.max_samples
    warned = any(text.startswith("The tolerance") for text in kept.provenance.warnings)
    same = any(text.startswith(f"The tolerance of {job.goal.max_error_db:g} dB") for text in kept.provenance.warnings)
    return spans and ((spent and same) if warned else error_db + MARGIN_DB <= job.goal.max_error_db)


class _Builder:
    def __init__(self, job: Sampling, run: Run, save: Callable[[Samples], None], kept: Samples) -> None:
        self._job, self._run, self._write, self._samples = job, run, save, kept
        self._saved, self._saved_at, self._failures = kept, time.monotonic(), list[str]()
        self._started = time.monotonic() - (kept.provenance.build_seconds or 0)

    def finished(self, shelf: Shelf | None) -> Samples:
        job = self._job
        while len(
            (batch := next_batch(job.ranges, self._samples, job.goal, seed=len(self._failures), shelf=shelf)).rows
        ):
            so_far = "" if batch.error_db is None else f" ({batch.solved:,} give {batch.error_db:.0f} dB)"
            self._solve(batch.rows, f"Solving {len(batch.rows):,} chosen samples{so_far}")
        failed = [f"The solver failed at {len(self._failures)} samples, first at {text}" for text in self._failures[:1]]
        self._note(error_db=batch.error_db, warnings=(*batch.warnings, *failed))
        self._samples = job.finish(self._samples)
        return self._samples

    def _solve(self, rows: Rows, label: str) -> None:
        job, table, before, done = self._job, rows.table, len(self._failures), 0
        # Rows of one frequency share the most work.
        order = np.argsort(rows.frequency_ghz, kind="stable")
        parts = np.array_split(order, -(-len(rows) // job.task_rows))
        results: dict[bytes, Complexes] = {}
        kept = self._samples
        self._run.progress(label, 0, len(rows))
        try:
            for task, solved in run_tasks(
                job.solve, [table[p] for p in parts], self._run.workers, holds_gil=job.holds_gil
            ):
                for index, (row, values) in enumerate(zip(task, solved.values, strict=True)):
                    if np.isfinite(values).any():
                        results[row.tobytes()] = values
                    else:
                        place = row_text(kept.parameters, Rows.of(task), index)
                        self._failures.append(f"{place}: {solved.failures.get(index, 'it returned only NaN')}.")
                self._run.progress(label, done := done + len(task), len(rows))
                if time.monotonic() - self._saved_at > _SAVE_SECONDS:
                    self._add(kept, table, results)
                    self.save()
        finally:
            self._add(kept, table, results)
        self.save()
        if len(self._failures) - before > max(len(rows) / 2, 1) or len(self._failures) > job.goal.max_samples / 4:
            raise RunError(
                f"the solver failed at {len(self._failures)} samples, the last at {self._failures[-1]} Mend it or "
                f"narrow the ranges, and call again: a store keeps the {len(self._samples.geometry)} that were solved."
            )

    def _add(self, kept: Samples, table: Floats, results: dict[bytes, Complexes]) -> None:
        """In the order in which they were chosen, whichever worker was first."""
        if results:
            table = table[[row.tobytes() in results for row in table]]
            self._samples = with_rows(kept, table, np.array([results[row.tobytes()] for row in table]))
            self._note(error_db=None, warnings=(_UNFINISHED,))

    def _note(self, error_db: float | None, warnings: tuple[str, ...]) -> None:
        seconds = time.monotonic() - self._started
        origin = replace(self._job.outline.provenance, error_db=error_db, warnings=warnings, build_seconds=seconds)
        self._samples = replace(self._samples, provenance=origin)

    def save(self) -> None:
        if self._samples is not self._saved:
            self._write(self._samples)
            self._saved, self._saved_at = self._samples, time.monotonic()
