"""From files of any format to blocks of named columns."""

import glob
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.formats.sweeps.files.arrays import is_array_file, read_arrays
from cellsurrogate.formats.sweeps.files.block import Block, Series, Setting, settings_in
from cellsurrogate.formats.sweeps.files.names import with_what_names_say
from cellsurrogate.formats.sweeps.files.side_files import SIDE_SUFFIXES, side_files_of, side_settings
from cellsurrogate.formats.sweeps.files.tep import is_tep, read_tep
from cellsurrogate.formats.sweeps.files.touchstone import is_touchstone, read_touchstone
from cellsurrogate.formats.sweeps.findings import Findings, listed
from cellsurrogate.formats.text.decoding import read_bytes
from cellsurrogate.formats.text.lines import is_comment
from cellsurrogate.formats.text.table import Table, read_tables
from cellsurrogate.specs.importing import ImportSpec

MAX_FILES = 100_000

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx")
_FEED = "this is a feed's radiation pattern, not a sweep of a cell. Name it in a design spec, as a beam's feed."
_COVERAGE = "this is a coverage, not a sweep of a cell. Name it in a design spec, as a beam's target."
_STORED = "this is a stored database already. Use it as it is, or change its container with `convert`."
_OTHER_KINDS = {
    **dict.fromkeys((".cut", ".grd", ".ffd", ".ffs", ".ffe"), _FEED),
    **dict.fromkeys((".zarr", ".h5", ".hdf5"), _STORED),
    **dict.fromkeys((".sta", ".kml", ".kmz", ".gxt", ".geojson"), _COVERAGE),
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


def sweep_files(paths: Sequence[Path], plate: Path | None = None) -> list[Path]:
    """The files themselves, with each folder replaced by the sweep files in it. The metal `plate` is none of them."""
    files = []
    for path in (match for given in paths for match in _matches(given)):
        if path.suffix.lower() in _OTHER_KINDS and path.exists():
            raise InputError(f"{path}: {_OTHER_KINDS[path.suffix.lower()]}")
        if not path.is_dir():
            files.append(path)
        elif inside := _sweep_files_in(path):
            files += inside
        else:
            raise InputError(f"{path}: the folder holds no table, Touchstone, .tep, .npz or .mat file. Name the files.")
    if plate is not None:
        apart = plate.resolve()
        files = [file for file in files if apart not in (file.resolve(), file.resolve().parent)]
    if not 1 <= len(files) <= MAX_FILES:
        raise InputError(f"there are {len(files):,} files to import. Give from 1 to {MAX_FILES:,}.")
    return list(dict.fromkeys(files))


def read_blocks(files: Sequence[Path], options: ImportSpec, findings: Findings) -> list[Block]:
    sides = {path: settings for path in files if len(files) > 1 and (settings := side_settings(path))}
    runs = [path for path in files if path not in sides] or list(files)
    beside = side_files_of(runs, list(sides))
    if sides:
        findings.readings[listed((side.name for side in sides), 2)] = "parameters of the runs beside them"
    if unused := sorted(set(sides).difference(*beside.values())):
        findings.warn(f"These hold parameters, but fit the name of no run: {listed(side.name for side in unused)}.")
    blocks: list[Block] = []
    for path in runs:
        with located(path):
            if is_touchstone(path):
                found = read_touchstone(path)
            elif is_tep(path):
                found = read_tep(path)
            elif is_array_file(path):
                found = read_arrays(path, options)
            else:
                found = _table_blocks(path, findings)
        given = tuple(setting for side in beside[path] for setting in sides[side])
        blocks += [replace(block, settings=block.settings + given) for block in found]
    return with_what_names_say(blocks, options.file_parameter)


def _matches(path: Path) -> list[Path]:
    """Not every shell expands patterns."""
    return [path] if path.exists() else sorted(map(Path, glob.glob(str(path)))) or [path]


def _sweep_files_in(folder: Path) -> list[Path]:
    """Its own, or else those of its folders, as where each run has one."""
    entries = [entry for entry in sorted(folder.iterdir()) if not entry.name.startswith(".")]
    folders = [entry for entry in entries if entry.is_dir() and entry.suffix.lower() not in _OTHER_KINDS]
    own = list(filter(_is_sweep_file, entries))
    return own or [file for each in folders for file in sorted(each.iterdir()) if _is_sweep_file(file)]


def _is_sweep_file(path: Path) -> bool:
    has_format = path.suffix.lower() in _TABLE_SUFFIXES or is_touchstone(path) or is_tep(path) or is_array_file(path)
    is_side = path.suffix.lower() in SIDE_SUFFIXES and bool(side_settings(path))
    is_aside = path.name.lower().startswith((".", "~$", "readme", "license"))
    return (has_format or is_side) and path.is_file() and not is_aside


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
        given = tuple(settings.values())
        blocks.append(Block(path, columns, given, table.lines, table.notes, table.decimal_mark, table.sheet))
        previous = table
    return blocks


def _note_settings(note: str) -> tuple[Setting, ...]:
    settings = settings_in(note[:20_000].replace('""', '"'))[0]
    if not settings and (match := _FREQUENCY_NOTE.match(note.strip('#%!" \t'))) and (match[1] or match[3]):
        return (Setting("frequency", match[2] + (match[3] or match[1])),)
    return settings
