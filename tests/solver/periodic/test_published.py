import numpy as np
import published_cases as cases


def test_square_patch_agrees_with_hfss_through_its_resonance():
    # From github.com/arbehbaha/3U_X-Band_CubeSat_Reflectarray_Thesis.
    found = cases.square_patch([3.0, 5.286, 5.794, 6.302, 9.35])
    assert np.abs(np.degrees(np.angle(found)) - [130.906, 74.993, 7.215, -77.921, -168.306]).max() < 4
    assert np.abs(np.abs(found) - [0.99907, 0.98559, 0.96733, 0.97231, 0.99863]).max() < 0.003


def test_square_patch_agrees_with_hfss_at_every_size(reference):
    sizes_mm, magnitude, phase_deg = cases.read_square_patch(reference)
    found = cases.square_patch(sizes_mm)
    assert np.abs(cases.wrapped_deg(np.degrees(np.angle(found)) - phase_deg)).max() < 4
    assert np.abs(np.abs(found) - magnitude).max() < 0.003


def test_free_standing_strip_agrees_with_qupes_at_three_angles():
    # From ticra_tools_dipole.tep of PSSFSS.jl (MIT licence).
    found = cases.strip(np.array([0, 60, 30]), np.array([0, 0, 60]))
    expected = [-0.2102 - 0.4067j, -0.0442 - 0.2048j, -0.1008 - 0.1728j]
    assert np.abs([found[0, 1, 1], found[1, 1, 1], found[2, 1, 0]] - np.array(expected)).max() < 0.02


def test_free_standing_strip_agrees_with_qupes_at_every_angle(reference):
    theta_deg, phi_deg, expected = cases.read_strip(reference)
    assert np.abs(cases.strip(theta_deg, phi_deg) - expected).max() < 0.02


def test_patch_in_ring_agrees_with_pssfss_at_four_sizes():
    # From the example of Li, Jiao and Zhao's cell in the documentation of PSSFSS.jl (MIT licence).
    found = cases.patch_in_ring_phase_deg([4, 7, 11, 14])
    assert np.abs(cases.wrapped_deg(found - [126.60, 52.04, -126.23, -252.71])).max() < 8


def test_patch_in_ring_agrees_with_hfss_or_pssfss_at_every_size(reference):
    curves = cases.read_patch_in_ring(reference)
    sizes_mm = curves["PSSFSS"][0]
    found = cases.patch_in_ring_phase_deg(sizes_mm)
    misses = [np.abs(cases.wrapped_deg(found - np.interp(sizes_mm, *curves[name]))) for name in ("HFSS", "PSSFSS")]
    assert np.minimum(*misses).max() < 8


def test_cross_resonates_where_barlevy_found(reference):
    frequencies_ghz = np.linspace(15, 19, 21)
    found = cases.resonance_ghz(frequencies_ghz, cases.cross_magnitude(frequencies_ghz))
    assert abs(found / cases.resonance_ghz(*cases.read_cross(reference)) - 1) < 0.03
