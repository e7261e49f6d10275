"""A feed's far field from TICRA, HFSS or CST. The file's content tells its format, and failing that its suffix."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from cellsurrogate.antenna.sources.field_table import FieldSamples
from cellsurrogate.antenna.sources.tabulated import TabulatedPattern
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.formats.feeds.cst import CST_HEADER, parse_cst_ascii, parse_ffs
from cellsurrogate.formats.feeds.hfss import parse_ffd
from cellsurrogate.formats.feeds.ticra import parse_cut
from cellsurrogate.formats.text.decoding import read_text
from cellsurrogate.formats.text.number_rows import Lines, numbers_in

_PARSERS = {".cut": parse_cut, ".ffd": parse_ffd, ".ffs": parse_ffs}


def read_feed_pattern(path: Path, frequencies_ghz: Sequence[float] | None = None) -> TabulatedPattern:
    """`frequencies_ghz` gives the frequency of each pattern in the file, in order, in place of what the file says."""
    with located(path):
        text = read_text(path)
        patterns = _parser(path, text[:4096])(text)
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


def _parser(path: Path, head: str) -> Callable[[str], list[FieldSamples]]:
    first_lines = Lines.of(head).texts[:5]
    if re.search(r"//\s*CST Farfield Source", head, re.IGNORECASE):
        return parse_ffs
    if any(CST_HEADER.match(line) for line in first_lines):
        return parse_cst_ascii
    if any(numbers[-1] in (2, 3) for line in first_lines[:2] if (numbers := numbers_in(line, 7))):
        return parse_cut
    if len(first_lines) > 2 and all(numbers_in(line, 3) for line in first_lines[:2]):
        return parse_ffd
    if path.suffix.lower() in _PARSERS:
        return _PARSERS[path.suffix.lower()]
    raise InputError(
        "this is no far-field file of a known kind. Give a TICRA .cut, an HFSS .ffd, a CST .ffs, "
        "or CST's ASCII export with its header 'Theta [deg.] Phi [deg.] Abs(...'."
    )
