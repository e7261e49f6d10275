"""The first release wrote the stores in version_1/. Every later one must open them, so never write them again."""

from pathlib import Path

import numpy as np
import pytest
from toy_databases import SUFFIXES, patch_cell

import cellsurrogate as cs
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


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_version_1_samples_open_with_their_values(suffix):
    samples = cs.open_samples(Path(__file__).parent / f"version_1/samples{suffix}")
    columns = np.column_stack([samples.frequency_ghz, samples.theta_deg, samples.phi_deg, samples.geometry])
    assert columns.tolist() == [[11, 10 * row, 5 * row, 3 + 1.5 * row] for row in range(5)]
    np.testing.assert_array_equal(samples.reflection, (np.arange(20) / 32 * (1 - 0.5j)).reshape(5, 2, 2), strict=True)
    assert [(each.name, each.unit, each.bounds) for each in samples.parameters] == [("a", "mm", (3, 9))]
    assert (samples.period_mm, samples.symmetry) == ((10, 10), Symmetry(mirror_x=True))
    assert samples.provenance == Provenance("import", "a ramp", assumptions=("assumed",))
    assert samples.cell == cs.DatabaseSpec.load(Path(__file__).parent / "specs/cell.toml").cell.to_cell(("a",))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_version_1_svr_predicts_what_it_did(suffix):
    model = cs.open_svr(Path(__file__).parent / f"version_1/svr{suffix}")
    expected = [
        [0.5574411944601179 + 0.8044201236820572j, 0.5415338577220784 + 0.8151105600172667j],
        [-0.7860572029004643 - 0.6034363371749865j, -0.7830484160388221 - 0.6077612979825683j],
    ]
    np.testing.assert_allclose(
        model.reflection(11, [5, 15], [0, 60], [[5.5], [7.25]])[:, [0, 1], [0, 1]], expected, atol=1e-9
    )
    assert model.test_error_db == pytest.approx(-43.60972792197198)
