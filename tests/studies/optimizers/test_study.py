import csv
from pathlib import Path

import numpy as np
import pytest
from dask_cluster import loopback_cluster
from scanning_antennas import write_scanning
from toy_antennas import results_of

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.workers import Workers
from cellsurrogate.pipeline.running import Options, load_pipeline, run_stage
from cellsurrogate.pipeline.stages.studies import OptimizerStage
from cellsurrogate.search import trials
from cellsurrogate.specs.table import parse_spec

ROOT = Path(__file__).parents[3]
SMALL = {
    "name": "s",
    "kind": "optimizer-study",
    "spec": "design.toml",
    "trials": 2,
    "budget": 100,
    "algorithms": ["de"],
}


def study(folder, progress=lambda *_: None, workers=None, **keys):
    run_stage(
        parse_spec(SMALL | keys, OptimizerStage, folder),
        folder / "out",
        Options(False, workers or Workers(1), progress),
    )
    return results_of(folder / "out")


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_every_part_is_reported_from_its_own_trials(tmp_path):
    write_scanning(tmp_path, "iterations = 30")
    results = study(
        tmp_path,
        algorithms=["pso", "de"],
        budget=500,
        settings={"de": {"population": 10}},
        gradient=True,
        seeded={"algorithms": ["de"], "trials": 1},
        boundaries={"algorithm": "de", "rules": ["impenetrable", "eliminating"]},
        pointing_weights={"algorithm": "de", "values": [1e6, 0]},
    )
    pso, de = results["algorithms"]
    costs = [
        float(r["cost"]) for r in rows(tmp_path / "out/trials.csv") if (r["part"], r["name"]) == ("algorithms", "de")
    ]
    assert [de["mean"], de["deviation"], de["best"]] == pytest.approx(
        [np.mean(costs), np.std(costs, ddof=1), min(costs)]
    )
    assert float(rows(tmp_path / "out/convergence.csv")[-1]["calls"]) == 30
    assert results["ranking"] == [row["name"] for row in sorted([pso, de], key=lambda row: row["mean"])]
    assert de["settings"]["population"] == 10
    assert de["mean"] == results["boundaries"][0]["mean"] != results["boundaries"][1]["mean"]
    assert results["gradient"][0]["best"] < results["seeded"][0]["best"] < de["best"]
    ignored, insisted = (sum(row["mean_pointing_error_deg"]) for row in results["pointing_weights"])
    assert insisted < ignored / 3


def test_trials_on_a_cluster_give_the_local_numbers(tmp_path):
    for name in ("here", "there"):
        (tmp_path / name).mkdir()
        write_scanning(tmp_path / name, "")
    with loopback_cluster(tmp_path) as cluster:
        cluster.keep_workers(2)
        (there,) = study(tmp_path / "there", workers=Workers(scheduler=cluster.address))["algorithms"]
    (here,) = study(tmp_path / "here")["algorithms"]
    assert (there["mean"], there["best"]) == (here["mean"], here["best"])
    assert here["best"] < here["mean"]


def test_an_interrupted_study_runs_only_its_missing_trials(tmp_path, monkeypatch):
    write_scanning(tmp_path, "", "", ('cost = "mask"', ""), ("[optimize.mask]", ""))

    def interrupt(label, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(tmp_path, interrupt, trials=3, budget=25)
    seeds, run_trial = [], trials._run_trial
    monkeypatch.setattr(trials, "_run_trial", lambda task: seeds.append(task[1].search.seed) or run_trial(task))
    assert study(tmp_path, trials=3, budget=25)["algorithms"][0]["trials"] == 3
    assert seeds == [2]


def test_a_study_of_a_synthesis_builds_no_database(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLSURROGATE_CACHE", str(tmp_path / "cache"))
    results = study(tmp_path, spec=str(ROOT / "designs" / "cosecant.toml"), objective="synthesis")
    assert results["variables"] == 22
    assert not list(tmp_path.glob("cache/*"))


@pytest.mark.parametrize("name", ["optimizer-study", "cosecant-study"])
def test_the_shipped_studies_suit_their_designs(name):
    (stage,) = load_pipeline(ROOT / "pipelines" / f"{name}.toml")
    assert stage.spec in stage.inputs()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"algorithms": ["snoo"]}, r"algorithms\[0\]: 'snoo' is no search.*'sno'"),
        ({"algorithms": ["de", "de"]}, "'de' is listed twice"),
        ({"budget": 24}, "budget of 24 objective calls is less than one population"),
        ({"settings": {"ga": {"elites": 2}}}, "does not run 'ga'"),
        ({"settings": {"de": {"inertia": 1}}}, "'de' has no setting 'inertia'"),
        ({"boundaries": {"algorithm": "de", "rules": ["open"]}}, "unknown boundary rule 'open'"),
        ({"pointing_weights": {"algorithm": "de", "values": [-1]}}, r"pointing_weights.values\[0\]"),
        ({"objective": "synthesis"}, r"needs a \[synthesis\]"),
        ({"spec": str(ROOT / "designs" / "pencil.toml")}, r"no \[optimize\]"),
        ({"spec": str(ROOT / "designs" / "cosecant.toml"), "gradient": True}, "'gradient' is for a study of"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, change, message):
    write_scanning(tmp_path)
    with pytest.raises(InputError, match=message):
        parse_spec(SMALL | change, OptimizerStage, tmp_path).inputs()
