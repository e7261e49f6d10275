"""Cutting the lines of a text table into cells, when nothing says what separates them."""

import csv
import re
from collections.abc import Sequence

from cellsurrogate.formats.text.numerals import is_nan, is_value

#: " " stands for any run of white space. Earlier ones win a tie.
SEPARATORS = ("\t", ";", ",", "|", " ")
#: Long tables are read this many lines at a time.
STRETCH_LINES = 8192
COMMENT_MARKS = ("#", "%", "!", "//")
SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)")

_WORD = re.compile(r'"([^"]*)"(\[[^\]]*\])?|(\S+)')
_SPACED_COMPLEX = re.compile(r"(?<=\d) ([-+]) (?=[\d.]+(?:[eE][-+]?\d+)?[ij]\b)")
_SAMPLE_LINES = 60


def is_comment(line: str) -> bool:
    start = line.lstrip(' \t"')
    return start.startswith(COMMENT_MARKS) and not SPREADSHEET_ERROR.match(start)


def split_cells(line: str, separator: str) -> list[str]:
    """Trimmed cells, without the empty ones at the end."""
    if separator == " ":
        cells = [quoted + unit + word for quoted, unit, word in _WORD.findall(_SPACED_COMPLEX.sub(r"\1", line))]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split(separator)
    cells = [cell.strip().removeprefix("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_separator(lines: Sequence[str]) -> str:
    """The separator under which most of the text reads as numbers."""
    step = max(1, len(lines) // _SAMPLE_LINES)
    sample = [line[:2000] for line in lines[::step] if line.strip() and not is_comment(line)]
    sample = sample or [line[:2000] for line in lines if line.strip() and not is_comment(line)][:_SAMPLE_LINES]
    scores, widths = {}, {}
    for separator in SEPARATORS:
        rows = [row for line in sample if len(row := split_cells(line, separator)) > 1]
        scores[separator] = sum(
            len(cell.replace(" ", "")) for row in rows for cell in row if is_value(cell) or is_nan(cell)
        )
        widths[separator] = {len(row) for row in rows if is_value(row[0])}
    # Spaces find numbers inside titles and headers too, which must not outweigh a true separator.
    best = max(SEPARATORS, key=lambda separator: scores[separator] * (0.8 if separator == " " else 1))
    aligned_with_tabs = best == "\t" and widths["\t"] != widths[" "] and len(widths[" "]) == 1
    return " " if aligned_with_tabs and max(widths["\t"], default=0) != max(widths[" "]) else best


def header_cells(line: str, separator: str, width: int) -> list[str] | None:
    """The line as the header of `width` columns, if it can be one."""
    line = re.sub(r'^(\s*"?)(?:[#%!]+|//) *', r"\1", line) if line.strip()[:2] != f"#{separator}".strip(" ") else line
    if not re.search(r"[^\W_]", line) or re.match(r"\s*(parameters\s*=|sep=)", line, re.IGNORECASE):
        return None
    cells = split_cells(line, separator)
    if separator in " \t":
        spaced = [cell.strip('"') for cell in re.split(r"\s*\t\s*|\s{2,}", line.strip())]
        glued = _glued(split_cells(line, " "), r"[\[(/]", " ")
        by_units = re.split(r"(?<=[)\]])\s+(?![(\[])", line.strip())
        options = (
            [cells, spaced, glued]
            if separator == "\t"
            else [*([] if '"' in line else [spaced]), glued, cells, by_units]
        )
    else:
        # Commas inside S(1,1) are often left unquoted.
        options = [cells, _glued(cells, "(?!)", separator), _glued(cells, r"\d\b|Zm(ax|in)\(", separator)]
    return next((option for option in options if len(option) == width), None)


def _glued(words: list[str], continuation: str, joint: str) -> list[str]:
    """Join the words that belong to one header: those inside brackets, and those that start as `continuation`."""
    cells: list[str] = []
    for word in words:
        is_open = cells and sum(map(cells[-1].count, "([")) > sum(map(cells[-1].count, ")]"))
        if cells and (is_open or cells[-1].endswith("/") or re.match(continuation, word)):
            cells[-1] += joint + word
        else:
            cells.append(word)
    return cells
