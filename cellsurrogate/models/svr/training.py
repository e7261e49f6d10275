"""Training an SVR: hyperparameters by validation at a few angles, then one fit for each angle that is needed."""

import math
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.workers import LOCAL, Workers, run_tasks
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.sweep import Parameter
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.lookup.model import ten_channels
from cellsurrogate.models.pieces import pieces_of
from cellsurrogate.models.shelf import Shelf, digest_of
from cellsurrogate.models.svr.fitting import (
    AngleFit,
    Examples,
    Hyperparameters,
    Tuning,
    Validation,
    fit_angle,
    validate,
)
from cellsurrogate.models.svr.model import Node, SvrModel
from cellsurrogate.models.svr.sources import Batch, Given, solver_source, stored_source
from cellsurrogate.models.svr.store import arrays_of, fits_in

#: Part of cache keys. It rises whenever the same samples and options would give another model.
REVISION = 1
#: For each angle. The kernel matrix of the most takes 800 MB in every worker.
DEFAULT_SAMPLES, MAX_SAMPLES = 2500, 10_000
SAMPLES_PER_PARAMETER = 10
#: Where the tuning angles lie along θ and φ, and the parts of ρxx and ρyy that each is judged by.
_TUNING = ((0.3, 0.8, [0, 7]), (0.6, 0.2, [1, 6]), (0.9, 0.5, [0, 6]))
#: A fit must gain this many dB to be worth twice the work, once that is over about a thirtieth of a second.
_DB_PER_DOUBLING, _FREE_WORK = 2.5, 2e6
_FIRST_GAMMA, _FIRST_C, _MOST_MOVES = 0.2, 10.0, 6


@dataclass(frozen=True)
class SvrOptions:
    """As the `[svr]` table of a spec. `gamma` and `c` are found by validation unless they are given."""

    source: Literal["database", "solver"] = "database"
    samples: int = DEFAULT_SAMPLES
    seed: int = 0
    epsilon: float = 0.001
    gamma: float | None = None
    c: float | None = None

    def __post_init__(self) -> None:
        if self.source not in ("database", "solver"):
            raise InputError(f"unknown source '{self.source}'. {suggestion(self.source, ('database', 'solver'))}")
        if not SAMPLES_PER_PARAMETER <= self.samples <= MAX_SAMPLES:
            raise InputError(f"samples is {self.samples}. Give {SAMPLES_PER_PARAMETER} to {MAX_SAMPLES} for an angle.")
        for name in ("epsilon", "gamma", "c"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"{name} is {value:g}. Give a number above 0.")
        if self.seed < 0:
            raise InputError(f"seed is {self.seed}. Give 0 or more.")


def train_svr(
    stored: Database | Samples,
    options: SvrOptions | None = None,
    *,
    workers: Workers = LOCAL,
    progress: Progress = silent,
) -> SvrModel:
    """An SVR for every stored angle and frequency. The same data and options give the same model."""
    trainer = Trainer(stored, options or SvrOptions(), workers, progress)
    return trainer.model(trainer.source.scope.all_nodes)


def least_samples(parameters: Sequence[Parameter]) -> int:
    """For one angle. Raises InputError if there is nothing to regress."""
    smooth = sum(len(parameter.values) > 1 and not parameter.discrete for parameter in parameters)
    if not smooth:
        raise InputError('an SVR needs a parameter that varies smoothly, and there is none. Use model = "lookup".')
    return SAMPLES_PER_PARAMETER * smooth


@dataclass(frozen=True, eq=False)
class _Task:
    batch: Batch
    domain: Domain
    options: SvrOptions
    node: Node

    @cached_property
    def key(self) -> str:
        options, pieces = self.options, pieces_of(self.domain, self.batch.geometry)
        return digest_of(REVISION, self.batch.key, pieces, options.samples, options.seed)

    @property
    def count(self) -> int:
        return min(len(self.batch.geometry), self.options.samples)

    def examples(self) -> Examples:
        given, seed = self.batch.solved(), [self.options.seed, self.node.theta, self.node.phi]
        pieces, rows = pieces_of(self.domain, given.geometry), np.arange(len(given.geometry))
        if len(rows) > self.options.samples and self.options.source == "database":
            rows = np.random.default_rng(seed).permutation(rows)
            one_of_each = rows[np.unique(pieces[rows], return_index=True)[1]]
            rows = np.union1d(one_of_each, rows[: self.options.samples])
        return Examples(given.geometry[rows], ten_channels(given.reflection[rows]), pieces[rows], seed)


def _prepare(task: _Task) -> tuple[Examples, float]:
    started = time.thread_time()
    return task.examples(), time.thread_time() - started


def _validate(job: tuple[Examples, Hyperparameters, list[int]]) -> Validation:
    return validate(*job)


def _fit(job: tuple[_Task, Hyperparameters]) -> AngleFit:
    examples, seconds = _prepare(job[0])
    fit = fit_angle(examples, job[1])
    return replace(fit, seconds=fit.seconds + seconds)


