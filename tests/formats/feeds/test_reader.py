from functools import cache, partial

import numpy as np
import pytest
from feed_files import conical_cut_text, cosine_source, cst_text, cut_text, ffd_text, ffe_text, ffs_text
from hypothesis import given, settings
from hypothesis import strategies as st
from mangling import mangled

from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.feeds.reader import read_feed_pattern
from cellsurrogate.formats.patterns import write_cut

WRITERS = {
    "linear.cut": cut_text,
    "spherical.cut": partial(cut_text, components=1),
    "circular.cut": partial(cut_text, components=2),
    "quadrant.cut": partial(cut_text, phis=[0, 45, 90], start=0, text=""),
    "conical.cut": conical_cut_text,
    "hfss.ffd": ffd_text,
    "unnamed.ffd": partial(ffd_text, named=False),
    "cst.ffs": ffs_text,
    "feko.ffe": ffe_text,
    "requests.ffe": partial(ffe_text, requests=([0], [90]), start=-180),
    "sphere and cut.txt": partial(ffe_text, requests=([30], range(0, 360, 45))),
    "db.txt": cst_text,
    "gain.txt": partial(cst_text, quantity="Gain", unit=""),
    "field.txt": partial(cst_text, quantity="E", unit="V/m", signed=True),
    "reversed.txt": partial(cst_text, quantity="E", unit="dB(V/m)", signed=True, reverse=True),
    "ludwig.txt": partial(cst_text, names=("Horiz", "Verti")),
}
MAIN_FORMATS = ["linear.cut", "hfss.ffd", "cst.ffs", "feko.ffe", "db.txt"]
HORN = cosine_source(4, 5)
AXIS = np.zeros(1), np.zeros(1)


@cache
def small_file(name):
    return WRITERS[name](HORN, step=10)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("feeds")

    def read(name, text, *frequencies):
        (folder / name).write_text(text, encoding="utf-8")
        return read_feed_pattern(folder / name, *frequencies)

    return read


def axis_gain(pattern, frequency_ghz=10):
    return np.sum(np.abs(pattern.field(frequency_ghz, *AXIS)[0, :, 0]) ** 2)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=4)
@given(q=st.floats(1, 30), port=st.sampled_from([(1, 0), (0, 1j), (1, 1j), (1, -1j)]))
def test_a_cosine_feed_comes_back_within_a_twentieth_of_a_decibel(read, name, q, port):
    pattern = read(name, WRITERS[name](cosine_source(q, 1.2 * q, port)))
    theta, phi = np.linspace(0, np.arccos(0.1 ** (1 / q)), 50), np.linspace(0, 40, 50)
    found, expected = (feed.field(10, theta, phi) for feed in (pattern, CosinePattern(q, 1.2 * q)))
    assert np.abs(20 * np.log10(np.linalg.norm(found, axis=1) / np.linalg.norm(expected, axis=1))).max() < 0.05
    assert np.abs(found - expected).max() < 2e-3 * np.abs(expected).max()


@pytest.mark.parametrize("polarization", ["x", "y", "rhcp", "lhcp"])
def test_a_cut_that_we_write_is_read_as_the_same_port(tmp_path, polarization):
    theta = np.linspace(-90, 90, 91)
    co = np.tile(np.cos(np.radians(theta)) ** 6, (2, 1)) + 0j
    write_cut(tmp_path / "a.cut", theta, np.array([0, 90]), co, 0 * co, "Horn at 30 GHz", polarization)
    pattern = read_feed_pattern(tmp_path / "a.cut")
    assert f"{polarization} port. the" in pattern.assumptions[0].lower()
    assert (axis_gain(pattern), pattern.frequencies_ghz) == (pytest.approx(26, rel=1e-4), (30,))


