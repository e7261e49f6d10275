"""Evolutionary search of a Problem: for its least cost, or for the front between two figures of merit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.design.optimization.descent import Interrupted, Outcome
from cellsurrogate.design.optimization.problem import Problem
from cellsurrogate.search.minimize import minimize
from cellsurrogate.search.plan import Search, SearchInterrupted, SearchResult

#: Candidates are evaluated together while their fields stay within about this many numbers.
_BATCH_NUMBERS = 60_000
#: On a front, a dB by which another goal is missed costs this many dB of each objective.
_BREACH = 5.0


@dataclass(frozen=True, eq=False)
class UnitCube:
    """A Problem as an objective over [0, 1] for each variable. With `objectives`, it gives those figures instead."""

    problem: Problem
    objectives: tuple[str, ...] = ()

    @property
    def variables(self) -> int:
        return len(self.problem.variables.lower)

    def x(self, members: Floats) -> Floats:
        variables = self.problem.variables
        return variables.lower + members * (variables.upper - variables.lower)

    def geometry(self, members: Floats) -> Floats:
        return self.problem.variables.geometry(self.x(members))

    def member(self, geometry: Floats) -> Floats:
        """The point of the cube that gives a geometry."""
        variables = self.problem.variables
        x = variables.position(geometry)
        return np.clip((x - variables.lower) / np.maximum(variables.upper - variables.lower, 1e-300), 0, 1)

    def __call__(self, members: Floats) -> Floats:
        size = max(len(self.problem.variables.base), *(len(term.rows.directions) for term in self.problem.views))
        batch = max(_BATCH_NUMBERS // (4 * size), 1)
        measure = self._figures if self.objectives else self.problem.cost
        parts = [members[start : start + batch] for start in range(0, len(members), batch)]
        return np.concatenate([measure(self.problem.excesses(self.x(part))) for part in parts])

    def _figures(self, excesses: Sequence[Floats]) -> Floats:
        """(candidates, objectives): how far each is past its aim in dB, at its worst, plus the breach of others."""
        costs, breach = np.full((len(excesses[0]), len(self.objectives)), -np.inf), np.zeros(len(excesses[0]))
        for term, excess in zip(self.problem.views, excesses, strict=False):
            for limit, past_db in zip(term.rows.limits, term.rows.worst_db(excess).max(axis=1).T, strict=True):
                if limit.figure in self.objectives:
                    column = self.objectives.index(limit.figure)
                    costs[:, column] = np.maximum(costs[:, column], past_db)
                elif not limit.soft:
                    breach += np.maximum(past_db - limit.margin_db, 0)
        return costs + _BREACH * breach[:, None]


def outcome_of(result: SearchResult, geometry: Floats) -> Outcome:
    costs = result.history_costs.reshape(len(result.history_calls), -1)[:, 0]
    return Outcome(geometry, np.column_stack([result.history_calls, costs]), result.seconds, "objective calls")


def evolve(
    cube: UnitCube, search: Search, starts: Sequence[Floats], checkpoint: Path | None, progress: Progress = silent
) -> SearchResult:
    """`starts` are geometries to put into the first population."""
    start = np.array([cube.member(geometry) for geometry in starts]) if starts else None
    try:
        return minimize(cube, cube.variables, search, start=start, progress=progress, checkpoint=checkpoint)
    except SearchInterrupted as stop:
        raise Interrupted(outcome_of(stop.result, cube.geometry(stop.result.best))) from None
