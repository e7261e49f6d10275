"""Measured E- and H-plane cuts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mangling import mangled
from sweep_files import write

from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.feeds.reader import read_feed_pattern

THETA, PHI = np.radians(np.linspace(0, 45, 40)), np.linspace(0, 30, 40)
EXPECTED = CosinePattern(5, 8).field(10, THETA, PHI)


def rows(template, angles=range(-90, 91, 3), axis=0, **more):
    lines = []
    for angle in angles:
        cosine = max(np.cos(np.radians(angle - axis)), 1e-2)
        levels = {"e": 100 * np.log10(cosine), "h": 160 * np.log10(cosine), "fe": cosine**5, "fh": cosine**8}
        more |= {"ge": 13 + levels["e"], "gh": 11 + levels["h"], "pe": 20 * cosine**10, "ph": 20 * cosine**16}
        lines.append(template.format(a=angle, **levels, **more) + "\n")
    return "".join(lines)


PLAIN = "theta [deg],E-plane [dB],H-plane [dB]\n" + rows("{a},{e},{h}")
TABLES = {
    "plain": PLAIN,
    "remarks": "theta,E-plane [dB],H-plane [dB],Remarks\n" + rows("{a},{e},{h},checked"),
    "one side": "Angle;H;E\n" + rows("{a};{h};{e}", range(0, 91, 2)).replace(".", ","),
    "full turn": "Azimuth (deg)\tE plane gain (dBi)\tH plane gain (dBi)\n" + rows("{a}\t{ge}\t{gh}", range(0, 361, 2)),
    "axis at 180": "Angle,Eplane_dB,Hplane_dB\n" + rows("{a},{e},{h}", range(0, 360, 2), axis=180),
    "own angles": "angle,E_co dB,E_cross dB,angle,H_co dB,H_xpol dB\n" + rows("{a},{e},-40,{a},{h},-35"),
    "field": "theta,E-plane field,H-plane field\n" + rows("{a},{fe},{fh}"),
    "power": "theta,E-plane linear gain,H-plane linear gain\n" + rows("{a},{pe},{ph}"),
    "phases": "theta,E-plane dB,phase,H-plane dB,phase\n" + rows("{a},{e},170,{h},-20"),
    "long": "plane,theta,level_db\n" + rows("E,{a},{e}") + rows("H,{a},{h}", range(-88, 89, 4)),
    "long by phi": "Freq [GHz],Phi [deg],Theta [deg],dB(GainTotal) []\n" + rows("10,0,{a},{ge}\n10,90,{a},{gh}"),
    "hfss": '"Theta [deg]",'
    + ",".join(f"\"dB(GainTotal) [] - Freq='10GHz' Phi='{phi}deg'\"" for phi in (90, 45, 0))
    + "\n"
    + rows("{a},{gh},{e},{ge}"),
    "blocks": "# H-plane, 10 GHz\ndeg dB\n" + rows("{a} {h}") + "\n# E-plane, 10 GHz\ndeg dB\n" + rows("{a} {e}"),
}


def assert_is_the_feed(pattern):
    np.testing.assert_allclose(pattern.field(10, THETA, PHI), EXPECTED, atol=0.01)


@pytest.mark.parametrize("layout", TABLES)
def test_two_cuts_give_a_round_horns_whole_field(tmp_path, layout):
    assert_is_the_feed(read_feed_pattern(write(tmp_path, TABLES[layout])))


@pytest.mark.parametrize(("names", "order"), [(("a.txt", "b.txt"), 1), (("horn_E.txt", "horn_H.txt"), -1)])
def test_each_plane_may_have_a_file(tmp_path, names, order):
    paths = [write(tmp_path, rows(row), name) for name, row in zip(names, ("{a} {e}", "{a} {h}"), strict=True)]
    assert_is_the_feed(read_feed_pattern(paths[::order]))
    with pytest.raises(InputError, match=r'no level in the .-plane.*\["e.csv", "h.csv"\]'):
        read_feed_pattern(paths[0])


def test_a_cuts_phase_and_frequency_are_kept(tmp_path):
    header = "theta,f [MHz],E-plane dB,E-plane phase,H-plane dB,H-plane phase\n"
    pattern = read_feed_pattern(write(tmp_path, header + rows("{a},9000,{e},0,{h},0\n{a},11000,{e},{a},{h},0")))
    assert pattern.frequencies_ghz == (9, 11)
    assert np.angle(pattern.field(11, np.radians([30]), np.zeros(1))[0, 0, 0], deg=True) == pytest.approx(30, abs=0.1)


def test_a_level_without_its_unit_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="dB, a power or a field"):
        read_feed_pattern(write(tmp_path, "theta,E,H\n" + rows("{a},{fe},{fh}")))


@given(st.sampled_from([PLAIN, TABLES["long by phi"], TABLES["phases"]]).flatmap(mangled))
def test_a_mangled_table_never_gives_a_traceback(tmp_path, text):
    try:
        assert np.isfinite(read_feed_pattern(write(tmp_path, text)).field(10, THETA, PHI)).all()
    except InputError as error:
        assert "sweep.csv" in str(error)
