import numpy as np
import pytest
from search_problems import rastrigin, sphere

from cellsurrogate.base.workers import Workers
from cellsurrogate.search.minimize import minimize
from cellsurrogate.search.plan import Search
from cellsurrogate.search.trials import Trial, run_trials, summarize

SEARCHES = Search("de", 300).repeated(4)
ONE = Workers(1)


def test_trials_in_two_processes_equal_single_searches():
    results = run_trials([Trial(sphere, 5, search) for search in SEARCHES], workers=Workers(2))
    assert [result.cost for result in results] == [minimize(sphere, 5, search).cost for search in SEARCHES]


def test_an_interrupted_study_resumes_with_its_finished_trials(tmp_path):
    def interrupt(label, done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_trials([Trial(sphere, 5, search) for search in SEARCHES], workers=ONE, folder=tmp_path, progress=interrupt)
    assert len(list(tmp_path.iterdir())) == 3
    calls = []

    def counted(x):
        calls.append(len(x))
        return sphere(x)

    results = run_trials([Trial(counted, 5, search) for search in SEARCHES], workers=ONE, folder=tmp_path)
    assert sum(calls) == 3 + 300
    for result, search in zip(results, SEARCHES, strict=True):
        np.testing.assert_array_equal(result.history_costs, minimize(sphere, 5, search).history_costs)


def test_trials_that_differ_in_their_objective_alone_are_kept_apart(tmp_path):
    trials = [Trial(objective, 5, SEARCHES[0]) for objective in (sphere, rastrigin)]
    first, again = (run_trials(trials, workers=ONE, folder=tmp_path) for _ in range(2))
    assert [(r.cost, r.seconds) for r in first] == [(r.cost, r.seconds) for r in again]
    assert first[0].cost != first[1].cost


def test_a_summary_holds_the_statistics_of_the_final_costs():
    results = [minimize(sphere, 5, search) for search in SEARCHES]
    finals = [result.cost for result in results]
    summary = summarize(results)
    assert (summary.mean, summary.deviation, summary.best) == (np.mean(finals), np.std(finals, ddof=1), min(finals))
    assert summary.calls[[0, -1]].tolist() == [25, 300]
    assert summary.curves[:, -1].tolist() == finals
    assert summary.curves[0, 0] == results[0].history_costs[0]
