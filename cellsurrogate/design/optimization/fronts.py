"""Good first members for a search of the front between two figures of merit."""

from dataclasses import replace

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.design.optimization.cost import ViewTerm
from cellsurrogate.design.optimization.descent import descend
from cellsurrogate.design.optimization.problem import Problem
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.design.targets.limits import Limit, amplitude


def gain_keys(objectives: tuple[str, str]) -> tuple[str, str]:
    """The names that the limits have for them, which are those under a feed."""
    first, second = (key.replace("rcs_dbsm", "gain_dbi").replace("_dbsm", "_dbi") for key in objectives)
    return first, second


def check_objectives(antenna: Reflectarray, objectives: tuple[str, str]) -> None:
    limits = [limit for view in antenna.design_views for limit in view.target.limits(view.radiator, view.focused_gain)]
    known = sorted({limit.figure for limit in limits} - {"pointing_error_deg"})
    for key, own in zip(objectives, gain_keys(objectives), strict=True):
        if own not in known:
            raise InputError(
                f"unknown objective '{key}': it must be the gain, or a figure that a target has a goal for. "
                + suggestion(key, map(antenna.scale.key, known))
            )


def front_seeds(
    problem: Problem, objectives: tuple[str, str], iterations: int, count: int, progress: Progress = silent
) -> list[Floats]:
    """The starting layout, and gradient solutions in which the first objective is as good as it can be, while the
    second is held at levels from its value at the start to its goal.

    Among hundreds of variables, a search from random layouts does not come near the front in any useful time.
    """
    gains = [key for key in objectives if key in ("peak_gain_dbi", "cp_min_dbi")]
    free, held = sorted(objectives, key=lambda key: key not in gains)
    start = problem.excesses(np.zeros(len(problem.variables.lower)))
    missed_db = max(
        float(past_db)
        for term, excess in zip(problem.views, start, strict=False)
        for limit, past_db in zip(term.rows.limits, term.rows.worst_db(excess).max(axis=0), strict=True)
        if limit.figure == held
    )
    seeds = [problem.variables.base]
    for index, slack_db in enumerate(np.linspace(missed_db, 0, count - 1)):

        def eased(limit: Limit, slack_db: float = slack_db) -> Limit:
            if limit.figure == held:
                return replace(limit, bound=limit.bound * amplitude(slack_db if limit.at_most else -slack_db))
            return replace(limit, soft=limit.soft or limit.figure == free)

        terms = [
            ViewTerm(term.view, term.response, [eased(limit) for limit in term.rows.limits]) for term in problem.views
        ]
        for term, own in zip(terms, problem.views, strict=True):
            term.rest = own.rest
        # Each goes on from the last, so that neighbours on the front are alike and can be crossed.
        moved = problem.variables.moved_to(seeds[-1])
        seeds.append(descend(Problem(terms, moved), "gradient", iterations).geometry)
        progress("Seeding the front", index + 1, count - 1)
    return seeds
