"""What the names of files, folders, sheets and structs say: "L=5.5mm", "11GHz", "L5p5", "5", "ON", "TE" or "X"."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.sweeps.columns.headers import meaning_of
from cellsurrogate.formats.sweeps.columns.waves import HANDS, Wave, mode_named
from cellsurrogate.formats.sweeps.files.block import Block, Setting, settings_in
from cellsurrogate.formats.text.numerals import are_codes, number
from cellsurrogate.formats.text.unit_names import unit_named

#: A file, and the name of a sheet or a struct in it.
Source: TypeAlias = tuple[Path, str]
_Said: TypeAlias = Mapping[Source, Sequence[Setting]]

PLATE = re.compile(r"(?<![a-z])(metal\w*|pec|plate|ref(erence)?|short|cal)(?![a-z])", re.IGNORECASE)

_NAMED_NUMBER = re.compile(r"(?:([^\W\d_]+)_?)?((?:(?<=_)-)?\d+(?:[.,p]\d+)?)([^\W\d_]*)")
_COUNTERS = re.compile(r"s|r|part|file|sweep|export|data|results?|copy|v|rev|version|plot|table|trace|", re.IGNORECASE)
_TOKEN = re.compile(r"(?:(?<![^\s_])-)?\d+(?:[.,p]\d+)?|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W\d_]+")
_SWITCH = re.compile(r"on|off", re.IGNORECASE)
_LINEAR = re.compile(r"(?<![a-z\d])(?:pol[-_ ]?|e)?([xyhv])(?:[-_ ]?pol[a-z]*)?(?![a-z\d])")


def with_what_names_say(blocks: Sequence[Block], parameters: Sequence[str]) -> list[Block]:
    """`parameters` name what the names differ in, if the user says so."""
    sources = _sources(blocks)
    said = [_stated(sources), _polarizations(sources), _numbers(sources, bool(parameters))]
    said.append(_as_parameters(sources, parameters) if parameters else _switches(sources))
    waves = _coefficients(sources)
    return [replace(block, waves=waves.get(block.source)) for block in _with_settings(blocks, *said)]


def told_apart(blocks: Sequence[Block], has_parameters: bool) -> list[Block] | None:
    """With what their names differ in as a parameter, for sources that give the same points other values.

    None where they may as well be two versions of one sweep.
    """
    before, values = _differences(_sources(blocks))
    texts = sorted({"_".join(parts) for parts in values.values()})
    numbers = np.sort([number(_decimal(text)) for text in texts])
    is_numeric = not np.isnan(numbers).any()
    if len(texts) < 2 or "" in texts or (not is_numeric and any(map(PLATE.fullmatch, texts))):
        return None
    is_count = is_numeric and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    if is_numeric and not is_count and not are_codes(texts) and len(before) <= 1:
        name = before or "setting [1]"
    elif has_parameters and not (are_codes(texts) and len(texts) > 2):
        return None
    else:
        name = "state"
    said = {source: [Setting(name, _decimal("_".join(parts)), True)] for source, parts in values.items()}
    return _with_settings(blocks, said)


def differing_parts(blocks: Sequence[Block]) -> int:
    """In how many parts the sources' names differ, if each has as many. Otherwise 1."""
    counts = {len(parts) for parts in _differences(_sources(blocks))[1].values()}
    return max(counts.pop(), 1) if len(counts) == 1 else 1


def numbers_in_name(block: Block) -> list[float]:
    return [number(_decimal(token)) for token in _TOKEN.findall(f"{block.path.parent.name} {block.path.stem}")]


def _sources(blocks: Sequence[Block]) -> list[Source]:
    return list(dict.fromkeys(block.source for block in blocks))


def _with_settings(blocks: Sequence[Block], *said: _Said) -> list[Block]:
    return [replace(b, settings=(*b.settings, *(s for each in said for s in each.get(b.source, ())))) for b in blocks]


def _decimal(text: str) -> str:
    return re.sub(r"(?<=\d)[p,](?=\d)", ".", text)


def _parted(text: str) -> str:
    """An underscore parts one setting from the next, and the first from the project's name."""
    return re.sub(r"(=[^_=]+)_+", r"\1 ", re.sub(r"(=-?\d+)p(\d)", r"\1.\2", text))


def _stated(sources: Sequence[Source]) -> _Said:
    texts = {(path, inner): _parted(f"{path.parent.name} {path.stem} {inner}") for path, inner in sources}
    return {
        source: [replace(setting, name=_without_prefix(setting.name)) for setting in settings_in(text)[0]]
        for source, text in texts.items()
    }


def _without_prefix(name: str) -> str:
    """ "patch_L" is L, but "l_x" and "scan_theta" are whole names."""
    prefix, _, last = name.rpartition("_")
    is_whole = len(prefix) < 3 or not last[:1].isalpha() or meaning_of(name).role != "parameter"
    return name if is_whole else last


def _numbers(sources: Sequence[Source], is_frequency_alone: bool) -> _Said:
    """Numbers after a word or before a unit, where that is how the files' names differ."""
    guesses = [_guessed(path.stem) if "=" not in path.stem else {} for path, _ in sources]
    varied = [
        name
        for name in guesses[0]
        if all(name in guess for guess in guesses)
        and (name == "frequency" or (len({guess[name] for guess in guesses}) > 1 and not is_frequency_alone))
    ]
    pairs = zip(sources, guesses, strict=True)
    return {source: [Setting(name, guess[name], is_guess=True) for name in varied] for source, guess in pairs}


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


