import csv
from types import SimpleNamespace

import numpy as np
import pytest
from toy_antennas import PATCH, results_of, write_design
from toy_models import changed, scattered, smooth_grid

from cellsurrogate.base.run import Run
from cellsurrogate.database.stores.store import save_database
from cellsurrogate.inputs.design import check_design
from cellsurrogate.models.svr.store import open_svr
from cellsurrogate.specs.design import DesignSpec
from cellsurrogate.studies.models.antenna import pattern_errors_percent

TUNED = "[svr]\ngamma = 0.1\nc = 10\nepsilon = 0.003"
SMALL_PATCH = 'accuracy = "draft"\n' + PATCH.replace("points = 25", "points = 15").replace("points = 4", "points = 3")


def small_design(folder, **keys):
    spec = write_design(folder, **{"cells": [8, 8], **keys})
    (folder / "patch.toml").write_text(SMALL_PATCH.replace("start = 3, stop = 9", "start = 4, stop = 8"))
    return spec


def by_model(rows, **only):
    return {row["model"]: row for row in rows if only.items() <= row.items()}


def test_a_pipeline_compares_the_models_of_a_design_and_designs_with_its_choice(tmp_path, cli):
    target = '{ kind = "pencil", theta_deg = 15, max_sidelobe_db = -25 }'
    small_design(
        tmp_path, target=target, top=f"{TUNED}\n[best]\nmax_error_db = -39.5", more="[optimize]\niterations = 8"
    )
    stages = [
        'name = "c"\nkind = "compare"\noptimize_with_solver = true',
        'name = "d"\nkind = "design"\nmodel_from = "c"',
    ]
    (tmp_path / "study.toml").write_text("".join(f'[[stages]]\n{stage}\nspec = "design.toml"\n' for stage in stages))
    outcome = cli("run", tmp_path / "study.toml", "-o", tmp_path / "out")
    assert outcome.status == 0, outcome.err
    results = results_of(tmp_path / "out" / "c")
    assert (results["truth"], results["choice"]["model"]) == ("solver", "cubic")
    assert results_of(tmp_path / "out" / "d")["model"] == "cubic"

    errors = by_model(results["errors"], angles="true")
    assert errors["cubic"]["overall_db"] < -39.5 < errors["lookup"]["overall_db"]
    for variant in ("lookup, magnitudes derived", "lookup, nearest angle"):
        assert errors[variant]["xx_db"] > errors["lookup"]["xx_db"] + 1
    ladder = [row["overall_db"] for row in results["samples"] if row["model"] == "lookup"]
    assert len(ladder) > 4 and ladder[-1] > ladder[0] + 15
    needed = by_model(results["samples_needed"])
    assert needed["rational, chosen samples"]["samples"] < needed["cubic"]["samples"] / 4

    assert [row["designed_by"] for row in results["design_tools"]] == ["solver", "lookup", "cubic", "rational", "svr"]
    assert np.ptp([row["peak_gain_dbi_x"] for row in results["design_tools"]]) < 0.05
    layouts = by_model(results["layouts"])
    assert 0 < layouts["cubic"]["median_error_percent"] < layouts["lookup"]["median_error_percent"] < 1
    analyses = {row["analysed_by"]: row["copolar_error_percent"] for row in results["analysis_tools"]}
    assert 0 < analyses["lookup"] < analyses["lookup, magnitudes derived"]
    judged = {
        row["designed_by"]: row["sidelobe_db_x"] for row in results["optimized"] if row["analysed_by"] == "solver"
    }
    assert {"lookup", "cubic", "rational", "svr", "lookup, nearest angle", "cubic, correction 1", "solver"} == set(
        judged
    )
    assert max(judged.values()) < results["design_tools"][1]["sidelobe_db_x"] - 1

    with (tmp_path / "out" / "c" / "tables" / "errors.csv").open(encoding="utf-8") as stream:
        table = by_model(csv.DictReader(stream), angles="true")
    assert float(table["svr"]["xx_db"]) == pytest.approx(errors["svr"]["xx_db"], abs=1e-3)
    assert "coarsest grid that would do" in (tmp_path / "out" / "c" / "report.html").read_text(encoding="utf-8")


def test_best_takes_the_fastest_that_will_do_and_says_how_coarse_the_grid_may_be(tmp_path):
    spec = DesignSpec.load(small_design(tmp_path, model="best", top="[best]\nmax_error_db = -22"))
    job = check_design(spec).prepare(Run())
    assert job.model.name == "lookup"
    # The report prints these.
    assert "The coarsest grid that would do has 8 × 8 samples" in job.result.assumptions[0]


