import itertools
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from toy_antennas import PATCH, closed_form, results_of, write_design

import cellsurrogate as cs
from cellsurrogate.base.run import Run
from cellsurrogate.design.optimization.steps import problem_of
from cellsurrogate.design.synthesis.steps import lay_out, synthesize
from cellsurrogate.design.whole_array.cost import WholeCost
from cellsurrogate.design.whole_array.descent import descend_whole
from cellsurrogate.inputs.design import check_design
from cellsurrogate.solver.whole_array import solution

LAND = [[0.18, -0.08], [0.35, -0.05], [0.27, 0.1]]
CONTOUR = {"kind": "contour", "polygon_uv": LAND, "min_gain_dbi": 17.5, "min_xpd_db": 42}
LOBES = {"kind": "pencil", "theta_deg": 15, "min_gain_dbi": 18, "max_sidelobe_db": -21, "sidelobe_beyond_uv": 0.5}


@pytest.fixture(scope="module")
def spec():
    database = cs.build_database(cs.DatabaseSpec(**tomllib.loads(PATCH)).replace({"sweep.frequency_ghz": [11, 11.2]}))
    beam = {"feed": {"position_mm": [-30, 10, 110], "q": 10}, "target": LOBES}
    check = {"whole_array": True, "solver": False, "accuracy": "draft"}
    keys = {"frequency_ghz": [11], "polarizations": ["x"], "aperture": {"cells": [9, 9]}}
    return cs.DesignSpec(database=database, model="cubic", beams=[beam], check=check, **keys)


def figure(step, key, analysis="whole-array"):
    return [pattern[key] for pattern in step["patterns"] if pattern["analysis"] == analysis]


@pytest.mark.parametrize("theta_deg", [0, 50])
def test_the_local_gain_of_a_pencil_is_near_the_whole_arrays(theta_deg):
    beam = {"feed": {"position_mm": [0, 0, 112], "q": 18}, "target": {"kind": "pencil", "theta_deg": theta_deg}}
    cell = cs.DatabaseSpec.load(Path(__file__).parents[3] / "databases/ka-square-patch.toml")
    cell = cell.replace({"sweep.theta_deg": [0, 14, 28], "sweep.phi_deg": [0, 45, 90]})
    spec = {"database": cell, "frequency_ghz": [30], "aperture": {"cells": [16, 16]}, "beams": [beam]}
    results = cs.design_antenna({**spec, "check": {"whole_array": True, "solver": False}}).figures
    np.testing.assert_allclose(figure(results, "peak_gain_dbi", "lookup"), figure(results, "peak_gain_dbi"), atol=0.4)


def test_a_coverages_figures_are_those_of_the_whole_arrays_own_pattern(spec):
    result = cs.design_antenna(spec.replace({"beams[0].target": CONTOUR}))
    corners = [result.pattern(u=u, v=v) for u, v in LAND]
    xpd_db = min((corner.co_dbi - corner.cross_dbi).item() for corner in corners)
    assert figure(result.figures, "xpd_min_db") == pytest.approx([xpd_db], abs=0.02)
    assert abs(figure(result.figures, "xpd_min_db", "cubic")[0] - xpd_db) > 0.1


