"""No result outlives a change of its inputs, and no file of the user's is lost."""

import errno
import os
import shutil
from pathlib import Path

import pytest
from sweep_files import SIZES, rows, write
from toy_antennas import results_of, write_design

from cellsurrogate.database.stores.store import open_database

STAGE = '[[stages]]\nname = "cell"\nkind = "import"\nfiles = "sweep"\nperiod_mm = 10\n'


@pytest.fixture
def run(tmp_path, cli):
    (tmp_path / "sweep").mkdir()
    for size in SIZES:
        write(tmp_path, "# GHz S RI R 0\n" + rows("{f} {re} {im}", [size]), f"sweep/L={size}mm.s1p")
    write(tmp_path, STAGE, "pipeline.toml")
    return lambda *more: cli("run", tmp_path / "pipeline.toml", "-o", tmp_path / "out", *more)


def rename(folder):
    (folder / "sweep/L=7.25mm.s1p").rename(folder / "sweep/L=7.5mm.s1p")


def test_a_renamed_file_is_a_change(tmp_path, run):
    assert "reused" not in run().out and "reused" in run().out
    rename(tmp_path)
    assert run().status == 0
    assert open_database(tmp_path / "out/cell/database.zarr").sweep.parameters[0].bounds == (3, 7.5)


@pytest.mark.parametrize("force", [(), ("--force",)])
def test_a_users_files_inside_a_stages_store_stay_and_stop_nothing(tmp_path, run, force):
    run()
    store, names = tmp_path / "out/cell/database.zarr", (".DS_Store", "notes.txt", "reflection/c/plot.png", "my/a.txt")
    for name in names:
        (store / name).parent.mkdir(exist_ok=True)
        write(store, name, name)
    assert "reused" in run(*force).out
    rename(tmp_path)
    outcome = run(*force)
    assert (
        outcome.status == 0 and "notes.txt" in outcome.out + outcome.err and "DS_Store" not in outcome.out + outcome.err
    )
    assert [(store / name).read_text() for name in names] == list(names)
    assert open_database(store).sweep.parameters[0].bounds == (3, 7.5)


def test_force_leaves_a_folder_that_is_no_store_of_ours(tmp_path, run):
    (store := tmp_path / "out/cell/database.zarr").mkdir(parents=True)
    write(store, "", ".DS_Store")
    thesis = write(store, "mine", "zarr.json")
    assert "even --force leaves it alone" in run("--force").err and thesis.read_text() == "mine"
    thesis.unlink()
    assert run().status == 0


def test_import_with_force_keeps_a_users_files_at_any_depth(tmp_path, run, cli):
    command = ["import", tmp_path / "sweep", "-o", tmp_path / "a.zarr", "--period-mm", 10, "--force"]
    cli(*command)
    note = write(tmp_path / "a.zarr/reflection", "mine", "note.txt")
    assert cli(*command).status == 0 and note.read_text() == "mine"


def test_a_design_takes_the_store_that_the_stage_wrote_and_no_old_copy(tmp_path, run, cli):
    write_design(tmp_path, database="pipeline.toml", cells=[4, 4])
    design = '[[stages]]\nname = "antenna"\nkind = "design"\nspec = "design.toml"\ndatabase_from = "cell"\n'
    run()
    for suffix, command in ((".h5", "convert"), (".csv", "export")):
        assert (
            cli(command, tmp_path / "out/cell/database.zarr", "-o", tmp_path / f"out/cell/database{suffix}").status == 0
        )
    write(tmp_path, STAGE + 'rename = { L = "side" }\n' + design, "pipeline.toml")
    assert run().status == 0
    assert (tmp_path / "out/antenna/layout.csv").read_text().startswith("x_mm,y_mm,side\n")

    # As Excel holds a file on Windows: it can be read, but neither renamed, replaced nor removed.
    earlier, move = results_of(tmp_path / "out/antenna"), os.replace

    def refuse(*paths):
        if is_open and tmp_path / "out/antenna/layout.csv" in map(Path, paths):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        move(*paths)

    def opening(*arguments, **keys):
        nonlocal is_open
        is_open = True
        return remove(*arguments, **keys)

    write_design(tmp_path, database="pipeline.toml", cells=[3, 3])
    is_open, remove = True, shutil.rmtree
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", refuse)
        assert "layout.csv is open in another program" in run().err
        is_open = False
        patch.setattr(shutil, "rmtree", opening)  # It is opened once the work has begun.
        assert "new-1" in run().err
    assert results_of(tmp_path / "out/antenna") == earlier != results_of(tmp_path / "out/antenna/new-1")
