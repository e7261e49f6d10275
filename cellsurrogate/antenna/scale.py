"""What the square of a far field is: a gain under a feed, and a radar cross-section under a plane wave.

The code says gain and dBi for both. Whatever is shown to a user goes through the scale.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from cellsurrogate.base.errors import InputError

_KEYS = (("gain_dbi", "rcs_dbsm"), ("_dbi", "_dbsm"), ("spillover_db", "incidence_db"))
_WORDS = {
    "dBi": "dBsm",
    "Gain": "RCS",
    "gain": "RCS",
    "A gain": "An RCS",
    "gains": "cross-sections",
    "Spillover": "Incidence",
    "4πA/λ²": "4πA²/λ²",
    "aperture and feed": "aperture and wave",
}
_WORD = re.compile(rf"(?<!\w)(?:\w+_dbi|{'|'.join(_WORDS)})(?!\w)")


@dataclass(frozen=True)
class Scale:
    """`volts_per_metre` takes a near field to its RMS value: for 1 W into a feed, or for a plane wave of 1 V/m."""

    is_cross_section: bool
    volts_per_metre: float
    drive: str

    def key(self, key: str) -> str:
        """Such as peak_rcs_dbsm for peak_gain_dbi."""
        for ending, other in _KEYS if self.is_cross_section else ():
            if key.endswith(ending):
                return key.removesuffix(ending) + other
        return key

    def text(self, text: str) -> str:
        return _WORD.sub(lambda word: _WORDS.get(word[0], self.key(word[0])), text) if self.is_cross_section else text

    @contextmanager
    def wording(self) -> Iterator[None]:
        """For any InputError that is raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(self.text(str(error))) from None

    def table(self, value: Any) -> Any:
        """Keys and texts at any depth."""
        if not self.is_cross_section:
            return value
        if isinstance(value, dict):
            return {
                self.key(key): each if key in ("title", "zone") else self.table(each) for key, each in value.items()
            }
        if isinstance(value, list | tuple):
            return [self.table(each) for each in value]
        return self.text(value) if isinstance(value, str) else value


#: The |E| of a plane wave for which the square of the far field, with distances in mm, is the cross-section in m².
PLANE_WAVE_FIELD = math.sqrt(4 * math.pi) / 1000
_FREE_SPACE_OHM = 376.730313
GAIN = Scale(False, 1000 * math.sqrt(_FREE_SPACE_OHM / (4 * math.pi)), "1 W into the feed")
CROSS_SECTION = Scale(True, 1 / PLANE_WAVE_FIELD, "a wave of 1 V/m")
