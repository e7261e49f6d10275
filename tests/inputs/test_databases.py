import subprocess
import sys
import threading

import numpy as np
import pytest
from toy_databases import damage_chunk, toy_database, toy_sweep, write_spec

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.run import Run
from cellsurrogate.database.building import solver_job as build_module
from cellsurrogate.database.building.cache import cache_folder
from cellsurrogate.database.stores.store import open_database, save_database
from cellsurrogate.inputs.databases import Source
from cellsurrogate.pipeline.stages.build import BuildStage


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLSURROGATE_CACHE", str(tmp_path / "cache"))


def obtain(path, frequencies=None, watch=lambda label: None):
    """The database, and how many samples were solved for it."""
    steps = []

    def progress(label, done, total):
        watch(label)
        steps.extend([done] * (label == "Solving"))

    database = Source.of(path).stored(Run(progress=progress), frequencies)
    return database, steps[-1] - steps[0] if steps else 0


def test_only_frequencies_that_are_asked_for_and_missing_are_solved(tmp_path):
    first, solved = obtain(write_spec(tmp_path), [11])
    assert (first.sweep.frequency_ghz.tolist(), solved) == ([11], 48)
    wider = write_spec(tmp_path, ("[10.5, 11]", "[10, 10.5, 11, 12]"))
    second, solved = obtain(wider, [11, 10, 10.5])
    assert (second.sweep.frequency_ghz.tolist(), solved) == ([10, 10.5, 11], 96)
    np.testing.assert_array_equal(second.at_frequency(11), first.at_frequency(11))
    third, solved = obtain(wider, [10.5])
    assert solved == 0
    np.testing.assert_array_equal(third.reflection[:], second.reflection[1:2])
    assert 0 < third.provenance.convergence <= second.provenance.convergence


def test_a_frequency_that_the_spec_lacks_is_refused_before_any_work(tmp_path):
    with pytest.raises(InputError, match=r"cell\.toml: the database lacks 12 GHz"):
        obtain(write_spec(tmp_path), [11, 12])
    assert not cache_folder().exists()


def test_another_cell_grid_accuracy_or_revision_is_solved_afresh(tmp_path, monkeypatch):
    obtain(write_spec(tmp_path), [11])
    assert obtain(write_spec(tmp_path, ("period_mm = 10", "period_mm = [10.0, 10]")), [11])[1] == 0
    for change in (
        ("0.004", "0.005"),
        ("6.4", "6.5"),
        ("[0, 40]", "[0, 41]"),
        ("[cell]", 'accuracy = "draft"\n[cell]'),
    ):
        assert obtain(write_spec(tmp_path, change), [11])[1] == 48
    monkeypatch.setattr(build_module, "REVISION", -1)
    assert obtain(write_spec(tmp_path), [11])[1] == 48


@pytest.mark.parametrize("damage", [lambda path: damage_chunk(path, 1), lambda path: path.write_bytes(b"cut")])
def test_a_damaged_entry_is_built_again(tmp_path, damage):
    expected = obtain(write_spec(tmp_path))[0].reflection[:]
    damage(next(cache_folder().rglob("*.h5")))
    np.testing.assert_array_equal(obtain(write_spec(tmp_path))[0].reflection[:], expected)


def test_a_second_process_waits_and_takes_over_from_a_killed_one(tmp_path):
    script = (
        "import pathlib, sys, time; from cellsurrogate.inputs.databases import Source, Run\n"
        "def progress(label, done, total): done and (print('solving', flush=True), time.sleep(300))\n"
        "Source.of(pathlib.Path(sys.argv[1])).stored(Run(progress=progress))"
    )
    spec, labels = write_spec(tmp_path), []

    def watch(label):
        labels.append(label)
        if len(labels) == 1:
            threading.Timer(0.2, first.kill).start()

    with subprocess.Popen([sys.executable, "-c", script, spec], stdout=subprocess.PIPE, text=True) as first:
        try:
            assert first.stdout.readline() == "solving\n"
            database, solved = obtain(spec, watch=watch)
        finally:
            first.kill()
    assert labels[0].startswith("Waiting")
    assert solved == 96 - 12
    assert np.isfinite(database.reflection[:]).all()


def test_a_store_is_read_only_at_the_frequencies_asked_for(tmp_path):
    given = toy_database(toy_sweep([10, 11, 12]))
    save_database(given, tmp_path / "a.zarr")
    damage_chunk(tmp_path / "a.zarr", 1)
    np.testing.assert_array_equal(obtain(tmp_path / "a.zarr", [12, 10])[0].reflection[:], given.reflection[::2])


def test_the_build_stage_writes_a_store_and_spares_a_design_the_work(tmp_path):
    stage = BuildStage(name="cell", kind="build", spec=write_spec(tmp_path), container="h5")
    assert stage.inputs() == [tmp_path / "cell.toml"]
    assert "96 samples" in stage.run(tmp_path / "out", Run(), {})[0].text
    database, solved = obtain(tmp_path / "cell.toml")
    assert solved == 0
    np.testing.assert_array_equal(open_database(tmp_path / "out/database.h5").reflection[:], database.reflection[:])
