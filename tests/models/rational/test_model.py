from dataclasses import replace

import numpy as np
import pytest
from resonant_cells import MIRRORS, error_db, resonant, samples_at, spread, to_amplitudes

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.database import Database, Provenance
from cellsurrogate.database.stores.group import open_arrays, save_arrays
from cellsurrogate.database.sweep import Parameter, Sweep, grid_points
from cellsurrogate.models.completion import completed
from cellsurrogate.models.lookup.model import CubicModel
from cellsurrogate.models.rational.model import RationalModel
from cellsurrogate.models.rational.store import open_rational, save_rational
from cellsurrogate.models.rational.tabulation import tabulated
from cellsurrogate.models.scattered import completed_samples, selected

RANDOM = np.random.default_rng(0)
THETA, PHI, SIZES = RANDOM.uniform(0, 40, 300), RANDOM.uniform(-180, 180, 300), RANDOM.random((300, 2))


def grid(*axes, frequency_ghz=(11,), theta_deg=(25,), phi_deg=(30,), **keys):
    sweep = Sweep(frequency_ghz, theta_deg, phi_deg, tuple(map(Parameter, "ab", axes)))
    values = resonant(*grid_points(sweep.axes).T).reshape(*sweep.shape, 2, 2)
    return Database(sweep, values, (10, 10), Provenance("import"), symmetry=MIRRORS, **keys)


@pytest.fixture(scope="module")
def over_angles():
    shares = spread(110, 4)
    return RationalModel(samples_at(shares[:, 2:], 11, 40 * shares[:, 0], 90 * shares[:, 1]))


def test_one_model_serves_all_angles_and_sizes(over_angles):
    assert error_db(over_angles, 11, THETA.repeat(2)[:500], PHI.repeat(2)[:500]) < -45


def test_the_error_that_it_expects_follows_the_true_one_from_point_to_point(over_angles):
    true = np.abs(over_angles.reflection(11, THETA, PHI, SIZES) - resonant(11, THETA, PHI, *SIZES.T))
    expected = over_angles.estimated_error(11, THETA, PHI, SIZES)
    true, expected = (np.log10(np.linalg.norm(each, axis=(1, 2))) for each in (true, expected))
    assert np.corrcoef(true, expected)[0, 1] > 0.6 and abs(np.median(true - expected)) < 0.3


def test_a_stored_model_gives_the_same_values_and_errors(over_angles, tmp_path):
    save_rational(over_angles, tmp_path / "model.zarr")
    opened = open_rational(tmp_path / "model.zarr")
    for method in ("reflection", "estimated_error"):
        first, second = (getattr(model, method)(11, THETA, PHI, SIZES) for model in (opened, over_angles))
        np.testing.assert_array_equal(first, second)
    arrays, attributes = open_arrays(tmp_path / "model.zarr", "rational")
    save_arrays(tmp_path / "short.h5", "rational", {**arrays, "weights": arrays["weights"][:, 1:]}, attributes)
    with pytest.raises(InputError, match="weights has the shape"):
        open_rational(tmp_path / "short.h5")


def test_its_table_is_as_good_as_it_is():
    shares = spread(60, 3)
    model = RationalModel(samples_at(shares[:, 2:], 11, 40 * shares[:, 0], 90 * shares[:, 1]))
    table, points = tabulated(model, [11]), (11, THETA, PHI, SIZES[:, :1])
    assert isinstance(table, CubicModel) and np.abs(table.reflection(*points) - model.reflection(*points)).std() < 5e-4


def test_eight_samples_of_a_real_curve_beat_the_cubic_lookup(reference):
    size, magnitude, phase = np.loadtxt(reference / "hfss-square-patch.csv", delimiter=",", skiprows=1).T
    truth, given = magnitude * np.exp(1j * np.radians(phase)), np.linspace(0, 12, 8).round().astype(int)
    sweep = Sweep([11], [0], [0], (Parameter("size", size[given]),))
    data = Database(sweep, truth[given].reshape(1, 1, 1, 8, 1, 1) * np.eye(2), (10, 10), Provenance("import"))
    rational, cubic = (
        np.linalg.norm(m(data).reflection(11, 0, 0, size)[:, 0, 0] - truth) for m in (RationalModel, CubicModel)
    )
    assert rational < cubic / 3


@pytest.mark.parametrize("seed", range(4))
def test_noise_is_smoothed_without_a_pole_or_a_gain(seed):
    model = RationalModel(samples_at(spread(70, 2, seed), noise_deg=1, seed=seed))
    noise_db, dense = 20 * np.log10(np.radians(1)), grid_points([np.linspace(0, 1, 120)] * 2)
    assert error_db(model) < noise_db - 1 and abs(model.noise_db - noise_db) < 4
    assert abs(model.error_db - error_db(model)) < 6
    found, forth = model.reflection(11, 25, 30, dense), to_amplitudes(25, 30, len(dense))
    assert np.abs(found - resonant(11, 25, 30, *dense.T)).max() < 0.12
    assert np.linalg.norm(forth @ found @ np.linalg.inv(forth), 2, axis=(1, 2)).max() < 1 + 1e-9


def test_a_noisy_grid_is_followed_between_its_lines():
    model = RationalModel(samples_at(grid_points([np.linspace(0, 1, 9)] * 2), noise_deg=0.5))
    assert error_db(model) < -42


def test_slopes_hold_where_the_gain_is_cut_back():
    model = RationalModel(samples_at(spread(40, 2), noise_deg=1))
    slopes = model.reflection_and_slopes(11, 25, 30, SIZES)[1]
    for index, step in enumerate(1e-7 * np.eye(2)):
        above, below = (model.reflection(11, 25, 30, SIZES + side * step) for side in (1, -1))
        np.testing.assert_allclose(slopes[:, index], (above - below) / 2e-7, atol=1e-4)


