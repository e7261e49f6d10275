"""Tables of a wanted pattern: a general mask over (u, v), or a shape in one plane."""

import re
from pathlib import Path

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, located, suggestion
from cellsurrogate.formats.text.table import Table, read_table

#: Any other column of numbers may be a limit under a wrong name, so it is refused.
_IGNORED = ("", "id", "index", "no", "number", "name", "station", "note", "notes", "comment")


def read_mask(path: Path) -> tuple[Floats, Floats, Floats, Floats]:
    """u, v, and the least and the greatest copolar gain in dBi, with NaN for no limit."""
    table = read_table(path)
    with located(path):
        places = _places(table, ("u", "v", "min_gain_dbi", "max_gain_dbi"), required=2)
        u, v = table.numbers(places["u"]), table.numbers(places["v"])
        lower, upper = (
            table.numbers(places[name], allow_empty=True) if name in places else np.full(len(u), np.nan)
            for name in ("min_gain_dbi", "max_gain_dbi")
        )
        for line in table.lines[lower > upper][:1]:
            raise InputError(f"line {line}: min_gain_dbi is above max_gain_dbi. Swap them.")
    return u, v, lower, upper


def read_shape(path: Path) -> tuple[Floats, Floats]:
    """θ in degrees, rising, and the level in dB."""
    table = read_table(path)
    with located(path):
        places = _places(table, ("theta_deg", "level_db"), required=2)
        theta, level = table.numbers(places["theta_deg"]), table.numbers(places["level_db"])
        order = np.argsort(theta, kind="stable")
        for line in table.lines[order][1:][(np.diff(theta[order]) == 0) & (np.diff(level[order]) != 0)][:1]:
            raise InputError(f"line {line}: this angle already has another level. Keep one.")
    angles, first = np.unique(theta, return_index=True)
    return angles, level[first]


def _places(table: Table, names: tuple[str, ...], required: int) -> dict[str, int]:
    """Headers match whatever their case and punctuation: "Theta [deg]" is theta_deg."""
    places: dict[str, int] = {}
    for index, header in enumerate(table.headers):
        name = "_".join(re.findall(r"[a-z]+", header.lower().replace("°", " deg").replace("θ", "theta")))
        if name in places:
            raise InputError(f"two columns are named {name}. Keep one.")
        if name in names:
            places[name] = index
        elif name not in _IGNORED and np.isfinite(table.columns[index].numbers).any():
            raise InputError(f"unknown column '{header}'. {suggestion(name, names)}")
    for name in names[:required]:
        if name not in places:
            raise InputError(f"no column is named {name}. Give the table the header {','.join(names)}.")
    return places
