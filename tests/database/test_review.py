from dataclasses import replace

import numpy as np
import pytest
from toy_databases import toy_database, toy_sweep

from cellsurrogate.database import review
from cellsurrogate.database.review import grid_warnings, probe_samples


def flat_database():
    database = toy_database(toy_sweep(points=(6, 5)))
    database.reflection[:] = np.eye(2)
    return database


@pytest.fixture(params=[2**16, 30, 10, 2], autouse=True)
def block_samples(request, monkeypatch):
    monkeypatch.setattr(review, "_BLOCK_SAMPLES", request.param)


def test_a_step_on_every_curve_means_a_coarse_grid_unless_shapes_merge_there():
    database = flat_database()
    database.reflection[:, :, :, 4:, :, 0, 0] = np.exp(1j * np.radians(120))
    (warning,) = grid_warnings(database)
    assert "too coarse for a resonance along lx: the phase turns by over 90° in 60 of 600 steps, by 120°" in warning
    assert "lx = 4.2 mm" in warning
    assert grid_warnings(replace(database, regions=np.repeat([0, 1], [20, 10]).reshape(6, 5))) == ()


def test_steps_along_angles_count_too():
    database = flat_database()
    database.reflection[:, 2, ..., 1, 1] = -1
    assert "too coarse for a resonance along theta_deg:" in grid_warnings(database)[0]


def test_one_odd_sample_is_a_narrow_resonance():
    database = flat_database()
    database.reflection[1, 1, 1, 2, 2, 1, 1] = -1
    (warning,) = grid_warnings(database)
    assert warning.startswith("A few narrow resonances fall between grid points along theta_deg, phi_deg, lx, ly")
    assert " in 7 of " in warning


def test_a_coefficient_that_passes_by_zero_is_no_resonance():
    database = flat_database()
    database.reflection[..., 0, 0] = np.linspace(-0.25, 0.3, 5)
    assert grid_warnings(database) == ()


def test_a_grating_lobe_starts_where_the_closed_form_says():
    onset_mm = 299.792458 / 11 / (1 + np.sin(np.radians(30)))
    assert grid_warnings(replace(flat_database(), period_mm=(0.999 * onset_mm, 10))) == ()
    (warning,) = grid_warnings(replace(flat_database(), period_mm=(1.001 * onset_mm, 10)))
    assert "from 11 GHz up: at 11 GHz, at 1 of 6 angles, from θ = 30°" in warning


def test_probes_find_the_resonance_along_each_parameter():
    database = flat_database()
    database.reflection[:, :, :, 4:, :, 0, 0] = database.reflection[:, :, :, :, 2:, 1, 1] = 1j
    frequency, _, _, lx, ly = np.unravel_index(probe_samples(database, 1), database.sweep.shape)
    assert set(frequency) == {1}
    assert ((lx == 3) | (ly == 1) | ((lx == 5) & (ly == 4))).all()