def test_an_active_cell_keeps_its_gain():
    samples = samples_at(spread(12, 1))
    model = RationalModel(replace(samples, reflection=2 * samples.reflection))
    np.testing.assert_allclose(model.reflection(11, 25, 30, [0.4]), 2 * resonant(11, 25, 30, 0.4), atol=1e-3)


def test_a_turned_cell_needs_no_symmetry():
    samples, turn = samples_at(spread(50, 2), theta_deg=0), np.array([[1, -1], [1, 1]]) / np.sqrt(2)
    model = RationalModel(replace(samples, reflection=turn @ samples.reflection @ turn.T, symmetry=Symmetry()))
    np.testing.assert_allclose(
        model.reflection(11, 0, 0, SIZES), turn @ resonant(11, 0, 0, *SIZES.T) @ turn.T, atol=3e-3
    )


def test_it_answers_between_near_frequencies_and_not_between_far_ones():
    band = RationalModel(grid(np.linspace(0, 1, 9), frequency_ghz=np.linspace(10, 12, 9)))
    assert error_db(band, 10.9) < -55
    with pytest.raises(InputError, match="lacks 13 GHz"):
        band.reflection(13, 25, 30, [0.5])
    far = grid(np.linspace(0, 1, 12), frequency_ghz=(10, 30))
    far.reflection[1] = far.reflection[0, :, :, ::-1] ** 3
    with pytest.raises(InputError, match="too far apart"):
        RationalModel(far).reflection(20, 25, 30, [0.5])


def test_nothing_is_fitted_across_a_jump_or_into_a_hole():
    data = grid(np.arange(24) / 23, regions=(np.arange(24) >= 12).astype(int))
    data.reflection[..., 12:, :, :] *= -1
    data.reflection[..., 5, :, :] = np.nan
    model, sizes = RationalModel(data), np.array([10.6, 12.4, 5.5]) / 23
    found = model.reflection(11, 25, 30, sizes)
    np.testing.assert_allclose(found[:2], resonant(11, 25, 30, sizes[:2]) * [[[1]], [[-1]]], atol=1e-3)
    assert np.isnan(found[2]).all()
    with pytest.raises(InputError, match="jumps"):
        model.reflection(11, 25, 30, [11.5 / 23])


def test_each_state_has_a_fit_of_its_own():
    data = grid([0, 0.9], np.linspace(0, 1, 10))
    states = replace(data.sweep.parameters[0], discrete=True), data.sweep.parameters[1]
    model = RationalModel(replace(data, sweep=replace(data.sweep, parameters=states)))
    sizes = np.column_stack([0.9 * (np.arange(300) % 2), SIZES[:, 1]])
    values, slopes = model.reflection_and_slopes(11, 25, 30, sizes)
    np.testing.assert_allclose(values, resonant(11, 25, 30, *sizes.T), atol=2e-3)
    assert not slopes[:, 0].any()


def test_what_the_samples_lack_is_unknown_until_it_is_completed():
    data, samples = grid(np.linspace(0, 1, 10)), samples_at(spread(10, 1))
    for each in (data, samples):
        each.reflection[..., [0, 1, 1], [1, 0, 1]] = np.nan
    assert np.isnan(RationalModel(data).reflection(11, 25, 30, [0.3])).ravel().tolist() == [False, True, True, True]
    for whole in (completed(data).database, completed_samples(samples).samples):
        found = RationalModel(whole).reflection(11, [5, 60], [200, 45], [0.3])
        np.testing.assert_allclose(found, [resonant(11, 25, 30, 0.3)[0, 0, 0] * np.eye(2)] * 2, atol=2e-3)


def test_a_large_grid_gives_only_the_samples_that_are_needed():
    model = RationalModel(grid(*[np.linspace(0, 1, 60)] * 2))
    assert model.sample_count == 250 and error_db(model) < -70


@pytest.mark.parametrize(("count", "dimensions", "noise_deg"), [(11, 1, 0), (45, 2, 0), (90, 2, 0.5)])
@pytest.mark.parametrize("spoil", [0, -1, 1j])
def test_a_failed_solve_is_named_and_not_fitted(count, dimensions, noise_deg, spoil):
    samples = samples_at(spread(count, dimensions), noise_deg=noise_deg)
    samples.reflection[4] *= spoil
    with pytest.warns(UserWarning, match=f"a = {samples.geometry[4, 0]:g} mm.* is an outlier"):
        model = RationalModel(samples)
    assert model.sample_count == count - 1 and error_db(model) < -40


def test_too_few_samples_are_refused_though_they_are_repeated():
    few = samples_at(spread(6, 2))
    with pytest.raises(InputError, match="too few samples for a rational model: 6, and it takes at least 8"):
        RationalModel(few)
    with pytest.raises(InputError, match="18 of the 24 samples repeat"):
        RationalModel(selected(few, np.arange(24) % 6))


def test_repeats_are_counted_and_those_that_disagree_are_named():
    samples = selected(samples_at(spread(10, 1)), np.arange(12) % 10)
    with pytest.warns(UserWarning, match="2 of the 12 samples repeat"):
        assert error_db(RationalModel(samples)) < -50
    samples.reflection[11] *= 1j
    with pytest.raises(InputError, match=f"a = {samples.geometry[11, 0]:g} mm.* is repeated, with values that differ"):
        RationalModel(samples)


def test_clustered_samples_answer_only_near_themselves():
    with pytest.warns(UserWarning, match="clustered"):
        model = RationalModel(samples_at(0.3 * spread(40, 2)))
    assert np.isnan(model.reflection(11, 25, 30, [[0.2, 0.1], [0.9, 0.8]])[:, 0, 0]).tolist() == [False, True]
