"""A feed's far field from a solver or a measurement. A file's content tells its format, or else its suffix."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from cellsurrogate.antenna.sources.field_table import FieldSamples, joined
from cellsurrogate.antenna.sources.tabulated import TabulatedPattern
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.formats.feeds.cst import CST_HEADER, parse_cst_ascii, parse_ffs
from cellsurrogate.formats.feeds.feko import FFE_HEADER, parse_ffe
from cellsurrogate.formats.feeds.hfss import parse_ffd
from cellsurrogate.formats.feeds.planes import plane_patterns
from cellsurrogate.formats.feeds.ticra import parse_cut
from cellsurrogate.formats.text.decoding import read_bytes, read_text
from cellsurrogate.formats.text.number_rows import Lines, numbers_in
from cellsurrogate.formats.text.table import Table, read_tables
from cellsurrogate.formats.text.workbook import WORKBOOK_MARKS

_PARSERS = {".cut": parse_cut, ".ffd": parse_ffd, ".ffs": parse_ffs, ".ffe": parse_ffe}


def read_feed_pattern(files: Path | Sequence[Path], frequencies_ghz: Sequence[float] | None = None) -> TabulatedPattern:
    """Several files hold different cuts or frequencies of one feed.

    `frequencies_ghz` gives the frequency of each pattern, in order, in place of what the files say.
    """
    paths = [files] if isinstance(files, Path) else files
    found: list[list[FieldSamples]] = []
    tables = []
    for path in paths:
        with located(path):
            text = "" if read_bytes(path, 4) in WORKBOOK_MARKS else read_text(path)
            if parser := _parser(path, text[:4096]):
                found.append(parser(text))
            else:
                tables.append((path, _tables(path)))
    with located(paths[0]):
        found += [plane_patterns(tables)] if tables else []
        patterns = found[0] if len(found) == 1 else _by_frequency([one for own in found for one in own])
        if frequencies_ghz is not None:
            if len(frequencies_ghz) != len(patterns):
                raise InputError(
                    f"the file holds {len(patterns)} patterns, but pattern_frequency_ghz lists "
                    f"{len(frequencies_ghz)} frequencies. Give one for each."
                )
            patterns = [replace(one, frequency_ghz=f) for one, f in zip(patterns, frequencies_ghz, strict=True)]
        elif len(patterns) > 1 and any(one.frequency_ghz is None for one in patterns):
            raise InputError(
                f"the file holds {len(patterns)} sets of cuts, and does not name their frequencies. "
                "List them, in the file's order, in the feed's pattern_frequency_ghz."
            )
        return TabulatedPattern(patterns)


def _by_frequency(patterns: Sequence[FieldSamples]) -> list[FieldSamples]:
    frequencies = dict.fromkeys(one.frequency_ghz for one in patterns)
    return [joined([one for one in patterns if one.frequency_ghz == frequency]) for frequency in frequencies]


def _parser(path: Path, head: str) -> Callable[[str], list[FieldSamples]] | None:
    first_lines = Lines.of(head).texts[:5]
    if re.search(r"//\s*CST Farfield Source", head, re.IGNORECASE):
        return parse_ffs
    if FFE_HEADER.search(head):
        return parse_ffe
    if any(CST_HEADER.match(line) for line in first_lines):
        return parse_cst_ascii
    if any(numbers[-1] in (2, 3) for line in first_lines[:2] if (numbers := numbers_in(line, 7))):
        return parse_cut
    if [bool(numbers_in(line, 3)) for line in first_lines[:3]] == [True, True, False]:
        return parse_ffd
    return _PARSERS.get(path.suffix.lower())


def _tables(path: Path) -> list[Table]:
    try:
        return read_tables(path)
    except InputError as error:
        raise InputError(
            f"{error} If it is no table of E- and H-plane cuts, it is no far-field file of a known kind: give a TICRA "
            ".cut, an HFSS .ffd, a CST .ffs, a Feko .ffe, or CST's ASCII export with its header."
        ) from None
