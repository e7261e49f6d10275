import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, RegularGridInterpolator
from toy_antennas import closed_form, two_sizes

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.database import Database, Provenance
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.models.lookup.model import CubicModel, LookupModel

BOTH = pytest.mark.parametrize("kind", [LookupModel, CubicModel])


def random_database(sizes, phi_deg=(0, 20, 55, 90), frequency_ghz=(10,), **fields):
    """Every other axis is uneven."""
    random = np.random.default_rng(len(sizes))
    axes = [np.cumsum(random.uniform(0.01, 1, n)) if i % 2 else np.linspace(1, 3, n) for i, n in enumerate(sizes)]
    sweep = Sweep(frequency_ghz, [0, 10, 35, 40], phi_deg, tuple(map(Parameter, "abcd", axes)))
    values = random.normal(size=(*sweep.shape, 2, 4)).view(complex)
    return Database(sweep, values, (10, 10), Provenance("solver"), **fields)


def random_points(database, count=400):
    random = np.random.default_rng(7)
    return np.stack([random.uniform(axis[0], axis[-1], count) for axis in database.sweep.axes[1:]], axis=1)


def ask(model, points, frequency_ghz=10):
    return model.reflection(frequency_ghz, points[:, 0], points[:, 1], points[:, 2:])


@pytest.mark.parametrize("sizes", [(), (6,), (5, 7), (3, 4, 2), (3, 2, 2, 3)])
def test_n_linear_lookup_agrees_with_scipy(sizes):
    database = random_database(sizes)
    points, table, axes = random_points(database), database.reflection[0], database.sweep.axes[1:]
    expected = RegularGridInterpolator(axes, table)(points)
    np.testing.assert_allclose(ask(LookupModel(database, magnitudes="derived"), points), expected, atol=1e-12)
    scale = RegularGridInterpolator(axes, np.abs(table))(points) / np.abs(expected)
    np.testing.assert_allclose(ask(LookupModel(database), points), np.where(np.eye(2), scale, 1) * expected, atol=1e-11)


def test_cubic_lookup_is_scipys_tensor_product_spline():
    database = random_database((6, 7))
    (a, b), points = database.sweep.geometry_axes, random_points(database, 30)[:, 2:]
    expected = [CubicSpline(b, CubicSpline(a, database.reflection[0, 1, 2])(x))(y) for x, y in points]
    np.testing.assert_allclose(
        CubicModel(database, magnitudes="derived").reflection(10, 10, 55, points), expected, atol=1e-9
    )


def test_cubic_lookup_is_exact_for_a_cubic_in_the_angles():
    database = random_database((2,))
    _, theta, phi, _ = np.meshgrid(*database.sweep.axes, indexing="ij")
    database = replace(database, reflection=((theta - 7) ** 3 * (phi + 3) ** 3 + 0j)[..., None, None] * np.ones((2, 2)))
    points = random_points(database)
    expected = (points[:, 0] - 7) ** 3 * (points[:, 1] + 3) ** 3
    np.testing.assert_allclose(ask(CubicModel(database), points)[:, 0, 1], expected, atol=1e-4)


@BOTH
@pytest.mark.parametrize("magnitudes", ["interpolate", "derived"])
def test_slopes_match_finite_differences(kind, magnitudes):
    database = random_database((4, 5, 3), symmetry=Symmetry(True, True))
    model, points = kind(database, magnitudes=magnitudes), random_points(database, 50) * [1, -1, 1, 1, 1]
    values, slopes = model.reflection_and_slopes(10, points[:, 0], points[:, 1], points[:, 2:])
    np.testing.assert_allclose(values, ask(model, points), atol=1e-12)
    for parameter, step in enumerate(1e-7 * np.eye(5)[2:]):
        difference = (ask(model, points + step) - ask(model, points - step)) / 2e-7
        np.testing.assert_allclose(slopes[:, parameter], difference, rtol=1e-4, atol=1e-5)


def test_cubic_slopes_do_not_jump_at_a_grid_point():
    database = random_database((6,))
    sides = database.sweep.geometry_axes[0][3] + np.array([[-1e-9], [1e-9]])
    for kind, smooth in ((CubicModel, True), (LookupModel, False)):
        before, after = kind(database).reflection_and_slopes(10, 5, 5, sides)[1]
        assert np.allclose(before, after, atol=1e-5) == smooth


def test_a_large_batch_gives_what_single_points_do():
    database = random_database((5, 7))
    model, points = LookupModel(database), random_points(database, 60_000)
    np.testing.assert_allclose(ask(model, points)[::3001], [ask(model, p[None])[0] for p in points[::3001]], atol=1e-12)


def test_nearest_angles_give_the_stored_values():
    database = random_database((3,))
    found = LookupModel(database, angles="nearest").reflection(10, [21, 24], [36, 39], [[2], [2]])
    np.testing.assert_allclose(found, database.reflection[0, [1, 2], [1, 2], 1], atol=1e-12)


@pytest.mark.parametrize(
    ("symmetry", "phi_deg", "sign"),
    [
        (Symmetry(mirror_y=True), -20, -1),
        (Symmetry(mirror_x=True), 160, -1),
        (Symmetry(half_turn=True), 200, 1),
        (Symmetry(), 380, 1),
    ],
)
def test_an_azimuth_is_folded_only_by_a_symmetry_that_holds(symmetry, phi_deg, sign):
    database = random_database((3,), symmetry=symmetry)
    model = LookupModel(database)
    np.testing.assert_allclose(
        model.reflection(10, 35, phi_deg, [[1]])[0],
        database.reflection[0, 2, 1, 0] * [[1, sign], [sign, 1]],
        atol=1e-12,
    )
    for other in {-20, 160, 200} - {phi_deg}:
        with pytest.raises(InputError, match=f"needed at φ = {other}°.*holds 0° to 90°"):
            model.reflection(10, 35, other, [[1]])


