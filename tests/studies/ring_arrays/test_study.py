import csv
import json
from pathlib import Path

import numpy as np
import pytest
from ring_arrays import plain_figures

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.run import Run
from cellsurrogate.base.workers import Workers
from cellsurrogate.pipeline.stages.studies import RingStage
from cellsurrogate.specs.table import parse_spec, read_toml
from cellsurrogate.studies.ring_arrays.coupling import coupling_matrix

SHIPPED = read_toml(Path(__file__).parents[3] / "pipelines" / "concentric-rings.toml")["stages"][0]
BARE = {"name": "rings", "kind": "ring-study"}


def run_stage(table, folder):
    stage = parse_spec(table, RingStage, folder)
    (folder / "out").mkdir()
    blocks = stage.run(folder / "out", Run(Workers(1), checkpoints=folder / "checkpoints"), {})
    assert {path.name for path in (folder / "out").iterdir()} == set(stage.writes)
    return folder / "out", blocks, json.loads((folder / "out" / "results.json").read_text())


def selected(folder):
    table = np.genfromtxt(folder / "selected.csv", delimiter=",", names=True)
    return table["x_wavelengths"] + 1j * table["y_wavelengths"], table["current_re"] + 1j * table["current_im"]


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    short = {key: SHIPPED[key] | {"generations": 10} for key in ("seeded", "amplitude_alone")}
    short["searches"] = [search | {"generations": 10} for search in SHIPPED["searches"]]
    short["convex"] = SHIPPED["convex"] | {"lowest_side_lobe_db": -27}
    return run_stage(SHIPPED | short | {"runs": 2, "population": 20}, tmp_path_factory.mktemp("rings"))


def test_the_written_currents_have_the_reported_figures_and_reach_the_papers(shipped):
    folder, blocks, results = shipped
    level_db, directivity_db = plain_figures(*selected(folder))
    assert level_db == pytest.approx(results["selected"]["side_lobe_db"], abs=1e-3)
    assert directivity_db == pytest.approx(results["selected"]["cut_directivity_db"], abs=1e-6)
    assert level_db <= -25.66
    assert directivity_db >= 15.36
    assert results["goal"]["reached"]
    assert results["selected"]["method"] in blocks[0].text


def test_each_row_of_steering_excitations_gives_the_same_beam_through_the_coupling(shipped):
    positions, currents = selected(shipped[0])
    coupling = coupling_matrix(np.abs(positions[:, None] - positions), 50)
    table = np.genfromtxt(shipped[0] / "steering.csv", delimiter=",", names=True).reshape(6, 90)
    excitations = table["amplitude"] * np.exp(1j * np.radians(table["phase_deg"]))
    assert table["beam_deg"][:, 0].tolist() == [0, 60, 120, 180, 240, 300]
    np.testing.assert_allclose(coupling @ excitations[0], currents, atol=1e-9)
    np.testing.assert_allclose(
        plain_figures(positions, coupling @ excitations[2], 120), plain_figures(positions, currents)
    )


def test_tables_cover_every_method_and_a_seeded_search_starts_on_the_reference(shipped):
    folder, _, results = shipped
    methods = {entry["method"]: entry for entry in results["methods"]}
    with (folder / "fronts.csv").open(newline="") as file:
        assert {row["method"] for row in csv.DictReader(file)} == set(methods)
    assert (len(methods), len(results["set_coverage"]), len(results["epsilon"])) == (11, 20, 10)
    assert abs(methods["demo-parent, seeded"]["mean_gap_db"]) < 0.05 < methods["demo-parent"]["mean_gap_db"]


def test_a_missed_goal_is_stated_everywhere_and_the_amplitude_range_is_kept(tmp_path):
    table = BARE | {"elements": [7], "radii_wavelengths": [0.5], "symmetric": False, "amplitude_range": [0.5, 1]}
    table |= {"objectives": ["sphere-directivity", "side-lobe-level"], "goal": {"side_lobe_db": -60}, "coupling": False}
    folder, blocks, results = run_stage(table, tmp_path)
    assert (blocks[0].level, results["goal"]["reached"]) == ("missed", False)
    assert "NOT reached" in (folder / "report.html").read_text(encoding="utf-8")
    assert np.abs(selected(folder)[1]).min() > 0.5 - 1e-12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"elements": [6, 12, 17, 24, 30]}, "ring 3 has 17 elements.*symmetric = false"),
        ({"amplitude_range": [0.5, 0.5]}, r"amplitude range \[0.5, 0.5\] is empty"),
        ({"amplitude_range": [1, 0.2]}, "is empty"),
        ({"objectives": ["side-lobe-level", "cut-directivty"]}, "objectives: unknown objective.*'cut-directivity'"),
        ({"objectives": ["cut-directivity"]}, "Give 'side-lobe-level' and one of"),
        ({"searches": [{"algorithm": "de"}]}, r"searches\[0\].algorithm: 'de' is no algorithm for two"),
        ({"searches": [{"algorithm": "nsga2", "settings": {"scale": 1}}]}, r"searches\[0\]: 'nsga2' has no setting"),
        ({"searches": [{"algorithm": "nsga2"}] * 2}, "listed twice"),
        ({"phases": False}, "nothing to compare"),
        ({"boundary": "open"}, "unknown boundary rule"),
    ],
)
def test_bad_input_is_refused_when_the_spec_is_read(change, message):
    with pytest.raises(InputError, match=message):
        parse_spec(SHIPPED | change, RingStage, Path())
