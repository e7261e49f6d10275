"""Cutting large arrays into boxes, and arrays that are read a box at a time."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.database.database import Values

#: One slice per axis, each with a start, a stop and no step.
Box: TypeAlias = tuple[slice, ...]


def block_shape(shape: Sequence[int], limit: int) -> tuple[int, ...]:
    """The shape of blocks of at most `limit` elements that are contiguous in C order and tile `shape` evenly."""
    block = []
    for length in reversed(shape):
        most = max(1, min(length, limit))
        # A store pads its last chunk to full size, so take the step that wastes least.
        steps = np.arange(most, most // 2, -1)
        block.append(int(steps[np.argmin(-length % steps)]))
        limit = limit // length if 0 < length <= limit else 1
    return tuple(reversed(block))


def whole(shape: Sequence[int]) -> Box:
    return tuple(slice(0, length) for length in shape)


def box_shape(box: Box) -> tuple[int, ...]:
    return tuple(side.stop - side.start for side in box)


def blocks_of(shape: Sequence[int], block: Sequence[int], within: Box | None = None) -> Iterator[Box]:
    """The blocks that tile `shape`, in C order. With `within`, only those that overlap that box."""
    sides = [
        [slice(start, min(start + step, length)) for start in range(side.start // step * step, side.stop, step)]
        for length, step, side in zip(shape, block, within or whole(shape), strict=True)
    ]
    return itertools.product(*sides)


def relative(box: Box, outer: Box) -> Box:
    """The part of `box` that lies in `outer`, counted from the corner of `outer`."""
    return tuple(
        slice(max(a.start, b.start) - b.start, min(a.stop, b.stop) - b.start) for a, b in zip(box, outer, strict=True)
    )


class LazyValues(ABC):
    """An array that is indexed like NumPy's, and reads only the box around what is asked for."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any] = np.dtype(complex)

    @abstractmethod
    def read(self, box: Box) -> NDArray[Any]: ...

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[...], dtype=dtype)

    def __getitem__(self, key: Any, /) -> Any:
        given = key if isinstance(key, tuple) else (key,)
        missing = len(self.shape) - sum(index is not Ellipsis for index in given)
        if missing < 0 or any(index is None for index in given):
            raise IndexError(f"give at most {len(self.shape)} indices, and no new axis")
        at = next((place for place, index in enumerate(given) if index is Ellipsis), len(given))
        indices = (*given[:at], *[slice(None)] * missing, *given[at + 1 :])
        sides = [_around(index, length) for index, length in zip(indices, self.shape, strict=True)]
        box = tuple(side for side, _ in sides)
        values = self.read(box) if math.prod(box_shape(box)) else np.empty(box_shape(box), self.dtype)
        return values[tuple(index for _, index in sides)]


def _around(index: Any, length: int) -> tuple[slice, Any]:
    """The least slice that holds what `index` picks from an axis, and the index that picks it from that slice."""
    if isinstance(index, slice):
        picked = range(length)[index]
        low, high = sorted((picked[0], picked[-1])) if picked else (0, -1)
        return slice(low, high + 1), slice(None, None, index.step)
    places = np.arange(length)[index]
    low, high = (int(places.min()), int(places.max())) if places.size else (0, -1)
    return slice(low, high + 1), places - low


class Stacked(LazyValues):
    """Frequencies taken from several tables. Each source is a table, and the index of a frequency in it."""

    def __init__(self, sources: Sequence[tuple[Values, int]]) -> None:
        self._sources = tuple(sources)
        self.shape = (len(sources), *sources[0][0].shape[1:])

    def read(self, box: Box) -> NDArray[Any]:
        parts = [values[(slice(index, index + 1), *box[1:])] for values, index in self._sources[box[0]]]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
