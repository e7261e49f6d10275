from dataclasses import replace

import numpy as np
import pytest
from toy_databases import patch_cell, toy_sweep

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell, Layer
from cellsurrogate.database.building import solver_job as build_module
from cellsurrogate.database.building.solver_job import build_database, check_build
from cellsurrogate.database.sweep import Parameter, Sweep, grid_points
from cellsurrogate.solver.periodic.solver import Solver


@pytest.mark.parametrize("piece_samples", [8192, 7, 2])
def test_a_build_holds_the_solvers_values_however_it_is_cut(tmp_path, monkeypatch, piece_samples):
    monkeypatch.setattr(build_module, "_MAX_PIECE_SAMPLES", piece_samples)
    sweep = toy_sweep([11], (5, 3))
    built = build_database(patch_cell(), sweep, tmp_path / "a.h5")
    points = grid_points(sweep.axes[1:])
    expected = Solver(patch_cell(), sweep.geometry_axes).solve(11, points[:, 0], points[:, 1], points[:, 2:])
    np.testing.assert_allclose(built.at_frequency(11).reshape(-1, 2, 2), expected, rtol=0, atol=1e-9)
    assert built.symmetry.mirror_x and built.symmetry.mirror_y
    assert built.cell == patch_cell()
    assert built.provenance.warnings == ()


def test_an_extended_store_equals_a_fresh_one(tmp_path):
    build_database(patch_cell(), toy_sweep([11]), tmp_path / "a.zarr")
    extended, fresh = (build_database(patch_cell(), toy_sweep(), tmp_path / name) for name in ("a.zarr", "b.zarr"))
    np.testing.assert_array_equal(extended.reflection[:], fresh.reflection[:])
    assert extended.provenance.convergence == fresh.provenance.convergence


def test_another_cell_accuracy_or_revision_is_not_added_to_a_store(tmp_path, monkeypatch):
    path = tmp_path / "a.h5"
    build_database(patch_cell(), toy_sweep([10]), path)
    with pytest.raises(InputError, match="another cell"):
        build_database(patch_cell(thickness_mm=1.5), toy_sweep(), path)
    with pytest.raises(InputError, match="another accuracy"):
        build_database(patch_cell(), toy_sweep(), path, accuracy="draft")
    monkeypatch.setattr(build_module, "REVISION", -1)
    with pytest.raises(InputError, match="another solver revision"):
        build_database(patch_cell(), toy_sweep(), path)


def test_the_convergence_estimate_is_near_the_true_change_and_warns_if_poor(tmp_path, monkeypatch):
    sizes = np.linspace(4, 8, 14)
    sweep = Sweep([11], [0, 30], [0], (Parameter("lx", sizes), Parameter("ly", sizes)))
    standard = build_database(patch_cell(), sweep, tmp_path / "standard.h5")
    monkeypatch.setattr(build_module, "POOR_CONVERGENCE", standard.provenance.convergence)
    draft = build_database(patch_cell(), sweep, tmp_path / "draft.h5", accuracy="draft")
    change = np.abs(draft.reflection[:] - standard.reflection[:]).max()
    assert change / 3 < draft.provenance.convergence <= change * (1 + 1e-6)
    assert standard.provenance.warnings == ()
    assert "Convergence is poor" in draft.provenance.warnings[0]
    assert 'accuracy = "standard"' in draft.provenance.warnings[0]


def test_a_bare_slab_needs_no_parameter(tmp_path):
    built = build_database(Cell((5, 5), (Layer(2.0),)), Sweep([10, 20], [0], [0]), tmp_path / "a.zarr")
    expected = -np.exp(-2j * 2.0 * 2 * np.pi * np.array([10, 20]) / 299.792458)
    np.testing.assert_allclose(built.reflection[:, 0, 0, 0, 0], expected)


def test_a_sweep_must_list_the_cells_parameters_in_order(tmp_path):
    with pytest.raises(InputError, match="Make them the same"):
        check_build(patch_cell(), replace(toy_sweep(), parameters=toy_sweep().parameters[::-1]), "standard")
