"""Names of files, folders, sheets and structs say what they seem to say."""

import re

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat
from sweep_files import EXPECTED, FREQUENCIES, SIZES, assert_is_the_sweep, imported, rho, rows, said, write

from cellsurrogate.base.errors import InputError


def trace(size, head="# GHz S RI R 0\n"):
    return head + rows("{f} {re} {im}", [size])


def sweep(header="L,f,mag,phase", turn_deg=0):
    values = [(size, f, rho(size, f)) for size in SIZES for f in FREQUENCIES]
    return header + "\n" + "".join(f"{L},{f},{abs(s)},{np.angle(s, deg=True) + turn_deg}\n" for L, f, s in values)


@pytest.mark.parametrize(("name", "parameter"), [("{}.s1p", "setting"), ("V{}.s1p", "V"), ("{}/cell.s1p", "setting")])
def test_a_bare_number_in_a_name_is_the_parameter(tmp_path, name, parameter):
    for size in SIZES:
        (tmp_path / name.format(size)).parent.mkdir(exist_ok=True)
        write(tmp_path, trace(size), name.format(size))
    (found,) = imported(tmp_path).sweep.parameters
    assert (found.name, found.unit, found.discrete) == (parameter, "", False)
    assert_is_the_sweep(imported(tmp_path, file_parameter=("L",)))
    assert_is_the_sweep(imported(tmp_path, rename={parameter: "L"}, unit={"L": "mm"}))


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["OFF", "ON"], ("OFF", "ON")),
        (["pin_off_10GHz", "pin_on_10GHz"], ("off", "on")),
        (["cellOff", "cellOn"], ("Off", "On")),
        (["OFF_OFF", "OFF_ON", "ON_OFF"], ("OFF_OFF", "OFF_ON", "ON_OFF")),
        (["forward", "reverse"], ("forward", "reverse")),
        (["00", "01", "10", "11"], ("00", "01", "10", "11")),
        (["state_00", "state_01", "state_10"], ("00", "01", "10")),
        (["run1", "run2", "run3"], ()),
    ],
)
def test_words_and_codes_in_names_are_states(tmp_path, names, labels):
    for name, size in zip(names, SIZES, strict=False):
        write(tmp_path, trace(size, "f re im\n"), f"{name}.txt")
    database = imported(tmp_path)
    (state,) = database.sweep.parameters
    assert (state.name, state.discrete, state.labels) == ("state", True, labels)
    np.testing.assert_allclose(database.reflection[:, 0, 0, :, 0, 0], EXPECTED[:, : len(names)])


@pytest.mark.parametrize("names", [("sweep_old", "sweep_new"), ("sweep_1", "sweep_2"), ("sweep", "sweep (copy)")])
def test_two_versions_of_a_sweep_are_not_mixed_and_the_remedy_works(tmp_path, names):
    for turn_deg, name in enumerate(names):
        write(tmp_path, sweep(turn_deg=10 * turn_deg), f"{name}.csv")
    with pytest.raises(InputError, match="different values") as caught:
        imported(tmp_path)
    remedy = re.search(r"--file-parameter ([\w,]+\w)", str(caught.value))[1]
    assert imported(tmp_path, file_parameter=tuple(remedy.split(","))).sweep.geometry_shape == (6, 2)


def test_a_state_in_the_name_joins_the_files_own_parameter(tmp_path):
    for name in ("ON_mag", "ON_phase", "OFF_mag", "OFF_phase"):
        header = "L,f,mag,ignore" if "mag" in name else "L,f,ignore,phase"
        write(tmp_path, sweep(header, 180 * ("ON" in name)), f"{name}.csv")
    np.testing.assert_allclose(imported(tmp_path).reflection[:, 0, 0, :, :, 0, 0], EXPECTED[..., None] * [1, -1])


@pytest.mark.parametrize(
    "names",
    [
        ("cell_X", "cell_Y"),
        ("xpol", "ypol"),
        ("Ex_11", "Ey_11"),
        ("cellPolX", "cellPolY"),
        ("a-H", "a-V"),
        ("xx", "yy"),
        ("TM", "TE"),
        ("S22", "S11"),
    ],
)
def test_a_pair_of_files_gives_the_two_polarisations(tmp_path, names):
    for turn_deg, name in zip((0, 90), names, strict=True):
        write(tmp_path, sweep("L,f,Mag_Co,Phase_Co_deg", turn_deg), f"{name}.csv")
    assert_is_the_sweep(database := imported(tmp_path))
    np.testing.assert_allclose(database.reflection[:, 0, 0, :, 1, 1], 1j * EXPECTED)


def test_a_lone_y_is_y_and_an_option_overrules_a_name(tmp_path):
    path = write(tmp_path, sweep(), "cell_Y.csv")
    assert_is_the_sweep(imported(path), element=(1, 1))
    assert_is_the_sweep(imported(path, modes=("y",)), element=(1, 1))
    assert_is_the_sweep(imported(path, modes=("x",)))
    assert_is_the_sweep(imported(write(tmp_path, sweep(), "X_band_cross_T.csv")))


def test_the_cross_term_of_a_polarisations_file_follows_it(tmp_path):
    for name, cross in (("cell_X", 0.01), ("cell_Y", 0.02)):
        write(tmp_path, f"L,f,re co,im co,re cross,im cross\n3,11,0.9,0,{cross},0\n", f"{name}.csv")
    np.testing.assert_allclose(imported(tmp_path).reflection[0, 0, 0], [[0.9, 0.02], [0.01, 0.9]])


