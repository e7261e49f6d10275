from dataclasses import replace

import numpy as np
import pytest
from toy_antennas import two_sizes

from cellsurrogate.database.database import Database, Provenance
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.models.completion import completed
from cellsurrogate.models.lookup.model import CubicModel, LookupModel


def test_whole_data_need_no_assumption():
    whole = completed(two_sizes())
    assert whole.crosspolar_known
    assert not whole.assumptions


def test_one_trace_at_one_angle_serves_all_with_its_assumptions_stated():
    database = two_sizes()
    values = database.reflection[:, :1, :1] * np.array([[1, np.nan], [np.nan, np.nan]])
    sweep = replace(database.sweep, theta_deg=[0], phi_deg=[0])
    whole = completed(replace(database, sweep=sweep, reflection=values))
    assert not whole.crosspolar_known
    assert [any(words in text for text in whole.assumptions) for words in ("ρyy is not", "θ = 0°", "cross terms")] == [
        True
    ] * 3
    found = LookupModel(whole.database).reflection(10, 71, 200, [0.25, 0.5])[0]
    np.testing.assert_allclose(found, np.diag(np.diag(database.reflection[0, 0, 0, 10, 20])), atol=1e-12)


def test_an_angle_without_data_takes_the_nearest_that_has():
    database = two_sizes()
    values = database.reflection.copy()
    values[0, -1, 0] = np.nan
    whole = completed(replace(database, reflection=values))
    np.testing.assert_array_equal(whole.database.reflection[0, -1, 0], database.reflection[0, -2, 0])
    assert not whole.crosspolar_known


def in_planes(cell, phi_deg):
    """A sweep of a closed form whose TE and TM part with θ. `cell` gives the sizes that x and y see."""
    sizes = np.linspace(1, 4, 7)
    sweep = Sweep([10], [0, 20, 40], phi_deg, (Parameter("a", sizes), Parameter("b", sizes)))
    _, theta, phi, a, b = np.meshgrid(*sweep.axes, indexing="ij")
    tilt, cos, sin = np.sin(np.radians(theta)) ** 2, np.cos(np.radians(phi)), np.sin(np.radians(phi))
    along_x, along_y = (np.exp(1j * size) for size in cell(a, b))
    tm, te = np.exp(1j * tilt), np.exp(-0.5j * tilt)
    cross = (along_x == along_y).all() * along_x * (tm - te) * sin * cos
    values = [along_x * (tm * cos**2 + te * sin**2), cross, cross, along_y * (te * cos**2 + tm * sin**2)]
    return Database(sweep, np.stack(values, -1).reshape(*sweep.shape, 2, 2), (5, 5), Provenance("import"))


@pytest.mark.parametrize(
    ("cell", "solved_deg"),
    [(lambda a, b: (a + b / 9,) * 2, phi) for phi in (0, 45, 90, 180)]
    + [(lambda a, b: (a, b), phi) for phi in (0, 90)],
)
def test_te_and_tm_at_one_azimuth_turn_with_the_plane_of_incidence(cell, solved_deg):
    whole = completed(in_planes(cell, [solved_deg]))
    truth = in_planes(cell, whole.database.sweep.phi_deg)
    np.testing.assert_allclose(np.asarray(whole.database.reflection), truth.reflection, atol=1e-12)
    assert "turn with that plane" in whole.assumptions[0] and not whole.crosspolar_known


def test_a_dipole_at_one_azimuth_is_not_turned_and_that_is_said():
    database = in_planes(lambda a, b: (a, 0 * b), [0])
    whole = completed(database)
    np.testing.assert_allclose(
        LookupModel(whole.database).reflection(10, 20, 90, [1, 1])[0], database.reflection[0, 1, 0, 0, 0]
    )
    assert any("Sweep φ too" in text for text in whole.assumptions)


@pytest.mark.parametrize("model", [LookupModel, CubicModel])
def test_a_stored_value_beside_a_hole_is_usable(model):
    whole = in_planes(lambda a, b: (a, b), [0, 90])
    values = whole.reflection.copy()
    values[0, :, :, :-1, [2, 4]] = values[0, 1, 1, 2, 0] = np.nan
    holed = model(replace(whole, reflection=values))
    for theta, sizes in [(20, [2.2, 2.5]), (20, [1.5, 1]), (0, [2, 1]), (40, [2, 1]), (30, [4, 2])]:
        found, slopes = holed.reflection_and_slopes(10, theta, 90, sizes)
        np.testing.assert_allclose(found, model(whole).reflection(10, theta, 90, sizes), atol=1e-9)
        assert np.isfinite(slopes).all()
    assert np.isnan(holed.reflection(10, 20, 90, [[2, 2.4], [1.9, 1]])).all()
