import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mangling import mangled
from sweep_files import write

from cellsurrogate.base.errors import InputError
from cellsurrogate.database.sweep import Parameter
from cellsurrogate.formats.layout import read_layout, write_layout

X, Y = np.array([-5.0, -5, 5, 5]), np.array([-5.0, 5, -5, 5])
SIZE, STATE = Parameter("lx", [3, 9]), Parameter("state", [0, 1], "", True, ("off", "on"))
TEXT = "x_mm,y_mm,lx,state\n-5,-5,3,on\n-5,5,4.5,off\n5,-5,6,off\n5,5,9,on\n"
GEOMETRY = [[3, 1], [4.5, 0], [6, 0], [9, 1]]


@given(
    st.lists(st.floats(3, 9), min_size=4, max_size=4),
    st.permutations(range(4)),
    st.sampled_from([("off", "on"), ("00", "01"), ("=1+1", "@a"), ("a, b", 'c "d"'), ("-90", "+90"), ("0 V", "n/a")]),
)
def test_a_layout_comes_back_in_the_order_of_the_aperture(tmp_path, sizes, order, labels):
    parameters = [SIZE, Parameter("state", [0, 1], "", True, labels), Parameter("LX", [0, 20], "V")]
    geometry = np.column_stack([sizes, [0, 1, 1, 0], [0, 5, 12.5, 20]])
    write_layout(tmp_path / "layout.csv", X[order], Y[order], geometry[order], parameters)
    np.testing.assert_allclose(read_layout(tmp_path / "layout.csv", X, Y, parameters), geometry, rtol=0, atol=1e-9)


def test_a_states_name_cannot_run_as_a_formula(tmp_path):
    write_layout(tmp_path / "a.csv", X[:1], Y[:1], np.zeros((1, 1)), [Parameter("s", [0], "", True, ("=1+1",))])
    assert list(csv.reader((tmp_path / "a.csv").read_text().splitlines())) == [
        ["x_mm", "y_mm", "s"],
        ["-5", "-5", "'=1+1"],
    ]


def test_columns_may_come_in_any_order_case_and_unit(tmp_path):
    text = "Board 2\nSTATE;Lx (µm);Y;x [cm];note\n"
    text += "ON;9000;5,01;0,5;\nOff;6000;-5;0,5;\noff;4500;5;-0,5;\non;3000;-5;-0,5;\n"
    np.testing.assert_allclose(read_layout(write(tmp_path, text), X, Y, [SIZE, STATE]), GEOMETRY)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\n5,5,9", "\n5,-5,9", r"lines 4 and 5 both give the cell at \(5, -5\)"),
        ("\n5,5,9", "\n15,5,9", r"line 5: the aperture has no cell at \(15, 5\)"),
        ("4.5", "9.1", "line 3: lx = 9.1 lies outside the database's range of 3 to 9"),
        ("6,off", "6,of", "line 4: 'of' is no state of state. Did you mean 'off'"),
        ("lx", "ly", "no column 'lx'"),
        ("lx", "lx [V]", "is in V"),
    ],
)
def test_a_wrong_layout_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_layout(write(tmp_path, TEXT.replace(old, new)), X, Y, [SIZE, STATE])


def test_a_cell_that_is_left_out_has_no_geometry(tmp_path):
    geometry = read_layout(write(tmp_path, TEXT.replace("-5,5,4.5,off\n", "")), X, Y, [SIZE, STATE])
    np.testing.assert_array_equal(geometry, [GEOMETRY[0], [np.nan] * 2, *GEOMETRY[2:]])


def test_a_discrete_parameter_takes_no_value_between_its_own(tmp_path):
    with pytest.raises(InputError, match=r"line 3: lx = 4\.5 is none of its states"):
        read_layout(write(tmp_path, TEXT), X, Y, [Parameter("lx", [3, 6, 9], discrete=True)])


@given(mangled(TEXT))
def test_a_mangled_layout_is_refused_or_stays_within_range(tmp_path, text):
    try:
        geometry = read_layout(write(tmp_path, text), X, Y, [SIZE, STATE])
    except InputError as error:
        assert "sweep.csv" in str(error)
    else:
        geometry = geometry[~np.isnan(geometry).all(axis=1)]
        assert ((geometry >= [3, 0]) & (geometry <= [9, 1])).all()