@pytest.mark.parametrize(
    ("run", "side", "text"),
    [
        ("circuit-run-{run:04}.s1p", "circuit-run-{run:04}-parameter.txt", "L={L}    \n"),
        ("run{run}.s1p", "run{run}.txt", "# geometry\nL = {L} mm\nh = 1.5 mm\n"),
        ("cell2_run{run}.s1p", "params_{run}.txt", "L\t{L}\nh\t1.5\n"),
        ("run{run}.s1p", "run{run}.json", '{{"L": {L}, "h": 1.5}}'),
        ("run{run}/cell.s1p", "run{run}/parameters.ini", "[cell]\nL: {L}mm\n"),
    ],
)
def test_a_file_of_parameters_speaks_for_the_run_beside_it(tmp_path, run, side, text):
    for number, size in enumerate(np.roll(SIZES, 2)):
        (tmp_path / run.format(run=number)).parent.mkdir(exist_ok=True)
        write(tmp_path, trace(size), run.format(run=number))
        write(tmp_path, text.format(L=size), side.format(run=number))
    assert_is_the_sweep(imported(tmp_path))


@pytest.mark.parametrize("name", ["L={}mm.s1p", "{}.s1p"])
def test_a_metal_plate_in_the_sweeps_folder_is_no_sample(tmp_path, name):
    for size in SIZES:
        write(tmp_path, trace(size), name.format(size))
    plate = write(tmp_path, "# GHz S RI R 0\n" + "".join(f"{f} -1 0\n" for f in FREQUENCIES), "PEC.s1p")
    with pytest.raises(InputError, match=r"--metal-reference \S+PEC\.s1p"):
        imported(tmp_path)
    found = imported(tmp_path, metal_reference=tmp_path / ".." / tmp_path.name / plate.name).reflection
    np.testing.assert_allclose(found[:, 0, 0, :, 0, 0], EXPECTED)


def test_sheets_may_be_named_for_their_polarisation(tmp_path):
    book = openpyxl.Workbook()
    for name, turn_deg in (("TM", 0), ("TE", 90)):
        sheet = book.create_sheet(name)
        for line in sweep(turn_deg=turn_deg).split():
            sheet.append(line.split(","))
    book.save(tmp_path / "a.xlsx")
    found = imported(tmp_path / "a.xlsx").reflection[:, 0, 0]
    np.testing.assert_allclose(found.diagonal(axis1=2, axis2=3), EXPECTED[..., None] * [1, 1j])


def save_mat_73(path, variables):
    """As MATLAB lays it out: text as 16-bit codes, and cells and arrays of structs by reference."""

    def referred(group, name, values):
        references = [put(file.require_group("#refs#"), str(next(counter)), value).ref for value in values]
        return group.create_dataset(name, data=np.array(references, h5py.ref_dtype)[:, None])

    def put(group, name, value):
        if isinstance(value, dict) or getattr(value, "dtype", np.dtype(int)).names:
            item, kind = group.create_group(name), "struct"
            for field in value if isinstance(value, dict) else value.dtype.names:
                (put if isinstance(value, dict) else referred)(item, field, value[field])
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
        elif np.asarray(value).dtype == object:
            item, kind = referred(group, name, value), "cell"
        else:
            array = np.atleast_2d(value).T
            parts = np.rec.fromarrays([array.real, array.imag], names="real,imag") if array.dtype == complex else array
            item, kind = group.create_dataset(name, data=parts), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    counter = iter(range(10_000))
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def cells(*items):
    held = np.empty(len(items), object)
    held[:] = items
    return held


def parts(values):
    return {"mag": abs(values), "phase_deg": np.angle(values, deg=True)}


AXES = {"L": SIZES, "freq": FREQUENCIES}
TE, TM = parts(1j * EXPECTED), parts(EXPECTED)
RUNS = [(size, mode, turn * rho(size, FREQUENCIES)) for size in SIZES for mode, turn in (("TE", 1j), ("TM", 1))]
STRUCTS = {
    "by mode": {**AXES, "TE": TE, "TM": TM},
    "own axes": {"data": {"TE": AXES | TE, "TM": AXES | TM}},
    "by part": {"axes": AXES, **{part: {"TE": TE[part], "TM": TM[part]} for part in TE}},
    "by coefficient": {**AXES, "S11": TE, "S22": TM, "patch": {"h": 0.035}, "board": {"h": 1.5}},
    "text": {**AXES, "first": {**TE, "polarization": "TE"}, "second": {**TM, "polarization": "TM"}},
    "cell of text": {**AXES, "pol": cells("TE", "TM"), "rho": np.multiply.outer([1j, 1], EXPECTED)},
    "cell of vectors": {**AXES, "r_te": cells(*1j * EXPECTED.T), "r_tm": cells(*EXPECTED.T)},
    "array of structs": {"freq": FREQUENCIES, "runs": np.array(RUNS, [(n, object) for n in ("L", "mode", "S11")])},
}


@pytest.mark.parametrize("save", [savemat, save_mat_73])
@pytest.mark.parametrize("layout", STRUCTS)
def test_no_field_of_a_matlab_file_is_lost(tmp_path, save, layout):
    save(tmp_path / "a.mat", STRUCTS[layout])
    assert_is_the_sweep(database := imported(tmp_path / "a.mat"))
    np.testing.assert_allclose(database.reflection[:, 0, 0, :, 1, 1], 1j * EXPECTED)


def test_structs_that_nothing_tells_apart_are_named_and_one_can_be_left_out(tmp_path):
    savemat(tmp_path / "a.mat", {**AXES, "measured": TE, "simulated": TM})
    with pytest.raises(InputError, match=r"measured, row 1 and .*simulated, row 1 give different"):
        imported(tmp_path / "a.mat")
    assert_is_the_sweep(database := imported(tmp_path / "a.mat", ignore=("measured",)))
    assert "one polarisation" in said(database)
