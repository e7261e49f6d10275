import numpy as np
import pytest
from ring_arrays import FIVE_RINGS, plain_figures, plain_power
from scipy.integrate import quad
from scipy.special import j0

from cellsurrogate.base.errors import InputError
from cellsurrogate.studies.ring_arrays.array import RingArray, taylor_distribution
from cellsurrogate.studies.ring_arrays.coupling import coupling_matrix, dipole_impedance_ohm
from cellsurrogate.studies.ring_arrays.pattern import cut_power_matrix, lobes, ring_figures


def rough_beam(beam_deg):
    noise = np.random.default_rng(0).normal(size=(90, 2)) @ [0.3, 0.3j]
    return (1 + noise) * FIVE_RINGS.phase_factors(beam_deg).conj()


@pytest.mark.parametrize(
    ("distance", "ohms"),
    [(0, 73.1 + 42.5j), (0.1, 67.3 + 7.5j), (0.25, 40.8 - 28.3j), (0.5, -12.5 - 29.9j), (1, 4 + 17.7j)],
)
def test_impedances_are_the_textbook_ones(distance, ohms):
    assert dipole_impedance_ohm(np.array(distance)) == pytest.approx(ohms, abs=0.08)


@pytest.mark.parametrize("distance", [0.03, 0.37, 4.2])
def test_mutual_impedance_is_the_integral_of_the_induced_field(distance):
    def induced(z):
        to_ends = np.hypot(distance, [z - 0.25, z + 0.25])
        return 30j * np.sum(np.exp(-2j * np.pi * to_ends) / to_ends) * np.cos(2 * np.pi * z)

    assert dipole_impedance_ohm(np.array(distance)) == pytest.approx(quad(induced, -0.25, 0.25, complex_func=True)[0])


def test_the_sources_deliver_the_power_that_the_coupled_dipoles_radiate():
    source, excitations = 50 - 20j, rough_beam(0)
    currents = coupling_matrix(FIVE_RINGS.distances(), source) @ excitations
    terminal_volts = excitations * (dipole_impedance_ohm(np.array(0)) + source) - source * currents
    cosine, weights = np.polynomial.legendre.leggauss(60)
    factor = plain_power(FIVE_RINGS.positions(), currents, np.arange(0, 360, 4), np.degrees(np.arccos(cosine))[:, None])
    radiated = 60 * weights @ (np.cos(np.pi / 2 * cosine) ** 2 / (1 - cosine**2) * factor.mean(axis=1))
    assert np.vdot(currents, terminal_volts).real == pytest.approx(radiated, rel=1e-8)


@pytest.mark.parametrize("turn_deg", [60, 120, 180, 240, 300, -60])
def test_rotating_the_excitations_turns_the_coupled_pattern_and_keeps_it(turn_deg):
    coupling, excitations, phi = coupling_matrix(FIVE_RINGS.distances(), 50), rough_beam(0), np.arange(360.0)
    turned = coupling @ excitations[FIVE_RINGS.rotation(turn_deg)]
    np.testing.assert_allclose(
        plain_power(FIVE_RINGS.positions(), turned, phi + turn_deg),
        plain_power(FIVE_RINGS.positions(), coupling @ excitations, phi),
        rtol=1e-8,
    )


def test_figures_agree_with_plain_sums():
    currents = rough_beam(25)
    figures = ring_figures(FIVE_RINGS, currents[None], 25, 60)
    found = [figures.side_lobe_db[0], figures.cut_directivity_db[0]]
    np.testing.assert_allclose(found, plain_figures(FIVE_RINGS.positions(), currents, 25), atol=1e-4)
    cosine, weights = np.polynomial.legendre.leggauss(60)
    power = plain_power(FIVE_RINGS.positions(), currents, np.arange(0, 360, 4), np.degrees(np.arccos(cosine))[:, None])
    beam = plain_power(FIVE_RINGS.positions(), currents, 25.0)
    assert 10 ** (figures.sphere_directivity_db[0] / 10) == pytest.approx(2 * beam / (weights @ power.mean(axis=1)))
    assert 10 ** (found[1] / 10) == pytest.approx(
        beam / np.vdot(currents, cut_power_matrix(FIVE_RINGS) @ currents).real
    )


def test_a_dense_ring_has_the_pattern_of_the_bessel_function():
    ring = RingArray((80,), (2.0,))
    figures = ring_figures(ring, ring.phase_factors(3).conj()[None], 0, 90)
    assert figures.pointing_error_deg[0] == pytest.approx(3)
    assert figures.main_lobe_deg[0] == pytest.approx(4 * np.degrees(np.arcsin(2.4048 / (8 * np.pi))), abs=0.05)
    toward_zero = j0(8 * np.pi * np.sin(np.radians(1.5)))
    assert figures.side_lobe_db[0] == pytest.approx(20 * np.log10(0.40276 / toward_zero), abs=1e-3)


def test_a_shallow_dip_ends_the_main_lobe_and_so_does_the_limit():
    smooth = np.cos(np.radians(np.arange(360)) / 2) ** 2 + 0j
    assert lobes(smooth[None], 120).side_lobe_power[0] == pytest.approx(0.75**2)
    dipped = smooth.copy()
    dipped[20] = 0.999 * smooth[21]
    found = lobes(dipped[None], 120)
    assert found.main_lobe[0].tolist() == [-60, 0, 20]
    assert found.side_lobe_power[0] == pytest.approx(abs(smooth[21]) ** 2, rel=1e-3)


@pytest.mark.parametrize("level_db", [-25, -35])
def test_taylors_distribution_gives_a_disc_its_design_level(level_db):
    radius = (np.arange(400) + 0.5) / 400
    pattern = np.abs(
        j0(np.pi * np.outer(np.arange(0, 10, 0.01), radius)) @ (radius * taylor_distribution(radius, level_db, 6))
    )
    first_null = np.argmax(np.diff(pattern) > 0)
    assert level_db - 1 < 20 * np.log10(pattern[first_null:].max() / pattern[0]) < level_db


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RingArray((6, 12), (0.5,)), "2 element counts and 1 radii"),
        (lambda: RingArray((6, 0), (0.5, 1)), "at least 2"),
        (lambda: RingArray((6, 6), (1, 0.5)), "positive and rise"),
        (lambda: RingArray((600,), (0.5,)), "wavelengths apart"),
        (lambda: FIVE_RINGS.rotation(45), "multiple of 60°"),
    ],
)
def test_impossible_rings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
