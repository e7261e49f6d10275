import numpy as np
import pytest
from switched_cells import WAVE, bits, surface

import cellsurrogate as cs


@pytest.mark.parametrize(("count", "goal_db"), [(1, -17), (2, -23)])
def test_states_are_optimised_until_the_side_lobes_are_met(count, goal_db):
    result = cs.design_antenna(surface(bits(count), goals={"max_sidelobe_db": goal_db}, optimize={"iterations": 300}))
    _, (before,), (after,) = (step["patterns"] for step in result.figures["steps"])
    assert before["sidelobe_db"] > goal_db + 2
    assert result.figures["goals_reached"]
    assert after["peak_gain_dbi"] > before["peak_gain_dbi"] - 1


def test_a_search_takes_states_and_keeps_to_the_bounds_and_the_mirror():
    method = {"method": "ga", "budget": 200, "refine": True, "iterations": 20, "mirror": ["y"]}
    goals = {"max_sidelobe_db": -25, "phi_deg": 0}
    spec = surface(bits(2), cells=(8, 8), goals=goals, optimize=method, layout={"bounds": {"state": [1, 3]}})
    result = cs.design_antenna(spec)
    states = result.layout.state.values.reshape(8, 8)
    assert [step["name"] for step in result.figures["steps"]][2:] == ["searched", "refined"]
    assert set(states.ravel()) == {"s1", "s2", "s3"}
    np.testing.assert_array_equal(states, states[:, ::-1])


def test_like_cells_of_one_bit_are_warned_of_their_mirror_lobe():
    figures = cs.design_antenna(surface(bits(1), WAVE)).figures
    assert figures["patterns"][0]["sidelobe_db"] == pytest.approx(0, abs=0.01)
    assert any("mirror lobe" in text for text in figures["warnings"])


@pytest.mark.parametrize("method", [{"smoothness": 1}, {"cost": "mask"}, {"method": "intersection"}])
def test_what_needs_smooth_sizes_is_refused(method):
    with pytest.raises(cs.InputError, match=r"optimize: .*states"):
        cs.design_antenna(surface(bits(1), optimize=method))