def test_each_frequency_keeps_its_own_pattern(read):
    feeds = cosine_source(3, 3), cosine_source(6, 6)
    patterns = [
        read("a.dat", ffd_text(*feeds)),
        read("a.dat", ffs_text(*feeds)),
        read("a.dat", cut_text(feeds[0], text="f = 10 GHz") + cut_text(feeds[1], text="f = 11000MHz")),
        read("a.dat", cut_text(feeds[1]) + cut_text(feeds[0]), [11, 10]),
    ]
    for pattern in patterns:
        assert [axis_gain(pattern, 10), axis_gain(pattern, 11)] == pytest.approx([14, 26], rel=1e-3)


@pytest.mark.parametrize("name", MAIN_FORMATS)
@pytest.mark.parametrize(("old", "new"), [("e-0", "D-0"), ("0 ", "0,"), ("0 ", "0;"), (".", ","), ("\n", " \r\n\r\n")])
def test_other_spellings_of_numbers_give_the_same_gain(read, name, old, new):
    header, rest = small_file(name).split("\n", 1)
    changed = read(name, f"{header}\n{rest.replace(old, new)}")
    assert axis_gain(changed) == axis_gain(read(name, small_file(name)))


def test_the_public_horn_has_the_gain_that_ticra_normalised_it_to(samples):
    pattern = read_feed_pattern(samples / "public" / "ticra_hpol_horn.cut")
    assert 10 * np.log10(axis_gain(pattern) / abs(-12.2297 + 12.7992j) ** 2) == pytest.approx(0, abs=0.02)


def test_the_public_hfss_element_is_normalised_as_a_plain_sum_over_its_rows(samples):
    path = samples / "public" / "exportelement_1.ffd"
    power = np.sum(np.loadtxt(path, skiprows=4) ** 2, axis=1).reshape(91, 181)[:, :-1]
    theta, phi = np.radians(np.arange(0, 181, 2)), np.radians(np.arange(0, 360, 2))
    gain = power / (np.trapezoid(power.mean(axis=1) * np.sin(theta), theta) / 2)
    pattern = read_feed_pattern(path)
    found = np.sum(np.abs(pattern.field(3.5, np.full(180, theta[20]), phi)[..., 0]) ** 2, axis=1)
    assert (found, pattern.frequencies_ghz) == (pytest.approx(gain[20], rel=2e-3), (3.5,))


def test_the_public_reflector_cuts_need_their_frequencies(samples):
    (path,) = (samples / "public").glob("example_GRASP*.cut")
    with pytest.raises(InputError, match=r"3 sets of cuts.*pattern_frequency_ghz"):
        read_feed_pattern(path)
    assert "ends at θ = 7.157°" in " ".join(read_feed_pattern(path, [10, 11, 12]).assumptions)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("linear.cut", " 3 1 2\n", " 4 1 2\n", "line 2: ICOMP is 4"),
        ("linear.cut", " 3 1 2\n", " 3 1 3\n", "near field"),
        ("linear.cut", " 3 1 2\n", " 1 1 2\n", "polarisation on the axis|comes twice"),
        ("linear.cut", " 37 ", " 999999999 ", "cut short"),
        ("hfss.ffd", "0 180 19", "0 180 18", "goes on past"),
        ("hfss.ffd", "Frequencies 1", "Frequencies 2", "cut short"),
        ("cst.ffs", "\n3.0\n", "\n1.1\n", "version"),
        ("db.txt", "Phase(Phi", "Other(Phi", "no level and phase"),
        ("gain.txt", "Gain", "E", "do not add up"),
        ("db.txt", "Theta [deg.]", "Elevation", "its tool's own header"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(read, name, old, new, cause):
    with pytest.raises(InputError, match=f"{name}: .*({cause})"):
        read(name, small_file(name).replace(old, new))


@pytest.mark.parametrize("name", MAIN_FORMATS)
@given(data=st.data())
def test_a_mangled_file_gives_a_finite_pattern_or_an_input_error(read, name, data):
    try:
        pattern = read(name, data.draw(mangled(small_file(name))))
    except InputError as error:
        assert name in str(error)
    else:
        assert 0 < axis_gain(pattern) < 1e4
