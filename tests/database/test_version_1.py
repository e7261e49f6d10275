"""The first release wrote the stores in version_1/. Every later one must open them, so never write them again."""

from pathlib import Path

import numpy as np
import pytest
from toy_databases import SUFFIXES, patch_cell

from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.database import Provenance
from cellsurrogate.database.stores.store import damage_in, open_database


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_version_1_database_opens_with_its_values(suffix):
    path = Path(__file__).parent / f"version_1/cell{suffix}"
    database = open_database(path)
    assert [axis.tolist() for axis in database.sweep.axes] == [[10, 11], [0, 30], [0, 45, 90], [3, 4, 6.5], [0, 1]]
    assert [(each.name, each.unit, each.discrete, each.labels) for each in database.sweep.parameters] == [
        ("lx", "mm", False, ()),
        ("ly", "", True, ("off", "on")),
    ]
    expected = np.arange(288) / 512 * (1 - 0.5j)
    expected[5] = np.nan
    np.testing.assert_array_equal(database.reflection[:], expected.reshape(2, 2, 3, 3, 2, 2, 2), strict=True)
    assert database.regions.tolist() == [[0, 0], [0, 0], [1, 1]]
    assert (database.cell, database.period_mm, database.symmetry) == (patch_cell(), (10, 10), Symmetry(mirror_y=True))
    assert database.provenance == Provenance("import", "a ramp", "standard", 0.004, 1.5, ("assumed",), ("θ warned",), 1)
    assert damage_in(path) == []
