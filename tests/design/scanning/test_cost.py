import pickle
from dataclasses import replace

import numpy as np
import pytest
from scanning_antennas import SCANS_DEG, cost_of, feed_position, one_size, scanning_antenna
from toy_antennas import two_sizes

from cellsurrogate.antenna.frames import angle_between_deg, to_uv
from cellsurrogate.base.units import decibels
from cellsurrogate.design.scanning.arc import Arc
from cellsurrogate.design.scanning.baselines import Baselines
from cellsurrogate.design.scanning.descent import descend_scan
from cellsurrogate.design.scanning.sources import ModelSources
from cellsurrogate.design.targets.target import Reading
from cellsurrogate.models.lookup.model import CubicModel
from cellsurrogate.search.plan import SearchInterrupted

#: The antenna's options, the mirrors, and whether half of the sky then stands for all of it.
CASES = {
    "symmetric": ({}, "xy", True),
    "odd ellipse": ({"cells": (11, 9), "outline": "ellipse", "polarizations": ("x", "y")}, "y", True),
    "shifted rows": ({"cells": (10, 9), "shift": 6.0}, "xy", True),
    "skew": ({"cells": (9, 8), "shift": 4.0}, "", False),
    "no mirror": ({"cells": (9, 11), "equivalence": "electric"}, "", False),
    "circular": ({"polarizations": ("rhcp",), "frame": "beam"}, "xy", False),
    "slanted band": ({"phi_deg": 60, "frequency_ghz": (10.0, 10.5)}, "xy", False),
}


def members(cost, count=1):
    return np.random.default_rng(3).uniform(0.02, 0.98, (count, cost.variables))


def far_fields(cost, model, geometry, deviations_deg):
    antenna = Arc.of(cost.antenna).moved(cost.antenna, deviations_deg)
    pairs = zip(antenna.views, antenna.reflections(model, geometry), strict=True)
    return [(view, far) for view, reflection in pairs for far in view.far_fields(reflection)]


def plain_cost(cost, model, member):
    """On the whole sky, by the far field that reports use, with the mean incidence of the feeds' nominal places."""
    grid, goal, costs = cost.errors.grid, cost.goal, []
    v, areas = grid.v, grid.angular_areas()
    if grid.half:
        v, areas = np.concatenate([-v[::-1], v]), np.hstack([areas[:, ::-1], areas]) / 2
    for view, far in far_fields(cost, model, cost.decoding.geometry(member), cost.decoding.deviations_deg(member)):
        (nominal,) = (
            own for own in cost.antenna.views if (own.beam, own.frequency_ghz) == (view.beam, view.frequency_ghz)
        )
        far = replace(far, radiator=nominal.radiator)
        power, mask = np.nan_to_num(np.abs(far.on_grid(grid.u, v).co) ** 2), goal.masks[view.beam]
        us, vs = np.meshgrid(grid.u, v, indexing="ij")
        level, *peak = (np.average(values, weights=power**8) for values in (power, us, vs))
        peak_dbi, aim = decibels(level * 9 / 8), view.target.centre_uv
        excess = np.maximum(decibels(power) - peak_dbi - mask.sidelobe_db, 0)
        error = (excess * areas)[np.hypot(us - aim[0], vs - aim[1]) >= mask.main_lobe_uv].sum()
        error += goal.pointing_weight * angle_between_deg(peak, aim) ** 2
        costs.append(view.weight * (error + goal.gain_weight * max(mask.min_gain_dbi - peak_dbi, 0) ** 2))
    return np.mean(costs) * len(SCANS_DEG)


def assert_gradient_is_the_slope(cost):
    member = members(cost)[0]
    value, gradient = cost.with_gradient(member)
    chosen = [0, 7, cost.variables - 3, cost.variables - 2, cost.variables - 1]
    steps = 1e-7 * np.eye(cost.variables)[chosen]
    assert value == pytest.approx(cost(member[None])[0], rel=1e-12)
    slopes = (cost(member + steps) - cost(member - steps)) / 2e-7
    np.testing.assert_allclose(gradient[chosen], slopes, rtol=1e-4, atol=1e-7 * np.abs(gradient).max())


@pytest.mark.parametrize("case", CASES)
def test_the_batched_cost_and_its_gradient_are_those_of_the_far_field(case):
    options, mirror, half = CASES[case]
    antenna = scanning_antenna(**options)
    model = CubicModel(one_size(frequency_ghz=antenna.frequency_ghz))
    cost, exact = (cost_of(antenna, model, mirror, tabulate=choice) for choice in (True, False))
    batch = members(cost, 3)
    expected = [plain_cost(cost, model, member) for member in batch]
    assert cost.errors.grid.half == half
    np.testing.assert_allclose(exact(batch), expected, rtol=1e-9)
    np.testing.assert_allclose(cost(batch), expected, rtol=2e-4)
    assert_gradient_is_the_slope(cost)


