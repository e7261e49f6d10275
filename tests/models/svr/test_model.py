import re
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from dask_cluster import loopback_cluster
from sklearn.svm import SVR
from toy_databases import SUFFIXES, patch_cell
from toy_models import TUNED, changed, exact, scattered, smooth_grid

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.workers import Workers
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.building.solver_job import build_database
from cellsurrogate.database.stores.store import open_arrays, save_arrays, save_database
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.lookup.model import LookupModel, ten_channels
from cellsurrogate.models.scattered import completed_samples
from cellsurrogate.models.shelf import Shelf
from cellsurrogate.models.solver import SolverModel
from cellsurrogate.models.svr import training
from cellsurrogate.models.svr.fitting import TOLERANCE, Examples, Hyperparameters, fit_angle, tube_of
from cellsurrogate.models.svr.model import Node, SvrModel
from cellsurrogate.models.svr.store import open_svr, save_svr
from cellsurrogate.models.svr.training import SvrOptions, Trainer, train_svr

RANDOM = np.random.default_rng(1)
THETA, PHI, SIZES = RANDOM.uniform(0, 40, 60), RANDOM.uniform(-180, 180, 60), RANDOM.random((60, 2))
ONE_ANGLE = {"theta_deg": [20], "phi_deg": [45]}


@pytest.fixture(scope="module")
def model():
    return train_svr(smooth_grid(), TUNED)


def ask(model):
    return model.reflection(11, THETA, PHI, SIZES)


def examples_of(geometry):
    outputs = ten_channels(exact(30, 40, geometry) * (1 - 0.2 * geometry[:, :1, None] ** 2))
    return Examples(geometry, outputs, np.zeros(len(geometry), dtype=int), [0])


@pytest.mark.parametrize("count", [1, 2, 3])
def test_prediction_equals_scikit_learns(count):
    examples = examples_of(RANDOM.random((300, count)))
    fit, ((_, *fitted, _),) = fit_angle(examples, Hyperparameters(0.3, 10, 0.01)), examples.split()
    (regressor,), rows, points = fit.regressors, np.union1d(*fitted), RANDOM.random((50, count))
    squares = (
        (np.vstack([examples.geometry[rows], points])[:, None] - examples.geometry[rows]) * regressor.scales
    ) ** 2
    kernel, new = np.split(np.exp(-np.minimum(squares.sum(axis=2), 60)), [len(rows)])
    # The sum over the support vectors is checked to rounding, and the fit to within its tube.
    outputs = new[:, np.isin(examples.geometry[rows, 0], regressor.centres[:, 0])] @ regressor.coefficients
    for channel, values in enumerate(examples.outputs[rows].T):
        tube = tube_of(values, 0.01)
        theirs = SVR(kernel="precomputed", C=10, epsilon=tube, tol=TOLERANCE * tube).fit(kernel, values).predict(new)
        np.testing.assert_allclose(outputs[:, channel] + regressor.intercepts[channel], theirs, atol=3 * tube)
    scope = Trainer(smooth_grid((4,) * count if count > 2 else (12,) * count, **ONE_ANGLE), TUNED).source.scope
    found = SvrModel(scope, {Node(0, 0, 0): fit}, None).reflection(11, 20, 45, points).reshape(-1, 4)
    outputs += regressor.intercepts
    expected = outputs[:, 0:8:2] + 1j * outputs[:, 1:8:2]
    expected[:, ::3] *= outputs[:, 8:] / np.abs(expected[:, ::3])
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_training_validation_and_test_sets_are_apart():
    examples = examples_of(RANDOM.random((200, 2)))
    ((_, train, validation, test),), ((_, _, other_validation, other_test),) = examples.split(), examples.split(1)
    assert sorted([*train, *validation, *test]) == list(range(200))
    assert (len(validation), len(test)) == (30, 19)
    assert set(test) == set(other_test) and set(validation) != set(other_validation)
    chosen, spoilt = Hyperparameters(0.2, 10, 0.003), examples.outputs.copy()
    spoilt[test] += 1
    clean, blind = fit_angle(examples, chosen), fit_angle(replace(examples, outputs=spoilt), chosen)
    np.testing.assert_array_equal(blind.regressors[0].coefficients, clean.regressors[0].coefficients)
    assert clean.test_error < 0.1 and blind.test_error == pytest.approx(4 * 19, rel=0.05)


def test_validation_finds_a_wider_kernel_for_a_smooth_response():
    grid = smooth_grid(**ONE_ANGLE)
    tuned, narrow = train_svr(grid), train_svr(grid, SvrOptions(gamma=0.8, c=10))
    assert tuned.tuning.chosen.gamma < 0.2
    assert tuned.test_error_db < min(-45, narrow.test_error_db - 10)
    assert np.abs(tuned.reflection(11, 20, 45, SIZES) - exact(20, 45, SIZES)).max() < 0.008