def test_the_models_gradient_is_the_whole_arrays_by_finite_differences(spec):
    second = {"feed": {"position_mm": [10, 0, 110], "q": 10}, "target": {**CONTOUR, "min_gain_dbi": 20}, "weight": 2}
    changes = {"beams": [spec.beams[0], second], "frequency_ghz": [11, 11.2], "polarizations": ["y", "rhcp"]}
    job = check_design(spec.replace(changes, aperture={"cells": [5, 4]}, optimize={"smoothness": 0.01})).prepare(Run())
    job.record("layout", lay_out(job, synthesize(job)).clip(3.1, 8.9))
    problem = problem_of(job, job.spec.optimize)
    cost, x = WholeCost(problem, job.whole.at_accuracy("standard")), np.zeros(40)
    cost.anchor(here := cost.solve(x))
    local, lacking = problem.cost_and_gradient(x)[1], cost.match_gradient(here, 1e-4)
    value, gradient, _ = problem.cost_and_gradient(x)
    assert value == pytest.approx(problem.cost(cost.excesses(here)))
    wrong = gradient + lacking - local
    for direction in (wrong, np.random.default_rng(0).normal(size=40)):
        step = 0.01 * direction / np.abs(problem.variables.step(direction)).max()
        ahead, behind = (problem.cost(cost.excesses(cost.solve(x + side * step))) for side in (1, -1))
        assert abs((ahead - behind) / 2 - (gradient + lacking) @ step) < 0.03 * np.linalg.norm(wrong) * np.linalg.norm(
            step
        )


@pytest.mark.parametrize(("target", "key"), [(LOBES, "sidelobe_db"), (CONTOUR, "xpd_min_db")])
def test_goals_that_the_local_optimum_truly_misses_are_reached_through_the_whole_array(spec, target, key):
    optimize = {"whole_array_accuracy": "draft"}
    results = cs.design_antenna(
        spec.replace({"beams[0].target": target, "check.accuracy": "standard"}, optimize=optimize)
    ).figures
    (goal,) = (goal for goal in results["goals"] if goal["figure"] == key)
    (before,) = figure(results["steps"][-2], key)
    assert before > goal["at_most"] if "at_most" in goal else before < goal["at_least"]
    assert (results["goals_reached"], results["judged_by"], results["unchecked"]) == (True, "whole-array", None)
    assert results["whole_array"]["residual"] <= 1e-4


def test_an_interrupted_optimisation_keeps_its_best_and_goes_on_from_there(spec, tmp_path):
    cs.save_database(spec.database, tmp_path / "cell.h5")
    more = '[optimize]\niterations = 40\nwhole_array_steps = 4\n[check]\nwhole_array = true\naccuracy = "draft"'
    path = write_design(
        tmp_path,
        '{ kind = "pencil", theta_deg = 15, max_sidelobe_db = -19, sidelobe_beyond_uv = 0.6 }',
        more,
        database="cell.h5",
        cells=[7, 7],
    )
    counts = []

    def watch(label, done, total):
        if label == "Optimising through the whole array":
            counts.append(done)
            if done == 3 and counts.count(3) == 1:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cs.run_design(path, tmp_path / "out", progress=watch)
    stopped = results_of(tmp_path / "out")
    assert (stopped["interrupted"], stopped["steps"][-1]["name"], stopped["steps"][-1]["solves"]) == (
        True,
        "best so far",
        2,
    )
    assert stopped["unchecked"]
    results = cs.run_design(path, tmp_path / "out", progress=watch)
    assert min(counts[counts.index(3) :]) == 3
    assert results["steps"][-1]["solves"] == 4
    assert "Each cell among copies of itself, against" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_snapped_layout_is_solved_as_it_is_drawn(spec):
    """The sweep's end, which no cell uses, would snap onto its neighbour."""
    cell = cs.DatabaseSpec(**tomllib.loads(PATCH.replace('"ly"]', '"lx"]').rpartition("ly =")[0]))
    database = cell.replace({"sweep.frequency_ghz": 11, "sweep.geometry.lx": [*np.linspace(3, 9, 25), 9.8]})
    changes = {"database": database, "layout": {"bounds": {"lx": [3, 9]}}, "fabrication": {"grid_mm": 0.5}}
    results = cs.design_antenna(spec.replace(changes)).figures
    assert [bool(figure(step, "peak_gain_dbi")) for step in results["steps"]] == [False, False, True]


def test_a_layout_with_nothing_to_gain_is_kept(spec):
    result = cs.design_antenna(spec.replace({"beams[0].target": {"kind": "pencil"}}, optimize={"iterations": 2}))
    before, after = (figure(step, "peak_gain_dbi") for step in result.figures["steps"][-2:])
    assert after == pytest.approx(before, abs=0.01)


