"""A build that survives faults: what is kept from before, what is left to solve, and the finished store."""

import itertools
import math
import time
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cellsurrogate.base.errors import InputError, RunError
from cellsurrogate.base.progress import Progress
from cellsurrogate.base.workers import WorkerLostError, Workers, run_tasks
from cellsurrogate.database.blocks import Stacked
from cellsurrogate.database.building.job import Job, Solved, frequency_key, identity_of
from cellsurrogate.database.building.journal import SAMPLE_BYTES, Journal, JournalTable
from cellsurrogate.database.database import Database, Values
from cellsurrogate.database.stores.group import DamagedStoreError
from cellsurrogate.database.stores.store import damage_at, open_database, write_database
from cellsurrogate.database.stores.target import Target, check_ours, check_space, claim, is_taken, remove, write_failure
from cellsurrogate.database.sweep import RESERVED_NAMES, Sweep

#: A task lasts long enough to hide the cost of handing it out, and little is lost with it.
LOCAL_TASK_SECONDS = 0.05
CLUSTER_TASK_SECONDS = 0.5
MAX_TASK_SAMPLES = 2**17
MAX_BYTES_IN_MEMORY = 4 * 2**30
_FAILURES_NAMED = 5
#: Marks the journal of a forced build, which goes on without force.
_REPLACES = "replaces the store"


@dataclass(frozen=True)
class Built:
    """`solved` counts the samples that this call solved. `damage` names the chunks of the old store that it mended."""

    database: Database
    solved: int
    up_to_date: bool = False
    damage: tuple[str, ...] = ()


def run_build(job: Job, path: Path | None, workers: Workers, force: bool, progress: Progress) -> Built:
    """Solve what the store at `path` and its unfinished build lack. With `force`, the store counts for nothing.

    Without a path, all is solved into memory.
    """
    if path is None:
        return Built(_in_memory(job, workers, progress), job.outline.sweep.sample_count)
    sweep = job.outline.sweep
    with claim(path) as target:
        check_ours(path)
        target.check_names([*RESERVED_NAMES, *(parameter.name for parameter in sweep.parameters)])
        journal = Journal(target.journal)
        is_replacing = force or (journal.identity or {}).get(_REPLACES)
        old = _old_store(job, path) if is_taken(path) and not is_replacing else None
        _resume_or_restart(journal, job, target, path, force)
        sources, damage = _kept_frequencies(old, sweep)
        if old and len(sources) == len(sweep.frequency_ghz):
            remove(target.journal)
            return Built(old, 0, up_to_date=True)
        gaps = _gaps(sweep, journal, sources)
        count = sum(map(len, gaps))
        remedy = "That is for the store and, until it is whole, its journal. Use fewer points, or another disk."
        check_space(path, (count + sweep.sample_count) * SAMPLE_BYTES, remedy)
        again = "call again without force" if force and not job.is_reproducible else "run the same command again"
        kept = f"What was solved is kept: {again} to go on."
        try:
            _solve(job, gaps, partial(_keep, journal, sweep), workers, progress)
            # Checked afresh, since damage to the journal would go into the store under a sound checksum.
            journal = Journal(target.journal)
            if _gaps(sweep, journal, sources):
                raise RunError("its journal was damaged on disk during the build.")
            tables = [
                sources.get(index) or (JournalTable(journal, frequency_key(frequency_ghz), sweep.shape[1:]), 0)
                for index, frequency_ghz in enumerate(sweep.frequency_ghz)
            ]
            database = job.finished(replace(job.outline, reflection=Stacked(tables)), old, workers, progress)
            seconds = journal.seconds + ((old and old.provenance.build_seconds) or 0.0)
            provenance = replace(database.provenance, build_seconds=seconds)
            write_database(replace(database, provenance=provenance), target, progress)
        except OSError as error:
            raise RunError(f"{path}: {write_failure(error)} {kept}") from error
        except RunError as error:
            target.failed.touch()
            raise RunError(f"{path}: {error}\n{kept}") from error
        return Built(open_database(path), count, damage=tuple(damage))


