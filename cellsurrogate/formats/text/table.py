"""The one reader of tables: text with any separator or decimal mark, and xlsx.

It finds the rows of numbers, the header above them, and the titles and comments around them. What the columns mean
is left to its callers.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.formats.text.columns import Column as Column
from cellsurrogate.formats.text.columns import columns_of, joined
from cellsurrogate.formats.text.decoding import read_bytes, read_text
from cellsurrogate.formats.text.lines import (
    SPREADSHEET_ERROR,
    STRETCH_LINES,
    find_separator,
    header_cells,
    is_comment,
    split_cells,
)
from cellsurrogate.formats.text.numerals import is_blank, is_nan, is_value, number
from cellsurrogate.formats.text.unit_names import split_unit, unit_named
from cellsurrogate.formats.text.workbook import WORKBOOK_MARKS, sheet_lines

_BROKEN_NUMBER = re.compile(rf"(?<![\w^])\d(?!D\b)|^[-+]?[iI]nf(inity)?$|{SPREADSHEET_ERROR.pattern}")
# The true minus sign, and the full-width forms of East Asian keyboards.
_PLAIN_FORMS = {0x2212: "-", 0x3000: " "} | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` gives each row's line in the file, from 1. `notes` are the titles and comments above the rows.

    Headers are empty if the file has none. `footer` is the text below the last row of the file or sheet.
    """

    columns: tuple[Column, ...]
    lines: Ints
    notes: tuple[str, ...] = ()
    decimal_mark: str = "."
    footer: tuple[str, ...] = ()
    sheet: str = ""

    @property
    def headers(self) -> tuple[str, ...]:
        return tuple(column.header for column in self.columns)

    def numbers(self, index: int, *, allow_empty: bool = False) -> Floats:
        """A column that must hold numbers. Raises InputError with the line of the first cell that does not."""
        column = self.columns[index]
        name = f"column '{column.header}'" if column.header else f"column {index + 1}"
        for row in np.flatnonzero(~np.isfinite(column.numbers)):
            if column.texts and not is_blank(column.texts[row]) and np.isnan(column.numbers[row]):
                raise InputError(
                    f"line {self.lines[row]}: '{column.texts[row][:60]}' in {name} is not a number. Correct it."
                )
            if not allow_empty:
                raise InputError(f"line {self.lines[row]}: {name} has no finite value. Fill it in, or remove the row.")
        return column.numbers


def read_table(path: Path) -> Table:
    """The file's one table. Blocks under the same header are joined."""
    first, *others = tables = read_tables(path)
    for table in others:
        if table.headers != first.headers:
            raise InputError(
                f"{path}: line {table.lines[0]} starts a second table, with other columns. Keep one table in the file."
            )
    if not others:
        return first
    columns = tuple(joined(parts) for parts in zip(*(table.columns for table in tables), strict=True))
    return replace(first, columns=columns, lines=np.concatenate([table.lines for table in tables]))


def read_tables(path: Path) -> list[Table]:
    """Every block of rows in a text file, or in the sheets of a workbook."""
    with located(path):
        if read_bytes(path, 4) in WORKBOOK_MARKS:
            sheets = sheet_lines(path)
            tables = [
                replace(table, sheet=name * (len(sheets) > 1))
                for name, lines in sheets.items()
                for table in parse_tables([*lines, ""], "\t")
            ]
        else:
            tables = parse_tables(_plain(read_text(path)).split("\n"))
        if not tables:
            raise InputError("the file has no rows of numbers. Check that it is the right file, and is complete.")
    return tables


def _plain(text: str) -> str:
    return (
        text if text.isascii() or not re.search("[\u2212\u3000\uff01-\uff5e]", text) else text.translate(_PLAIN_FORMS)
    )


