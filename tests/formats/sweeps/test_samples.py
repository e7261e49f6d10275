"""Other tools' exports, which are not part of the project."""

from pathlib import Path

import numpy as np
import pytest
from sweep_files import imported, said

from cellsurrogate.base.errors import InputError
from cellsurrogate.models.lookup.model import LookupModel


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


def polar(magnitude, phase_deg):
    return magnitude * np.exp(1j * np.radians(phase_deg))


# The folder, its files, options, and then the place (frequency, geometry, element) and its value.
MENDED = [
    ("reference-impedance", "sweep", {}, (10, [4], 0), polar(0.9368, -50.80)),
    ("derived-parameter-as-axis", "sweep", {}, (10, [4], 0), 0.67477 - 0.64487j),
    ("value-beside-hole", "sweep.csv", {"holes": "keep"}, (10, [6, 1.2], 0), polar(0.9689, 102.18)),
    ("path-table", "table.csv", {"frequency_ghz": 10}, (10, [6.3], 0), 1),
    ("value-only-in-file-name", "sweep", {}, (10, [1], 0), -0.10485 - 0.95924j),
    ("polarisation-pair", ".", {}, (12, [4, 8], 0), polar(0.9791, 118.09)),
    ("polarisation-pair", ".", {}, (12, [4, 8], 1), polar(0.9667, -98.84)),
    ("parameter-side-files", "sweep", {}, (10, [3], 0), polar(0.9318, -40.02)),
    ("reference-inside-folder", "sweep", {"metal_reference": "sweep/metal.s1p"}, (10, [5], 0), 0.92308),
    ("navigator-current-run", "table.csv", {"frequency_ghz": 10}, (10, [6], 0), polar(1, 85.81)),
    ("all-zero-column", "table.txt", {}, (10, [6], 0), 0.07004 + 0.95540j),
    ("floquet-orders-in-header", "port-S.csv", {}, (10, [], 1), polar(0.9241, 13.57)),
    ("signed-nan", "table.csv", {}, (10, [3], 0), polar(0.99, 100)),
    ("zero-frequency-row", "sweep", {}, (10, [5], 0), 0.34038 + 0.88376j),
    ("impedance-columns", "sweep.txt", {}, (20, [3], 0), polar(0.95, -40)),
    ("binary-state-names", "two-bit.csv", {"frequency_ghz": 28}, (28, [1], 0), polar(10**-0.04, 100)),
]


@pytest.mark.parametrize(("folder", "name", "options", "place", "value"), MENDED, ids=[row[0] for row in MENDED])
def test_awkward_exports_give_their_right_values(samples, monkeypatch, folder, name, options, place, value):
    monkeypatch.chdir(samples / "failing" / folder)
    options = {key: Path(given) if key == "metal_reference" else given for key, given in options.items()}
    frequency, geometry, element = place
    found = LookupModel(imported(Path(name), **options)).reflection(frequency, 0, 0, np.array([geometry]))
    assert found[0, element, element] == pytest.approx(value, abs=2e-4)
