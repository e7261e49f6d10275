"""What becomes of a variable that leaves [0, 1] (Niccolai et al., Mathematics 10(1), 2022, equations 20 to 23).

Each rule changes a contiguous array in place, and leaves the variables that are inside as they are.
"""

from collections.abc import Callable

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints


def _outside(values: Floats) -> Ints:
    return np.flatnonzero((values < 0) | (values > 1))


def _impenetrable(values: Floats, rng: np.random.Generator) -> None:
    values.clip(0, 1, out=values)


def _elastic(values: Floats, rng: np.random.Generator) -> None:
    where = _outside(values)
    values.put(where, 1 - np.abs(1 - np.abs(values.take(where)) % 2))


def _eliminating(values: Floats, rng: np.random.Generator) -> None:
    where = _outside(values)
    values.put(where, rng.random(where.size))


def _closed(values: Floats, rng: np.random.Generator) -> None:
    where = _outside(values)
    values.put(where, values.take(where) % 1)


BOUNDARIES: dict[str, Callable[[Floats, np.random.Generator], None]] = {
    "impenetrable": _impenetrable,
    "elastic": _elastic,
    "eliminating": _eliminating,
    "closed": _closed,
}
