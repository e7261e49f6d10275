"""Files that hold no sweep, but the parameters of the run beside them."""

import re
from collections.abc import Sequence
from pathlib import Path

from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.sweeps.files.block import Setting, settings_in
from cellsurrogate.formats.text.decoding import read_text
from cellsurrogate.formats.text.lines import is_comment

#: A folder's files of these kinds are read only if they hold nothing but parameters.
SIDE_SUFFIXES = (".par", ".param", ".params", ".ini", ".cfg", ".json")

_MOST_BYTES = 2**16
_HINT = re.compile(r"[\W_]*(?:param|var|setting|config|meta)[a-z]*", re.IGNORECASE)
_ENTRY = re.compile(r'"?(\$?[^\W\d]\w*(?: ?\[[^\]]*\])?)"?\s*([=:]|[\s,;])\s*([^=:]+?)[\s,;]*')


def side_settings(path: Path) -> tuple[Setting, ...]:
    """The values in a file of lines such as "V=3" or "L: 5 mm". Empty for any other file."""
    if path.suffix.lower() not in (".txt", ".dat", ".csv", *SIDE_SUFFIXES):
        return ()
    try:
        text = read_text(path) if path.stat().st_size <= _MOST_BYTES else ""
    except (InputError, OSError):
        return ()
    if text.lstrip().startswith("{"):
        text = re.sub("[{},]", "\n", text)
    is_named_so = _HINT.search(path.stem) is not None
    settings: list[Setting] = []
    for line in (line.strip() for line in text.split("\n")):
        if not line or is_comment(line) or re.fullmatch(r"\[.*\]", line):
            continue
        if (entry := _ENTRY.fullmatch(line)) and (is_named_so or entry[2] in "=:"):
            line = f"{entry[1]}={entry[3]}"
        if not (found := settings_in(line)[0]) or line[0].isdigit():
            return ()
        settings += found
    return tuple(settings) if len({setting.name for setting in settings}) == len(settings) else ()


def side_files_of(runs: Sequence[Path], sides: Sequence[Path]) -> dict[Path, list[Path]]:
    """Each run's side files: those of its own name or number, and one that names no run, in the same folder."""
    by_name: dict[tuple[Path, object], list[Path]] = {}
    for run in runs:
        for key in {run.stem.lower(), run.name.lower(), _numbers(run.stem), _numbers(run.stem)[-1:], None}:
            by_name.setdefault((run.parent, key), []).append(run)
    found: dict[Path, list[Path]] = {run: [] for run in runs}
    for side in sides:
        stem = _HINT.sub("", side.stem).strip("_- ").lower()
        owners = by_name.get((side.parent, stem)) or by_name.get((side.parent, _numbers(stem) or None), [])
        if not _numbers(stem):
            named = [owner for owner in owners if owner.stem.lower() == stem]
            owners = named or [owner for owner in owners if owner.stem.lower().startswith(stem)]
        for owner in owners:
            found[owner].append(side)
    return found


def _numbers(stem: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", stem)))
