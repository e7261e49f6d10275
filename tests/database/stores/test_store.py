import json
import pickle
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray
from toy_databases import SUFFIXES, damage_chunk, patch_cell, toy_database, toy_sweep

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.database import Database, Provenance, Samples
from cellsurrogate.database.stores import container, store
from cellsurrogate.database.stores.store import damage_in, open_database, save_database
from cellsurrogate.database.stores.target import claim
from cellsurrogate.database.sweep import Parameter, Sweep


@pytest.fixture(params=SUFFIXES)
def path(request, tmp_path):
    return tmp_path / f"cell{request.param}"


def in_xarray(path):
    return xarray.load_dataset(path, engine="zarr" if path.is_dir() else "h5netcdf")


def test_everything_in_a_database_round_trips(path):
    parameters = (
        Parameter("lx", [1, 2, 4, 9], "pF"),
        Parameter("ly", [0, 1, 2], "", True, ("off", "on", "θ\n<b>")),
    )
    given = replace(
        toy_database(Sweep([10, 11], [0, 20, 30], [0, 90], parameters)),
        provenance=Provenance("solver", "ü", "fine", 0.003, 1.5, ("a",), ("b", "c"), 4),
        cell=patch_cell(),
        symmetry=Symmetry(mirror_x=True),
        regions=np.arange(12).reshape(4, 3) // 6,
    )
    given.reflection[1, 0, 0, 2, 1, 0, 1] = np.nan
    save_database(given, path)
    opened = pickle.loads(pickle.dumps(open_database(path)))
    np.testing.assert_array_equal(opened.reflection[...], given.reflection)
    np.testing.assert_array_equal(opened.regions, given.regions)
    np.testing.assert_equal(opened.sweep.axes, given.sweep.axes)
    np.testing.assert_equal([vars(each) for each in opened.sweep.parameters], [vars(each) for each in parameters])
    for name in ("provenance", "cell", "symmetry", "period_mm"):
        assert getattr(opened, name) == getattr(given, name)
    assert [entry.name for entry in path.parent.iterdir()] == [path.name]


def test_xarray_opens_a_store_as_it_is(path):
    given = toy_database(cell=patch_cell(), symmetry=Symmetry(True, True))
    save_database(given, path)
    dataset = in_xarray(path)
    assert dataset.reflection.dims == ("frequency", "theta", "phi", "lx", "ly", "reflected", "incident")
    assert dataset.reflection.dtype == np.complex128
    picked = dataset.reflection.sel(frequency=11, theta=20, phi=90, lx=5, ly=3, reflected="y", incident="x")
    assert picked == given.reflection[1, 1, 1, 3, 0, 1, 0]
    assert [dataset[name].units for name in ("frequency", "theta", "lx")] == ["GHz", "degree", "mm"]
    assert dataset.format_version == 1
    assert json.loads(dataset.cell)["layers"][0]["permittivity"] == 3.66
    assert json.loads(dataset.symmetry) == ["mirror_x", "mirror_y", "half_turn"]
    assert json.loads(dataset.provenance)["source"] == "import"
    assert "exp(+j omega t)" in dataset.conventions


def test_slices_across_chunks_equal_numpys(path, monkeypatch):
    monkeypatch.setattr(container, "CHUNK_ELEMENTS", 120)
    given = toy_database(toy_sweep(points=(7, 5)))
    save_database(given, path)
    opened = open_database(path).reflection
    keys = np.s_[1, (-1, 2, 0), (..., 0, 1), (0, slice(None, None, -2), 1, slice(2, 6, 3)), [1, 0], 1:1]
    for key in (*keys, (0, [2, 0], slice(None), [6, 1]), (1, 2, 1, 6, 4, 1, 0)):
        np.testing.assert_array_equal(opened[key], given.reflection[key], strict=True)
    with pytest.raises(IndexError):
        opened[2]


def test_a_database_may_have_no_parameter_and_only_zeros(path):
    save_database(Database(Sweep([3], [0], [0]), np.zeros((1, 1, 1, 2, 2)), (5, 5), Provenance("import")), path)
    np.testing.assert_array_equal(open_database(path).at_frequency(3), np.zeros((1, 1, 2, 2), complex), strict=True)


def test_samples_round_trip_and_are_not_taken_for_a_grid(path):
    columns = np.random.default_rng(0).random((5, 7))
    reflection = columns[:4].T.reshape(7, 2, 2) * (1 + 2j)
    parameters = (Parameter("a", [0, 1]), Parameter("b", [0, 1], "V"))
    given = Samples(parameters, *columns[:3], columns[3:].T, reflection, (4.0, 5.0), Provenance("import"))
    store.save_database(given, path)
    opened = store.open_samples(path)
    for name in ("frequency_ghz", "theta_deg", "phi_deg", "geometry", "reflection", "period_mm"):
        np.testing.assert_array_equal(getattr(opened, name), getattr(given, name))
    assert opened.parameters[1].unit == "V"
    np.testing.assert_array_equal(in_xarray(path).reflection.b, columns[4])
    with pytest.raises(InputError, match="scattered samples"):
        open_database(path)


