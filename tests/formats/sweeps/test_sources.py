"""Each layout of a file gives the same sweep."""

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mangling import mangled
from scipy.io import savemat
from sweep_files import (
    EXPECTED,
    FREQUENCIES,
    PLAIN,
    SIZES,
    assert_is_the_sweep,
    fields,
    imported,
    rho,
    rows,
    said,
    write,
)

from cellsurrogate.base.errors import InputError

S11 = "S(FloquetPort1:1,FloquetPort1:1)"


def wide(header, *traces):
    headers = [header] + [name.format(L=size) for name, _ in traces for size in SIZES]
    lines = [[f] + [fields(size, f)[key] for _, key in traces for size in SIZES] for f in FREQUENCIES]
    return "".join(",".join(map(str, line)) + "\n" for line in [headers, *lines])


def blocks(head, row):
    return "".join(head.format(**fields(size, 11), run=run) + rows(row, [size]) for run, size in enumerate(SIZES[::-1]))


CST_HEAD = (
    '#Parameters = {{gap={gap}; h=1.5; L={L}; theta=0}}\n#"Frequency / GHz"\t"SZmax(1),Zmax(1) ({run}) [PART]"\n#---\n'
)
TABLES = {
    "hfss long": f'"$L [mm]","Freq [GHz]","mag({S11}) []","ang_deg({S11}) [deg]"\n' + rows("{L},{f},{mag},{deg}"),
    "hfss unquoted": f"$L [mm],Freq [GHz],re({S11}) [],im({S11}) []\n" + rows("{L},{f},{re},{im}"),
    "hfss wide": wide(
        '"Freq [GHz]"', (f"\"dB({S11}) [] - L='{{L}}mm'\"", "db"), (f"\"arg({S11}) [rad] - L='{{L}}mm'\"", "rad")
    ),
    "cst blocks": blocks(CST_HEAD.replace("PART", "Magnitude"), "{f}\t{db}")
    + blocks(CST_HEAD.replace("PART", "Phase in Degrees"), "{f}\t{deg}"),
    "cst plot": blocks(
        "  Frequency / GHz     S1,1 (L={L})/abs,linear     S1,1 (L={L})/arg,degrees\n------\n", " {f}  {mag}  {deg}"
    ),
    "comsol text": "% Model:   cell.mph\n% Version: COMSOL 6.1\n% L (m)   freq (Hz)   S-parameter, 11 component (1)\n"
    + rows("{m}    {hz}    {re}{im:+}i"),
    "comsol csv": "% Model,cell.mph\n% L (um),freq (GHz),freq (Hz),emw.S11dB (dB),arg(emw.S11) (rad)\n"
    + rows("{um},{f},{hz},{db},{rad}"),
    "spreadsheet": "Barrido;;;\n;;;\nL (µm);FREQUENCY (Hz);Phase (°);Magnitude (dB)\n"
    + rows("{um};{hz:E};{deg};{db}").replace(".", ","),
    "no units": "L\tfrequency\tamplitude\tangle\n" + rows("{m}\t{mhz}\t{mag}\t{rad}"),
    "units in cells": "L,f,S11\n" + rows("{um}um,{mhz} MHz,{mag}∠{deg}°"),
    "frequency in headers": "L [mm],S11 @ 10.5 GHz,S11 at 11GHz,S11_11500MHz\n"
    + "".join(",".join(map(str, [size, *rho(size, FREQUENCIES)])) + "\n" for size in SIZES),
    "spaces in headers": "3 sizes\nPatch size (mm) Frequency (GHz) Reflection (1)\n" + rows("{L} {f} {re}{im:+}i"),
    "row numbers": ",L_mm,frequency_ghz,rho\n"
    + "".join(f"{n},{row}\n" for n, row in enumerate(rows("{L},{f},({re}{im:+}j)").split())),
    "return loss": "L_mm,f_GHz,VSWR,phase_deg,Return loss (dB)\n" + rows("{L},{f},{re},{deg}, {db}").replace(" -", ""),
}
TOUCHSTONE = "! Variables:\n!  L = {um}um\n!  h = 1.5mm\n# MHZ S DB\n"


@pytest.mark.parametrize("layout", TABLES)
def test_every_table_layout_gives_the_same_sweep(tmp_path, layout):
    database = imported(write(tmp_path, TABLES[layout]))
    assert_is_the_sweep(database)
    unknown = database.reflection.reshape(-1, 4)[:, 1:]
    assert np.isnan(unknown.real).all() and np.isnan(unknown.imag).all()


@given(st.permutations(PLAIN.splitlines()[1:]), st.permutations(range(4)), st.sampled_from([str.upper, str.lower]))
def test_the_order_of_rows_and_columns_and_the_letter_case_do_not_matter(tmp_path, lines, order, case):
    cells = [case(line).split(",") for line in [PLAIN.splitlines()[0], *lines]]
    assert_is_the_sweep(imported(write(tmp_path, "".join(",".join(row[i] for i in order) + "\n" for row in cells))))


