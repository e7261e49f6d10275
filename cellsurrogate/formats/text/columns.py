"""The rows of a table as columns. Each stretch of rows takes the quick way unless a row in it is unusual."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.text.lines import STRETCH_LINES, split_cells
from cellsurrogate.formats.text.numerals import are_codes, decimal_mark, is_blank, is_nan, is_value, number

MAX_COLUMNS = 100_000
MAX_CELLS = 100_000_000
_SAMPLE_ROWS = 500


@dataclass(frozen=True, eq=False)
class Column:
    """`numbers` is NaN where a cell is empty or holds text. `texts` has every cell, and is None if none holds text."""

    header: str
    numbers: Floats
    texts: tuple[str, ...] | None = None


def columns_of(rows: list[str], lines: Ints, separator: str) -> tuple[list[Column], str]:
    """The columns, as yet without headers, and their decimal mark. `lines` gives each row's line in the file."""
    sample = [split_cells(row, separator) for row in rows[:: len(rows) // _SAMPLE_ROWS + 1]]
    width = max(map(len, sample))
    _check_size(len(rows), width)
    sampled = [cell for cells in sample for cell in cells]
    mark = _mark(sampled, separator)
    counts = np.bincount([len(cells) for cells in sample])
    usual = int(np.flatnonzero(counts == counts.max())[-1])
    typical = next(cells for cells in reversed(sample) if len(cells) == usual)
    holds_text = [
        (math.isnan(number(cell, mark)) and not is_nan(cell)) or are_codes([row[at] for row in sample if at < len(row)])
        for at, cell in enumerate(typical)
    ]
    is_long = len(rows) >= _SAMPLE_ROWS
    stretches = []
    for start in range(0, len(rows), STRETCH_LINES):
        stretch = rows[start : start + STRETCH_LINES]
        columns = _plain(stretch, separator, mark, holds_text) if is_long or not any(holds_text) else None
        if columns is None:
            cells = _cells(stretch, lines[start:], separator, usual)
            _check_size(len(rows), width := max(width, *map(len, cells)))
            other = "," if mark == "." else "."
            if is_long and (odd := [cell for row in cells for cell in row if other in cell]):
                _mark([*sampled, *odd], separator)  # Raises if they cast doubt on the mark.
            columns = [_column(column, mark) for column in zip_longest(*cells, fillvalue="")]
        stretches.append(columns)
    for columns in stretches:
        columns += [Column("", np.full(len(columns[0].numbers), np.nan))] * (width - len(columns))
    return [joined(parts) for parts in zip(*stretches, strict=True)], mark


def joined(parts: Sequence[Column]) -> Column:
    """One column below another."""
    if len(parts) == 1:
        return parts[0]
    texts = None
    if any(part.texts for part in parts):
        texts = tuple(text for part in parts for text in part.texts or map(_text, part.numbers.tolist()))
    return Column(parts[0].header, np.concatenate([part.numbers for part in parts]), texts)


def _text(value: float) -> str:
    return f"{value:.15g}" if value == value else ""


def _mark(cells: list[str], separator: str) -> str:
    # Semicolons are what spreadsheets put between cells where the comma is the decimal mark.
    return decimal_mark(cells, "," if separator == ";" else None) if any("," in cell for cell in cells) else "."


def _check_size(row_count: int, width: int) -> None:
    if width > MAX_COLUMNS or row_count * width > MAX_CELLS:
        raise InputError(
            f"the table has {row_count:,} rows of {width:,} columns, and the limits are {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells. Export fewer."
        )


def _plain(rows: list[str], separator: str, mark: str, holds_text: list[bool]) -> list[Column] | None:
    """None unless every row has the expected cells."""
    if separator != " " and rows[0].rstrip(" ").endswith(separator):
        rows = [row.rstrip(separator + " ") for row in rows]
    if mark == ",":
        text = "\n".join(rows)
        if "." in text or separator == "," or any(holds_text):
            return None
        rows = text.replace(",", ".").split("\n")
    kinds = np.dtype([("", object if is_text else float) for is_text in holds_text])
    try:
        records = np.loadtxt(rows, kinds, delimiter=separator.strip(" ") or None, comments=None, quotechar='"', ndmin=1)
    except ValueError:
        return None
    fields = [records[name] for name in kinds.names or ()]
    columns = [
        _column(tuple(cell.strip(' \t"').removeprefix("'") for cell in field.tolist()), mark)
        if is_text
        else Column("", field)
        for field, is_text in zip(fields, holds_text, strict=True)
    ]
    return columns if len(records) == len(rows) else None


def _cells(rows: list[str], lines: Ints, separator: str, usual: int) -> list[list[str]]:
    cells = [split_cells(row, separator) for row in rows]
    for row, line in zip(cells, lines[: len(rows)].tolist(), strict=True):
        # Without a mark between cells, a missing one shifts the rest. So does a comma too many.
        if len(row) != usual and (separator == " " or (len(row) > usual and separator == "," and is_value(row[-1]))):
            if separator == "," and any(text.count(",") + 1 >= len(row) for text in rows[:50] if text.endswith(",")):
                continue  # The other rows end in empty cells.
            raise InputError(
                f"line {line} has {len(row)} cells, but most rows have {usual}. "
                "Check it for a missing value, or for a decimal comma among separating commas."
            )
    return cells


def _column(cells: tuple[str, ...], mark: str) -> Column:
    if are_codes(cells):
        return Column("", np.array(cells, float), cells)
    if mark == "." and not re.search("[^-+.0-9eE]", "".join(cells)):
        try:
            return Column("", np.array([cell or "nan" for cell in cells], float))
        except ValueError:
            pass
    if all(cell[-1:] in ("i", "j") for cell in cells):
        return Column("", np.full(len(cells), np.nan), cells)
    value_of = {cell: number(cell, mark) for cell in set(cells)}
    has_text = any(value != value and not is_blank(cell) for cell, value in value_of.items())
    one_copy = {cell: cell for cell in value_of}
    return Column(
        "", np.array([value_of[cell] for cell in cells]), tuple(map(one_copy.__getitem__, cells)) if has_text else None
    )