def test_the_same_seed_gives_the_same_model_on_any_number_of_workers(model):
    np.testing.assert_array_equal(ask(train_svr(smooth_grid(), TUNED, workers=Workers(1))), ask(model))
    assert np.abs(ask(train_svr(smooth_grid(), replace(TUNED, seed=1))) - ask(model)).max() > 1e-4


def test_a_cluster_trains_the_same_model(tmp_path):
    grid = smooth_grid((24,), theta_deg=(0, 40), phi_deg=(0, 90))
    with loopback_cluster(tmp_path) as cluster:
        cluster.keep_workers(1)
        there = train_svr(grid, replace(TUNED, c=None), workers=Workers(scheduler=cluster.address))
    query = 11, THETA, PHI, SIZES[:, :1]
    np.testing.assert_array_equal(there.reflection(*query), train_svr(grid, replace(TUNED, c=None)).reflection(*query))


@pytest.mark.parametrize("angles", ["interpolate", "nearest"])
def test_angles_are_folded_and_weighed_as_the_lookup_does_it(angles):
    """The φ axis stops short of both mirror planes, so that mirror images must close it."""
    grid = smooth_grid((24,), theta_deg=(0, 40), phi_deg=(20, 70))
    svr, nodes = train_svr(grid, TUNED).with_angles(angles), RANDOM.choice(grid.sweep.geometry_axes[0], (60, 1))
    expected = LookupModel(grid, angles=angles).reflection(11, THETA, PHI, nodes)
    assert np.abs(expected[:, 1, 0]).max() > 0.05
    np.testing.assert_allclose(svr.reflection(11, THETA, PHI, nodes)[:, 1, 0], expected[:, 1, 0], atol=0.005)


def test_only_the_needed_angles_are_trained_and_a_second_training_fits_nothing(tmp_path, monkeypatch, model):
    def trainer():
        return Trainer(smooth_grid(), TUNED, shelf=Shelf(tmp_path))

    nodes = trainer().source.scope.nodes(11, np.array([25.0]), np.array([-45.0]))
    assert nodes == [Node(0, 1, 1), Node(0, 2, 1)]
    partial = trainer().model(nodes)
    assert len(list(tmp_path.glob("*.h5"))) == 2
    np.testing.assert_array_equal(ask(partial), ask(model))
    # Normal incidence has one fit for all three azimuths.
    assert len(list(tmp_path.glob("*.h5"))) <= 7
    next(tmp_path.glob("*.h5")).write_bytes(b"damaged")
    np.testing.assert_array_equal(ask(trainer().model([])), ask(model))
    monkeypatch.setattr(training, "fit_angle", None)
    np.testing.assert_array_equal(ask(trainer().model([])), ask(model))


def test_nothing_is_regressed_across_a_jump_or_into_a_hole():
    def jump_and_hole(values):
        values[..., 12:, :, :] *= -1
        values[..., 5, :, :] = np.nan

    grid = changed(smooth_grid((24,), regions=(np.arange(24) >= 12).astype(int), **ONE_ANGLE), jump_and_hole)
    svr, sizes = train_svr(grid, TUNED), np.array([[10.6], [11], [12], [12.4], [5.5]]) / 23
    found = svr.reflection(11, 20, 45, sizes)
    np.testing.assert_allclose(found[:4], exact(20, 45, sizes[:4]) * np.array([1, 1, -1, -1])[:, None, None], atol=0.04)
    assert np.isnan(found[4]).all() and not svr.domain.usable(sizes)[4]
    with pytest.raises(InputError, match="jumps"):
        svr.reflection(11, 20, 45, [11.5 / 23])


def test_each_discrete_state_has_a_regression_of_its_own():
    grid = smooth_grid((2, 20), **ONE_ANGLE)
    states = replace(grid.sweep.parameters[0], discrete=True)
    svr = train_svr(replace(grid, sweep=replace(grid.sweep, parameters=(states, grid.sweep.parameters[1]))), TUNED)
    sizes = np.column_stack([np.arange(60) % 2, SIZES[:, 1]])
    values, slopes = svr.reflection_and_slopes(11, 20, 45, sizes)
    np.testing.assert_allclose(values, exact(20, 45, sizes), atol=0.03)
    assert not slopes[:, 0].any()
    with pytest.raises(InputError, match="not one of its states"):
        svr.reflection(11, 20, 45, [[0.5, 0.5]])


def test_scattered_samples_train_it_and_their_gaps_are_barred():
    svr = train_svr(scattered(260, keep=lambda geometry: geometry.sum(axis=1) < 1.3), replace(TUNED, gamma=0.05))
    inside = SIZES[SIZES.sum(axis=1) < 1.2]
    np.testing.assert_allclose(svr.reflection(11, 40, 90, inside), exact(40, 90, inside), atol=0.03)
    assert svr.domain.usable(inside).all() and not svr.domain.usable(np.array([[0.9, 0.9]]))[0]


