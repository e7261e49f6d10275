"""Fronts of a ring array as they really are on a fine cut, how they compare, and the design to take from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.search.pareto import epsilon_indicator, front_of, hypervolume, set_coverage
from cellsurrogate.studies.ring_arrays.pattern import RingFigures
from cellsurrogate.studies.ring_arrays.problem import RingProblem


def costs_db(problem: RingProblem, figures: RingFigures) -> Floats:
    """(points, 2): the side-lobe level, and minus the directivity that the problem asks for."""
    directivity = figures.cut_directivity_db if problem.directivity == "cut" else figures.sphere_directivity_db
    return np.column_stack([figures.side_lobe_db, -directivity])


@dataclass(frozen=True, eq=False)
class RingFront:
    """The designs that no other of one method's runs dominates, from the lowest side lobes up."""

    method: str
    problem: RingProblem
    members: Floats
    figures: RingFigures
    run_costs_db: tuple[Floats, ...]  #: of every point of each run
    seconds: float  #: of one run, on average

    @property
    def costs_db(self) -> Floats:
        return costs_db(self.problem, self.figures)

    @property
    def costs(self) -> Floats:
        """As the search has them: a field ratio, and 1 / directivity."""
        return 10 ** (self.costs_db / [20, 10])


def checked_front(method: str, problem: RingProblem, runs: Sequence[Floats], seconds: float) -> RingFront:
    """Measure the members of all runs again on the fine cut, from their currents, and keep the best."""
    members = np.concatenate(runs)
    figures = problem.figures(problem.excitations(members) @ problem.coupling)
    costs = costs_db(problem, figures)
    best, by_run = front_of(costs), np.split(costs, np.cumsum([len(run) for run in runs])[:-1])
    return RingFront(method, problem, members[best], figures.take(best), tuple(by_run), seconds)


@dataclass(frozen=True)
class Standing:
    """How far a front ends from its reference. A gap is the directivity lost at the same side-lobe level."""

    method: str
    runs: int
    seconds_per_run: float
    points: int
    lowest_side_lobe_db: float
    highest_directivity_db: float
    mean_gap_db: float
    largest_gap_db: float
    hypervolume_db2: float
    reference_hypervolume_db2: float
    run_hypervolume_mean_db2: float
    run_hypervolume_deviation_db2: float | None


def standing(front: RingFront, reference: RingFront, corner_db: Floats) -> Standing:
    """Hypervolumes are areas in the plane of `costs_db`, up to `corner_db`."""
    costs = front.costs_db
    gaps = costs[:, 1] - np.interp(costs[:, 0], reference.costs_db[:, 0], reference.costs_db[:, 1])
    volumes = [hypervolume(run, corner_db) for run in front.run_costs_db]
    return Standing(
        front.method,
        len(volumes),
        front.seconds,
        len(costs),
        float(costs[0, 0]),
        float(-costs[-1, 1]),
        float(gaps.mean()),
        float(gaps.max()),
        hypervolume(costs, corner_db),
        hypervolume(reference.costs_db, corner_db),
        float(np.mean(volumes)),
        float(np.std(volumes, ddof=1)) if len(volumes) > 1 else None,
    )


@dataclass(frozen=True)
class Indicator:
    """The value of a binary indicator, I(first, second)."""

    first: str
    second: str
    value: float


def coverages(fronts: Sequence[RingFront]) -> list[Indicator]:
    return [Indicator(a.method, b.method, set_coverage(a.costs, b.costs)) for a in fronts for b in fronts if a is not b]


def epsilons(fronts: Sequence[RingFront]) -> list[Indicator]:
    """The multiplicative indicator both ways between each front and the best of them all."""
    pooled = np.concatenate([front.costs for front in fronts])
    best, name = pooled[front_of(pooled)], "best of all"
    return [Indicator(name, front.method, epsilon_indicator(best, front.costs)) for front in fronts] + [
        Indicator(front.method, name, epsilon_indicator(front.costs, best)) for front in fronts
    ]


@dataclass(frozen=True)
class RingGoal:
    side_lobe_db: float
    directivity_db: float | None = None

    def margins_db(self, costs: Floats) -> Floats:
        """By how much each point of `costs_db` passes the goal that it passes less well; negative for a miss."""
        room = self.side_lobe_db - costs[:, 0]
        return room if self.directivity_db is None else np.minimum(room, -costs[:, 1] - self.directivity_db)


@dataclass(frozen=True, eq=False)
class RingDesign:
    """One design. Its figures have one row."""

    method: str
    excitations: Complexes
    currents: Complexes
    figures: RingFigures


def driven(method: str, problem: RingProblem, excitations: Complexes) -> RingDesign:
    currents = excitations @ problem.coupling
    return RingDesign(method, excitations, currents, problem.figures(currents[None]))


def select(fronts: Sequence[RingFront], goal: RingGoal) -> RingDesign:
    """The design with the widest margin, or the nearest miss. With side lobes alone to meet, the most directive."""
    places = [(front, row) for front in fronts for row in range(len(front.members))]
    costs = np.concatenate([front.costs_db for front in fronts])
    scores = goal.margins_db(costs)
    if goal.directivity_db is None and (scores >= 0).any():
        scores = np.where(scores >= 0, -costs[:, 1], -np.inf)
    front, row = places[scores.argmax()]
    return driven(front.method, front.problem, front.problem.excitations(front.members[[row]])[0])
