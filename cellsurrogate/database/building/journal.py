"""The samples of an unfinished build, in a file that is only ever appended to.

The first line is JSON that says what is being built. Each record after it holds a run of samples of one frequency, in
C order, under checksums. Whenever the writer dies, every whole record stays good, in either container.
"""

import bisect
import json
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.base.arrays import Complexes
from cellsurrogate.database.blocks import Box, LazyValues, box_shape

SAMPLE_BYTES = 64
_VALUE = np.dtype("<c16")
#: Frequency, first sample, count of samples, seconds of work, and the CRC-32 of the values.
_HEAD = struct.Struct("<dqqdI")
_HEAD_BYTES = _HEAD.size + 4


@dataclass(frozen=True, order=True, slots=True)
class _Record:
    start: int
    stop: int
    offset: int


def _sealed(head: bytes) -> bytes:
    return head + zlib.crc32(head).to_bytes(4, "little")


class Journal:
    """`identity` is that of the build that began the file, or None if there is none."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._records: dict[float, list[_Record]] = {}
        self._end = 0
        self.identity: Mapping[str, Any] | None = None
        self.seconds = 0.0
        if path.exists():
            with path.open("rb") as file:
                self._scan(file)

    def _scan(self, file: BinaryIO) -> None:
        line = file.readline()
        try:
            self.identity = json.loads(line) if line.endswith(b"\n") else None
        except ValueError:
            return
        self._end = file.tell()
        while len(head := file.read(_HEAD_BYTES)) == _HEAD_BYTES and head == _sealed(head[: _HEAD.size]):
            frequency_ghz, start, count, seconds, checksum = _HEAD.unpack(head[: _HEAD.size])
            offset = file.tell()
            if zlib.crc32(file.read(count * SAMPLE_BYTES)) == checksum:
                self._note(frequency_ghz, _Record(start, start + count, offset), seconds)

    def _note(self, frequency_ghz: float, record: _Record, seconds: float) -> None:
        bisect.insort(self._records.setdefault(frequency_ghz, []), record)
        self._end = record.offset + (record.stop - record.start) * SAMPLE_BYTES
        self.seconds += seconds

    @property
    def frequencies_ghz(self) -> list[float]:
        return sorted(self._records)

    def restart(self, identity: Mapping[str, Any]) -> None:
        """Begin another build. The file changes with the first `append`."""
        self._records, self._end, self.seconds, self.identity = {}, 0, 0.0, identity

    def append(self, frequency_ghz: float, start: int, values: Complexes, seconds: float) -> None:
        """Keep the samples (n, 2, 2) that follow `start` at a frequency."""
        data = np.ascontiguousarray(values, _VALUE).reshape(-1).view(np.uint8).data
        with self._path.open("ab") as file:
            if file.tell() < self._end:
                raise OSError(f"{self._path} was cut short")
            if file.tell() > self._end:
                file.truncate(self._end)
                file.seek(self._end)
            if not self._end:
                file.write(json.dumps(self.identity).encode() + b"\n")
            file.write(_sealed(_HEAD.pack(frequency_ghz, start, len(values), seconds, zlib.crc32(data))))
            offset = file.tell()
            file.write(data)
        self._note(frequency_ghz, _Record(start, start + len(values), offset), seconds)

    def gaps(self, frequency_ghz: float, count: int) -> Iterator[range]:
        """The runs of a frequency's `count` samples that are not kept."""
        reached = 0
        for record in [*self._records.get(frequency_ghz, []), _Record(count, count, 0)]:
            if record.start > reached:
                yield range(reached, record.start)
            reached = max(reached, record.stop)

    def read(self, frequency_ghz: float, start: int, stop: int) -> Complexes:
        """Samples (n, 2, 2), with NaN for any that is not kept."""
        values = np.empty((stop - start, 2, 2), _VALUE)
        records, reached = self._records.get(frequency_ghz, []), start
        first = bisect.bisect_right(records, start, key=lambda record: record.stop)
        with self._path.open("rb") as file:
            for record in records[first : bisect.bisect_left(records, stop, key=lambda record: record.start)]:
                low, high = max(start, record.start), min(stop, record.stop)
                values[reached - start : low - start] = np.nan
                file.seek(record.offset + (low - record.start) * SAMPLE_BYTES)
                part = values[low - start : high - start].reshape(-1).view(np.uint8)
                if file.readinto(part.data) != part.size:
                    raise OSError(f"{self._path} was cut short")
                reached = high
        values[reached - start :] = np.nan
        return values

    def first_sample(self, frequency_ghz: float) -> int:
        return self._records[frequency_ghz][0].start


class JournalTable(LazyValues):
    """One frequency of a journal, as a table of the shape (1, θ, φ, *geometry, 2, 2)."""

    def __init__(self, journal: Journal, frequency_ghz: float, grid_shape: tuple[int, ...]) -> None:
        self._journal, self._frequency_ghz = journal, frequency_ghz
        self.shape = (1, *grid_shape, 2, 2)

    def read(self, box: Box) -> NDArray[Any]:
        grid = self.shape[:-2]
        cut = next((axis for axis, length in enumerate(box_shape(box[:-2])) if length > 1), len(grid) - 1)
        hull = (*box_shape(box)[: cut + 1], *grid[cut + 1 :])
        start = int(np.ravel_multi_index([box[axis].start * (axis <= cut) for axis in range(len(grid))], grid))
        values = self._journal.read(self._frequency_ghz, start, start + math.prod(hull))
        return values.reshape(*hull, 2, 2)[(*[slice(None)] * (cut + 1), *box[cut + 1 :])]
