from dataclasses import replace

import numpy as np
import pytest
from ring_arrays import FIVE_RINGS, TWO_RINGS, plain_figures
from scipy.optimize import minimize
from scipy.special import j0

from cellsurrogate.studies.ring_arrays.convex import convex_front
from cellsurrogate.studies.ring_arrays.fronts import RingGoal, checked_front, costs_db, select, standing
from cellsurrogate.studies.ring_arrays.problem import RingProblem


def front(problem, levels_db, error=0.1):
    return checked_front("convex", problem, [convex_front(problem, levels_db, error)], 0)


@pytest.mark.parametrize("directivity", ["cut", "sphere"])
@pytest.mark.parametrize(("phases", "symmetric", "variables"), [(1, 1, 90), (0, 1, 45), (1, 0, 180), (0, 0, 90)])
def test_the_objective_agrees_with_the_fine_check(phases, symmetric, variables, directivity):
    problem = RingProblem(FIVE_RINGS, 20, phases, symmetric, (0.1, 2), directivity=directivity)
    members = np.random.default_rng(0).uniform(0.35, 0.65, (30, variables))
    checked = costs_db(problem, problem.figures(problem.excitations(members) @ problem.coupling))
    searched = np.log10(problem(members)) * [20, 10]
    np.testing.assert_allclose(searched[:, 1], checked[:, 1], atol=1e-9)
    assert np.quantile(np.abs(searched[:, 0] - checked[:, 0]), 0.9) < 0.01


def test_variables_decode_to_the_papers_symmetric_weights():
    problem = RingProblem(TWO_RINGS, 40, amplitude_range=(0.2, 1))
    member = np.random.default_rng(0).random(18)
    member[[0, 9]] = 1, 0
    free = (0.2 + 0.8 * member[:9]) * np.exp(2j * np.pi * (member[9:] - 0.5))
    weights = np.concatenate([free[:3], free[:3].conj(), free[3:], free[3:].conj()])
    np.testing.assert_allclose(problem.excitations(member[None])[0] * TWO_RINGS.phase_factors(40), weights, atol=1e-12)
    parts = problem.parts(member[None])
    np.testing.assert_allclose(problem.parts(problem.members(3 * parts)), parts, atol=1e-12)


def test_an_array_that_is_switched_off_is_not_feasible():
    assert np.isposinf(RingProblem(TWO_RINGS)(np.zeros((1, 18)))).all()


def test_the_most_directive_design_is_the_closed_form():
    problem = RingProblem(FIVE_RINGS, symmetric=False)
    currents = problem.excitations(convex_front(problem, [], 0.1))[0] @ problem.coupling
    power = j0(2 * np.pi * FIVE_RINGS.distances()) + 0.01 * np.eye(90)
    expected = np.linalg.solve(power, FIVE_RINGS.phase_factors(0).conj())
    np.testing.assert_allclose(currents / currents[0], expected / expected[0], atol=1e-8)


@pytest.mark.parametrize(("phases", "level_db"), [(True, -15), (False, -12.5)])
def test_a_general_solver_finds_the_same_optimum(phases, level_db):
    problem = RingProblem(TWO_RINGS, phases=phases, max_main_lobe_deg=100)
    found = front(problem, np.arange(0, level_db - 0.1, -0.5))
    assert found.figures.side_lobe_db[0] == pytest.approx(level_db, abs=0.02)
    edge = found.figures.main_lobe_deg[0] / 2
    field = problem.current_basis @ TWO_RINGS.phase_factors(np.append(0, np.linspace(edge, 360 - edge, 300))).T
    form = problem.power_form + 0.01 * (problem.current_basis.conj() @ problem.current_basis.T).real

    def power(parts):
        return parts @ form @ parts / np.abs(parts @ field[:, 0]) ** 2

    def room(parts):
        return 10 ** (level_db / 10) - np.abs(parts @ field[:, 1:] / (parts @ field[:, 0])) ** 2

    other = minimize(
        power,
        problem.parts(np.full((1, problem.variables), 0.5))[0],
        method="SLSQP",
        bounds=None if phases else [(0, None)] * problem.variables,
        constraints={"type": "ineq", "fun": room},
        options={"ftol": 1e-10, "maxiter": 300},
    )
    assert power(problem.parts(found.members)[0]) == pytest.approx(other.fun, rel=3e-3)


def test_free_excitations_undo_the_coupling_and_pass_the_papers_design():
    coupled = RingProblem(FIVE_RINGS, symmetric=False)
    problems = (coupled, replace(coupled, symmetric=True, source_ohm=None))
    ours, ideal = (select([front(problem, range(-14, -28, -1))], RingGoal(-25.66, 15.36)) for problem in problems)
    level_db, directivity_db = plain_figures(FIVE_RINGS.positions(), ours.currents)
    assert level_db <= -25.66
    assert directivity_db >= 15.36
    assert directivity_db == pytest.approx(ideal.figures.cut_directivity_db[0], abs=0.005)


def test_selection_follows_the_goal_and_gaps_measure_lost_directivity():
    reference = front(RingProblem(TWO_RINGS, source_ohm=None, max_main_lobe_deg=100), range(-14, -25, -1))

    def level(*goal):
        return select([reference], RingGoal(*goal)).figures.side_lobe_db[0]

    assert level(-19.5) == pytest.approx(-20, abs=0.02)
    assert level(-19.5, 0) == level(-60) == pytest.approx(-24, abs=0.02)
    figures = replace(reference.figures, cut_directivity_db=reference.figures.cut_directivity_db - 0.3)
    worse = standing(replace(reference, figures=figures), reference, np.zeros(2))
    assert worse.mean_gap_db == pytest.approx(0.3)
    assert worse.reference_hypervolume_db2 - worse.hypervolume_db2 == pytest.approx(0.3 * 24, abs=0.01)
