import numpy as np
import pytest
from sweep_files import PLAIN, assert_is_the_sweep, rows, write
from toy_databases import toy_solver, write_spec

from cellsurrogate.database.stores.store import open_database, open_samples


def test_import_prints_and_stores_what_it_understood(cli, tmp_path):
    outcome = cli("import", write(tmp_path, PLAIN), "-o", tmp_path / "a.zarr", "--period-mm", "10x12")
    database = open_database(tmp_path / "a.zarr")
    assert_is_the_sweep(database)
    assert (outcome.status, database.period_mm, database.provenance.source) == (0, (10, 12), "import")
    assert "parameter L" in outcome.out and "parameter L" in database.provenance.description
    assert database.provenance.assumptions and all(text in outcome.out for text in database.provenance.assumptions)


def test_options_may_hold_commas_and_files_may_be_patterns(cli, tmp_path):
    for frequency in (10.5, 11, 11.5):
        write(tmp_path, rows("{um} {f} {re} {im}", frequencies=[frequency]), f"part{frequency}.txt")
    options = ["--columns", "L, f, re(S(1,1)), im(S(1,1))", "--unit", "L=um", "--modes", "Y", "--symmetry", "mirror-x"]
    assert cli("import", tmp_path / "part*.txt", "-o", tmp_path / "a.h5", "--period-mm", 10, *options).status == 0
    assert_is_the_sweep(open_database(tmp_path / "a.h5"), element=(1, 1))


def test_scattered_samples_are_stored_as_such(cli, tmp_path):
    cli("import", write(tmp_path, PLAIN), "-o", tmp_path / "a.h5", "--period-mm", 10, "--holes", "scatter")
    assert open_samples(tmp_path / "a.h5").geometry.shape == (18, 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "--period-mm"),
        (["--period-mm", "10,5"], "--period-mm: cannot read"),
        (["--period-mm", "0"], "--period-mm: got 0"),
        (["--period-mm", "nan"], "--period-mm: got nan"),
        (["--period-mm", "10", "--modes", "te,x"], "--modes: give"),
        (["--period-mm", "10", "--unit", "um"], "--unit: cannot read"),
        (["--cell", "missing.toml"], "--cell: there is no file"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_written(cli, tmp_path, options, cause):
    outcome = cli("import", write(tmp_path, PLAIN), "-o", tmp_path / "a.zarr", *options)
    assert outcome.status == 2 and cause in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.csv"]


def test_nothing_is_overwritten_without_force(cli, tmp_path):
    for command in (
        ("import", write(tmp_path, PLAIN), "-o", tmp_path / "a.h5", "--period-mm", 10),
        ("export", tmp_path / "a.h5", "-o", tmp_path / "a.csv", "--at", "L=5.5"),
        ("plan", write_spec(tmp_path), "-o", tmp_path / "plan.csv"),
    ):
        first, second, forced = cli(*command), cli(*command), cli(*command, "--force")
        assert (first.status, second.status, forced.status) == (0, 2, 0) and "--force" in second.err
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 4


@pytest.mark.parametrize(("angles", "phi_deg"), [("incidence", 40), ("scan", 220)])
def test_a_plan_with_results_added_imports_as_the_specs_sweep(cli, tmp_path, angles, phi_deg):
    spec = write_spec(tmp_path, ("[0, 40]", "[10, 40]"))
    assert cli("plan", spec, "-o", tmp_path / "plan.csv", "--angles", angles).status == 0
    header, *lines = (tmp_path / "plan.csv").read_text().splitlines()
    plan = np.loadtxt(lines, delimiter=",")
    assert plan.shape == (96, 5) and plan[:, 2].max() == phi_deg
    results = toy_solver(*plan.T)[:, 0, 0]
    path = write(tmp_path, "\n".join([f"{header},Rxx", *map("{},{}".format, lines, results), ""]))
    assert cli("import", path, "-o", tmp_path / "a.h5", "--cell", spec).status == 0
    database = open_database(tmp_path / "a.h5")
    assert database.sweep.phi_deg.tolist() == [10, 40] and database.cell.parameters == ("lx", "ly")
    np.testing.assert_allclose(database.reflection[..., 0, 0].ravel(), results)
