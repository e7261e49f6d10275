"""A measured cut: a table of an angle and a level."""

import re
from pathlib import Path

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.formats.text.table import Table, read_table

_ANGLE = re.compile(r"angle|theta|θ|deg|°|azim|elev|\b(az|el|rad)\b", re.IGNORECASE)
_LEAST_ROWS = 5


def read_cut(path: Path, column: str | None = None) -> tuple[Floats, Floats, bool]:
    """Rising angles in degrees, the levels in dB, and whether the header says that those are in dBi.

    `column` names the levels' header, where there are more than two columns. Levels at one angle are averaged.
    """
    table = read_table(path)
    with located(path):
        angle, level = _columns(table, column)
        angles, levels = table.numbers(angle), table.numbers(level, allow_empty=True)
        if re.search(r"(?<![a-z])rad", table.headers[angle], re.IGNORECASE):
            angles = np.degrees(angles)
        known = np.isfinite(levels)
        angles, place = np.unique((angles[known] + 180) % 360 - 180, return_inverse=True)
        if len(angles) < _LEAST_ROWS:
            raise InputError(f"it has levels at {len(angles)} angles. Give a cut of {_LEAST_ROWS} or more.")
        if "db" not in table.headers[level].lower() and levels[known].min() >= 0:
            raise InputError(
                "no level is below 0, so they may not be in dB. Put dB or dBi in their header, if they are."
            )
        if np.ptp(angles) < 2 * np.pi and not re.search("deg|°|rad", table.headers[angle], re.IGNORECASE):
            raise InputError("the angles span so little that they may be in radians. Put deg or rad in their header.")
    return angles, np.bincount(place, levels[known]) / np.bincount(place), "dbi" in table.headers[level].lower()


def _columns(table: Table, wanted: str | None) -> tuple[int, int]:
    varying = [
        index for index, each in enumerate(table.columns) if len(np.unique(each.numbers[np.isfinite(each.numbers)])) > 1
    ]
    angles = [
        index for index in varying if _ANGLE.search(table.headers[index]) and "db" not in table.headers[index].lower()
    ]
    angle = (angles or varying or [0])[0]
    levels = [index for index in varying if index != angle and wanted in (None, table.headers[index])]
    if len(levels) != 1:
        raise InputError(
            f"cannot tell the column of levels among: {', '.join(table.headers)}. "
            "Keep one angle and one level, or name the level's header with `column`."
        )
    return angle, levels[0]