@pytest.mark.parametrize(
    ("phi_deg", "symmetry", "asked", "ends", "sign"),
    [
        ((0, 120, 240), Symmetry(), 300, (2, 0), 1),
        ((0, 60, 120), Symmetry(half_turn=True), -30, (2, 0), 1),
        ((15, 45, 75), Symmetry(True, True), 90, (2, 2), -1),
    ],
)
def test_the_last_step_round_the_circle_is_interpolated(phi_deg, symmetry, asked, ends, sign):
    database = random_database((3,), phi_deg, symmetry=symmetry)
    first, second = database.reflection[0, 1, list(ends), 0]
    found = LookupModel(database, magnitudes="derived").reflection(10, 10, asked, [[1]])[0]
    np.testing.assert_allclose(found, (first + second * [[1, sign], [sign, 1]]) / 2, atol=1e-7)


def test_normal_incidence_takes_any_azimuth():
    database = random_database((3,))
    np.testing.assert_allclose(
        LookupModel(database).reflection(10, 0, 222, [[3]])[0], database.reflection[0, 0, 0, 2], atol=1e-7
    )


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ((10, [5, 52], 0, [[2]]), "θ = 5° to 52°.*holds 0° to 40°"),
        ((10, 5, 0, [[0.5], [2]]), "a is needed from 0.5 to 2 mm.*holds 1 to 3"),
        ((10, 5, 0, [[np.nan]]), "not a finite number"),
        ((10, np.nan, 0, [[2]]), "not a finite number"),
        ((10, 0, np.inf, [[2]]), "not a finite number"),
        ((10.5, 5, 0, [[2]]), "lacks 10.5 GHz"),
        ((10, 5, 0, [[2, 2]]), r"Give \(n, 1\)"),
        ((10, [1, 2, 3], [1, 2], [[2]]), "shapes"),
    ],
)
def test_a_question_outside_the_table_names_what_is_needed(question, message):
    with pytest.raises(InputError, match=message):
        LookupModel(random_database((3,), frequency_ghz=(10, 11))).reflection(*question)


def test_frequency_is_interpolated_on_request_and_never_extrapolated():
    database = random_database((3,), frequency_ghz=(10, 11))
    model = LookupModel(database, interpolate_frequency=True, magnitudes="derived")
    expected = np.tensordot([0.75, 0.25], database.reflection[:, 1, 1, 1], 1)
    np.testing.assert_allclose(model.reflection(10.25, 10, 20, [[2]])[0], expected, atol=1e-12)
    with pytest.raises(InputError, match="lacks 12 GHz"):
        model.reflection(12, 10, 20, [[2]])


@BOTH
def test_nothing_is_interpolated_across_a_jump(kind):
    sizes = np.linspace(0, 1, 21)
    database = closed_form(lambda a: (a + 2 * (a > 0.52),) * 2, [sizes], regions=(sizes > 0.52).astype(int))
    model = kind(database)
    values, slopes = model.reflection_and_slopes(10, 0, 0, [[0.49], [0.5], [0.55], [0.56]])
    np.testing.assert_allclose(np.angle(values[:, 0, 0]), [0.49, 0.5, 2.55, 2.56], atol=1e-5)
    np.testing.assert_allclose((slopes[:, 0, 0, 0] / values[:, 0, 0]).imag, 1, atol=2e-3)
    with pytest.raises(InputError, match=r"a = 0\.52 lies between"):
        model.reflection(10, 0, 0, [[0.52]])


@BOTH
def test_what_is_unknown_stays_nan_and_spoils_nothing_else(kind):
    database = two_sizes()
    values = database.reflection.copy()
    values[..., 0, 1] = values[0, :, :, 20, 20] = values[0, 3] = np.nan
    model = kind(replace(database, reflection=values))
    inside, rim, away = model.reflection(10, [20, 20, 15], 30, [[0.51, 0.51], [0.5, 0.525], [0.2, 0.7]])[:, :, :]
    assert np.isnan(inside).all()
    np.testing.assert_allclose(rim[1], database.reflection[0, 2, 2, 20, 21, 1], atol=1e-9)
    assert np.isnan(away[0, 1])
    assert np.isfinite(away[1]).all() == (kind is LookupModel)  # A cubic in θ reaches the unknown angle.
    assert model.domain.usable(np.array([[0.51, 0.51], [0.2, 0.7]])).tolist() == [False, True]


def test_a_discrete_parameter_has_nothing_between_its_states():
    model = LookupModel(closed_form(lambda a: (a, a), [Parameter("state", [0, 1, 2], "", discrete=True)]))
    np.testing.assert_allclose(np.angle(model.reflection(10, 0, 0, [[2], [1]])[:, 0, 0]), [2, 1])
    with pytest.raises(InputError, match="not one of its states"):
        model.reflection(10, 0, 0, [[0.5]])


def test_a_model_pickles_and_takes_an_empty_batch():
    model = LookupModel(two_sizes())
    expected = model.reflection(10, 5, 5, [0.3, 0.4])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).reflection(10, 5, 5, [0.3, 0.4]), expected)
    assert model.reflection(10, [], [], np.empty((0, 2))).shape == (0, 2, 2)
