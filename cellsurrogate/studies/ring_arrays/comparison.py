"""A study of one ring array: convex references, searches, baselines and the selected design."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.search.plan import Search, SearchResult
from cellsurrogate.search.trials import Trial, run_trials
from cellsurrogate.studies.ring_arrays.convex import convex_front
from cellsurrogate.studies.ring_arrays.fronts import (
    Indicator,
    RingDesign,
    RingFront,
    RingGoal,
    Standing,
    checked_front,
    costs_db,
    coverages,
    driven,
    epsilons,
    select,
    standing,
)
from cellsurrogate.studies.ring_arrays.problem import RingProblem

_LEVEL_STEP_DB = 0.5
# The convex solve meets a level to within 0.02 dB, so it aims this far below the goal's.
_GOAL_MARGIN_DB = 0.03
# Hypervolumes count what is at most this much worse than the uniform array, in each objective.
_CORNER_DB = 3.0


@dataclass(frozen=True)
class RingStudy:
    """What to run. `amplitude_alone` is run with and without phases, and `seeded` starts from the reference front."""

    problem: RingProblem
    goal: RingGoal
    searches: Sequence[Search]
    runs: int
    amplitude_alone: Search | None = None
    seeded: Search | None = None
    current_error: float = 0.1
    lowest_side_lobe_db: float = -40.0
    free_excitations: bool = False
    taylor_near_lobes: int = 4


@dataclass(frozen=True, eq=False)
class RingComparison:
    study: RingStudy
    reference: RingFront
    free_reference: RingFront | None  #: without the symmetry of the excitations
    amplitude_reference: RingFront | None
    unseeded: Sequence[RingFront]
    seeded: Sequence[RingFront]
    controls: Sequence[RingFront]  #: one algorithm with amplitude and phase, then with amplitude alone
    baselines: Sequence[RingDesign]  #: Taylor as excitations, Taylor as currents, uniform currents

    @property
    def fronts(self) -> list[RingFront]:
        references = (self.reference, self.free_reference, self.amplitude_reference)
        return [*self.unseeded, *self.seeded, *self.controls, *(front for front in references if front)]

    @property
    def selected(self) -> RingDesign:
        return select(self.fronts, self.study.goal)

    @property
    def margin_db(self) -> float:
        """Of the selected design; negative if it misses the goal."""
        return float(self.study.goal.margins_db(costs_db(self.study.problem, self.selected.figures))[0])

    @property
    def corner_db(self) -> Floats:
        return costs_db(self.study.problem, self.baselines[-1].figures)[0] + _CORNER_DB

    def standings(self) -> list[Standing]:
        """Every front against the reference that has the same controls."""
        alone = self.amplitude_reference or self.reference
        return [standing(f, self.reference if f.problem.phases else alone, self.corner_db) for f in self.fronts]

    def coverages(self) -> list[Indicator]:
        return coverages(self.unseeded)

    def epsilons(self) -> list[Indicator]:
        return epsilons(self.unseeded) if self.unseeded else []


def compare_rings(
    study: RingStudy,
    run: Callable[[Sequence[Trial]], Sequence[SearchResult]] = run_trials,
    progress: Progress = silent,
) -> RingComparison:
    """`run` decides where trials run and whether they are kept."""
    problem, alone = study.problem, replace(study.problem, phases=False)
    reference = _reference("convex", problem, study)
    free = replace(problem, symmetric=False) if study.free_excitations and problem.symmetric else None

    entries = [Trial(problem, problem.variables, search, label=search.algorithm) for search in study.searches]
    if search := study.seeded:
        rows = np.linspace(0, len(reference.members) - 1, min(len(reference.members), search.population)).astype(int)
        entries.append(
            Trial(problem, problem.variables, search, reference.members[rows], f"{search.algorithm}, seeded")
        )
    first_control = len(entries)
    if search := study.amplitude_alone:
        entries.append(Trial(problem, problem.variables, search, label=f"{search.algorithm}, amplitude and phase"))
        entries.append(Trial(alone, alone.variables, search, label=f"{search.algorithm}, amplitude alone"))
    results = run([replace(entry, search=search) for entry in entries for search in entry.search.repeated(study.runs)])

    fronts = []
    for index, entry in enumerate(entries):
        own = results[index * study.runs : (index + 1) * study.runs]
        seconds = float(np.mean([result.seconds for result in own]))
        of = alone if entry.objective is alone else problem
        fronts.append(checked_front(entry.label, of, [result.members for result in own], seconds))
        progress("checking fronts", index + 1, len(entries))
    return RingComparison(
        study,
        reference,
        _reference("convex, free excitations", free, study) if free else None,
        _reference("convex, amplitude alone", alone, study) if study.amplitude_alone else None,
        fronts[: len(study.searches)],
        fronts[len(study.searches) : first_control],
        fronts[first_control:],
        _baselines(study),
    )


def _reference(method: str, problem: RingProblem, study: RingStudy) -> RingFront:
    began = time.perf_counter()
    lowest = min(study.lowest_side_lobe_db, study.goal.side_lobe_db)
    levels = [*np.arange(0, lowest - 1e-9, -_LEVEL_STEP_DB), study.goal.side_lobe_db - _GOAL_MARGIN_DB]
    members = convex_front(problem, levels, study.current_error)
    return checked_front(method, problem, [members], time.perf_counter() - began)


def _baselines(study: RingStudy) -> list[RingDesign]:
    problem = study.problem
    steering = problem.array.phase_factors(problem.beam_deg).conj()
    taylor = steering * problem.array.taylor_amplitudes(study.goal.side_lobe_db, study.taylor_near_lobes)
    return [
        driven("Taylor excitations", problem, taylor),
        driven("Taylor currents", problem, np.linalg.solve(problem.coupling, taylor)),
        driven("uniform currents", problem, np.linalg.solve(problem.coupling, steering)),
    ]