def _in_memory(job: Job, workers: Workers, progress: Progress) -> Database:
    sweep, started = job.outline.sweep, time.perf_counter()
    if (size := sweep.sample_count * SAMPLE_BYTES) > MAX_BYTES_IN_MEMORY:
        raise InputError(f"the database takes {size / 2**30:,.0f} GiB, too much for memory. Give a path for its store.")
    values = np.empty((sweep.sample_count, 2, 2), dtype=complex)

    def keep(samples: range, solved: Solved, seconds: float) -> None:
        values[samples.start : samples.stop] = solved.values

    _solve(job, [range(sweep.sample_count)], keep, workers, progress)
    seconds, table = time.perf_counter() - started, values.reshape(*sweep.shape, 2, 2)
    database = job.finished(replace(job.outline, reflection=table), None, workers, progress)
    return replace(database, provenance=replace(database.provenance, build_seconds=seconds))


def _difference(job: Job, identity: Mapping[str, Any], frequencies_ghz: Sequence[float]) -> str | None:
    differing = [name for name, part in identity_of(job.outline).items() if identity.get(name) != part]
    if differing:
        return f"another {differing[0]}"
    dropped = sorted(
        set(map(frequency_key, frequencies_ghz)) - set(map(frequency_key, job.outline.sweep.frequency_ghz))
    )
    return f"{dropped[0]:g} GHz, which this sweep lacks" if dropped else None


def _sample_number(sweep: Sweep, frequency_ghz: float, within: int) -> int:
    return sweep.frequency_index(frequency_ghz) * math.prod(sweep.shape[1:]) + within


def _old_store(job: Job, path: Path) -> Database:
    try:
        old = open_database(path)
        difference = _difference(job, identity_of(old), old.sweep.frequency_ghz.tolist())
    except InputError as error:
        raise InputError(f"{error} Give --force to replace it.") from error
    if not difference:
        middle = math.prod(old.sweep.shape[1:]) // 2
        try:
            kept = old.reflection[(0, *np.unravel_index(middle, old.sweep.shape[1:]))]
        except DamagedStoreError:
            return old
        difference = job.disagreement(_sample_number(job.outline.sweep, old.sweep.frequency_ghz[0], middle), kept)
    if difference:
        raise InputError(f"{path}: holds a database with {difference}. Give --force to replace it, or another name.")
    return old


def _resume_or_restart(journal: Journal, job: Job, target: Target, path: Path, force: bool) -> None:
    # A user's solver that failed has been mended since. Only a forced build that was merely cut off goes on.
    sweep, is_marked = job.outline.sweep, force and not job.is_reproducible
    is_afresh = is_marked and (target.failed.exists() or not (journal.identity or {}).get(_REPLACES))
    wanted = [] if is_afresh else sorted(set(journal.frequencies_ghz) & set(map(frequency_key, sweep.frequency_ghz)))
    difference = None
    if journal.identity and journal.frequencies_ghz:
        difference = _difference(job, journal.identity, wanted if force else journal.frequencies_ghz)
    if wanted and not difference:
        first = journal.first_sample(wanted[0])
        kept = journal.read(wanted[0], first, first + 1)[0]
        difference = job.disagreement(_sample_number(sweep, wanted[0], first), kept)
    if difference and not force:
        raise InputError(
            f"{path}: has an unfinished build with {difference}. Finish that one, or give --force to discard it."
        )
    if difference or not wanted:
        remove(target.journal)
        journal.restart(identity_of(job.outline) | ({_REPLACES: True} if is_marked else {}))
        remove(target.failed)