def _texts(sources: Sequence[Source]) -> dict[Source, str]:
    """All of each name that may tell it from the others, less its "name = value" settings."""
    has_folders = len({path.parent for path, _ in sources}) > 1
    return {
        (path, inner): re.sub(r"[^\s_=]+=\S*", " ", _parted(f"{path.parent.name * has_folders} {path.stem} {inner}"))
        for path, inner in sources
    }


def _spaced(text: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower().strip()


def _polarizations(sources: Sequence[Source]) -> _Said:
    """TE and TM always say so. Other labels are common letters or words, and count where both of a pair are there."""
    texts = _texts(sources)

    def labels(find: Callable[[str], list[str]]) -> dict[Source, str]:
        found = {source: set(find(_spaced(source[1])) or find(_spaced(text))) for source, text in texts.items()}
        return {source: mode_named(words.pop()) for source, words in found.items() if len(words) == 1}

    found = labels(re.compile(r"(?<![a-z])(te|tm)(?![a-z])").findall)
    for pattern, pair in ((_LINEAR, {"x", "y"}), (re.compile(r"(?<![a-z])([rl]h?cp)(?![a-z])"), set(HANDS))):
        others = labels(pattern.findall)
        is_plain = all(re.search(r"(?i:y.?pol|pol.?y(?![a-z]))|[_ -]Y\s*$", text) for text in texts.values())
        if not found and len(others) == len(sources) and (set(others.values()) == pair or is_plain):
            found = others
    return {source: [Setting("polarization", mode, True)] for source, mode in found.items()}


def _coefficients(sources: Sequence[Source]) -> dict[Source, tuple[Wave, Wave]]:
    """Such as "S11" and "S21", "xx" and "xy", or "co" and "cross", for columns that do not say which they are."""
    texts = _texts(sources)
    has_co = any(re.search(r"(?<![a-z])co(pol\w*)?(?![a-z])", text.lower()) for text in texts.values())
    # In a file's name these are more often a shape or a size.
    shapes = r"[rt]\d\d|[txy]|te|tm|[rl]h?cp" + ("" if has_co else "|cross|xpol")
    found = {}
    for source, text in texts.items():
        pair = meaning_of(f"phase {text}")
        if pair.incident.mode == pair.outgoing.mode or pair.incident.mode in ("", "1", "2"):
            bare = re.sub(rf"(?<![a-z\d])({shapes})(?![a-z\d])", " ", text, flags=re.IGNORECASE)
            pair = meaning_of(f"phase {bare} {'t' * (source[1].lower() == 't')}")
        found[source] = pair.outgoing, pair.incident
    has_ports = all(incident.port for _, incident in found.values())
    is_numbered = any(wave.mode.isdigit() and wave.mode not in "12" for pair in found.values() for wave in pair)
    return found if has_ports or (len(set(found.values())) > 1 and not is_numbered) else {}


def _switches(sources: Sequence[Source]) -> _Said:
    texts = _texts(sources)
    states = {source: "_".join(filter(_SWITCH.fullmatch, _TOKEN.findall(text))) for source, text in texts.items()}
    if not all(states.values()) or len({state.lower() for state in states.values()}) == 1:
        return {}
    return {source: [Setting("state", state, True)] for source, state in states.items()}


def _as_parameters(sources: Sequence[Source], names: Sequence[str]) -> _Said:
    said = {}
    for source, parts in _differences(sources)[1].items():
        values = ["_".join(parts)] if len(names) == 1 else parts
        if len(values) != len(names) or (not all(values) and len(sources) == 1):
            raise InputError(
                f"--file-parameter has {len(names)} names, but '{source[0].name}' differs from the other files in "
                f"{len(parts)} parts of its name. Give one name, or one for each part."
            )
        said[source] = [Setting(name, _decimal(text) or "plain") for name, text in zip(names, values, strict=True)]
    return said


def _differences(sources: Sequence[Source]) -> tuple[str, dict[Source, list[str]]]:
    """The words and numbers in which the names differ, and the common word before them.

    Frequencies, polarisations and words such as "phase" are read elsewhere, and tell no geometries apart.
    """
    polarized = _polarizations(sources)
    rows = []
    for source, text in _texts(sources).items():
        text = re.sub(r"\d+(?:[.,p]\d+)?\s?[kmgt]hz", " ", text, flags=re.IGNORECASE)
        label = r"te|tm|[xyhv]|e[xy]|[xyhv]?pol|[rl]h?cp" if source in polarized else "(?!)"
        tokens = [token for token in _TOKEN.findall(text) if not re.fullmatch(label, token.lower())]
        rows.append([token for token in tokens if meaning_of(token).part is None])
    before = ""
    while all(rows) and len({row[0].lower() for row in rows}) == 1:
        before, rows = rows[0][0], [row[1:] for row in rows]
    while all(rows) and len({row[-1].lower() for row in rows}) == 1:
        rows = [row[:-1] for row in rows]
    if len({len(row) for row in rows}) == 1:
        varied = [len(set(column)) > 1 for column in zip(*rows, strict=True)]
        rows = [[token for token, is_varied in zip(row, varied, strict=True) if is_varied] for row in rows]
    return before if before.isalpha() else "", dict(zip(sources, rows, strict=True))
