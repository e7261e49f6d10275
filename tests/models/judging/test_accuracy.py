from dataclasses import replace

import numpy as np
import pytest
from toy_models import exact, scattered, smooth_grid

from cellsurrogate.base.errors import InputError
from cellsurrogate.database.sweep import grid_points
from cellsurrogate.models.judging.accuracy import Errors, Probes, error_map, errors_of
from cellsurrogate.models.judging.choice import Choice, Density, choose, coarsest_grid, fastest_first
from cellsurrogate.models.judging.truth import AngleSet, WithheldGrid, WithheldSamples
from cellsurrogate.models.lookup.model import LookupModel

MODEL = LookupModel(smooth_grid())
SIZES = np.random.default_rng(0).random((2000, 2))
OWN = Probes.by(MODEL, 11, np.full(2000, 30.0), np.full(2000, 40.0), SIZES)


def test_errors_have_their_closed_form_values():
    errors = errors_of(MODEL, replace(OWN, reflection=OWN.reflection * [[np.exp(0.01j), 1 / 1.1], [1, 1]]))
    assert (errors.xx_db, errors.xy_db) == pytest.approx((-40, -20), abs=0.01)
    assert max(errors.yx_db, errors.yy_db) < -250
    assert errors.overall_db == pytest.approx(-40, abs=0.01)
    assert (errors.worst_phase_deg, errors.rms_phase_deg) == pytest.approx(np.degrees([0.01, 0.01 / 2**0.5]))


def test_a_coefficient_that_is_zero_has_no_relative_error_but_counts_overall():
    errors = errors_of(MODEL, replace(OWN, reflection=OWN.reflection * np.eye(2)))
    assert np.isnan(errors.yx_db)
    assert errors.overall_db == pytest.approx(10 * np.log10(np.mean(np.abs(OWN.reflection[:, 1, 0] / 0.97) ** 2)))


def test_an_error_map_shows_where_the_error_is():
    spoilt = OWN.reflection.copy()
    spoilt[(SIZES[:, 0] > 0.7) & (SIZES[:, 1] < 0.3), 1, 1] += 0.1
    decibels = error_map(MODEL, replace(OWN, reflection=spoilt)).error_db
    assert decibels[3, -1, 0] == pytest.approx(-20)
    assert max(decibels[3, 0, -1], decibels[0, -1, 0]) < -250


def test_no_model_is_given_a_withheld_grid_point():
    truth = WithheldGrid(smooth_grid((16, 15)))
    probes = truth.at_stored(11, np.array([[20.0, 45.0]]))
    assert truth.given.sweep.geometry_shape == (9, 8) and len(probes.geometry) == 16 * 15 - 9 * 8
    np.testing.assert_allclose(probes.reflection, exact(20, 45, probes.geometry))
    coarser = list(truth.coarser(11, AngleSet(np.array([20.0]), np.array([45.0]))))
    assert [each.sweep.geometry_shape for each in coarser] == [(5, 5), (4, 4), (3, 3)]
    for grid in (truth.given, *coarser):
        assert not set(map(tuple, grid_points(grid.sweep.geometry_axes))) & set(map(tuple, probes.geometry))
    np.testing.assert_allclose(
        coarser[0].reflection.reshape(-1, 2, 2), exact(20, 45, grid_points(coarser[0].sweep.geometry_axes))
    )
    with pytest.raises(InputError, match="too few samples to withhold"):
        WithheldGrid(smooth_grid((2, 2)))


def test_no_model_is_given_a_withheld_sample():
    truth = WithheldSamples(scattered(100, [(40, 0)]))
    probes = truth.at_stored(11, np.array([[40.0, 0.0]]))
    assert (len(truth.given.geometry), len(probes.geometry)) == (85, 15)
    assert not set(map(tuple, truth.given.geometry)) & set(map(tuple, probes.geometry))


def test_the_fastest_within_the_tolerance_is_chosen_without_trying_the_rest():
    def errors():
        yield from (("lookup", -38.0), ("cubic", -60.0))
        raise AssertionError("the SVR was trained")

    assert choose(errors(), -40, "solver").model == "cubic"
    poor = [("lookup", -20.0), ("cubic", -30.0), ("svr", -25.0)]
    assert choose(poor, -40, "solver").model == "solver"
    nearest = choose(poor, -40, "withheld")
    assert (nearest.model, nearest.within_tolerance) == ("cubic", False)
    assert str(nearest).startswith("No model is within -40 dB")


def test_the_order_of_speed_follows_the_work_of_a_query():
    assert fastest_first(smooth_grid(), 2500) == ["lookup", "cubic", "rational", "svr"]
    assert fastest_first(smooth_grid((6, 6, 6)), 100) == ["lookup", "rational", "svr", "cubic"]
    assert fastest_first(scattered(), 2500) == ["rational", "svr"]


@pytest.mark.parametrize(("at_true_angles_db", "samples"), [(-60, 20), (-41, 30), (-40.01, 50)])
def test_the_coarsest_grid_allows_for_the_error_between_angles(at_true_angles_db, samples):
    rungs = [(50, -60), (30, -50), (20, -41), (15, -30), (10, -45)]
    ladder = [(Density(count, (count,)), Errors(100, 0, 0, 0, 0, db, 0, 0)) for count, db in rungs]
    assert coarsest_grid(Choice("cubic", -40, at_true_angles_db, "solver"), ladder).samples == samples
