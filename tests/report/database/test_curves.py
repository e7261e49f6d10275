from dataclasses import replace

import numpy as np
import pytest
from toy_databases import toy_database, toy_sweep

from cellsurrogate.database.database import Database, Provenance, Samples
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.report.database import curves as module
from cellsurrogate.report.database.curves import cell_curves, curves_of
from cellsurrogate.report.database.facts import describe


@pytest.fixture
def figures(monkeypatch):
    drawn = []
    monkeypatch.setattr(module, "picture", lambda figure, caption: drawn.append(figure))
    return drawn


def uniform(sweep):
    return Database(sweep, np.broadcast_to(0.5j * np.eye(2), (*sweep.shape, 2, 2)), (5, 5), Provenance("import"))


def test_curves_hold_the_unwrapped_phase_and_the_loss(figures):
    lx = np.linspace(3, 20, 30)
    cell_curves(toy_database(replace(toy_sweep(), parameters=(Parameter("lx", lx), Parameter("ly", [4])))), 11)
    phase, loss = figures[0].axes
    np.testing.assert_allclose(phase.lines[0].get_ydata(), np.degrees(-0.55 * lx))
    np.testing.assert_allclose(loss.lines[1].get_ydata(), -20 * np.log10(0.9))
    assert phase.lines[2].get_label() == "ρxx, θ = 30°, φ = 0°"


def test_a_curve_breaks_at_unknown_values_and_between_regions(figures):
    database = toy_database(toy_sweep(points=(6, 1)), regions=np.array([[0], [0], [1], [1], [1], [1]]))
    database.reflection[:, :, :, 4] = database.reflection[..., 1, 1] = np.nan
    cell_curves(database, 10)
    lines = figures[0].axes[0].lines
    assert np.flatnonzero(np.isnan(lines[0].get_ydata())).tolist() == [2, 5]
    assert not any("ρyy" in line.get_label() for line in lines)


def test_every_parameter_gets_a_panel_and_states_get_their_names(figures):
    states = Parameter("state", [0, 1], "", True, ("off", "on"))
    cell_curves(uniform(Sweep([10], [0], [0], (*(Parameter(name, [1, 2]) for name in "abc"), states))), 10)
    assert [len(figure.axes) for figure in figures] == [6, 2]
    assert [label.get_text() for label in figures[1].axes[1].get_xticklabels()] == ["off", "on"]
    assert figures[1].axes[0].lines[0].get_linestyle() == "None"


def test_a_fixed_cell_is_drawn_against_frequency(figures):
    cell_curves(uniform(Sweep([10, 11, 12], [0], [0])), 10)
    assert figures[0].axes[0].lines[0].get_xdata().tolist() == [10, 11, 12]
    assert "no curves" in cell_curves(uniform(Sweep([10], [0], [0])), 10)[0].text


def test_samples_are_drawn_at_one_frequency_and_described(figures):
    frequency, sizes = np.array([10.0, 11, 11]), np.array([[1.0], [2], [3]])
    origin = Provenance("import", assumptions=("mode 1 is TE",))
    samples = Samples(
        (Parameter("a", [1, 3]),), frequency, *np.zeros((2, 3)), sizes, np.ones((3, 2, 2)), (5, 5), origin
    )
    curves_of(samples, 11)
    assert figures[0].axes[0].lines[0].get_xdata().tolist() == [2, 3]
    facts, axes, assumed = describe(samples)
    assert facts.rows[0] == ("Size", "3 scattered samples")
    assert axes.rows[3] == ("a", "mm", "3", "1, 2, 3")
    assert assumed.text == "Assumed: mode 1 is TE"
