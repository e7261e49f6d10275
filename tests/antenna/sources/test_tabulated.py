import pickle

import numpy as np
import pytest
from feed_files import cosine_source, grid, spherical

from cellsurrogate.antenna.sources.field_table import FieldSamples
from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.antenna.sources.tabulated import TabulatedPattern
from cellsurrogate.base.errors import InputError

THETA, PHI = np.random.default_rng(0).uniform([0, -np.pi], [0.8, np.pi], (200, 2)).T
PORTS = {"x port": (1, 0), "y port": (0, -1j), "RHCP": (1, -1j), "LHCP": (1j, -1)}
HORN = cosine_source(6, 9)


def samples(source, phis=range(0, 360, 15), thetas=range(0, 181, 2), frequency_ghz=None):
    theta, phi = grid(thetas, phis)
    return FieldSamples(theta, phi, spherical(source, theta, phi), frequency_ghz)


@pytest.mark.parametrize("phis", [range(0, 360, 5), [0, 45, 90], [0, 90], range(0, 181, 30), [0, 10, 30, 50, 70, 90]])
@pytest.mark.parametrize("name", PORTS)
def test_any_one_port_gives_both_ports_of_a_horn_with_its_crosspolar_field(name, phis):
    pattern = TabulatedPattern([samples(cosine_source(6, 9, PORTS[name]), phis)])
    assert np.abs(pattern.field(10, THETA, PHI) - CosinePattern(6, 9).field(10, THETA, PHI)).max() < 3e-3  # −65 dB
    assert name in pattern.assumptions[0]
    assert any("part of the turn" in remark for remark in pattern.assumptions) == (max(phis) <= 180)


def test_a_slant_port_is_turned_onto_the_axes():
    pattern = TabulatedPattern([samples(cosine_source(6, 9, (1, 1)))])
    assert np.allclose(pattern.field(10, THETA, PHI), CosinePattern(6, 9).field(10, THETA, PHI), atol=1e-3)
    assert "45° from x" in pattern.assumptions[0]


@pytest.mark.parametrize("port", [(1, 0), (0, 1), (2**-0.5, -1j * 2**-0.5), (2**-0.5, 1j * 2**-0.5)])
def test_the_port_in_the_table_comes_back_without_any_symmetry_imposed(port):
    def displaced(theta, phi):
        shift = np.exp(4j * np.sin(np.radians(theta)) * np.cos(np.radians(phi - 20)))
        return cosine_source(6, 9, port)(theta, phi) * shift[:, None]

    pattern = pickle.loads(pickle.dumps(TabulatedPattern([samples(displaced)])))
    assert np.allclose(pattern.field(10, THETA, PHI) @ port, displaced(*np.degrees([THETA, PHI])), atol=1e-3)


def test_a_short_dipole_has_a_gain_of_one_and_a_half():
    theta, phi = np.radians(grid(range(0, 181, 10), range(0, 360, 30)))
    field = np.column_stack([np.cos(theta) * np.cos(phi), -np.sin(phi)]) * (5 + 2j)
    pattern = TabulatedPattern([FieldSamples(*np.degrees([theta, phi]), field)])
    gain = np.sum(np.abs(pattern.field(1, 3.9 * THETA, PHI)[..., 0]) ** 2, axis=1)
    assert gain == pytest.approx(1.5 * (1 - (np.sin(3.9 * THETA) * np.cos(PHI)) ** 2), abs=1e-3)


def test_frequencies_are_interpolated_at_full_power_and_held_outside():
    wide, narrow = cosine_source(3, 3), cosine_source(12, 12, (-1j, 0))
    pattern = TabulatedPattern([samples(narrow, frequency_ghz=12), samples(wide, frequency_ghz=10)])
    theta = np.linspace(0, np.pi, 2000)
    gains = np.array([np.abs(pattern.field(f, theta, 0 * theta)[:, 0, 0]) ** 2 for f in (8, 10, 11, 12, 20)])
    assert gains[[0, 1, 3, 4], 0] == pytest.approx([14, 14, 50, 50], rel=1e-3)
    assert 28 < gains[2, 0] < 33
    assert np.trapezoid(gains * np.sin(theta), theta) / 2 == pytest.approx(1, rel=1e-3)


def test_a_table_that_ends_early_says_so_and_is_dark_beyond():
    pattern = TabulatedPattern([samples(HORN, thetas=np.arange(1, 60, 2))])
    assert np.abs(pattern.field(10, np.array([0, 1.1]), np.zeros(2))[:, 0, 0]) ** 2 == pytest.approx(
        [30.9, 0], rel=2e-3
    )
    assert "ends at θ = 59°" in pattern.assumptions[-1]


def test_coarse_steps_are_remarked_on():
    coarse, fine = (TabulatedPattern([samples(HORN, thetas=range(0, 181, step))]) for step in (20, 5))
    assert ["rough" in pattern.assumptions[-1] for pattern in (coarse, fine)] == [True, False]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (samples(HORN, thetas=range(25)), "radiated power is unknown"),
        (samples(HORN, thetas=range(20, 90)), "from the axis"),
        (samples(HORN, phis=[0, 180]), "E-plane and the H-plane"),
        (samples(lambda theta, phi: HORN(180 - theta, phi)), r"peaks at θ = 180°"),
        (samples(lambda theta, phi: HORN(180 - theta, phi) + HORN(theta, phi) / 2), "20 % of the power"),
        (samples(lambda theta, phi: 0 * HORN(theta, phi)), "zero everywhere"),
        (samples(lambda theta, phi: spherical(HORN, theta, phi)), "polarisation on the axis"),
        (samples(HORN, frequency_ghz=-1), "above 0"),
    ],
)
def test_a_table_that_is_no_feed_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        TabulatedPattern([table])
