"""Builds in processes that are really killed, or whose writes really fail."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from toy_databases import SUFFIXES, toy_database, toy_solver, toy_sweep, toy_table, write_spec

from cellsurrogate.base.errors import InputError
from cellsurrogate.database.building.callable_job import build_from_callable
from cellsurrogate.database.building.journal import Journal
from cellsurrogate.database.stores.store import open_database, save_database

FREQUENCIES = (10.0, 11.0, 12.0)
#: Builds until a moment, and waits there to be killed; or builds with a limit on the size of files from that moment on.
SCRIPT = """
import pathlib, sys, time
from toy_databases import toy_solver, toy_sweep
from cellsurrogate.base.errors import RunError
from cellsurrogate.database.building.callable_job import build_from_callable

path, moment, fault, force = sys.argv[1:]

def reach(label, done=1, total=2):
    if label == moment and done > total / 4:
        if fault == "kill":
            print("reached", flush=True)
            time.sleep(300)
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, resource.RLIM_INFINITY))

def replace(source, target, original=pathlib.Path.replace):
    if source.stem == "draft": reach("Moving")
    original(source, target)
    if source.stem == "draft": reach("Moved")

pathlib.Path.replace = replace
sweep = toy_sweep((10.0, 11.0, 12.0), (6, 5))
try:
    build_from_callable(toy_solver, sweep, path, name="toy", period_mm=10, progress=reach, force=force == "force")
except RunError as error:
    sys.exit(str(error))
"""


def command(path, moment, fault, force=False):
    arguments = [sys.executable, "-c", SCRIPT, str(path), moment, fault, "force" * force]
    return {"args": arguments, "cwd": Path(__file__).parents[2], "text": True}


@contextmanager
def killed_on_leaving(path, moment, force=False):
    with subprocess.Popen(**command(path, moment, "kill", force), stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == "reached\n"
            yield
        finally:
            process.kill()


def build(path, frequencies=FREQUENCIES, name="toy", **options):
    """Checks the numbers, and returns how many samples were solved."""
    calls = []

    def solver(*angles, **sizes):
        calls.append(angles)
        return toy_solver(*angles, **sizes)

    sweep = toy_sweep(frequencies, (6, 5))
    built = build_from_callable(solver, sweep, path, name=name, period_mm=10, **options)
    np.testing.assert_allclose(built.reflection[:], toy_table(sweep), rtol=0, atol=1e-14)
    assert [entry.name for entry in path.parent.iterdir()] == [path.name]
    return len(calls)


@pytest.fixture(params=SUFFIXES)
def path(request, tmp_path):
    return tmp_path / f"cell{request.param}"


def test_a_build_killed_while_solving_resumes_and_is_neither_opened_nor_mixed(path):
    with killed_on_leaving(path, "Solving"), pytest.raises(InputError, match="another process is writing"):
        build(path)
    with pytest.raises(InputError, match="is unfinished"):
        open_database(path)
    with pytest.raises(InputError, match=r"unfinished build with another solver.*--force"):
        build(path, name="other")
    with pytest.raises(InputError, match="10 GHz, which this sweep lacks"):
        build(path, (11.0, 12.0))
    with pytest.raises(InputError, match="has an unfinished build"):
        save_database(toy_database(), path)
    assert 1 < build(path) <= 540 * 3 / 4 + 1


def test_a_store_outlives_an_extension_that_is_killed_while_writing(path):
    build(path, [11.0])
    with killed_on_leaving(path, "Writing"):
        pass
    np.testing.assert_allclose(open_database(path).reflection[:], toy_table(toy_sweep([11.0], (6, 5))), atol=1e-14)
    assert build(path) == 2  # One sample each, to see that the store and the journal are this solver's.


@pytest.mark.parametrize(("suffix", "moment"), [(".zarr", "Moving"), (".zarr", "Moved"), (".h5", "Moving")])
def test_a_kill_as_the_new_store_takes_the_old_ones_place_loses_neither(tmp_path, suffix, moment):
    path = tmp_path / f"cell{suffix}"
    build(path, [11.0])
    with killed_on_leaving(path, moment):
        pass
    assert build(path) == 2


def test_a_forced_build_resumes_too(tmp_path):
    save_database(toy_database(), tmp_path / "cell.h5")
    with killed_on_leaving(tmp_path / "cell.h5", "Solving", force=True):
        pass
    assert open_database(tmp_path / "cell.h5").provenance.source == "import"
    assert build(tmp_path / "cell.h5", force=True) <= 540 * 3 / 4 + 1


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a process's file size")
@pytest.mark.parametrize(("suffix", "moment"), [(".h5", "Solving"), (".h5", "Writing"), (".zarr", "Writing")])
def test_a_full_disk_is_a_clear_error_and_the_build_resumes(tmp_path, suffix, moment):
    path = tmp_path / f"cell{suffix}"
    outcome = subprocess.run(**command(path, moment, "full"), capture_output=True)
    assert outcome.returncode == 1
    assert outcome.stderr.count("\n") == 1
    assert "Free some disk. What was solved is kept" in outcome.stderr
    assert not path.exists()
    assert build(path) <= (540 * 3 / 4 + 1 if moment == "Solving" else 1)


def test_the_killed_command_resumes_to_the_same_numbers(cli, tmp_path):
    spec = write_spec(tmp_path, ("[10.5, 11]", "{ start = 10, stop = 11, points = 6 }"))
    script = (
        "import sys, time; from cellsurrogate.cli.main import main\n"
        "from cellsurrogate.database.building.journal import Journal\n"
        "def append(*given, original=Journal.append): original(*given); print('kept', flush=True); time.sleep(300)\n"
        "Journal.append = append; main(sys.argv[1:])"
    )
    arguments = ["build", str(spec), "-o", str(tmp_path / "a.zarr")]
    with subprocess.Popen([sys.executable, "-c", script, *arguments], stdout=subprocess.PIPE, text=True) as process:
        line = process.stdout.readline()
        process.kill()
    assert line == "kept\n"
    assert cli("info", tmp_path / "a.zarr").status == 2
    assert "solved 276 samples and kept 12" in cli(*arguments).out
    assert cli("build", spec, "-o", tmp_path / "b.zarr").status == 0
    np.testing.assert_array_equal(*(open_database(tmp_path / name).reflection[:] for name in ("a.zarr", "b.zarr")))


def test_a_journal_cut_or_damaged_anywhere_gives_no_wrong_value(tmp_path):
    file, values = tmp_path / "journal", np.arange(1, 21).reshape(5, 2, 2) * (1 + 1j)
    journal = Journal(file)
    journal.restart({"solver": "toy"})
    for start, stop in ((3, 5), (0, 1), (1, 3)):
        journal.append(10.0, start, values[start:stop], 0.1)
    whole = file.read_bytes()
    for place in range(0, len(whole), 3):
        for broken in (whole[:place], whole[:place] + bytes([whole[place] ^ 16]) + whole[place + 1 :]):
            file.write_bytes(broken)
            journal = Journal(file)
            if journal.identity != {"solver": "toy"}:
                continue
            gaps = list(journal.gaps(10.0, 5))
            assert gaps
            for gap in gaps:
                journal.append(10.0, gap.start, values[gap.start : gap.stop], 0.1)
            np.testing.assert_array_equal(Journal(file).read(10.0, 0, 5), values)
