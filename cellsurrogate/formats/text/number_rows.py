"""Rows of numbers at known places in a file, as antenna tools write them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError

#: Far above any field or frequency, and small enough to square.
_LARGEST = 1e100
#: Fortran writes 1D-3, and drops the letter from an exponent of three digits.
_FORTRAN_EXPONENT = re.compile(r"[dD](?=[-+]?\d+$)|(?<=\d)(?=[-+]\d{3}$)")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Lines:
    """The lines of a file that are not empty, and where each stands in it, from 1."""

    texts: Sequence[str]
    places: Sequence[int]

    @classmethod
    def of(cls, text: str, comment: str | None = None) -> "Lines":
        lines = text.replace("−", "-").split("\n")
        lines = [(line.partition(comment)[0] if comment else line).strip(' \t\f,;"') for line in lines]
        return cls([line for line in lines if line], [place for place, line in enumerate(lines, 1) if line])

    def __len__(self) -> int:
        return len(self.texts)

    def row(self, index: int, width: int, what: str) -> list[float]:
        """The `width` numbers of one line. `what` names them in an error."""
        if index >= len(self):
            raise InputError(f"the file ends where {what} should follow. It is cut short: export it again.")
        values = numbers_in(self.texts[index], width)
        if values is None:
            raise self.error(index, f"expected {what}, but found '{self.texts[index][:80]}'. Correct it.")
        return values

    def rows(self, start: int, count: int, width: int, what: str) -> Floats:
        """(count, width), from the line at index `start` on."""
        if start + count > len(self):
            raise InputError(
                f"the file ends after {max(len(self) - start, 0):,} of {count:,} rows of {what}. "
                "It is cut short: export it again."
            )
        try:
            values = np.loadtxt(self.texts[start : start + count], comments=None, ndmin=2)
            if values.shape == (count, width) and np.all(np.abs(values) < _LARGEST):
                return values
        except ValueError:
            pass
        return np.array([self.row(index, width, what) for index in range(start, start + count)])

    def count(self, index: int, value: float, what: str) -> int:
        """A number of the line at `index` that must be a count."""
        if value < 1 or value != int(value):
            raise self.error(index, f"the number of {what} is {value:g}. Give a whole number above 0.")
        return int(value)

    def check_end(self, index: int) -> None:
        if index < len(self):
            raise self.error(index, "the file goes on past the rows that its header announces. Export it again.")

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"line {self.places[index]}: {message}")


def numbers_in(line: str, width: int) -> list[float] | None:
    """A line's numbers, if it holds just `width` of them. Their count tells a decimal comma from a separating one."""
    spaced = line.replace(";", " ").replace('"', " ")
    for words in (spaced.replace(",", " ").split(), spaced.replace(",", ".").split()):
        if len(words) == width:
            words = [_FORTRAN_EXPONENT.sub("e", word) for word in words]
            values = [float(word) if _NUMBER.fullmatch(word) else math.inf for word in words]
            if all(abs(value) < _LARGEST for value in values):
                return values
    return None