def test_scattered_samples_of_one_angle_and_one_coefficient_are_completed():
    samples = scattered(40, [(10, 0)])
    samples.reflection[:, [0, 1, 1], [1, 0, 1]] = np.nan
    whole = completed_samples(samples)
    assert not whole.crosspolar_known and "θ = 10° are taken to hold" in " ".join(whole.assumptions)
    svr = train_svr(whole.samples, TUNED)
    assert len(set(svr.fits.values())) == 1
    np.testing.assert_allclose(
        svr.reflection(11, 35, 200, samples.geometry[:1]), svr.reflection(11, 5, 9, samples.geometry[:1])
    )


def test_random_solver_samples_need_no_fine_grid(tmp_path):
    sweep = Sweep([11], [20], [40], (Parameter("lx", [4, 5.5]), Parameter("ly", [6.5, 8])))
    corners = build_database(patch_cell(), sweep, tmp_path / "corners.h5", accuracy="draft")
    svr, sizes = train_svr(corners, replace(TUNED, source="solver", samples=150, gamma=0.05)), [4, 6.5] + 1.5 * SIZES
    truth = SolverModel(Domain.of(corners), "draft").reflection(11, 20, 40, sizes)
    np.testing.assert_allclose(svr.reflection(11, 20, 40, sizes), truth, atol=0.02)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_stored_model_gives_the_same_values(tmp_path, model, suffix):
    save_svr(model, path := tmp_path / f"svr{suffix}")
    opened = open_svr(path)
    np.testing.assert_array_equal(ask(opened), ask(model))
    assert (opened.tuning, opened.test_error_db) == (model.tuning, model.test_error_db)
    assert opened.scope.angles.symmetry == Symmetry(True, True)
    with pytest.raises(InputError, match="--force"):
        save_svr(model, path)


def test_the_pages_example_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/guide/models.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    grid = smooth_grid((5, 5), theta_deg=(0, 40), phi_deg=(0, 90))
    sizes = tuple(replace(each, values=5 + 3 * each.values) for each in grid.sweep.parameters)
    save_database(replace(grid, sweep=replace(grid.sweep, parameters=sizes)), "patch.zarr")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    assert names["slopes"].shape == (1, 2, 2, 2)


def test_a_store_holds_plain_numbers_and_one_that_does_not_add_up_is_refused(tmp_path, model):
    save_svr(model, tmp_path / "svr.h5")
    with h5py.File(tmp_path / "svr.h5") as store:
        assert {dataset.dtype.kind for dataset in store.values()} == {"f", "i"}
    arrays, attributes = open_arrays(tmp_path / "svr.h5", "svr")
    for name, spoilt in (("support", arrays["support"][1:]), ("nodes", arrays["nodes"] + [0, 9, 0, 0])):
        save_arrays(tmp_path / f"{name}.h5", "svr", {**arrays, name: spoilt}, attributes)
        with pytest.raises(InputError, match="do not fit its arrays"):
            open_svr(tmp_path / f"{name}.h5")


def test_a_model_of_another_cell_is_refused(model):
    model.scope.check_same_cell(model.domain, "SVR")
    longer = (Parameter("a", [0, 2]), model.domain.parameters[1])
    for other, words in (({"period_mm": (10, 12)}, "period"), ({"parameters": longer}, "a from 0 to 2")):
        with pytest.raises(InputError, match=f"belongs to another cell.*{words}"):
            model.scope.check_same_cell(replace(model.domain, **other), "SVR")


def _no_cross_terms(values):
    values[..., 0, 1] = np.nan


@pytest.mark.parametrize(
    ("stored", "options", "words"),
    [
        (smooth_grid((4, 4)), {}, "too few samples to train an SVR: 16 at 11 GHz, θ = 0°"),
        (scattered(12), {}, "too few samples"),
        (changed(smooth_grid(), _no_cross_terms), {}, "values are missing: ρxy"),
        (smooth_grid((1,)), {}, "varies smoothly"),
        (smooth_grid(), {"samples": 15}, "too few for these parameters"),
        (smooth_grid(), {"samples": 10**6}, "Give 10 to 10000"),
        (smooth_grid(), {"epsilon": 0}, "above 0"),
        (smooth_grid(), {"source": "solver"}, "built with the solver"),
    ],
)
def test_bad_training_input_is_named(stored, options, words):
    with pytest.raises(InputError, match=words):
        train_svr(stored, SvrOptions(**options))


def test_samples_that_are_scattered_in_angle_too_are_refused():
    with pytest.raises(InputError, match="too few samples at each angle"):
        train_svr(completed_samples(scattered(1, RANDOM.uniform(0, 40, (50, 2)))).samples)