def test_a_cell_of_two_sizes_is_read_from_the_model_and_can_be_optimised():
    model = CubicModel(two_sizes())
    cost = cost_of(scanning_antenna(), model)
    assert isinstance(cost.sources, ModelSources)
    assert cost.variables == 2 * 30 + 2
    assert_gradient_is_the_slope(cost)
    result = descend_scan(cost, Baselines(cost, model, model.domain).starts()[:1], 15)
    assert result.cost < 0.9 * result.history_costs[0]


def test_corrections_are_added_to_the_models_reflections():
    antenna = scanning_antenna()
    model = CubicModel(one_size())
    cost = cost_of(antenna, model, deviation_deg=0)
    member = members(cost)
    once_more = antenna.reflections(model, cost.decoding.geometry(member[0]))
    doubled = cost_of(antenna, model, deviation_deg=0, corrections=once_more)
    shortfall_db = [np.sqrt(each.terms(member)[0, :, 2]) for each in (cost, doubled)]
    np.testing.assert_allclose(shortfall_db[0] - shortfall_db[1], decibels(4), atol=1e-3)


def test_a_cost_gives_the_same_numbers_alone_in_a_large_batch_and_after_pickling():
    cost = cost_of(scanning_antenna())
    batch = members(cost, 300)
    np.testing.assert_allclose(cost(batch)[[0, -1]], [cost(batch[[i]])[0] for i in (0, -1)], rtol=1e-12)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(cost))(batch), cost(batch), rtol=1e-12)


def test_the_areas_integrate_over_theta_and_phi():
    grid = cost_of(scanning_antenna()).errors.grid
    areas, sine_squared = grid.angular_areas(), grid.u[:, None] ** 2 + grid.v**2
    assert areas.sum() == pytest.approx(90 * 360)
    assert not areas[sine_squared > 1].any()
    assert (areas * sine_squared).sum() == pytest.approx(90 * 360 / 2, rel=0.03)


def test_the_cube_decodes_to_mirrored_sizes_and_to_feeds_on_their_arc():
    cost = cost_of(antenna := scanning_antenna(phi_deg=60))
    member = np.concatenate([members(cost)[0, :-2], [0, 0.75]])
    sizes, deviations = cost.decoding.geometry(member), cost.decoding.deviations_deg(member)
    lattice = sizes.reshape(12, 10)
    assert (lattice == lattice[::-1, ::-1]).all() and len(np.unique(sizes)) == cost.variables - 2 == 30
    np.testing.assert_allclose(cost.decoding.member(sizes, deviations), member)
    places = [beam.feed.position_mm for beam in Arc.of(antenna).moved(antenna, deviations).beams]
    np.testing.assert_allclose(places, [feed_position(8 - 4, 60), feed_position(22 + 2, 60)], atol=1e-8)


@pytest.fixture(scope="module")
def baselines():
    model = CubicModel(one_size())
    return Baselines(cost_of(scanning_antenna(), model), model, model.domain)


def test_baselines_point_their_beams_and_the_smooth_peak_is_the_true_one(baselines):
    cost, single, bifocal = baselines.cost, baselines.single_focus(), baselines.bifocal()
    assert single.foci_deg == (0,)
    assert 0 < bifocal.foci_deg[1] == -bifocal.foci_deg[0] <= SCANS_DEG[-1]
    for baseline in (single, bifocal):
        member = cost.decoding.member(baseline.geometry, baseline.deviations_deg)
        fields = far_fields(cost, baselines.model, baseline.geometry, baseline.deviations_deg)
        for (view, far), smooth_uv in zip(fields, cost.peaks_uv(member[None])[0], strict=True):
            peak = Reading(far).peak
            assert angle_between_deg((peak.u, peak.v), to_uv(SCANS_DEG[view.beam], 0)) < 0.03
            assert angle_between_deg((peak.u, peak.v), smooth_uv) < 0.06
            assert peak.gain_dbi > decibels(view.focused_gain) - 0.7


def test_without_a_mirror_the_single_focus_is_in_the_middle_of_the_scan(baselines):
    one_sided = replace(baselines, cost=cost_of(scanning_antenna(), baselines.model, "y"))
    assert one_sided.single_focus().foci_deg == pytest.approx((np.mean(SCANS_DEG),))


def test_the_descent_keeps_to_its_calls_and_an_interruption_keeps_its_best(baselines):
    cost, starts = baselines.cost, baselines.starts()
    result = descend_scan(cost, starts, 90)
    assert result.calls == 90
    assert cost(result.members)[0] == pytest.approx(result.cost)
    assert result.cost < 0.8 * cost(starts).min()

    def interrupt(label, done, total):
        if done == 30:
            raise KeyboardInterrupt

    with pytest.raises(SearchInterrupted) as stop:
        descend_scan(cost, starts, 90, interrupt)
    assert stop.value.result.cost == pytest.approx(result.history_costs[29])
