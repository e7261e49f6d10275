"""Splitting one array operation over this machine's cores."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

_THREAD_NAME = "cellsurrogate"


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool per process: a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix=_THREAD_NAME)


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """For work that is spread over the cores already, and calls BLAS on each."""
    return _controller().limit(limits=1, user_api="blas")


def split_over_threads(work: Callable[[int, int], object], count: int, grain: int) -> None:
    """Call `work(start, stop)` on slices that cover range(count), each of about `grain` items or more.

    `work` should release the GIL. Inside a worker thread it runs whole, since the cores are already taken.
    """
    parts = min(core_count(), count // grain) if count >= 2 * grain else 1
    if parts == 1 or threading.current_thread().name.startswith(_THREAD_NAME):
        work(0, count)
        return
    edges = [count * part // parts for part in range(parts + 1)]
    futures = [_pool(os.getpid()).submit(work, edges[part], edges[part + 1]) for part in range(1, parts)]
    work(0, edges[1])
    for future in futures:
        future.result()
