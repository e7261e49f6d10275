import tomllib

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure
from toy_antennas import PATCH, results_of

import cellsurrogate as cs

SPEC = cs.DatabaseSpec(**tomllib.loads(PATCH.replace('"ly"]', '"lx"]').rpartition("ly =")[0]))


@pytest.fixture(scope="module")
def database():
    return cs.build_database(SPEC)


def test_a_build_in_memory_is_what_xarray_finds_in_the_store(database, tmp_path):
    cs.build_database(SPEC, tmp_path / "cell.h5")
    xarray.testing.assert_equal(database.to_xarray(), xarray.load_dataset(tmp_path / "cell.h5", engine="h5netcdf"))
    assert database.to_xarray().lx.units == "mm"
    assert database.provenance.convergence == cs.open_database(tmp_path / "cell.h5").provenance.convergence


def test_a_build_too_large_for_memory_asks_for_a_path():
    with pytest.raises(cs.InputError, match="Give a path"):
        cs.build_database(SPEC.replace({"sweep.theta_deg": np.linspace(0, 40, 4000), "sweep.phi_deg": range(360)}))


def test_a_users_solver_needs_no_store():
    sweep = cs.Sweep([10], [0], [0], (cs.Parameter("a", [1, 2]),))
    built = cs.build_from_callable(lambda f, theta, phi, a: np.eye(2) / a, sweep, name="toy", period_mm=5)
    assert built.to_xarray().reflection.sel(reflected="x", incident="x").values.ravel().tolist() == [1, 0.5]


def test_an_export_is_imported_again_as_a_grid_or_as_samples(database, tmp_path):
    cs.export_database(database, tmp_path / "cell.csv")
    again = cs.import_sweep(tmp_path / "cell.csv", cell=SPEC.cell)
    np.testing.assert_allclose(again.reflection, database.reflection, atol=1e-9)
    assert again.cell == database.cell
    lines = (tmp_path / "cell.csv").read_text().splitlines()
    (tmp_path / "some.csv").write_text("\n".join([lines[0], *lines[1::7]]))
    samples = cs.import_sweep([tmp_path / "so*.csv"], cs.ImportSpec(period_mm=10), holes="scatter")
    assert set(samples.to_xarray().coords) >= {"frequency", "theta", "phi", "lx"}
    assert samples.plot(Figure().add_subplot(), quantity="loss").get_ylabel() == "Loss, dB"
    with pytest.raises(cs.InputError, match="unknown key 'period'"):
        cs.import_sweep(tmp_path / "cell.csv", period=10)


def test_a_comparison_in_memory_saves_what_it_holds(database, tmp_path):
    compared = cs.compare_models(database, max_error_db=-20, workers=cs.Workers(1))
    errors = compared.table("errors").to_dataframe().query("angles == 'stored'").set_index("model").overall_db
    assert (compared.model, errors["cubic"] < errors["lookup"] < -20) == ("lookup", True)
    assert compared.plot(Figure().add_subplot()).lines
    compared.save(tmp_path)
    assert results_of(tmp_path) == compared.figures