@contextmanager
def _capped_iterations() -> Iterator[None]:
    """A fit that stops at its limit is still judged by validation and by the test. The filter holds for all threads."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


class Trainer:
    """Each angle's fit goes on the shelf as it is finished, so an interrupted training resumes."""

    def __init__(
        self,
        stored: Database | Samples,
        options: SvrOptions,
        workers: Workers = LOCAL,
        progress: Progress = silent,
        shelf: Shelf | None = None,
    ) -> None:
        self.options, self._workers, self._progress, self._shelf = options, workers, progress, shelf or Shelf()
        self._least = least_samples(stored.parameters if isinstance(stored, Samples) else stored.sweep.parameters)
        if options.samples < self._least:
            raise InputError(f"samples is {options.samples}: too few for these parameters. Give {self._least} or more.")
        drawn = options.source == "solver"
        self.source = solver_source(stored, options.samples, options.seed) if drawn else stored_source(stored)
        self._tasks: dict[Node, _Task] = {}

    def model(self, nodes: Sequence[Node], angles: Literal["interpolate", "nearest"] = "interpolate") -> SvrModel:
        """Trained at `nodes`, and at any others when it is asked about them."""
        return SvrModel(self.source.scope, self.fits(nodes), self.tuning, angles=angles, more=self.fits)

    def fits(self, nodes: Sequence[Node]) -> Mapping[Node, AngleFit]:
        tasks = {node: self._task(node) for node in nodes}
        chosen = self.tuning.chosen
        keys = {task: digest_of(task.key, task.node[1:], astuple(chosen)) for task in tasks.values()}
        done = {task: fits_in(arrays)[0] for task, key in keys.items() if (arrays := self._shelf.get(key))}
        if jobs := [(task, chosen) for task in keys if task not in done]:
            label = f"Training the SVR on {jobs[0][0].count:,} samples an angle"
            self._progress(label, len(done), len(keys))
            with _capped_iterations():
                for (task, _), fit in run_tasks(_fit, jobs, self._workers):
                    self._shelf.put(keys[task], arrays_of([fit]))
                    done[task] = fit
                    self._progress(label, len(done), len(keys))
        return {node: done[task] for node, task in tasks.items()}

    def _task(self, node: Node) -> _Task:
        """Nodes share a task where normal incidence has no azimuth, or one angle's samples stand for another's."""
        if node not in self._tasks:
            scope, batch = self.source.scope, self.source.batch(node)
            self._check(batch, scope.text(node))
            for first in sorted({node._replace(phi=0), node._replace(theta=0)} - {node}):
                other = self.source.batch(first)
                normal = scope.place(node)[1] == 0 and np.array_equal(other.geometry, batch.geometry)
                if normal or other.key == batch.key:
                    return self._tasks.setdefault(node, self._task(first))
            self._tasks[node] = _Task(batch, scope.whole, self.options, node)
        return self._tasks[node]

    def _check(self, batch: Batch, place: str) -> None:
        if not isinstance(batch, Given):
            return
        if len(batch.geometry) < self._least:
            raise InputError(
                f"there are too few samples to train an SVR: {len(batch.geometry)} at {place}, and it takes at least "
                f"{self._least} at every angle. Add samples, or use a lookup."
            )
        unknown = ~np.isfinite(batch.reflection).reshape(-1, 4)
        for index in np.flatnonzero(unknown.any(axis=0))[:1]:
            raise InputError(
                f"values are missing: {('ρxx', 'ρxy', 'ρyx', 'ρyy')[index]} is not known for {unknown[:, index].sum()} "
                f"of the {len(unknown)} samples at {place}. An SVR needs all four coefficients, so give or leave out "
                "those samples."
            )

    @cached_property
    def tuning(self) -> Tuning:
        """At the middle frequency, and at angles that depend on the database alone."""
        options, (count, thetas, phis) = self.options, np.add(self.source.scope.all_nodes[-1], 1).tolist()
        start = Hyperparameters(options.gamma or _FIRST_GAMMA, options.c or _FIRST_C, options.epsilon)
        if options.gamma and options.c:
            return Tuning(start)
        tasks = [self._task(Node(count // 2, int(a * thetas), int(b * phis))) for a, b, _ in _TUNING]
        key = digest_of([(task.key, task.node[1:]) for task in tasks], astuple(options))
        if kept := self._shelf.get(key):
            *values, seconds = kept["tuning"].tolist()
            return Tuning(Hyperparameters(*values), seconds)
        with _capped_iterations():
            tuning = self._tune(tasks, start)
        self._shelf.put(key, {"tuning": np.array([*astuple(tuning.chosen), tuning.seconds])})
        return tuning

    def _tune(self, tasks: Sequence[_Task], best: Hyperparameters) -> Tuning:
        label = f"Tuning the SVR on {tasks[0].count:,} samples an angle"
        self._progress(label, 0, 1)
        prepared = dict(run_tasks(_prepare, dict.fromkeys(tasks), self._workers))
        seconds, scores = [each for _, each in prepared.values()], dict[Hyperparameters, float]()

        def score(tried: Hyperparameters) -> float:
            if tried not in scores:
                jobs = [(prepared[task][0], tried, plan[2]) for task, plan in zip(tasks, _TUNING, strict=True)]
                found = [each for _, each in run_tasks(_validate, jobs, self._workers)]
                seconds.extend(each.seconds for each in found)
                error = math.fsum(each.mean_square for each in found) / len(found)
                work = math.fsum(each.work for each in found) / len(found)
                scores[tried] = 10 * math.log10(error + 1e-30) + _DB_PER_DOUBLING * math.log2(1 + work / _FREE_WORK)
                self._progress(label, len(scores), len(scores) + 3)
            return scores[tried]

        # A greater C lets a wider kernel do, so gamma gets a second turn.
        for name, factor in (("gamma", 0.5), ("c", 10.0), ("gamma", 0.5)):
            if getattr(self.options, name) is None:
                best = _walk(score, best, name, factor)
        self._progress(label, 1, 1)
        return Tuning(best, sum(seconds))


def _walk(
    score: Callable[[Hyperparameters], float], start: Hyperparameters, name: str, factor: float
) -> Hyperparameters:
    """Multiply one hyperparameter by `factor` for as long as that helps, or else divide it."""
    best = start
    for step in (factor, 1 / factor):
        for _ in range(_MOST_MOVES):
            tried = replace(best, **{name: getattr(best, name) * step})
            if score(tried) > score(best) - 0.1:
                break
            best = tried
        if best != start:
            break
    return best
