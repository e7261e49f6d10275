"""Optimising the cells' states against the limits of a Problem.

One transposed transform gives, to first order, what every change of state in every cell would do to the cost. The most
promising are tried together, and kept if the cost truly falls. Where none is left, the aims of the broken limits are
tightened, which moves the search out of that minimum.
"""

import time
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.antenna.array_factor import steering
from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.design.optimization.descent import Interrupted, Outcome
from cellsurrogate.design.optimization.problem import Problem
from cellsurrogate.design.reconfigurable.codebook import with_pencils
from cellsurrogate.design.reconfigurable.states import States
from cellsurrogate.design.reconfigurable.steering import state_fields
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.design.targets.pencil import Pencil
from cellsurrogate.models.protocol import CellModel

#: This many single changes in a row that fail end a round, and this many rounds without a change end the descent.
_PATIENCE, _IDLE_ROUNDS = 3, 12
_ROUND = 25
#: The side lobes of states are many and narrow, so one always lies between the sampled directions.
_ROUGHNESS_DB = 0.3


@dataclass(frozen=True, eq=False)
class _Point:
    codes: Ints
    fields: list[Complexes]
    excesses: list[Floats]


class StateProblem:
    """A Problem over the state of each group of cells. It is also an objective over [0, 1] for each group."""

    def __init__(self, problem: Problem, states: States, model: CellModel) -> None:
        self.problem, self._states, self._board = problem, states, problem.variables.base
        self._groups, self._cells = problem.variables.groups, np.arange(len(self._board))
        views = [term.view for term in problem.views]
        self._tables, allowed = states.tables(model, views, self._board)
        self.variables = int(self._groups.max()) + 1
        self.start = states.codes(self._board)[np.unique(self._groups, return_index=True)[1]]
        self.allowed = self._gathered(~allowed) == 0
        pairs = zip(views, self._tables, strict=True)
        self._strengths = [state_fields(view.radiator, view.illumination, table) for view, table in pairs]

    def geometry(self, codes: Ints) -> Floats:
        return self._states.geometry(self._board, codes[self._groups])

    def at(self, codes: Ints) -> _Point:
        pairs = zip(self.problem.views, self._tables, strict=True)
        fields = [term.fields(table[codes[self._groups], self._cells]) + term.rest for term, table in pairs]
        excesses = [term.rows.excess(np.abs(own)) for term, own in zip(self.problem.views, fields, strict=True)]
        return _Point(codes, fields, excesses)

    def changes(self, point: _Point) -> tuple[Floats, Floats]:
        """(states, groups): what each change would add to the cost to first order, and its square in the field."""
        problem, now = self.problem, (point.codes[self._groups], self._cells)
        slopes, squares = np.zeros((2, len(self._states), len(self._cells)))
        for index, (term, residual) in enumerate(zip(problem.views, problem.residuals(point.excesses), strict=True)):
            on_amplitudes = (term.rows.transposed @ (2 * problem.eased_weights[index] * residual).T).T
            gradient = term.fields_transposed(on_amplitudes * np.exp(-1j * np.angle(point.fields[index])))
            along = np.einsum("snij,nij->sn", self._tables[index], gradient).real
            slopes += along - along[now]
            squares += np.abs(self._strengths[index] - self._strengths[index][now]) ** 2
        return self._gathered(slopes), self._gathered(squares)

    def codes(self, member: Floats) -> Ints:
        """The states that a group may take have equal parts of [0, 1]."""
        ranks = self.allowed.cumsum(axis=0)
        return (ranks <= np.minimum(member * ranks[-1], ranks[-1] - 1)).sum(axis=0)

    def member(self, codes: Ints) -> Floats:
        ranks = self.allowed.cumsum(axis=0)
        return (ranks[codes, np.arange(self.variables)] - 0.5).clip(0) / ranks[-1]

    def __call__(self, members: Floats) -> Floats:
        return np.array([self.problem.cost(self.at(self.codes(member)).excesses) for member in members])

    def _gathered(self, values: Floats | Bools) -> Floats:
        return np.array([np.bincount(self._groups, row, self.variables) for row in values])


