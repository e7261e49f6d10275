from dataclasses import replace

import numpy as np
import pytest
from toy_antennas import closed_form, small_antenna, two_sizes

from cellsurrogate.base.units import wrapped
from cellsurrogate.database.sweep import Parameter
from cellsurrogate.design.analysis import analyze
from cellsurrogate.design.layout.matching import design_layout
from cellsurrogate.design.layout.restrictions import restricted
from cellsurrogate.design.synthesis.phases import phase_request, starting_phase
from cellsurrogate.models.lookup.model import LookupModel

SIZES = np.linspace(0, 1, 41)


def laid_out(database, domain=None, **antenna):
    antenna, model = small_antenna(**antenna), LookupModel(database)
    request = phase_request(antenna, starting_phase(antenna))
    layout = design_layout(model, request, domain)
    direct = model.reflection(*antenna.views[0].incidence, layout.geometry)[:, [0, 1], [0, 1]]
    np.testing.assert_allclose(
        np.exp(1j * layout.error_rad),
        np.exp(1j * (np.angle(direct) - request.phase_rad - layout.reference_rad)),
        atol=1e-6,
    )
    return layout, request


@pytest.mark.parametrize(
    ("phases", "count"),
    [
        (lambda a: (-8 * a, -8 * a), 1),
        (lambda a: (4 * np.sin(7 * a),) * 2, 1),
        (lambda a: (-8 * a, 2 - 8 * a), 1),
        (lambda a, b: (-9 * a - 0.5 * b, -9 * b - 0.5 * a), 2),
        (lambda a, b: (9 * b, -14 * a), 2),
        (lambda a, b: (5 * a + 4 * b, 4 * a + 5 * b), 2),
        (lambda a, b, c: (4 * a + 4 * c, 8 * b), 3),
        (lambda a, b, c: (8 * (a - b), 8 * (a - b) + c - 0.5), 3),
    ],
    ids=["one", "not monotonic", "offset", "two", "crossed", "shared", "three", "flat on the diagonal"],
)
def test_every_phase_is_met_where_the_cell_has_the_range(phases, count):
    layout, _ = laid_out(closed_form(phases, [SIZES[:: 1 + (count == 3)]] * count))
    assert np.degrees(np.abs(layout.error_rad)).max() < 0.05


def test_of_several_turns_the_middle_one_is_used():
    layout, _ = laid_out(two_sizes(turns=3))
    assert 0.3 < layout.geometry.min() < layout.geometry.max() < 0.7


def test_with_too_little_range_each_cell_takes_the_nearer_end_and_the_reference_is_the_best():
    layout, request = laid_out(closed_form(lambda a: (-4.5 * a,) * 2, [SIZES]))
    lag = 0.4 * np.sin(np.radians(request.theta_deg)) ** 2

    def least_errors(reference):
        return np.maximum(np.abs(wrapped(request.phase_rad[:, 0] + reference + lag + 2.25)) - 2.25, 0)

    assert np.abs(layout.error_rad).max() > 0.3
    np.testing.assert_allclose(np.abs(layout.error_rad[:, 0]), least_errors(layout.reference_rad[0]), atol=0.06)
    fields = [request.amplitude @ np.cos(least_errors(reference)) for reference in np.radians(np.arange(360))]
    assert request.amplitude @ np.cos(layout.error_rad[:, 0]) > max(fields) - 0.03 * np.ptp(fields)


def test_discrete_states_give_the_nearest_phase():
    states = Parameter("state", np.arange(4), "", discrete=True)
    layout, _ = laid_out(closed_form(lambda s: (s * np.pi / 2,) * 2, [states]))
    assert set(layout.geometry[:, 0]) == {0, 1, 2, 3}
    assert np.degrees(np.abs(layout.error_rad)).max() < 47


def test_no_cell_lies_in_a_jump_or_outside_the_bounds():
    database = closed_form(lambda a: (-5 * a - 1.0 * (a > 0.51),) * 2, [SIZES], regions=(SIZES > 0.51).astype(int))
    domain = restricted(LookupModel(database).domain, {"a": (0.1, 1)}, None)
    sizes = laid_out(database, domain)[0].geometry
    assert sizes.min() == pytest.approx(0.1)
    assert not ((sizes > 0.5 + 1e-9) & (sizes < 0.525 - 1e-9)).any()
    assert (sizes < 0.5).any() and (sizes > 0.525).any()


def test_a_bound_on_one_parameter_leaves_the_other_its_range():
    database = two_sizes()
    domain = restricted(LookupModel(database).domain, {"a": (0, 0.2)}, None)
    assert np.degrees(np.abs(laid_out(database, domain, polarizations=("y",))[0].error_rad[:, 1])).max() < 0.05


def test_circular_polarisation_keeps_both_phases_equal():
    database = closed_form(lambda a, b: (-5.2 * a, 2.5 - 5.2 * b), [SIZES] * 2)
    linear, circular = (laid_out(database, polarizations=names)[0] for names in (("x", "y"), ("rhcp",)))
    assert linear.reference_rad[0] != linear.reference_rad[1]
    assert circular.reference_rad[0] == circular.reference_rad[1]


@pytest.mark.parametrize("polarization", ["x", "y", "lhcp"])
def test_the_layout_points_the_beam_and_loses_only_the_cells_loss(polarization):
    antenna, model = small_antenna(polarizations=(polarization,)), LookupModel(two_sizes(cross=0))
    geometry = design_layout(model, phase_request(antenna, starting_phase(antenna))).geometry
    (pattern,) = analyze(replace(antenna), antenna.reflections(model, geometry), "lookup")
    assert pattern.figure("pointing_error_deg") < 0.5
    assert pattern.peak.gain_dbi == pytest.approx(10 * np.log10(0.98**2 * antenna.views[0].focused_gain), abs=0.03)