def test_a_workbook_may_hold_a_sheet_for_each_frequency(tmp_path):
    book = openpyxl.Workbook()
    for frequency in FREQUENCIES:
        sheet = book.create_sheet()
        for row in [["Frequency (GHz)", frequency], ["L", "Re", "Im"], ["mm", "-", "-"]]:
            sheet.append(row)
        for size in SIZES:
            sheet.append([size, rho(size, frequency).real, rho(size, frequency).imag])
    book.save(tmp_path / "a.xlsx")
    assert_is_the_sweep(imported(tmp_path / "a.xlsx"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('Reflection against size\n"L"[]\t"TRCoefficients1 [deg]"\t\n', "{m:E}\t{deg:E}\t"),
        (' 3D Run ID,L,"Tables\\0D Results\\SZmax(1),Zmax(1)_0D_yAtX"\n"0","",""\n', "{um:.0f},{L},{deg}"),
    ],
    ids=["feko", "cst navigator"],
)
def test_phase_alone_needs_a_frequency_and_has_unit_magnitude(tmp_path, header, row):
    path = write(tmp_path, header + rows(row, frequencies=[11]))
    with pytest.raises(InputError, match="--frequency-ghz"):
        imported(path)
    database = imported(path, frequency_ghz=11)
    np.testing.assert_allclose(database.sweep.parameters[0].values, SIZES)
    np.testing.assert_allclose(database.reflection[0, 0, 0, :, 0, 0], EXPECTED[1] / abs(EXPECTED[1]), atol=1e-5)
    assert "phase alone" in said(database)


def test_traces_may_stand_side_by_side_with_their_own_abscissae(tmp_path):
    header = ",".join(f"Freq [GHz],S11 L={size}mm" for size in SIZES)
    lines = [",".join(f"{f},{rho(size, f)}" for size in SIZES) for f in FREQUENCIES]
    assert_is_the_sweep(imported(write(tmp_path, "\n".join([header, *lines, ""]))))


@pytest.mark.parametrize(
    ("name", "head", "row", "tail"),
    [
        ("run_{run}.s1p", "! Parameters = {{gap={gap}; L={L}; phi=0}}\n# GHz S RI R 0\n", "{f} {re} {im}", ""),
        ("v{run}.S1P", TOUCHSTONE, "{mhz} {db} {deg} ! remark", ""),
        ("patch_L={L}mm_h=1.5.s1p", "# ma hz\n", "{hz} {mag} {deg}", ""),
        ("cell2_L{um:.0f}um.s1p", "#\n", "{f} {mag} {deg}", ""),
        ("{L}mm.csv", "f,re,im\n", "{f},{re},{im}", ""),
        (
            "L={L}.ts",
            "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 1\n[Number of Frequencies] 3\n[Network Data]\n",
            "{f} {re} {im}",
            "[End]\n",
        ),
    ],
)
def test_a_set_of_files_gives_its_parameters_in_comments_or_names(tmp_path, name, head, row, tail):
    for run, size in enumerate(np.roll(SIZES, 2)):
        given = {**fields(size, 11), "run": run}
        write(tmp_path, head.format(**given) + rows(row, [size]) + tail, name.format(**given))
    assert_is_the_sweep(imported(tmp_path))


def test_a_two_port_touchstone_file_lists_s21_before_s12(tmp_path):
    ports = "! Port[1] = FloquetPort1:1\n! Port[2] = FloquetPort1:2\n"
    database = imported(write(tmp_path, ports + "# GHz S RI\n11 .1 0 .2 0 .3 0 .4 0\n", "a.s2p"), modes=("x", "y"))
    np.testing.assert_allclose(database.reflection[0, 0, 0], [[0.1, 0.3], [0.2, 0.4]])


def save_hdf5_mat(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            array = np.atleast_2d(array).T
            file[name] = (
                np.rec.fromarrays([array.real, array.imag], names="real,imag") if array.dtype == complex else array
            )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {
    "a.npz": lambda path, arrays: np.savez(path, **arrays),
    "a.mat": savemat,
    "struct.mat": lambda path, arrays: savemat(path, {"sweep": arrays}, do_compression=True),
    "hdf5.mat": save_hdf5_mat,
}
MESH = np.meshgrid(SIZES, FREQUENCIES)


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    "arrays",
    [
        {
            "L": SIZES,
            "freq": FREQUENCIES * 1e9,
            "mag": abs(EXPECTED).T,
            "phase": np.angle(EXPECTED, deg=True).T,
            "h": 1.5,
        },
        {"L": MESH[0], "f": MESH[1], "data": EXPECTED},
        {"L_mm": MESH[0].ravel().astype("f4"), "f": MESH[1].ravel(), "S11": EXPECTED.ravel()},
    ],
    ids=["vectors", "mesh", "columns"],
)
def test_arrays_are_matched_to_their_axes(tmp_path, name, arrays):
    SAVERS[name](tmp_path / name, arrays)
    assert_is_the_sweep(imported(tmp_path / name))


