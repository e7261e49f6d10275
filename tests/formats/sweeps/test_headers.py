import pytest

from cellsurrogate.formats.sweeps.columns.headers import meaning_of
from cellsurrogate.formats.sweeps.columns.waves import FAR_PORT
from cellsurrogate.formats.sweeps.files.block import Setting, settings_in


@pytest.mark.parametrize(
    ("header", "role", "unit"),
    [
        ("Freq [GHz]", "frequency", "GHz"),
        ("Frequency / MHz", "frequency", "MHz"),
        ("frequency_ghz", "frequency", "ghz"),
        ("Frecuencia", "frequency", ""),
        ("f0", "frequency", ""),
        ("f [mm]", "parameter", "mm"),
        ("$scan_theta [deg]", "theta", "deg"),
        ("Angle of incidence (°)", "theta", "°"),
        ("PhiInc", "phi", ""),
        ("3D Run ID", "other", ""),
        ("re(Z(1,1)) []", "other", ""),
        ("im(Gamma(FloquetPort1:1)) []", "other", ""),
        ("Bias in V", "parameter", "V"),
        ("rotation [deg]", "parameter", "deg"),
        ("L_in", "parameter", ""),
        ("s11 [mm]", "parameter", "mm"),
        *((name, "parameter", "") for name in ("lx", "ly", "tx", "L_x", "r1", "rx", "s", "t", "w_1", "Lxy", "state")),
    ],
)
def test_a_coordinate_is_known_by_its_name_or_unit(header, role, unit):
    assert (meaning_of(header).role, meaning_of(header).unit) == (role, unit)


@pytest.mark.parametrize(
    ("header", "part", "unit", "modes"),
    [
        ("cang_rad(S(FloquetPort1:2,FloquetPort1:1)) []", "phase", "rad", "2 1"),
        ("dB10(S(1,1))", "magnitude", "dB10", "1 1"),
        ("SZmax(1),Zmax(2) [Real Part]", "real", "", "1 2"),
        ("S1,1/abs,dB", "magnitude", "dB", "1 1"),
        ("S1,1/arg,degrees", "phase", "degrees", "1 1"),
        ("S-parameter, dB, 11 component (dB)", "magnitude", "dB", "1 1"),
        ("emw.S11dB", "magnitude", "dB", "1 1"),
        ("arg(emw.S11) (rad)", "phase", "rad", "1 1"),
        ("ReS22", "real", "", "2 2"),
        ("|S11|", "magnitude", "", "1 1"),
        ("im_xy", "imaginary", "", "x y"),
        ("Ryy_phase_deg", "phase", "deg", "y y"),
        ("phase TM", "phase", "", "tm tm"),
        ("mag_TM_TE", "magnitude", "", "tm te"),
        ("Return loss (dB)", "loss", "dB", " "),
        ("Reflection coefficient", None, "", " "),
    ],
)
def test_a_result_is_known_by_its_part_and_modes(header, part, unit, modes):
    meaning = meaning_of(header)
    found = meaning.role, meaning.part, meaning.unit, f"{meaning.outgoing.mode} {meaning.incident.mode}"
    assert found == ("value", part, unit, modes)


@pytest.mark.parametrize("header", ["Transmission phase", "Txx_mag", "T_TE phase", "abs(T11)"])
def test_transmission_is_told_from_reflection(header):
    assert meaning_of(header).outgoing.port == FAR_PORT


def test_settings_are_taken_out_of_a_header():
    settings, rest = settings_in("phase - $L='3mm' w = 0,5 mm, n=2 m=1e-3 TE")
    assert settings == (Setting("$L", "3mm"), Setting("w", "0,5 mm"), Setting("n", "2"), Setting("m", "1e-3"))
    assert rest.replace(",", "").split() == ["phase", "-", "TE"]
