"""The axis is what was swept, and what follows from it is kept."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweep_files import imported, said, square_cell, table, write

from cellsurrogate.base.errors import InputError
from cellsurrogate.database.database import Samples
from cellsurrogate.database.stores.store import open_database, save_database
from cellsurrogate.database.sweep import grid_points, with_followers
from cellsurrogate.formats.layout import read_layout, write_layout
from cellsurrogate.formats.sweeps.export import export_database
from cellsurrogate.models.lookup.model import LookupModel

PHASES = np.arange(160, -161, -40)
PATHS = {
    "arch": ([3, 4.6, 5.4, 5.9, 6.3, 6.7, 7.2, 8, 9.1], [0.4, 0.9, 1.4, 1.9, 2.2, 1.9, 1.4, 0.9, 0.5]),
    "corner": ([3, 4, 5, 6, 7, 7, 7, 7, 7], [1, 1, 1, 1, 1, 1.5, 2, 2.5, 3]),
    "hook": ([3, 4, 5, 6, 6, 6, 5, 4, 3.5], [1, 1, 1, 1.2, 1.8, 2.4, 3, 3, 3]),
    "picked": ([3, 8, 4.5, 7, 3.5, 9, 5, 8.5, 4], [2, 0.5, 3, 1, 0.7, 2.6, 0.9, 1.7, 2.2]),
}


def described(database, geometry=None):
    parameters = database.sweep.parameters
    geometry = grid_points(database.sweep.geometry_axes) if geometry is None else np.array(geometry, float)
    return {each.name: values for each, values in with_followers(parameters, geometry)}


@pytest.mark.parametrize("name", PATHS)
@given(st.permutations(range(9)))
def test_a_path_through_two_sizes_is_a_database_whose_rows_keep_both(tmp_path, name, order):
    arm, width = (np.array(column, float) for column in PATHS[name])
    path = table(tmp_path, "phase [deg],arm [mm],width [mm]", PHASES[order], arm[order], width[order])
    database = imported(path, frequency_ghz=10)
    sizes, phase = described(database), np.angle(database.reflection[0, 0, 0, :, 0, 0], deg=True)
    np.testing.assert_allclose(
        np.array([phase, sizes["arm"], sizes["width"]])[:, np.argsort(-phase)], [PHASES, arm, width], atol=1e-9
    )
    assert database.sweep.parameters[0].discrete == (name == "picked")


@pytest.mark.parametrize("count", [4, 18])
def test_a_table_of_geometries_that_were_picked_for_their_phases_is_a_list(tmp_path, count):
    random = np.random.default_rng(0)
    geometry = random.uniform(3, 9, (count, 2))
    values = np.exp(2j * np.pi * (np.arange(count) + random.uniform(-0.3, 0.3, count)) / count)
    database = imported(table(tmp_path, "a,b,re,im", *geometry.T, values.real, values.imag), frequency_ghz=10)
    np.testing.assert_allclose([described(database)[name] for name in "ab"], geometry.T)
    assert database.sweep.parameters[0].discrete


def test_scattered_samples_and_single_changes_are_no_path_unless_that_is_asked_for(tmp_path):
    steps = np.linspace(0, 1, 6)[1:, None]
    star = np.vstack([[0, 0, 0], *(steps * direction for direction in np.eye(3))])
    for geometry in (3 + star, np.random.default_rng(1).uniform(3, 9, (16, 3))):
        path = table(tmp_path, "a,b,c,phase", *geometry.T, geometry @ [40, 11, 23])
        assert isinstance(samples := imported(path, frequency_ghz=10), Samples) and "--axis row" in said(samples)
        listed = imported(path, frequency_ghz=10, axis=("row",))
        np.testing.assert_allclose([described(listed)[name] for name in "abc"], geometry.T)
        assert listed.sweep.parameters[0].discrete or listed.regions[5] != listed.regions[6]


@pytest.mark.parametrize("name", ["{V}.s1p", "bias_{V}V.s1p", "run_{run}.s1p"])
def test_the_axis_is_the_swept_value_and_not_the_first_in_the_alphabet(tmp_path, name):
    for run, volts in enumerate([0, 2, 4, 6, 9, 12]):
        comment = f"! Parameters = {{Alpha={1 + 0.04 * volts:.4f}; Cd={1.6 / (1 + volts / 1.2) ** 0.5:.4f}; V={volts}}}"
        write(tmp_path, f"{comment}\n# GHz S MA R 0\n10 0.9 {20 * volts}\n", name.format(V=volts, run=run))
    database = imported(tmp_path)
    assert list(described(database)) == ["V", "Alpha", "Cd"] and database.regions is None
    np.testing.assert_allclose(described(database, [[5]])["Alpha"], 1.2)
    assert list(described(imported(tmp_path, axis=("cd",)))) == ["Cd", "Alpha", "V"]


def test_a_follower_of_two_axes_is_exact_between_them_and_at_a_hole(tmp_path):
    lx, ly = grid_points([np.arange(3.0, 7), np.arange(4.0, 8)])[1:].T
    database = imported(
        table(tmp_path, "lx,ly,sum,phase", lx, ly, lx + 2.1 * ly, 30 * lx + ly), frequency_ghz=10, holes="keep"
    )
    np.testing.assert_allclose(described(database, [[3.2, 4.1], [5.5, 6.25]])["sum"], [11.81, 18.625])
    with pytest.raises(InputError, match="ly varies on its own"):
        imported(tmp_path / "sweep.csv", frequency_ghz=10, axis=("lx",))


def test_no_cell_lies_where_a_follower_jumps(tmp_path):
    arm = np.arange(3.0, 12)
    for header, values in [("width [mm]", np.where(arm < 8, 1.5, 0.6)), ("kind", np.where(arm < 8, "ring", "patch"))]:
        database = imported(table(tmp_path, f"arm [mm],{header},phase", arm, values, PHASES), frequency_ghz=10)
        usable = LookupModel(database).domain.usable(np.array([[6.5], [7], [7.5], [8]]))
        assert usable.tolist() == [True, True, False, True]


def test_followers_are_stored_drawn_and_written_in_the_layout(tmp_path):
    path = table(tmp_path, "phase,arm [mm],width [mm]", PHASES, *PATHS["arch"])
    save_database(imported(path, frequency_ghz=10, cell=square_cell(["arm", "width / 2"])), tmp_path / "a.h5")
    database, geometry = open_database(tmp_path / "a.h5"), np.array([[6.1], [3]])
    left, bottom, right, top = database.cell.rectangles(0, geometry)[0, 0]
    assert sorted([right - left, top - bottom]) == pytest.approx([1.025, 6.1])
    x_mm, y_mm, parameters = np.array([0.0, 10]), np.zeros(2), database.sweep.parameters
    write_layout(layout := tmp_path / "layout.csv", x_mm, y_mm, geometry, parameters)
    assert layout.read_text() == "x_mm,y_mm,arm,width\n0,0,6.1,2.05\n10,0,3,0.4\n"
    np.testing.assert_array_equal(read_layout(layout, x_mm, y_mm, parameters), geometry)
    layout.write_text(layout.read_text().replace("2.05", "1.5"))
    with pytest.raises(InputError, match=r"line 2: width is 1\.5"):
        read_layout(layout, x_mm, y_mm, parameters)


@pytest.mark.parametrize("name", ["arch", "hook"])
@pytest.mark.parametrize("suffix", [".csv", ".mat"])
def test_followers_come_back_from_an_export(tmp_path, name, suffix):
    database = imported(table(tmp_path, "phase,arm [mm],width [mm]", PHASES, *PATHS[name]), frequency_ghz=10)
    export_database(database, tmp_path / f"export{suffix}", {})
    again = imported(tmp_path / f"export{suffix}")
    np.testing.assert_allclose(again.reflection, database.reflection, atol=1e-9)
    np.testing.assert_equal(described(again), described(database))
