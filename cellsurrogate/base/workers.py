"""Running independent tasks on this machine's cores."""

import itertools
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

from threadpoolctl import threadpool_limits

from cellsurrogate.base.threads import core_count

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    """Where tasks run: `count` local workers (all cores if None), or the Dask scheduler at `scheduler`."""

    count: int | None = None
    scheduler: str | None = None


LOCAL = Workers()


def run_tasks(
    function: Callable[[Task], Result], tasks: Iterable[Task], workers: Workers = LOCAL, *, holds_gil: bool = False
) -> Iterator[tuple[Task, Result]]:
    """Yield (task, function(task)) as each finishes. Only a few results are held at once.

    `function`, tasks and results must pickle. Work that `holds_gil` gets processes, and other work gets threads.
    """
    count = workers.count or core_count()
    executor: Executor
    if holds_gil and count > 1:
        executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _limit_blas)
    else:
        executor = ThreadPoolExecutor(count, thread_name_prefix="cellsurrogate")
    waiting = iter(tasks)
    running: dict[Future[Result], Task] = {}
    try:
        with threadpool_limits(1):
            while True:
                for task in itertools.islice(waiting, 2 * count - len(running)):
                    running[executor.submit(function, task)] = task
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
    finally:
        executor.shutdown(cancel_futures=True)


def _limit_blas() -> None:
    import scipy.linalg  # noqa: F401  (only a library that is loaded can be limited)

    threadpool_limits(1)
