"""Rows and columns that are no part of the cell's reflection, or that seem to be something else."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweep_files import EXPECTED, FREQUENCIES, PLAIN, SIZES, assert_is_the_sweep, imported, rho, rows, said, write

from cellsurrogate.base.errors import InputError

NANS = ["nan", "+nan", "-nan", "NaN", "+NAN", "nan(ind)", "-nan(snan)", "1.#QNAN", "-1.#IND00", "Indeterminate", "#N/A"]


@given(st.sampled_from(NANS), st.sampled_from(",;\t "), st.sets(st.integers(0, 17), min_size=1, max_size=17))
def test_no_row_is_lost_to_any_spelling_of_nan(tmp_path, nan, separator, places):
    lines = [line + (f",{nan},{nan}" if at in places else ",0.01,5") for at, line in enumerate(PLAIN.splitlines()[1:])]
    text = "\n".join(["L,f,mag,phase,cross_mag,cross_phase", *lines, ""]).replace(",", separator)
    assert_is_the_sweep(database := imported(write(tmp_path, text)))
    assert np.isnan(database.reflection[..., 1, 0]).sum() == len(places)


def test_a_row_of_words_and_nans_is_no_header(tmp_path):
    path = write(tmp_path, "state,mag,phase\nA,1,90\nB,+nan,+nan\nC,1,-90\n")
    assert imported(path, frequency_ghz=11, holes="keep").sweep.parameters[0].labels == ("A", "B", "C")
    with pytest.raises(InputError, match="line 2: 'failed'"):
        imported(write(tmp_path, "L,mag,phase\n3,failed,failed\n4,1,90\n5,1,-90\n"), frequency_ghz=11)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "|S[P1(-1;0)TE][1]| (dB),arg(S[P1(-1;0)TE][1]) (deg.),|S[P1(0;0)TM][1]| (dB),arg(S[P1(0;0)TM][1]) (deg.)",
            "+nan,+nan,{db},{deg}",
        ),
        ('"SZmax(TM(1,0)),Zmax(TM(0,0))","SZmax(TM(0,0)),Zmax(TM(0,0))"', "0.1i,{re}{im:+}i"),
        ("mag TM10,phase TM10,mag TM00,phase TM00", "0.1,5,{mag},{deg}"),
        ("mag order -1,phase order -1,mag order 0,phase order 0", "0.1,5,{mag},{deg}"),
        ("order,mag,phase", "0,{mag},{deg}\n{L},{f},-1,0.1,5"),
        ("S11,S21", "{re}{im:+}i,0"),
        ("S11,S21", "{re}{im:+}i,1.2E-17"),
        ("re(S11),im(S11),Re(eps),Im(eps)", "{re},{im},3,0"),
        ("re(S11),im(S11),Re(Zin) [ohm],Im(Zin) [ohm]", "{re},{im},{deg},{db}"),
        ("RL (dB),phase", "{db},{deg}"),
        ("mag_HH,phase_HH,mag_VV,phase_VV", "{mag},{deg},1,90"),
    ],
)
def test_other_orders_and_quantities_leave_the_reflection_as_it_is(tmp_path, header, row):
    assert_is_the_sweep(imported(write(tmp_path, f"L,f,{header}\n" + rows("{L},{f}," + row))))


def test_two_columns_read_as_one_are_named_and_the_remedy_works(tmp_path):
    path = write(tmp_path, "L,f,mag,phase_A,phase_B\n" + rows("{L},{f},{mag},{deg},100"))
    with pytest.raises(InputError, match="columns 'phase_A' and 'phase_B'") as caught:
        imported(path)
    assert_is_the_sweep(imported(path, ignore=(re.search("--ignore '(.*?)'", str(caught.value))[1],)))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "3,0,1,180\n",
        "L,f,re,im\n4mm,0 Hz,-1,0\n" + rows("{L}mm,{f} GHz,{re},{im}"),
        "Run ID,L,f,re,im\n0,,11,1,0\n" + rows("7,{L},{f},{re},{im}"),
        "3D Run ID,L,f,re,im\n" + rows("7,{L},{f},{re},{im}") + "Current Run,,11,1,0\n",
    ],
)
def test_rows_at_0_hz_and_csts_current_run_are_left_out_with_a_note(tmp_path, text):
    assert_is_the_sweep(database := imported(write(tmp_path, text)))
    assert re.search("(0 Hz were|It was) left out|skipped: .Current", said(database))


@pytest.mark.parametrize("name", ["state", "diodes"])
@pytest.mark.parametrize("repeats", [1, 200])
def test_binary_states_keep_their_zeros(tmp_path, name, repeats):
    body = "".join(f"{10 + f / 100},{code:03b},{45 * code}\n" for f in range(repeats) for code in range(8))
    (state,) = imported(write(tmp_path, f"f,{name},phase\n{body}")).sweep.parameters
    assert state.labels == ("000", "001", "010", "011", "100", "101", "110", "111") and state.discrete


@pytest.mark.parametrize(("front", "back"), [("Zmax", "Zmin"), ("Zmin", "Zmax")])
@pytest.mark.parametrize("port", ['{number} ("{name}") mode 1', '{number} ("{name}")', "{name}(1)"])
def test_the_ground_side_does_not_pass_for_the_cell(tmp_path, front, back, port):
    names = (port.format(number=number, name=name) for number, name in enumerate((back, front), 1))
    head = "".join(f"! Touchstone port {number} = CST MWS port {name}\n" for number, name in enumerate(names, 1))
    for size in SIZES:
        body = "".join(f"{f} -1 0 0 0 0 0 {rho(size, f).real} {rho(size, f).imag}\n" for f in FREQUENCIES)
        write(tmp_path, f"{head}# GHz S RI R 0\n{body}", f"L={size}mm.s2p")
    assert_is_the_sweep(imported(tmp_path))
    np.testing.assert_allclose(imported(tmp_path / "L=3.0mm.s2p", port=front).reflection[:, 0, 0, 0, 0], EXPECTED[:, 0])


@pytest.mark.parametrize(("header", "name"), [('"SZmin,Zmin"', "a.csv"), ("value", "SZmin(1),Zmin(1).csv")])
def test_the_ground_side_alone_is_refused_unless_it_is_asked_for(tmp_path, header, name):
    path = write(tmp_path, f"L,f,{header}\n" + rows("{L},{f},-0.99+0.01i"), name)
    with pytest.raises(InputError, match=r"like a ground plane's.*--port zmin"):
        imported(path)
    assert imported(path, port="zmin").sweep.geometry_shape == (6,)
