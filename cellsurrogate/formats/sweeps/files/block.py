"""What every reader of sweeps returns: named columns, and the settings that hold for all of their rows."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.formats.sweeps.columns.waves import Wave
from cellsurrogate.formats.text.unit_names import unit_named


@dataclass(frozen=True, eq=False)
class Series:
    """A column. As in a table, `texts` is None unless some cell holds text."""

    header: str
    numbers: Floats | Complexes
    texts: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Setting:
    """A value such as "L = 3mm" in a comment, a header or a file's name. A guess comes from a name without "="."""

    name: str
    text: str
    is_guess: bool = False


@dataclass(frozen=True)
class Reference:
    """A resistance that a file gives for its ports, and whether it says that its data are referred to that."""

    ohm: float
    says: Literal["renormalised", "CST", "nothing"]


def is_circuit_value(ohm: float) -> bool:
    """Such as 50 or 75, which somebody chose. A wave's own impedance is no round number, or is far higher."""
    return 1 < ohm <= 150 and ohm == round(ohm)


@dataclass(frozen=True, eq=False)
class Block:
    """`lines` holds the file's line for each row, where the format has such. `notes` are titles and comments.

    `name` is that of its sheet or struct. `waves` are what the names say of columns that name no waves themselves.
    """

    path: Path
    columns: tuple[Series, ...]
    settings: tuple[Setting, ...] = ()
    lines: Ints | None = None
    notes: tuple[str, ...] = ()
    decimal_mark: str = "."
    name: str = ""
    waves: tuple[Wave, Wave] | None = None
    reference: Reference | None = None

    @property
    def source(self) -> tuple[Path, str]:
        return self.path, self.name

    def place(self, row: int) -> str:
        within = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return f"{self.path}: {self.name}, {within}" if self.name else f"{self.path}: {within}"


_SETTING = re.compile(
    r"""(?<![\w$])(?P<name>\$?[^\W\d]\w{0,60}(?:\s?\[[^\]=]{0,12}\]|\s?\([^)=]{1,12}\))?)\s*=\s*
    (?: '(?P<single>[^']*)' | "(?P<double>[^"]*)"
      | (?P<number>[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?)
        (?: (?P<attached>\[\w+\]|[^\W\d_]+|°) | (?P<spaced>\ +(?:\[\w+\]|[^\W\d_]+|°))(?!\w*\s*=) )?
      | (?P<word>\w[\w.*/+-]*) )""",
    re.VERBOSE,
)


def settings_in(text: str) -> tuple[tuple[Setting, ...], str]:
    """The "name = value" pairs in a text, and the rest of it."""
    found = []

    def take(match: re.Match[str]) -> str:
        spaced = match["spaced"] or ""
        has_unit = unit_named(spaced.strip(" []")) is not None
        unit = match["attached"] or (spaced if has_unit else "")
        value = match["number"] + unit if match["number"] else match["single"] or match["double"] or match["word"]
        if value:
            found.append(Setting(match["name"], value.strip()))
        return " " if has_unit else f" {spaced}"

    rest = _SETTING.sub(take, text) if "=" in text else text
    return tuple(found), rest
