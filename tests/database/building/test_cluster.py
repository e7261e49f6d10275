"""The tests share one cluster, and run in this order, since the last one kills its scheduler."""

import os
import socket
import sys
import time
from importlib import import_module

import numpy as np
import pytest
from dask_cluster import kill, loopback_cluster
from toy_databases import patch_cell, toy_solver, toy_sweep, toy_table, write_spec

from cellsurrogate.base import workers as workers_module
from cellsurrogate.base.errors import InputError, RunError
from cellsurrogate.base.workers import Workers, run_tasks
from cellsurrogate.database.building import resumable
from cellsurrogate.database.building.callable_job import build_from_callable
from cellsurrogate.database.building.solver_job import build_database
from cellsurrogate.database.stores.store import open_database


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with loopback_cluster(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture
def cluster(started):
    started.keep_workers(2)
    return started


def test_tasks_of_any_type_reach_both_workers_unchanged(cluster):
    def echo(task):
        time.sleep(0.05)
        return task, os.getpid()

    tasks = [(len, "abc"), ["x", (max, 1, 2)], {"a": 1}, *range(8)]
    results = list(run_tasks(echo, tasks, Workers(scheduler=cluster.address)))
    assert all(task == echoed for task, (echoed, _) in results)
    assert len(results) == len(tasks)
    assert len({process for _, (_, process) in results} - {os.getpid()}) == 2


def test_a_tasks_error_comes_back_as_it_is(cluster):
    with pytest.raises(ZeroDivisionError):
        list(run_tasks(lambda task: 1 / task, [1, 0], Workers(scheduler=cluster.address)))


def test_a_worker_of_another_release_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(workers_module, "__version__", "0.0")
    with pytest.raises(InputError, match="Install the same"):
        list(run_tasks(abs, [1], Workers(scheduler=cluster.address)))


def test_a_module_that_the_workers_lack_is_named(cluster, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def solve(task): return task")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"only_here.*Install that module"):
        list(run_tasks(import_module("only_here").solve, [1], Workers(scheduler=cluster.address)))


def test_the_build_command_gives_a_local_builds_numbers(cluster, cli, tmp_path):
    spec = write_spec(tmp_path)
    assert cli("build", spec, "-o", tmp_path / "far.h5", "--scheduler", cluster.address).status == 0
    assert cli("build", spec, "-o", tmp_path / "near.h5").status == 0
    far, near = open_database(tmp_path / "far.h5"), open_database(tmp_path / "near.h5")
    np.testing.assert_allclose(far.reflection[:], near.reflection[:], rtol=0, atol=1e-12)
    assert far.provenance.convergence == pytest.approx(near.provenance.convergence)


def test_a_worker_killed_part_way_changes_no_number(cluster, tmp_path, monkeypatch):
    def progress(label, done, total):
        if label == "Solving" and total / 4 < done < total and len(cluster.living()) == 2:
            kill(cluster.living()[0])

    monkeypatch.setattr(resumable, "CLUSTER_TASK_SECONDS", 0.0)
    cell, sweep = patch_cell(), toy_sweep(np.linspace(10, 11, 5), (8, 8))
    far = build_database(
        cell, sweep, tmp_path / "a.zarr", workers=Workers(scheduler=cluster.address), progress=progress
    )
    assert len(cluster.living()) == 1
    near = build_database(cell, sweep, tmp_path / "b.zarr")
    np.testing.assert_allclose(far.reflection[:], near.reflection[:], rtol=0, atol=1e-12)


def test_a_lost_scheduler_keeps_what_was_solved_for_a_local_build(started, tmp_path):
    def slow(*arguments, **sizes):
        time.sleep(0.002)
        return toy_solver(*arguments, **sizes)

    def progress(label, done, total):
        if done and started.scheduler.poll() is None:
            kill(started.scheduler)

    def build(**options):
        return build_from_callable(slow, toy_sweep(), tmp_path / "a.h5", name="toy", period_mm=10, **options)

    started.keep_workers(1)
    with pytest.raises(RunError, match=r"(?s)lost the Dask scheduler.*is kept"):
        build(workers=Workers(scheduler=started.address), progress=progress)
    seen = []
    built = build(progress=lambda label, done, total: seen.append(done))
    np.testing.assert_allclose(built.reflection[:], toy_table(toy_sweep()), atol=1e-14)
    assert seen[0] > 0


def test_an_address_without_a_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(workers_module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{unanswered.getsockname()[1]}", "tcp://127.0.0.1:port"):
            with pytest.raises(InputError, match="no Dask scheduler answers"):
                list(run_tasks(abs, [1], Workers(scheduler=address)))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"extra 'cluster'.*dask\[distributed\]"):
        list(run_tasks(abs, [1], Workers(scheduler="unused")))