def parse_tables(lines: list[str], separator: str | None = None) -> list[Table]:
    """A block without a header of its own takes that of the block before it."""
    separator = separator or find_separator(lines)
    runs = _runs_of_values(lines, separator)
    if not runs:
        return []
    longest = max(reversed(runs), key=len)
    typical = _typical_row([lines[index] for index in longest[:: max(1, len(longest) // 25)]], separator)
    tables: list[Table] = []
    end = 0
    for run in runs:
        rows = _without_captions(run, lines, separator, typical)
        if len(rows):
            above = [line for line in lines[end : rows[0]] if line.strip(' \t,;"|')]
            tables.append(_table(lines, rows, above, separator, tables[-1] if tables else None))
            end = rows[-1] + 1
    if tables and end == len(lines):
        _check_not_cut(lines, tables[-1].lines, separator)
    if tables:
        tables[-1] = replace(tables[-1], footer=tuple(line for line in lines[end:] if line.strip(' \t,;"|')))
    return tables


def _check_not_cut(lines: list[str], line_numbers: Ints, separator: str) -> None:
    """A file that stops without a line end, in a number shorter than all above it, was cut off."""
    rows = [split_cells(lines[line - 1], separator) for line in line_numbers[-30:]]
    endings = [row[-1] for row in rows if len(row) == len(rows[-1])]
    *above, last = (len(re.sub(r"^[-+]?\d*", "", ending)) for ending in endings)
    if len(above) >= 2 and len(set(above)) == 1 and last < above[0] > 4 and re.fullmatch(r"[-+\d.,eE]+", endings[-1]):
        raise InputError(
            f"line {line_numbers[-1]}: the file stops at '{endings[-1]}', and seems to be cut short. "
            "Export it again, or end the line if it is whole."
        )


def _runs_of_values(lines: list[str], separator: str) -> list[Ints]:
    """The indices of lines that hold a value, in runs that comments and lines of text break and empty lines do not."""
    gap = r"\s" if separator == " " else re.escape(separator)
    starts_with_number = re.compile(rf' *"?[-+]?\d[-+\d.{"" if separator == "," else ","}eE]*"? *(?:{gap}|$)').match
    has_value = np.ones(len(lines), bool)
    for start in range(0, len(lines), STRETCH_LINES):
        stretch = lines[start : start + STRETCH_LINES]
        text = "\n".join(["", *stretch]).encode()
        if text.translate(None, b"0123456789+-.eE,; \t\n") or re.search(rb"\n(?! *-?[0-9])", text):
            has_value[start : start + len(stretch)] = list(map(bool, map(starts_with_number, stretch)))
    is_text = np.zeros(len(lines), bool)
    for index in np.flatnonzero(~has_value).tolist():
        if is_comment(lines[index]):
            is_text[index] = True
        elif cells := split_cells(lines[index], separator):
            has_value[index] = any(map(is_value, cells)) or any(map(is_nan, cells))
            is_text[index] = not has_value[index]
    rows = np.flatnonzero(has_value)
    return [run for run in np.split(rows, np.searchsorted(rows, np.flatnonzero(is_text))) if len(run)]


def _typical_row(sample: list[str], separator: str) -> tuple[bool, ...]:
    """Which cells hold values, in the commonest kind of row. Of kinds that tie, the last one wins."""
    kinds = Counter(tuple(is_value(c) or is_nan(c) for c in split_cells(line, separator)) for line in reversed(sample))
    return max(kinds, key=lambda kind: (kinds[kind] * (sum(kind) > 1), kinds[kind]))


def _without_captions(run: Ints, lines: list[str], separator: str, typical: tuple[bool, ...]) -> Ints:
    """Trim the titles, headers and footers that happen to hold a number, such as "Frequency;11"."""

    def is_row(index: int) -> bool:
        cells = split_cells(lines[index], separator)
        words = [not is_value(cell) and not is_blank(cell) for cell in cells]
        misplaced = [word and (place >= len(typical) or typical[place]) for place, word in enumerate(words)]
        if not any(misplaced):
            # A labelled row is shorter or longer than others where last cells are left empty.
            fits = not any(words) or len(cells) == len(typical) or sum(map(is_value, cells)) >= 2
            return len(cells) >= min(len(typical), 2) and fits
        is_numeric = not math.isnan(number(cells[0])) and (separator != " " or sum(map(is_value, cells)) > 1)
        if is_numeric and len(cells) == len(typical) and len(run) > 1:
            return True  # No header starts with a number.
        # One bad cell makes a damaged row, which must be reported and not skipped, unless it is a leading caption.
        first = next(place for place, cell in enumerate(cells) if cell)
        is_caption = misplaced[first] and not (_BROKEN_NUMBER.search(cells[first]) or is_under_header(index))
        is_title = len(run) == 1 and index == 0
        return len(cells) == len(typical) and sum(misplaced) == 1 and not is_caption and not is_title

    def is_under_header(index: int) -> bool:
        above = split_cells(lines[index - 1], separator) if index else []
        return len(above) == len(typical) > 2 and all(above) and not any(map(is_value, above)) and separator != " "

    start, stop = 0, len(run)
    while start < stop and not is_row(run[start]):
        start += 1
    while start < stop and not is_row(run[stop - 1]) and not is_value(split_cells(lines[run[stop - 1]], separator)[0]):
        stop -= 1
    return run[start:stop]


def _table(lines: list[str], rows: Ints, above: list[str], separator: str, previous: Table | None) -> Table:
    is_unbroken = rows[-1] - rows[0] + 1 == len(rows)
    body = lines[rows[0] : rows[-1] + 1] if is_unbroken else [lines[index] for index in rows.tolist()]
    columns, mark = columns_of(body, rows + 1, separator)
    headers, notes = _header(above, separator, len(columns), previous)
    columns += [Column("", np.full(len(rows), np.nan))] * (len(headers) - len(columns))
    named = tuple(
        replace(column, header=header)
        for column, header in zip(columns, headers, strict=True)
        if header or column.texts or not np.isnan(column.numbers).all()
    )
    return Table(named, rows + 1, notes, mark)


def _header(
    above: list[str], separator: str, width: int, previous: Table | None
) -> tuple[Sequence[str], tuple[str, ...]]:
    """The headers, and the other lines above the rows."""
    worded = [index for index, line in enumerate(above) if re.search(r"[^\W_]", line)]
    for index in worded[::-1][:3]:
        cells = header_cells(above[index], separator, width)
        if cells is None and not is_comment(above[index]) and index == worded[-1] and separator != " ":
            # The last columns may have a header and no values.
            wider = split_cells(above[index], separator)
            cells = wider if len(wider) > width else None
        if cells is None:
            continue
        if previous and is_comment(above[index]) and not any(is_comment(note) for note in previous.notes):
            break  # A remark between rows.
        notes = above[:index] + above[index + 1 :]
        names = split_cells(above[index - 1], separator) if index and not is_comment(above[index - 1]) else []
        if len(names) == len(cells) and all(map(_is_unit_cell, cells)) and not all(map(_is_unit_cell, names)):
            cells = [_with_unit(name, unit.strip("[]()")) for name, unit in zip(names, cells, strict=True)]
            del notes[index - 1]
        return cells, tuple(notes)
    inherited = previous.headers if previous and len(previous.columns) == width else [""] * width
    return inherited, tuple(above)


def _with_unit(name: str, unit: str) -> str:
    return name if is_blank(unit) or split_unit(name)[1] == unit else f"{name.removesuffix(' []')} [{unit}]"


def _is_unit_cell(cell: str) -> bool:
    return is_blank(cell.strip("[]()")) or unit_named(cell.strip("[]()")) is not None
