import json

import numpy as np
import pytest
from toy_databases import damage_chunk, patch_cell, toy_database, toy_solver, write_spec

from cellsurrogate.database.stores.store import open_database, save_database


@pytest.fixture
def store(tmp_path):
    save_database(toy_database(cell=patch_cell()), tmp_path / "toy.h5")
    return tmp_path / "toy.h5"


def matrix_in(outcome):
    values = json.loads(outcome.out)["reflection"].values()
    return np.reshape([complex(value["real"], value["imag"]) for value in values], (2, 2))


def test_build_says_what_it_solved_and_replaces_only_with_force(cli, tmp_path):
    arguments = ("build", write_spec(tmp_path), "-o", tmp_path / "new/a.h5")
    assert "96 samples (2 × 2 × 2 × 3 × 4)" in cli(*arguments, "--workers", 1).out
    assert "is up to date" in cli(*arguments).out
    write_spec(tmp_path, ("[10.5, 11]", "[10, 10.5, 11]"))
    assert "solved 48 samples and kept 96" in cli(*arguments).out
    damage_chunk(tmp_path / "new/a.h5", 0)
    assert "Its frequency was solved again" in cli(*arguments).out
    write_spec(tmp_path, ("3.66", "3.5"))
    refused = cli(*arguments)
    assert (refused.status, "--force" in refused.err) == (2, True)
    assert cli(*arguments, "--force").status == 0
    assert open_database(tmp_path / "new/a.h5").cell.layers[0].permittivity == 3.5


def test_build_shows_its_warnings_and_info_repeats_them(cli, tmp_path):
    spec = write_spec(
        tmp_path, ("period_mm = 10", "period_mm = 19"), ("start = 5.2, stop = 5.8", "start = 3, stop = 9")
    )
    for outcome in (cli("build", spec, "-o", tmp_path / "a.h5"), cli("info", tmp_path / "a.h5")):
        assert "Warning: A grating lobe propagates" in outcome.out
        assert "Warning: The grid is too coarse for a resonance along lx" in outcome.out


def test_info_describes_and_plots_and_overwrites_only_with_force(cli, store, tmp_path):
    outcome = cli("info", store, "--plot", tmp_path / "a.png", "--verify")
    assert all(text in outcome.out for text in ("144 samples", "rectangle lx × ly", "0, 20, 30", "Every chunk passes"))
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "a.html").write_text("mine")
    assert cli("info", store, "--plot", tmp_path / "a.html").status == 2
    assert cli("info", store, "--plot", tmp_path / "a.html", "--force", "--frequency-ghz", 10).status == 0
    assert "coefficients at 10 GHz" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_verify_names_every_damaged_chunk(cli, store):
    damage_chunk(store, 0)
    damage_chunk(store, 1)
    outcome = cli("info", store, "--verify")
    assert outcome.status == 2
    assert "reflection[0:1, " in outcome.err and "reflection[1:2, " in outcome.err


def test_query_gives_the_stored_matrix_whatever_the_order_of_names(cli, store):
    point = ("query", store, "ly=4", "lx=5", "--phi-deg", 90, "--json")
    stored = toy_solver(11, 20, 90, 5, 4)
    np.testing.assert_allclose(matrix_in(cli(*point, "--frequency-ghz", 11, "--theta-deg", 20)), stored)
    nearest = cli(*point, "--frequency-ghz", 11, "--theta-deg", 22, "--nearest-angles")
    np.testing.assert_allclose(matrix_in(nearest), stored)
    between = cli(*point, "--frequency-ghz", 10.5, "--theta-deg", 20, "--interpolate-frequency")
    np.testing.assert_allclose(matrix_in(between), toy_solver(10.5, 20, 90, 5, 4), atol=0.01)
    assert f"{stored[0, 0].real:.5f}" in cli(*point[:-1], "--frequency-ghz", 11, "--theta-deg", 20).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("lx=4 ly=4", "Choose one with --frequency-ghz"),
        ("lx=4 ly=4 --frequency-ghz 10.5", "lacks 10.5 GHz"),
        ("lx=4 --frequency-ghz 10", "Add ly=VALUE, from 3 to 5"),
        ("lx=4 lyy=4 --frequency-ghz 10", "Did you mean 'ly'"),
        ("lx=4 lx=5 --frequency-ghz 10", "given twice"),
        ("lx=4 ly=4,5 --frequency-ghz 10", "decimal point"),
        ("4 4 --frequency-ghz 10", "NAME=VALUE"),
        ("lx=4 ly=9 --frequency-ghz 10", "ly"),
        ("lx=4 ly=nan --frequency-ghz 10", "ly"),
    ],
)
def test_a_bad_query_exits_with_2(cli, store, arguments, message):
    outcome = cli("query", store, *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_convert_changes_the_container_alone(cli, store, tmp_path):
    assert cli("convert", store, "-o", tmp_path / "a.zarr").status == 0
    assert cli("convert", tmp_path / "a.zarr", "-o", tmp_path / "b.h5").status == 0
    np.testing.assert_array_equal(open_database(tmp_path / "b.h5").reflection[:], toy_database().reflection)
    assert cli("info", tmp_path / "b.h5").out == cli("info", store).out
    assert "--force" in cli("convert", store, "-o", tmp_path / "a.zarr").err
    assert "being read" in cli("convert", store, "-o", store, "--force").err
    assert "cellsurrogate export" in cli("convert", store, "-o", tmp_path / "a.csv").err
