import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweep_files import imported, said, write

from cellsurrogate.base.errors import InputError
from cellsurrogate.database.sweep import grid_points
from cellsurrogate.formats.sweeps.modes import fields_from_modes, modes_from_fields

THETA, PHI = grid_points([[0, 25, 50], [0, 30, 90]]).T


def sheet(theta_deg, phi_deg):
    """R of a lossless surface with E = Z (ẑ × H), from the plane waves' own fields and with no modes in sight."""
    impedance, result = np.array([[0.7j, 0.2j], [0.2j, -1.9j]]), []
    for theta, phi in zip(np.radians(theta_deg), np.radians(phi_deg), strict=True):
        currents = []
        for way in (-1, 1):
            k = np.array([-np.sin(theta) * np.cos(phi), -np.sin(theta) * np.sin(phi), way * np.cos(theta)])
            electric = np.array([[1, 0, -k[0] / k[2]], [0, 1, -k[1] / k[2]]])
            currents.append(np.cross([0, 0, 1], np.cross(k, electric))[:, :2].T)
        result.append(np.linalg.solve(np.eye(2) - impedance @ currents[1], impedance @ currents[0] - np.eye(2)))
    return np.array(result)


FIELDS = sheet(THETA, PHI)
MODES = modes_from_fields(FIELDS, THETA, PHI)


def table(matrices, angles="theta,phi", port="", pairs=("11", "12", "21", "22"), keep=slice(None), theta=THETA):
    names = [f'"S({port}{pair[0]},{port}{pair[1]})"' for pair in pairs]
    values = np.column_stack([matrices[:, int(pair[0]) - 1, int(pair[1]) - 1] for pair in pairs])
    lines = [
        ",".join(map(str, (11, *place, *row))) for place, row in zip(zip(theta, PHI, strict=True), values, strict=True)
    ]
    return "\n".join([",".join(["f", angles, *names]), *np.array(lines)[keep], ""])


def assert_is_the_sheet(database):
    np.testing.assert_allclose(database.reflection.reshape(-1, 2, 2), FIELDS, atol=1e-12)


def test_a_lossless_reciprocal_surface_has_a_unitary_symmetric_matrix_of_modes():
    np.testing.assert_allclose(MODES @ MODES.conj().mT, np.broadcast_to(np.eye(2), MODES.shape), atol=1e-14)
    np.testing.assert_allclose(MODES, MODES.mT, atol=1e-14)


@given(st.floats(0, 85), st.floats(-360, 360) | st.sampled_from([0, 90, 180, 270]))
def test_the_conversion_is_the_change_of_basis_that_it_documents(theta_deg, phi_deg):
    root, phi = np.sqrt(np.cos(np.radians(theta_deg))), np.radians(phi_deg)
    basis = np.array([[-np.sin(phi) / root, np.cos(phi) * root], [np.cos(phi) / root, np.sin(phi) * root]])
    scattering, angles = np.array([[[0.1, 0.2j], [-0.3, 0.4 + 0.5j]]]), (np.array([theta_deg]), np.array([phi_deg]))
    reflection = fields_from_modes(scattering, *angles)
    np.testing.assert_allclose(reflection, basis @ scattering @ np.linalg.inv(basis), atol=1e-8)
    np.testing.assert_allclose(modes_from_fields(reflection, *angles), scattering, atol=1e-7)


def test_a_matrix_of_modes_becomes_x_and_y(tmp_path):
    database = imported(write(tmp_path, table(MODES, port="Zmax:")))
    assert_is_the_sheet(database)
    assert "confirm the sign" in said(database) and not database.provenance.warnings[:-1]


def test_hfss_scan_angles_are_those_of_the_reflected_wave(tmp_path):
    path = write(tmp_path, table(MODES, port="FloquetPort1:"))
    assert imported(path).sweep.phi_deg.tolist() == [180, 210, 270]
    assert imported(path, angles="incidence").sweep.phi_deg.tolist() == [0, 30, 90]
    assert_is_the_sheet(imported(path))


def test_a_negative_theta_lies_at_the_opposite_azimuth(tmp_path):
    database = imported(write(tmp_path, table(MODES, port="p:", theta=-THETA, keep=THETA > 0)))
    assert (database.sweep.theta_deg.tolist(), database.sweep.phi_deg.tolist()) == ([25, 50], [180, 210, 270])


def test_the_modes_may_come_in_the_other_order(tmp_path):
    assert_is_the_sheet(imported(write(tmp_path, table(MODES[:, ::-1, ::-1])), modes=("tm", "te")))


@pytest.mark.parametrize(("signs", "flip"), [([[1, -1], [-1, 1]], ("cross",)), ([[1, 1], [-1, -1]], ("tm",))])
def test_other_signs_are_found_from_the_data_and_mended_by_the_named_option(tmp_path, signs, flip):
    path = write(tmp_path, table(MODES * signs, port="p:"))
    with pytest.raises(InputError, match=f"Use --flip {flip[0]},"):
        imported(path)
    assert_is_the_sheet(imported(path, flip=flip))


def test_one_azimuth_stands_for_all_at_normal_incidence(tmp_path):
    assert_is_the_sheet(imported(write(tmp_path, table(MODES, port="p:", keep=(THETA > 0) | (PHI == 30)))))


def test_reciprocity_gives_the_second_cross_term_of_a_cell_with_a_half_turn(tmp_path):
    path = write(tmp_path, table(MODES, port="p:", pairs=("11", "21", "22")))
    with pytest.raises(InputError, match="off the principal planes"):
        imported(path)
    assert_is_the_sheet(imported(path, symmetry=("half_turn",)))


def test_te_alone_gives_the_coefficient_that_its_plane_dictates(tmp_path):
    reflection = imported(write(tmp_path, table(MODES, pairs=("11",), keep=(PHI != 30) & (THETA > 0)))).reflection[0]
    expected = FIELDS.reshape(3, 3, 2, 2)[1:, ::2]
    known = np.broadcast_to([[[False, False], [False, True]], [[True, False], [False, False]]], expected.shape)
    np.testing.assert_array_equal(~np.isnan(reflection), known)
    np.testing.assert_allclose(reflection[known], expected[known], atol=1e-12)


def test_data_that_contradict_the_stated_symmetry_are_named(tmp_path):
    assert "contradict" in said(imported(write(tmp_path, table(MODES, port="p:")), symmetry=("mirror_x",)))


def test_a_wrong_sign_of_one_cross_term_breaks_passivity(tmp_path):
    with pytest.raises(InputError, match="above 1"):
        imported(write(tmp_path, table(MODES * [[1, -1], [1, 1]], port="p:", keep=THETA > 0)))
