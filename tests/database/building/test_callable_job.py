import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from toy_databases import SUFFIXES, damage_chunk, toy_solver, toy_sweep, toy_table

from cellsurrogate.base.errors import InputError, RunError
from cellsurrogate.base.workers import Workers
from cellsurrogate.database.building.callable_job import build_from_callable
from cellsurrogate.database.sweep import Parameter, Sweep


def build(solver, path, sweep=None, **options):
    return build_from_callable(solver, sweep or toy_sweep(), path, **{"name": "toy", "period_mm": 10, **options})


def recording(calls):
    def solver(frequency_ghz, theta_deg, phi_deg, lx, ly):
        calls.append(frequency_ghz)
        return toy_solver(frequency_ghz, theta_deg, phi_deg, lx, ly)

    return solver


def assert_toy_values(database):
    np.testing.assert_allclose(database.reflection[:], toy_table(database.sweep), rtol=0, atol=1e-14)


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"processes": True, "workers": Workers(2)}])
def test_each_sample_lands_in_its_place(tmp_path, options):
    built = build(toy_solver, tmp_path / "a.h5", **options)
    assert_toy_values(built)
    assert (built.provenance.source, built.provenance.description, built.period_mm) == ("callable", "toy", (10, 10))


def test_a_labelled_state_is_passed_by_its_name(tmp_path):
    sweep = Sweep([5], [0], [0], (Parameter("diode", [0, 1], "", True, ("off", "on")),))
    built = build(lambda f, theta, phi, diode: np.eye(2) * {"off": 1, "on": -1}[diode], tmp_path / "a.h5", sweep)
    assert built.reflection[0, 0, 0, :, 0, 0].tolist() == [1, -1]
    assert built.provenance.warnings == ()
    with pytest.raises(InputError, match="Make it discrete"):
        build(toy_solver, tmp_path / "b.h5", replace(sweep, parameters=(replace(sweep.parameters[0], values=[1, 2]),)))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_failure_names_its_sample_and_keeps_the_rest(tmp_path, vectorized):
    def flawed(frequency_ghz, theta_deg, phi_deg, lx, ly):
        if np.any((frequency_ghz == 11) & (theta_deg == 20) & (lx == 5) & (ly == 4)):
            raise ArithmeticError("the mesh failed")
        return toy_solver(frequency_ghz, theta_deg, phi_deg, lx, ly)

    with pytest.raises(RunError, match="failed on 2 of 144 samples") as failure:
        build(flawed, tmp_path / "a.zarr", vectorized=vectorized)
    assert "11 GHz, θ = 20°, φ = 90°, lx = 5 mm, ly = 4 mm: ArithmeticError: the mesh failed" in str(failure.value)
    assert not (tmp_path / "a.zarr").exists()
    calls = []
    assert_toy_values(build(recording(calls), tmp_path / "a.zarr"))
    assert calls == [10, 11, 11]


@pytest.mark.parametrize(
    ("returned", "reason"), [(None, "returned None"), (1j, r"the shape \(\)"), (np.full((2, 2), np.inf), "infinite")]
)
def test_what_is_no_matrix_is_a_failure(tmp_path, returned, reason):
    with pytest.raises(RunError, match=reason):
        build(lambda *angles, **sizes: returned, tmp_path / "a.h5")


def test_nan_is_kept_as_unknown_with_a_warning(tmp_path):
    built = build(lambda *angles, lx, ly: np.eye(2) * (np.nan if lx == 3 else 1), tmp_path / "a.h5")
    assert np.isnan(built.reflection[:, :, :, 0]).all()
    assert built.provenance.warnings == ("36 of 144 samples have a direct coefficient that is not known.",)


