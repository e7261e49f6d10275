"""From files of any format to blocks of named columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.formats.sweeps.files.arrays import is_array_file, read_arrays
from cellsurrogate.formats.sweeps.files.block import Block, Series, Setting, settings_in
from cellsurrogate.formats.sweeps.files.tep import is_tep, read_tep
from cellsurrogate.formats.sweeps.files.touchstone import is_touchstone, read_touchstone
from cellsurrogate.formats.sweeps.headers import meaning_of
from cellsurrogate.formats.sweeps.options import Findings, ImportOptions, listed
from cellsurrogate.formats.text.decoding import read_bytes
from cellsurrogate.formats.text.lines import is_comment
from cellsurrogate.formats.text.table import Table, read_tables
from cellsurrogate.formats.text.unit_names import unit_named

MAX_FILES = 100_000

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx")
_FEED = "this is a feed's radiation pattern, not a sweep of a cell. Name it in a design spec, as a beam's feed."
_COVERAGE = "this is a coverage, not a sweep of a cell. Name it in a design spec, as a beam's target."
_STORED = "this is a stored database already. Use it as it is, or change its container with `convert`."
_OTHER_KINDS = {
    **dict.fromkeys((".cut", ".grd", ".ffd", ".ffs", ".ffe"), _FEED),
    **dict.fromkeys((".zarr", ".h5", ".hdf5"), _STORED),
    ".sta": _COVERAGE,
    ".toml": "this is a spec. Solve it with `build`, or give it to --cell for its shapes.",
}
_FEED_START = re.compile(
    rb"field data in cuts|farfield source|^frequencies \d+\s+frequency |abs\((dir|gain|grlz|e )|re(theta|phi)\)|"
    rb"(gain|dir)(total|theta|phi)|[\[(]dbi\s*[\])]",
    re.IGNORECASE | re.MULTILINE,
)
_COVERAGE_HEADER = re.compile(r"u v\b.*|(lon\w*) .*\blat.*|(lat\w*) .*\blon.*")
_FREQUENCY_NOTE = re.compile(
    r"\bfr[eé]q\w*\s*(?:[\[(](\w+)[\])])?\W{1,4}(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\W?(\w?hz)?", re.I
)
_NAMED_NUMBER = re.compile(r"(?:([^\W\d_]+)_?)?((?:(?<=_)-)?\d+(?:[.,p]\d+)?)([^\W\d_]*)")
_COUNTERS = re.compile(r"s|r|part|file|sweep|export|data|results?|copy|v|rev|version|plot|table|trace|", re.IGNORECASE)


def sweep_files(paths: Sequence[Path]) -> list[Path]:
    """The files themselves, with each folder replaced by the sweep files in it."""
    files = []
    for path in paths:
        if path.suffix.lower() in _OTHER_KINDS and path.exists():
            raise InputError(f"{path}: {_OTHER_KINDS[path.suffix.lower()]}")
        if not path.is_dir():
            files.append(path)
        elif inside := [file for file in sorted(path.iterdir()) if _is_sweep_file(file)]:
            files += inside
        else:
            raise InputError(f"{path}: the folder holds no table, Touchstone, .tep, .npz or .mat file. Name the files.")
    if not 1 <= len(files) <= MAX_FILES:
        raise InputError(f"there are {len(files):,} files to import. Give from 1 to {MAX_FILES:,}.")
    return list(dict.fromkeys(files))


def read_blocks(files: Sequence[Path], options: ImportOptions, findings: Findings) -> list[Block]:
    blocks: list[Block] = []
    for path, named in zip(files, _name_settings(files), strict=True):
        with located(path):
            if is_touchstone(path):
                found = read_touchstone(path)
            elif is_tep(path):
                found = read_tep(path)
            elif is_array_file(path):
                found = read_arrays(path, options)
            else:
                found = _table_blocks(path, findings)
        blocks += [replace(block, settings=block.settings + named) for block in found]
    return blocks


def _is_sweep_file(path: Path) -> bool:
    has_format = path.suffix.lower() in _TABLE_SUFFIXES or is_touchstone(path) or is_tep(path) or is_array_file(path)
    return has_format and path.is_file() and not path.name.lower().startswith((".", "~$", "readme", "license"))


def _table_blocks(path: Path, findings: Findings) -> list[Block]:
    if _FEED_START.search(read_bytes(path, 2000).replace(b"\0", b"")):
        raise InputError(_FEED)
    blocks = []
    settings: dict[str, Setting] = {}
    previous: Table | None = None
    for table in read_tables(path):
        if _COVERAGE_HEADER.fullmatch(" ".join(table.headers).lower()):
            raise InputError(_COVERAGE)
        found = [setting for note in table.notes for setting in _note_settings(note)]
        # A setting holds until a later comment changes it.
        settings |= {setting.name: setting for setting in found}
        is_continued = previous is not None and previous.headers == table.headers and not found
        stray = [note for note in (*(table.notes if is_continued else ()), *table.footer) if not is_comment(note)]
        if stray := [note.strip()[:60] for note in stray if re.search(r"\w", note)]:
            findings.warn(f"{path.name}: text among or below the rows was skipped: {listed(map(repr, stray), 2)}.")
        columns = tuple(Series(column.header, column.numbers, column.texts) for column in table.columns)
        blocks.append(Block(path, columns, tuple(settings.values()), table.lines, table.notes, table.decimal_mark))
        previous = table
    return blocks


def _note_settings(note: str) -> tuple[Setting, ...]:
    settings = settings_in(note[:20_000].replace('""', '"'))[0]
    if not settings and (match := _FREQUENCY_NOTE.match(note.strip('#%!" \t'))) and (match[1] or match[3]):
        return (Setting("frequency", match[2] + (match[3] or match[1])),)
    return settings


def _name_settings(files: Sequence[Path]) -> list[tuple[Setting, ...]]:
    """What each file's name says: "L=5.5mm", "11GHz", "TE", and "L5p5" if that is how the names differ."""
    stems = [re.sub(r"(=-?\d+)p(\d)", r"\1.\2", path.stem) for path in files]
    guesses = [_guessed(stem) if "=" not in stem else {} for stem in stems]
    varied = [
        name
        for name in guesses[0]
        if all(name in guess for guess in guesses) and (name == "frequency" or len({g[name] for g in guesses}) > 1)
    ]
    settings = []
    for path, stem, guess in zip(files, stems, guesses, strict=True):
        # An underscore parts one setting from the next, and the first from the project's name.
        text = re.sub(r"(=[^_=]+)_+", r"\1 ", f"{path.parent.name} {stem}")
        stated = [replace(s, name=_without_prefix(s.name)) for s in settings_in(text)[0]]
        modes = re.findall(r"(?<![a-z])(te|tm)(?![a-z])", stem.lower())
        guessed = [Setting(name, guess[name], is_guess=True) for name in varied]
        settings.append((*stated, *guessed, *([Setting("polarization", modes[0], True)] if len(modes) == 1 else [])))
    return settings


def _without_prefix(name: str) -> str:
    """ "patch_L" is L, but "l_x" and "scan_theta" are whole names."""
    prefix, _, last = name.rpartition("_")
    is_whole = len(prefix) < 3 or not last[:1].isalpha() or meaning_of(name).role != "parameter"
    return name if is_whole else last


def _guessed(stem: str) -> dict[str, str]:
    found = {}
    for name, digits, word in _NAMED_NUMBER.findall(stem):
        unit = unit_named(word)
        if unit and unit.base == "GHz":
            name = "frequency"
        elif unit and _COUNTERS.fullmatch(name):
            name = name if len(name) == 1 else "size" if unit.base == "mm" else "setting"
        elif _COUNTERS.fullmatch(name) or meaning_of(name).role == "other":
            continue
        found[name] = digits.replace("p", ".") + (word if unit else "")
    return found