def test_imported_data_are_judged_by_withheld_samples_and_the_report_says_so(tmp_path, cli):
    save_database(smooth_grid((17,), theta_deg=[10], phi_deg=[0]), tmp_path / "sweep.h5")
    outcome = cli("compare", tmp_path / "sweep.h5", "-o", tmp_path / "o")
    assert outcome.status == 0, outcome.err
    results = results_of(tmp_path / "o")
    assert (results["truth"], results["given"]["grid"], results["stored_angles"]) == ("withheld", [9], 1)
    # Between nodes 0.85 rad apart, a chord's middle lies 1 − cos(0.425) inside the circle.
    sag_db = 20 * np.log10(1 - np.cos(6.8 / 16))
    assert by_model(results["errors"])["lookup, magnitudes derived"]["xx_db"] == pytest.approx(sag_db, abs=0.01)
    for text in (outcome.out, (tmp_path / "o" / "report.html").read_text(encoding="utf-8")):
        assert "the truth is withheld samples" in text and "The SVR is left out" in text


def test_scattered_samples_give_a_design_through_a_stored_svr(tmp_path, cli):
    save_database(scattered(120), tmp_path / "samples.h5")
    keys = {"database": "samples.h5", "model": "svr"}
    trained = cli("train", small_design(tmp_path, top=TUNED, **keys), "-o", tmp_path / "svr.h5", "--seed", 2)
    assert trained.status == 0, trained.err
    assert open_svr(tmp_path / "svr.h5").tuning.chosen.epsilon == 0.003
    outcome = cli("design", small_design(tmp_path, top='[svr]\nfile = "svr.h5"', **keys), "-o", tmp_path / "o")
    assert outcome.status == 0, outcome.err
    (pattern,) = results_of(tmp_path / "o")["patterns"]
    assert pattern["analysis"] == "svr" and abs(pattern["budget"]["phase_db"]) < 0.1

    # Another cell of the same period and ranges is told by its values.
    save_database(changed(smooth_grid(), lambda values: np.conjugate(values, out=values)), tmp_path / "other.h5")
    for database, words in (("other.h5", "dB off the database"), ("patch.toml", "it has a from 0 to 1")):
        spec = small_design(tmp_path, top='[svr]\nfile = "svr.h5"', database=database, model="svr")
        refused = cli("design", spec, "-o", tmp_path / "refused")
        assert (
            refused.status == 2 and "svr.h5: this SVR belongs to another cell" in refused.err and words in refused.err
        )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"database": "samples.h5"}, 'Set model = "rational", or "svr"'),
        ({"database": "samples.h5", "model": "svr", "top": '[svr]\nsource = "solver"'}, "that our solver built"),
        ({"database": "samples.h5", "model": "svr"}, "too few samples to train an SVR: 12 at 11 GHz"),
        ({"database": "samples.h5", "model": "svr", "frequency_ghz": [12]}, "lacks 12 GHz"),
        ({"database": "half.h5", "model": "svr"}, "values are missing: ρxx is not known for 1 of the 48"),
        ({"model": "svr", "top": '[svr]\nfile = "samples.h5"'}, "Give one of the kind 'svr'"),
        ({"top": '[svr]\nfile = "samples.h5"\nseed = 1'}, "'seed' has no effect"),
        ({"top": "[svr]\nsamples = 3"}, "svr: samples is 3"),
        ({"top": "[best]\nmax_error_db = 40"}, "best.max_error_db"),
    ],
)
def test_a_model_that_cannot_be_made_is_refused(tmp_path, cli, keys, words):
    save_database(samples := scattered(12), tmp_path / "samples.h5")
    samples.reflection[5, 0, 0] = np.nan
    save_database(samples, tmp_path / "half.h5")
    outcome = cli("design", small_design(tmp_path, **keys), "-o", tmp_path / "o")
    assert outcome.status == 2 and words in outcome.err


def test_the_pattern_error_is_of_the_gain_over_the_visible_region():
    def pattern(co, cross):
        sky = SimpleNamespace(co=np.array([[co, 2, np.nan]]), cross=np.array([[cross, 0, np.nan]]))
        return SimpleNamespace(far=SimpleNamespace(sky=lambda: sky))

    assert pattern_errors_percent([pattern(2j, 0.2)], [pattern(3**0.5, 0.1)]) == pytest.approx((20, 300))