def test_an_unconverged_solve_is_no_result_and_loses_no_layout(spec, monkeypatch):
    monkeypatch.setattr(solution, "ROOM", 1)
    monkeypatch.setattr(solution, "MAX_ITERATIONS", 2)
    monkeypatch.setattr(solution.Preconditioner, "refine", lambda _: False)
    result = cs.design_antenna(spec.replace({"beams[0].target": {"kind": "pencil"}}, optimize={"iterations": 2}))
    assert not result.figures["goals_reached"]
    assert not figure(result.figures, "peak_gain_dbi")
    assert "whole_array" not in result.figures
    assert ["did not converge" in text for text in result.figures["breaches"]] == [True]


def test_without_it_the_verdict_says_what_is_not_checked(spec):
    result = cs.design_antenna(spec.replace({"beams[0].target": {"kind": "pencil"}}, check={"solver": False}))
    assert "set whole_array = true under [check]" in repr(result)


def test_what_cannot_be_solved_whole_is_refused_before_any_work(spec):
    bare = closed_form(lambda a: (a, a), [np.linspace(0, 6, 9)], frequency_ghz=[11])
    cell = cs.DatabaseSpec(**tomllib.loads(PATCH))
    grid = {"shape": "cross", "size_mm": 10, "width_mm": "0.1 * lx + 0.1 * ly"}
    for changes, message in [
        ({"database": bare}, "check.whole_array: it takes the cell's stack and shapes"),
        ({"database": cell, "check.memory_limit_gib": 1e-3}, "check.whole_array: .* memory limit"),
        ({"database": cell.replace({"cell.layers[0].metal": [grid]})}, "neighbour"),
        ({"check": None, "optimize.whole_array_steps": 3}, "Set whole_array = true"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            cs.design_antenna(spec.replace(changes), progress=lambda *_: pytest.fail("work began"))


def test_a_hopeless_start_gives_way_to_the_plain_layout(spec):
    job = check_design(spec.replace(optimize={})).prepare(Run())
    plain = lay_out(job, synthesize(job))
    job.record("scrambled", np.random.default_rng(0).permutation(plain))
    outcome = descend_whole(WholeCost(problem_of(job, job.spec.optimize), job.whole), 1, plain)
    np.testing.assert_allclose(outcome.geometry, plain)


def test_a_trial_that_fails_costs_one_step_and_no_more(spec, monkeypatch):
    def solve(self, *arguments):
        if next(calls) == 1:
            raise cs.RunError("no convergence")
        return plain(self, *arguments)

    plain, calls = WholeCost.solve, itertools.count()
    monkeypatch.setattr(WholeCost, "solve", solve)
    results = cs.design_antenna(spec.replace(optimize={})).figures
    assert (results["goals_reached"], results["steps"][-1]["name"]) == (True, "optimised whole")


def test_the_openems_model_holds_the_board_as_it_is_after_etching(spec, tmp_path):
    spec = spec.replace({"check.whole_array": False, "check.openems": True, "fabrication.etch_compensation_mm": 0.05})
    result = cs.design_antenna(spec)
    result.save(tmp_path / "out")
    model = json.loads((tmp_path / "out/openems/beam0-11GHz-x/model.json").read_text())
    widths = sorted(np.ptp(np.array(each)[0]) for each in model["metal"][0]["polygons"])
    np.testing.assert_allclose(widths, np.sort(list(result.layout.values())[2]), atol=1e-5)
    for changes, message in [
        ({"beams[0].feed.position_mm": [0, 0, 35], "aperture.cells": [2, 2]}, "further away"),
        ({"check.openems_mesh_mm": 5}, "mesh_mm is 5"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            cs.design_antenna(spec.replace(changes), progress=lambda *_: pytest.fail("work began"))