def _kept_frequencies(old: Database | None, sweep: Sweep) -> tuple[dict[int, tuple[Values, int]], list[str]]:
    """The sound frequencies of the old store by their index in `sweep`, and what is wrong with the others."""
    sources: dict[int, tuple[Values, int]] = {}
    damage: list[str] = []
    if old:
        places = {frequency_key(frequency_ghz): index for index, frequency_ghz in enumerate(sweep.frequency_ghz)}
        for index, frequency_ghz in enumerate(old.sweep.frequency_ghz):
            problems = damage_at(old, index)
            damage += problems
            if not problems:
                sources[places[frequency_key(frequency_ghz)]] = (old.reflection, index)
    return sources, damage


def _gaps(sweep: Sweep, journal: Journal, kept: Container[int]) -> list[range]:
    """The runs of samples that are neither in the journal nor at a `kept` frequency."""
    per_frequency = math.prod(sweep.shape[1:])
    gaps: list[range] = []
    for index in (index for index in range(sweep.shape[0]) if index not in kept):
        for gap in journal.gaps(frequency_key(sweep.frequency_ghz[index]), per_frequency):
            start, stop = index * per_frequency + gap.start, index * per_frequency + gap.stop
            gaps.append(range(gaps.pop().start if gaps and gaps[-1].stop == start else start, stop))
    return gaps


def _solve(
    job: Job, gaps: Sequence[range], keep: Callable[[range, Solved, float], None], workers: Workers, progress: Progress
) -> None:
    sweep = job.outline.sweep
    task_seconds = CLUSTER_TASK_SECONDS if workers.scheduler else LOCAL_TASK_SECONDS
    size, done, failed = 1, sweep.sample_count - sum(map(len, gaps)), 0
    running: list[range] = []
    failures: list[tuple[int, str]] = []

    def tasks() -> Iterator[range]:
        left = sum(map(len, gaps))
        for gap in gaps:
            start = gap.start
            while start < gap.stop:
                # The last tasks shrink, so that all workers finish together.
                count = max(1, min(size, gap.stop - start, left // (2 * len(running) + 1)))
                running.append(range(start, min(gap.stop, job.piece_end(start + count - 1))))
                start, left = running[-1].stop, left - len(running[-1])
                yield running[-1]

    if not gaps:
        return
    progress("Solving", done, sweep.sample_count)
    clock = time.perf_counter()
    try:
        with closing(run_tasks(job, tasks(), workers, holds_gil=job.holds_gil)) as results:
            for samples, (solved, seconds) in results:
                running.remove(samples)
                # Tasks grow step by step, since the first samples may be the cheapest.
                fitting = int(len(samples) * task_seconds / max(seconds, 1e-6))
                size = max(1, min(fitting, 8 * len(samples), MAX_TASK_SAMPLES))
                before, clock = clock, time.perf_counter()
                keep(samples, solved, clock - before)
                failed += len(solved.failures)
                failures += [(samples[place], reason) for place, reason in solved.failures.items()]
                failures = sorted(failures)[:_FAILURES_NAMED]
                done += len(samples)
                progress("Solving", done, sweep.sample_count)
    except WorkerLostError as error:
        first = sweep.sample_text(min((samples.start for samples in running), default=0))
        raise RunError(f"{error} The first sample that was not finished is {first}.") from error
    if failed:
        named = "".join(f"\n  {sweep.sample_text(sample)}: {reason}" for sample, reason in failures)
        raise RunError(
            f"the solver failed on {failed:,} of {sweep.sample_count:,} samples. "
            f"Mend it, or have it return NaN for what it cannot solve.{named}"
        )


def _keep(journal: Journal, sweep: Sweep, samples: range, solved: Solved, seconds: float) -> None:
    """Write a task's samples as runs that hold no failure and no second frequency."""
    per_frequency = math.prod(sweep.shape[1:])
    edges = {0, len(samples), *range(-samples.start % per_frequency, len(samples), per_frequency)}
    edges |= {edge for place in solved.failures for edge in (place, place + 1)}
    for low, high in itertools.pairwise(sorted(edges)):
        if low not in solved.failures:
            index, start = divmod(samples[low], per_frequency)
            share = seconds * (high - low) / len(samples)
            journal.append(frequency_key(sweep.frequency_ghz[index]), start, solved.values[low:high], share)
