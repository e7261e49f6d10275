"""Other tools' exports, which are not part of the project."""

import numpy as np
import pytest
from sweep_files import imported, said

from cellsurrogate.base.errors import InputError


@pytest.fixture(scope="module")
def square(samples):
    """Sizes, and ρ as (frequency, size)."""
    rows = np.loadtxt(samples / "sweeps/expected-square.csv", delimiter=",", skiprows=1)
    return rows[::3, 0], (rows[:, 2] + 1j * rows[:, 3]).reshape(-1, 3).T


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        *((name, {}) for name in ("hfss-long.csv", "hfss-wide.csv", "cst-blocks-*", "cst-touchstone", "named-files/*")),
        ("spreadsheet-semicolon.csv", {}),
        ("port-5mm-above.csv", {"deembed_mm": 5}),
    ],
)
def test_the_square_patch_has_its_expected_values(samples, square, pattern, options):
    database = imported(*(samples / "sweeps").glob(pattern), **options)
    assert [axis.tolist() for axis in database.sweep.axes] == [[10.5, 11, 11.5], [0], [0], square[0].tolist()]
    np.testing.assert_allclose(database.reflection[:, 0, 0, :, 0, 0], square[1], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "columns", "index"),
    [
        ("cst-navigator.csv", (), 0),
        ("feko-trace.dat", (), 0),
        ("size-by-angle.csv", ("L", *(f"phase TE theta={theta}" for theta in (0, 20, 40))), 1),
    ],
)
def test_phase_alone_has_its_expected_values(samples, square, name, columns, index):
    database = imported(samples / "sweeps" / name, frequency_ghz=11, columns=columns)
    assert database.sweep.parameters[0].values.tolist() == square[0].tolist()
    np.testing.assert_allclose(
        database.reflection[0, 0, 0, :, index, index], square[1][1] / abs(square[1][1]), atol=2e-6
    )


def test_the_missing_point_is_named_and_filled_closely(samples, square):
    with pytest.raises(InputError, match=r"L = 5\.75 mm, frequency = 11 GHz"):
        imported(samples / "sweeps/hfss-missing-point.csv")
    database = imported(samples / "sweeps/hfss-missing-point.csv", holes="fill")
    np.testing.assert_allclose(database.reflection[:, 0, 0, :, 0, 0], square[1], atol=0.04)


def test_two_modes_over_scan_angles_have_their_expected_values(samples):
    rows = np.loadtxt(samples / "sweeps/expected-two-modes.csv", delimiter=",", skiprows=1)
    database = imported(samples / "sweeps/hfss-two-modes.csv")
    assert [axis.tolist() for axis in database.sweep.axes[1:]] == [np.unique(column).tolist() for column in rows.T[:4]]
    np.testing.assert_allclose(database.reflection.reshape(-1, 4), rows[:, 4::2] + 1j * rows[:, 5::2], atol=2e-8)


def test_ticras_strip_along_x_scatters_no_y_current(reference):
    database = imported(reference / "ticra_tools_dipole.tep", period_mm=(50, 50))
    assert abs(database.reflection[..., 1]).max() < 0.005 < 0.2 < abs(database.reflection[..., 0, 0]).min()


def test_public_sweeps_are_read(samples):
    loop = imported(samples / "public/single_puc.tep", period_mm=(5, 5))
    assert loop.sweep.shape == (21, 5, 3) and "Transmission" in said(loop)
    np.testing.assert_allclose(
        loop.reflection[0, 1, 0].diagonal(), [-0.87601688 + 0.45882313j, -0.87984507 + 0.45271607j]
    )
    pillars = imported(samples / "public/Phase_dim_PG_45.csv", frequency_ghz=450, period_mm=(0.3, 0.3))
    assert pillars.sweep.parameters[0].values[0] == 0.02
    assert np.angle(pillars.reflection[0, 0, 0, 0, 0, 0], deg=True) == pytest.approx(-17.79008756)
    patches = imported(samples / "public/ref2d.npz", period_mm=(8, 8))
    assert patches.sweep.frequency_ghz.tolist() == [24]
    with np.load(samples / "public/ref2d.npz") as arrays:
        expected = arrays["mag"] * np.exp(1j * np.radians(arrays["phase"]))
    np.testing.assert_allclose(patches.reflection[0, 0, 0, :, :, 0, 0], expected.T)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("*horn.cut", "feed"),
        ("*GRASP*.cut", "feed"),
        ("*.ffd", "feed"),
        ("*.sta", "coverage"),
        ("*.s2p", "transmission"),
    ],
)
def test_public_files_that_are_no_sweeps_are_refused(samples, pattern, cause):
    with pytest.raises(InputError, match=cause):
        imported(next((samples / "public").glob(pattern)))
