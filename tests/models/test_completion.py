from dataclasses import replace

import numpy as np
from toy_antennas import two_sizes

from cellsurrogate.models.completion import completed
from cellsurrogate.models.lookup.model import LookupModel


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
