import numpy as np
import pytest
from sweep_files import (
    EXPECTED,
    FREQUENCIES,
    PLAIN,
    SIZES,
    assert_is_the_sweep,
    imported,
    rho,
    rows,
    said,
    square_cell,
    table,
    write,
)

from cellsurrogate.base.errors import InputError
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.sweep import grid_points
from cellsurrogate.formats.sweeps import grid

HOLED = "".join(line for line in PLAIN.splitlines(keepends=True) if not line.startswith("5.5,11.0"))


def sweep_of(folder, values, name="sweep.csv"):
    return table(folder, "L_mm,f_GHz,rho", *np.meshgrid(SIZES, FREQUENCIES), values, name=name)


def test_a_hole_is_named_and_is_filled_or_kept_only_on_request(tmp_path):
    path = write(tmp_path, HOLED)
    with pytest.raises(InputError, match=r"L = 5\.5 mm, frequency = 11 GHz.*--holes fill"):
        imported(path)
    kept, filled = imported(path, holes="keep"), imported(path, holes="fill")
    assert np.argwhere(np.isnan(kept.reflection[:, 0, 0, :, 0, 0])).tolist() == [[1, 3]]
    assert_is_the_sweep(filled)
    assert "L = 5.5 mm" in said(kept) and "L = 5.5 mm" in said(filled)
    assert len(imported(path, holes="scatter").reflection) == 17


def test_an_empty_cell_is_a_hole_and_a_corner_cannot_be_filled(tmp_path):
    lines = PLAIN.splitlines()
    path = write(tmp_path, "\n".join([lines[0], "3,10.5,,12", *lines[2:], ""]))
    with pytest.raises(InputError, match=r"no neighbours on both sides.*L = 3 mm"):
        imported(path, holes="fill")


def test_repeats_must_agree(tmp_path):
    size, frequency, magnitude, phase = PLAIN.splitlines()[1].split(",")
    assert_is_the_sweep(imported(write(tmp_path, f"{PLAIN}{size},{frequency},{magnitude},{float(phase) - 360}\n")))
    with pytest.raises(InputError, match=r"line 2 and .*line 20 give different values .* at L = 3 mm"):
        imported(write(tmp_path, f"{PLAIN}{size},{frequency},{magnitude},0\n"))


def test_magnitudes_above_one_are_named_and_never_clipped(tmp_path):
    slightly = imported(sweep_of(tmp_path, 1.03 * EXPECTED))
    assert "above 1" in said(slightly) and np.nanmax(abs(slightly.reflection)) > 1.01
    with pytest.raises(InputError, match=r"reaches 1\.968 at L = 3 mm.*--allow-gain"):
        imported(sweep_of(tmp_path, 2 * EXPECTED))
    assert "above 1" in said(imported(sweep_of(tmp_path, 2 * EXPECTED), allow_gain=True))


def test_transmission_beside_the_reflection_is_named_and_left_out(tmp_path):
    text = 'L,f,"SZmax(1),Zmax(1)","SZmin(1),Zmax(1)","SZmin(1),Zmin(1)"\n' + rows("{L},{f},{re}{im:+}i,0.1i,0.5i")
    database = imported(write(tmp_path, text))
    assert_is_the_sweep(database)
    assert "Transmission data were left out: SZmin(1),Zmax(1)" in said(database)


def test_the_other_time_convention_is_noticed_and_converted(tmp_path):
    path = sweep_of(tmp_path, EXPECTED.conj())
    assert "phase rises with frequency" in said(imported(path))
    assert_is_the_sweep(converted := imported(path, time_convention="physics"))
    assert "phase rises" not in said(converted)


def test_deembedding_follows_the_angle_of_incidence(tmp_path):
    delay = np.exp(-4j * np.pi * FREQUENCIES[:, None] / 299.792458 * 5 * np.cos(np.radians(40)))
    assert_is_the_sweep(imported(sweep_of(tmp_path, EXPECTED * delay), deembed_mm=5, theta_deg=40))


def test_a_metal_plate_removes_whatever_lies_between_port_and_cell(tmp_path):
    error = np.array([0.9j, -0.8, 0.7 + 0.2j])
    path, plate = (
        sweep_of(tmp_path, EXPECTED * error[:, None]),
        table(tmp_path, "f,S11", FREQUENCIES, -error, name="m.csv"),
    )
    assert_is_the_sweep(imported(path, metal_reference=plate))
    table(tmp_path, "f,S11", FREQUENCIES[:2], -error[:2], name="m.csv")
    with pytest.raises(InputError, match=r"no value at frequency = 11\.5 GHz"):
        imported(path, metal_reference=plate)


def test_parameters_that_follow_from_others_are_no_axes(tmp_path):
    lx, ly, f = grid_points([[3, 4, 5.5], [4, 6], FREQUENCIES]).T
    path = table(tmp_path, "gap,lx,sum,ly,h,lambda0,f,rho", 10 - lx, lx, lx + ly, ly, 1.5, 300 / f, f, rho(lx, f))
    assert [parameter.name for parameter in imported(path).sweep.parameters] == ["lx", "ly"]
    assert [parameter.name for parameter in imported(path, ignore=("lx",)).sweep.parameters] == ["gap", "ly"]