def test_a_solver_that_cannot_run_is_refused_before_any_work(tmp_path):
    with pytest.raises(InputError, match="arguments frequency_ghz, theta_deg, phi_deg, lx, ly"):
        build(lambda frequency_ghz, theta_deg, phi_deg, size: 0, tmp_path / "a.h5")
    with pytest.raises(InputError, match="cannot go to other processes"):
        build(lambda *angles, **sizes: 0, tmp_path / "a.h5", processes=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_only_new_and_damaged_frequencies_are_solved(tmp_path, suffix):
    path, calls = tmp_path / f"a{suffix}", []
    build(toy_solver, path, toy_sweep([10, 11, 12]))
    damage_chunk(path, 2)
    assert_toy_values(build(recording(calls), path, toy_sweep([9, 10, 10.5, 11, 12])))
    assert {value: calls.count(value) for value in calls} == {10: 1, 9: 72, 10.5: 72, 12: 72}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"name": "toy 2"}, "another solver"),
        ({"period_mm": (10, 11)}, "another cell"),
        ({"sweep": toy_sweep(points=(4, 4))}, "another geometry grid"),
        ({"sweep": replace(toy_sweep(), theta_deg=[0, 20, 31])}, "another theta_deg"),
        ({"sweep": toy_sweep([11, 12])}, "10 GHz, which this sweep lacks"),
    ],
)
def test_anything_but_more_frequencies_needs_force(tmp_path, change, reason):
    build(toy_solver, tmp_path / "a.h5")
    before = (tmp_path / "a.h5").read_bytes()
    with pytest.raises(InputError, match=f"{reason}. Give --force"):
        build(toy_solver, tmp_path / "a.h5", **change)
    assert (tmp_path / "a.h5").read_bytes() == before
    assert_toy_values(build(toy_solver, tmp_path / "a.h5", **change, force=True))


def test_an_edited_solver_under_its_old_name_is_noticed(tmp_path):
    def edited(*angles, **sizes):
        return toy_solver(*angles, **sizes).conj()

    build(edited, tmp_path / "done.h5")
    with pytest.raises(RunError):
        build(lambda *angles, lx, ly: edited(*angles, lx=lx, ly=ly) if lx < 5 else None, tmp_path / "begun.h5")
    for name in ("done.h5", "begun.h5"):
        with pytest.raises(InputError, match="other numbers than this solver now gives"):
            build(toy_solver, tmp_path / name)
        assert_toy_values(build(toy_solver, tmp_path / name, force=True))


def test_a_journal_damaged_during_the_build_does_not_reach_the_store(tmp_path):
    def progress(label, done, total):
        if (label, done) == ("Solving", total):
            with (tmp_path / "a.h5.partial/journal").open("r+b") as file:
                file.seek(-8, 2)
                file.write(bytes(8))

    with pytest.raises(RunError, match="journal was damaged"):
        build(toy_solver, tmp_path / "a.h5", progress=progress)
    assert_toy_values(build(toy_solver, tmp_path / "a.h5"))


def test_a_sweep_too_large_for_the_disk_is_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10_000))
    calls = []
    with pytest.raises(InputError, match=r"needs 18\.4 kB of disk, and 10 kB is free"):
        build(recording(calls), tmp_path / "a.h5")
    assert not calls
    assert not list(tmp_path.iterdir())


def test_force_keeps_no_sample_of_a_failed_build_and_can_itself_be_resumed(tmp_path):
    def failing(factor):
        def solver(frequency_ghz, theta_deg, phi_deg, lx, ly):
            if (frequency_ghz, lx) == (11, 5):
                raise ArithmeticError
            # Its first sample is the mended solver's too.
            return np.multiply(toy_solver(frequency_ghz, theta_deg, phi_deg, lx, ly), factor if theta_deg else 1)

        return solver

    with pytest.raises(RunError):
        build(failing(0.5), tmp_path / "a.h5")
    assert_toy_values(build(toy_solver, tmp_path / "a.h5", force=True))
    with pytest.raises(RunError, match="call again without force"):
        build(failing(1), tmp_path / "a.h5", name="other", force=True)
    assert_toy_values(build(recording(calls := []), tmp_path / "a.h5", name="other"))
    assert calls.count(10) == 1