def test_axes_of_equal_length_need_their_order(tmp_path):
    np.savez(tmp_path / "a.npz", L=SIZES[:3], f=FREQUENCIES, rho=EXPECTED[:, :3])
    with pytest.raises(InputError, match="--dimensions"):
        imported(tmp_path / "a.npz")
    database = imported(tmp_path / "a.npz", dimensions=("f", "L"))
    np.testing.assert_array_equal(database.reflection[:, 0, 0, :, 0, 0], EXPECTED[:, :3])


def test_arrays_can_be_renamed_and_left_out(tmp_path):
    np.savez(tmp_path / "a.npz", L=SIZES, f=FREQUENCIES, a=abs(EXPECTED), b=np.angle(EXPECTED), mesh=np.ones(7))
    assert_is_the_sweep(imported(tmp_path / "a.npz", rename={"a": "mag", "b": "phase [rad]"}, ignore=("mesh",)))


def test_files_may_differ_in_letter_case_and_units(tmp_path):
    write(tmp_path, "L [mm],f,re,im\n" + rows("{L},{f},{re},{im}", SIZES[:4]), "a.csv")
    write(tmp_path, "l [um];F [MHz];MAG;PHASE\n" + rows("{um};{mhz};{mag};{deg}", SIZES[3:]), "b.csv")
    assert_is_the_sweep(imported(tmp_path))


def test_pickled_arrays_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", phase=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="never loaded"):
        imported(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("horn.cut", "", "feed's radiation pattern"),
        ("horn.txt", "Theta [deg.] Phi [deg.] Abs(Dir.)[dBi] Abs(Theta)[dBi]\n0 0 12 12\n", "feed's radiation pattern"),
        ("area.sta", "", "coverage"),
        ("area.csv", "u,v\n0,0\n0.1,0\n", "coverage"),
        ("a.s1p", "# GHz Z RI\n11 50 0\n", "Z-parameters"),
        ("a.s2p", "# GHz S RI\n11 0 0 1 0 1 0 0 0\n", "looks like transmission"),
        ("a.s2p", "# GHz S RI\n11 1 0 0 0 0 0 1 0\n12 1 0 0\n", "not a whole Touchstone file"),
        ("a.s1p", "# GHz S RI\n11 1 0\n12 x 0\n", "line 3"),
        ("a.csv", "L,f,mag(S21),ang_deg(S21)\n3,11,0.2,90\n", "looks like transmission"),
        ("a.csv", "L,f,Transmission phase\n3,11,90\n", "holds transmission"),
        ("a.csv", "3,11,90\n4,11,80\n", "--columns"),
        ("L=4mm.s1p", "! L = 5mm\n# GHz S RI\n11 1 0\n", "both 5mm and 4mm"),
    ],
)
def test_a_file_of_another_kind_is_refused_for_the_right_reason(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        imported(write(tmp_path, text, name))


def imports_or_names_the_file(path):
    try:
        stored = imported(path)
    except InputError as error:
        assert path.name in str(error) or str(error).startswith("--")
    else:
        assert np.nanmax(np.abs(stored.reflection)) <= 1.05


TEP = (
    "[Title] Electrical Properties of Periodic Unit Cell\n[Frequencies] 1\n[ParameterSweeps] 0\n"
    "[IncidenceAngles] 0 30 2 0 0 1 [deg]\n[Frequency] 1 11 [GHz]\n"
    + ("[SFront] 0 1 0 0 0 0 1 0" + " 0" * 8 + "\n")
    * 2
)
TEXTS = [
    *(("a.csv", text) for text in TABLES.values()),
    ("a.tep", TEP),
    ("a.s1p", TOUCHSTONE + rows("{mhz} {db} {deg}", [3])),
]


@settings(max_examples=250)
@given(st.sampled_from(TEXTS).flatmap(lambda pair: st.tuples(st.just(pair[0]), mangled(pair[1]))))
def test_mangled_text_never_gives_a_traceback(tmp_path, file):
    imports_or_names_the_file(write(tmp_path, file[1], file[0]))


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "struct.mat"])
@given(st.floats(0, 1, exclude_max=True), st.none() | st.integers(0, 255))
def test_cut_or_altered_array_files_never_give_a_traceback(tmp_path, name, place, byte):
    SAVERS[name](tmp_path / name, {"L": SIZES, "f": FREQUENCIES, "rho": EXPECTED})
    content = (tmp_path / name).read_bytes()
    at = int(place * len(content))
    (tmp_path / name).write_bytes(content[:at] + (b"" if byte is None else bytes([byte]) + content[at + 1 :]))
    imports_or_names_the_file(tmp_path / name)