def with_first_lobes_held(antenna: Reflectarray) -> Reflectarray:
    """Side-lobe limits that start just past the first null, where that is nearer than usual.

    Switching tapers an aperture only weakly, so its first side lobes would lie inside the usual main lobe.
    """

    def narrowed(beam: int, pencil: Pencil) -> Pencil:
        if pencil.max_sidelobe_db is None:
            return pencil
        pencil = replace(pencil, max_sidelobe_db=pencil.max_sidelobe_db - _ROUGHNESS_DB)
        if pencil.sidelobe_beyond_uv:
            return pencil
        view = min((view for view in antenna.views if view.beam == beam), key=lambda view: view.frequency_ghz)
        aperture, usual = view.radiator.aperture, pencil.main_lobe_radii(view.radiator).min()
        radii, nulls = np.linspace(0, usual, 33), []
        for places in (aperture.x_mm, aperture.y_mm):
            level = np.abs(steering(places, view.frequency_ghz, radii) @ np.sqrt(view.power))
            nulls += [*radii[1:][np.diff(level) > 0][:1]] or [usual]
        return pencil if max(nulls) >= usual else replace(pencil, sidelobe_beyond_uv=float(3 * max(nulls) + usual) / 4)

    return with_pencils(antenna, narrowed)


def descend_states(task: StateProblem, trials: int, label: str = "", progress: Progress = silent) -> Outcome:
    """Ends when every goal is met, or after so many trials."""
    problem, started, groups = task.problem, time.perf_counter(), np.arange(task.variables)
    here = best = task.at(task.start)
    standing, history = problem.standing(here.excesses), [problem.plain_cost(here.excesses)]
    count, curvature, idle = max(task.variables // 64, 1), 0.0, 0

    def outcome() -> Outcome:
        steps = np.column_stack([np.arange(len(history)), history])
        return Outcome(task.geometry(best.codes), steps, time.perf_counter() - started)

    def going() -> bool:
        return len(history) <= trials and (standing[0] > 0 or problem.open_ended) and idle < _IDLE_ROUNDS

    try:
        while going():
            untried, failures, idle = task.allowed.copy(), 0, idle + 1
            cost, (slopes, squares) = problem.cost(here.excesses), task.changes(here)
            for _ in range(_ROUND):
                promise = np.where(untried & (slopes < 0), slopes + curvature * squares, np.inf)
                states = promise.argmin(axis=0)
                order = np.argsort(promise[states, groups])[:count]
                order = order[promise[states[order], order] < (0 if count > 1 else np.inf)]
                if not order.size and count > 1:
                    count = 1
                    continue
                if not order.size or failures == _PATIENCE or not going():
                    break
                codes, moves = here.codes.copy(), (states[order], order)
                codes[order] = states[order]
                trial = task.at(codes)
                change = float(problem.cost(trial.excesses) - cost)
                seen = (change - slopes[moves].sum()) / (squares[moves].sum() + 1e-300)
                curvature = 0.7 * curvature + 0.3 * max(seen, 0) / len(order) ** 0.5
                if (own := problem.standing(trial.excesses)) < standing:
                    best, standing = trial, own
                if change < 0:
                    here, cost, failures, idle, count = trial, cost + change, 0, 0, len(order) * 3 // 2 + 1
                    slopes, squares = task.changes(here)
                elif len(order) > 1:
                    count = len(order) // 2
                else:
                    untried[moves], failures, count = False, failures + 1, 1
                history.append(problem.plain_cost(here.excesses))
                progress(label, len(history) - 1, trials + 1)
            problem.tighten(here.excesses)
    except KeyboardInterrupt:
        raise Interrupted(outcome()) from None
    progress(label, trials + 1, trials + 1)
    return outcome()
