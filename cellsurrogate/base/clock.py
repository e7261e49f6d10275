"""A clock for work that may take only milliseconds."""

import time
from functools import cache

_FINE_SECONDS = 1e-3


def work_seconds() -> float:
    """Processor time, or elapsed time where that is too coarse: on Windows it ticks every 15.6 ms."""
    return time.process_time() if _is_processor_time_fine() else time.perf_counter()


@cache
def _is_processor_time_fine() -> bool:
    """By watching a few ticks, since Windows reports a resolution of 100 ns."""
    readings = {time.process_time()}
    while len(readings) < 4:
        readings.add(time.process_time())
    return max(readings) - min(readings) < 3 * _FINE_SECONDS