@pytest.mark.parametrize("count", [2, 3])
def test_scattered_geometries_become_samples(tmp_path, count):
    geometry = np.tile(np.random.default_rng(0).uniform(3, 9, (30, count)).round(6), (3, 1))
    f = np.repeat(FREQUENCIES, 30)
    samples = imported(
        table(tmp_path, ",".join([*"abc"[:count], "f", "rho"]), *geometry.T, f, rho(geometry.mean(1), f))
    )
    assert isinstance(samples, Samples) and samples.geometry.shape == (90, count)
    assert samples.parameters[0].values.tolist() == [geometry[:, 0].min(), geometry[:, 0].max()]
    np.testing.assert_allclose(samples.reflection[:, 0, 0], rho(samples.geometry.mean(1), samples.frequency_ghz))


def test_a_parameter_may_be_a_voltage_or_a_list_of_states(tmp_path):
    text = "Bias (mV),diode,mode,phase\n" + "".join(
        f"{bias},{state},{mode},{bias / 100 + 90 * index + 7 * (mode == 'TM')}\n"
        for bias in (0, 2500)
        for index, state in enumerate(["s2", "s10"])
        for mode in ("TE", "TM")
    )
    database = imported(write(tmp_path, text), frequency_ghz=11)
    bias, diode = database.sweep.parameters
    assert (bias.unit, bias.values.tolist(), bias.discrete) == ("V", [0, 2.5], False)
    assert (diode.labels, diode.values.tolist(), diode.discrete) == (("s2", "s10"), [0, 1], True)
    np.testing.assert_allclose(np.angle(database.reflection[0, 0, 0, 1, 1].diagonal(), deg=True), [122, 115])
    assert imported(write(tmp_path, text), frequency_ghz=11, discrete=("bias",)).sweep.parameters[0].discrete


def test_options_give_the_roles_and_units_that_a_file_does_not(tmp_path):
    body = rows("{um},{f},{mag},{deg}")
    assert_is_the_sweep(imported(write(tmp_path, body), columns=("L [um]", "f", "magnitude", "phase")))
    path = write(tmp_path, "p1 [mm],x,a,b\n" + body)
    rename = {"p1": "L", "x": "frequency", "a": "magnitude", "b": "phase"}
    assert_is_the_sweep(imported(path, rename=rename, unit={"L": "um"}))
    assert_is_the_sweep(imported(write(tmp_path, PLAIN), modes=("y",)), element=(1, 1))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (PLAIN, {"period_mm": None}, "--period-mm"),
        (PLAIN, {"frequency_ghz": 12}, "--frequency-ghz is 12, but"),
        (PLAIN, {"unit": {"LL": "um"}}, "--unit names 'LL'"),
        (PLAIN, {"columns": ("L", "phase")}, "names 2 columns, but the table has 4"),
        (PLAIN, {"cell": square_cell("side")}, "uses 'side'"),
        (PLAIN, {"cell": square_cell("2*L")}, "--cell"),
        (PLAIN, {"cell": square_cell(), "period_mm": (9, 9)}, "differs"),
        (PLAIN.replace("mag,", "S11 mag,").replace("phase", "S11 phase"), {"cell": square_cell(["L", 1])}, "--modes x"),
        (PLAIN.replace("[mm]", "[?m]"), {}, r"unknown unit '\?m'"),
        (PLAIN.replace("\n4.0,11.0", "\n4.O,11.0"), {}, r"line 6: '4\.O'"),
        ("L,f,phase\n3,11,-1\n4,11,-9\n", {}, "degrees or radians"),
        ("L,f,theta,phase\n3,11,0,100\n3,11,0.349,90\n", {}, "degrees or radians"),
        ("L,f,theta,phase\n3,11,0,100\n3,11,90,90\n", {}, "line 3: θ is 90°"),
        ("L,f,angle,phase\n3,11,0,100\n", {}, "--rename angle=theta"),
        ("L,f,S11\n3,11,-0.2\n4,11,-12\n", {}, "does not say"),
        ("L,f,mag\n3,11,0.9\n", {}, "no phase"),
        ("L,f,re,im,phase,mag\n3,11,1,0,90,1\n", {}, "disagree"),
    ],
)
def test_what_is_missing_or_ambiguous_is_named(tmp_path, text, options, cause):
    with pytest.raises(InputError, match=cause):
        imported(write(tmp_path, text), **options)


def test_square_shapes_give_the_period_the_symmetry_and_the_other_polarisation(tmp_path):
    database = imported(write(tmp_path, PLAIN), period_mm=None, cell=square_cell("l"))
    assert isinstance(database, Database) and database.cell.parameters == ("l",) and database.period_mm == (10, 10)
    assert len(database.symmetry.names) == 3
    np.testing.assert_allclose(database.reflection[:, 0, 0], EXPECTED[..., None, None] * np.eye(2), atol=1e-6)


def test_oblong_shapes_leave_the_other_polarisation_unknown(tmp_path):
    reflection = imported(write(tmp_path, PLAIN), cell=square_cell(["L", 1])).reflection
    assert np.isnan(reflection[..., 1, 1]).all() and not reflection[..., [0, 1], [1, 0]].any()


def test_a_grid_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_GRID_SAMPLES", 17)
    with pytest.raises(InputError, match="the limit is 17"):
        imported(write(tmp_path, PLAIN))