def test_arrays_round_trip_under_their_kind(path):
    arrays = {"weights": np.ones((3, 2), "f4"), "none": np.empty((0, 2)), "one": np.array(7), "on": np.array([True])}
    attributes = {"gamma": 0.1, "count": 3, "name": "[1]", "nested": {"a": [None, True]}, "flag": False, "empty": ""}
    store.save_arrays(path, "svr", arrays, attributes)
    opened, opened_attributes = store.open_arrays(path, "svr")
    assert opened_attributes == attributes
    assert list(opened) == list(arrays)
    for name, values in arrays.items():
        np.testing.assert_array_equal(opened[name], values, strict=True)
    with pytest.raises(InputError, match="kind 'svr'"):
        open_database(path)


@pytest.mark.parametrize("wipe", [False, True])
def test_a_damaged_chunk_is_named_and_spoils_only_its_frequency(path, wipe):
    given = toy_database()
    save_database(given, path)
    assert damage_in(path) == []
    damage_chunk(path, 1, wipe)
    opened = open_database(path)
    np.testing.assert_array_equal(opened.at_frequency(10), given.reflection[0])
    with pytest.raises(InputError, match=r"chunk reflection\[1:2, 0:3, .* is damaged"):
        opened.at_frequency(11)
    assert len(damage_in(path)) == 1


def test_a_missing_chunk_is_not_read_as_unknown_values(tmp_path):
    save_database(toy_database(), tmp_path / "a.zarr")
    shutil.rmtree(tmp_path / "a.zarr/reflection/c/0")
    with pytest.raises(InputError, match=r"reflection/c/0/0/0/0/0/0/0 is missing"):
        open_database(tmp_path / "a.zarr").at_frequency(10)


def test_a_cut_off_store_is_refused_and_force_replaces_it(path):
    save_database(toy_database(), path)
    header = container.header_of(path)
    header.write_bytes(header.read_bytes()[:-900])
    with pytest.raises(InputError, match="is damaged"):
        open_database(path)
    save_database(toy_database(), path, force=True)
    assert damage_in(path) == []


def test_a_newer_format_is_refused(tmp_path):
    save_database(toy_database(), tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(InputError, match=r"format version 3.*Upgrade"):
        open_database(tmp_path / "a.h5")


def test_a_copy_made_by_xarray_opens_unless_its_axes_were_swapped(tmp_path):
    given = toy_database(toy_sweep(points=(3, 3)))
    save_database(given, tmp_path / "a.zarr")
    dataset = in_xarray(tmp_path / "a.zarr").drop_encoding()
    dataset.sel(frequency=[11]).to_netcdf(tmp_path / "part.h5", engine="h5netcdf", invalid_netcdf=True)
    np.testing.assert_array_equal(open_database(tmp_path / "part.h5").reflection[:], given.reflection[1:])
    swapped = dataset.transpose(..., "ly", "lx", "reflected", "incident")
    swapped.to_netcdf(tmp_path / "swapped.h5", engine="h5netcdf", invalid_netcdf=True)
    with pytest.raises(InputError, match="has the dimensions"):
        open_database(tmp_path / "swapped.h5")


def test_what_is_not_ours_is_neither_opened_nor_replaced(tmp_path):
    (tmp_path / "notes.zarr").mkdir()
    (tmp_path / "notes.zarr/thesis.tex").write_text("mine")
    (tmp_path / "text.h5").write_text("mine")
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["measured"] = [1, 2]
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    for name in ("notes.zarr", "text.h5", "other.h5"):
        with pytest.raises(InputError, match=r"not a (cellsurrogate )?store"):
            open_database(tmp_path / name)
        with pytest.raises(InputError, match="even --force leaves it alone"):
            save_database(toy_database(), tmp_path / name, force=True)
    assert {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()} == before


def test_only_force_replaces_a_store_and_earlier_readers_notice(path):
    save_database(toy_database(), path)
    earlier = open_database(path)
    other = toy_database(toy_sweep([9, 10]))
    with pytest.raises(InputError, match="--force"):
        save_database(other, path)
    save_database(other, path, force=True)
    np.testing.assert_array_equal(open_database(path).at_frequency(9), other.reflection[0])
    with pytest.raises(InputError, match="was replaced"):
        earlier.at_frequency(10)


def test_force_keeps_a_users_files_inside_a_zarr_folder(tmp_path):
    path = tmp_path / "a.zarr"
    save_database(toy_database(regions=np.zeros((4, 3), int)), path)
    (path / "notes").mkdir()
    (path / "notes/why.txt").write_text("mine")
    save_database(toy_database(), path, force=True)
    assert (path / "notes/why.txt").read_text() == "mine"
    assert not (path / "region").exists()


def test_the_old_store_survives_a_failed_replacement(path):
    class Failing:
        shape = toy_database().reflection.shape

        def __getitem__(self, key):
            raise KeyboardInterrupt

    save_database(toy_database(), path)
    with pytest.raises(KeyboardInterrupt):
        save_database(replace(toy_database(), reflection=Failing()), path, force=True)
    np.testing.assert_array_equal(open_database(path).reflection[:], toy_database().reflection)


def test_a_second_writer_is_refused(path):
    with claim(path), pytest.raises(InputError, match="another process is writing"):
        save_database(toy_database(), path, force=True)
    save_database(toy_database(), path)


def test_a_name_must_say_its_container(tmp_path):
    with pytest.raises(InputError, match=r"End it in \.zarr or \.h5"):
        store.check_target(tmp_path / "cell.dat")
