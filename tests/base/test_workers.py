import os
import subprocess
import sys

import pytest

from cellsurrogate.base.errors import InputError, RunError
from cellsurrogate.base.workers import Workers, run_tasks


@pytest.mark.parametrize("holds_gil", [False, True])
def test_each_task_comes_back_with_its_own_result(holds_gil):
    assert dict(run_tasks(abs, range(-20, 0), Workers(2), holds_gil=holds_gil)) == {-n: n for n in range(1, 21)}


def test_tasks_are_drawn_only_as_workers_fall_free():
    tasks = iter(range(1000))
    results = run_tasks(abs, tasks, Workers(2))
    next(results)
    results.close()
    assert next(tasks) == 4


def test_a_dead_process_is_a_clear_error():
    with pytest.raises(RunError, match="a worker process died"):
        list(run_tasks(os._exit, [1], Workers(2), holds_gil=True))


def test_processes_end_when_their_parent_is_killed():
    script = (
        "import time; from cellsurrogate.base.workers import *\n"
        "for _ in run_tasks(time.sleep, [0, 90, 90], Workers(2), holds_gil=True): print('running', flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert parent.stdout.readline().strip() == b"running"
        parent.kill()
        # The pipe closes only when the last process that inherited it has ended.
        assert parent.communicate(timeout=60)[0] == b""


@pytest.mark.parametrize("arguments", [(0, None), (2, "somewhere"), (None, " ")])
def test_impossible_workers_are_refused(arguments):
    with pytest.raises(InputError, match="Give"):
        Workers(*arguments)
