"""Touchstone 1 and 2 files, with the parameters that CST and HFSS write in comments."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.sweeps.files.block import Block, Series, settings_in
from cellsurrogate.formats.text.decoding import read_text

_MAX_PORTS = 64
_PORT_NAME = re.compile(r"!\s*(?:touchstone\s+)?port\s*\[?(\d+)\]?\s*[=:]\s*(.+)", re.IGNORECASE)
_PORT_AND_MODE = (r"(zmax|zmin)\s*\((\d+)\)", r"([\w ]+):(\d+)", r"port\s+(\w+)\W.*?mode\s+(\d+)")


def is_touchstone(path: Path) -> bool:
    return re.fullmatch(r"\.(s\d+p|ts)", path.suffix.lower()) is not None


def read_touchstone(path: Path) -> list[Block]:
    # Not skrf.Network, which tries to unpickle any file.
    from skrf.io.touchstone import Touchstone

    lines = [line.strip() for line in read_text(path).replace("−", "-").split("\n")]
    comments = [line for line in lines if line.startswith("!")]
    content = io.StringIO("\n".join(_content(lines, path.suffix)))
    content.name = f"sweep{path.suffix}"
    try:
        with warnings.catch_warnings(action="ignore"):
            network = Touchstone(content)
    except Exception as error:  # The parser has no error of its own.
        raise InputError(
            f"not a whole Touchstone file ({error}). Check that it is not cut short, and that its suffix gives the "
            "number of ports."
        ) from None
    count = len(network.f)
    if count == 0 or network.frequency_nb not in (None, count) or network.noise is not None:
        raise InputError(
            "its frequencies are missing, fewer than it declares, or not in rising order. Export it again."
        )
    waves = _waves(comments, network.s.shape[1])
    columns = [Series("frequency [Hz]", network.f)]
    columns += [
        Series(f"S({outgoing},{incident})", np.asarray(network.s[:, row, column], complex))
        for row, outgoing in enumerate(waves)
        for column, incident in enumerate(waves)
    ]
    notes = [line for line in comments if not _PORT_NAME.match(line)]
    settings = tuple(setting for line in notes for setting in settings_in(line)[0])
    return [Block(path, tuple(columns), settings, notes=tuple(notes[:50]))]


def _content(lines: list[str], suffix: str) -> list[str]:
    """The lines that are no comments, once it is clear that they hold scattering parameters."""
    kept, has_options = [], False
    ports = re.findall(r"\d+", suffix)
    for number, whole in enumerate(lines, start=1):
        line = whole.partition("!")[0].strip()
        if line.startswith("#"):
            words = line[1:].upper().split()
            if kind := set(words) & {"Y", "Z", "G", "H"}:
                raise InputError(f"line {number}: it holds {kind.pop()}-parameters. Export S-parameters.")
            # The words may come in any order or be left out, and the reference resistance plays no part here.
            units, forms = ("GHZ", "MHZ", "KHZ", "HZ"), ("MA", "DB", "RI")
            for word in words:
                if word not in (*units, *forms, "S", "R") and not re.fullmatch(r"[\d.,E+-]+", word):
                    raise InputError(f"line {number}: '{word}' is no Touchstone option. Write as in '# GHz S MA R 50'.")
            unit, form = (next((word for word in words if word in known), known[0]) for known in (units, forms))
            line, has_options = f"# {unit} S {form} R 50", True
        elif line.lower().startswith("[number of ports]"):
            ports += re.findall(r"\d+", line)
        elif line and not line.startswith("["):
            line = line.replace(",", ".") if "." not in line else line
            if not re.fullmatch(r"[-+\d.eE\s]+", line.lower().replace("-inf", "0").replace("nan", "0")):
                raise InputError(
                    f"line {number}: '{whole[:60]}' is not a row of numbers. Correct it, or start it with !."
                )
        kept.append(line)
    if not has_options:
        raise InputError("it lacks the line that gives its units, such as '# GHz S MA R 50'. Add it.")
    if any(not 1 <= int(count[:9]) <= _MAX_PORTS for count in ports):
        raise InputError(f"it has {ports[-1]} ports. Export from 1 to {_MAX_PORTS}.")
    return kept


def _waves(comments: list[str], count: int) -> list[str]:
    """Each port as "name:mode" if the comments name them all, and otherwise as its number."""
    named = {}
    for match in filter(None, map(_PORT_NAME.match, comments)):
        for pattern in _PORT_AND_MODE:
            if wave := re.search(pattern, match[2], re.IGNORECASE):
                named[int(match[1])] = f"{wave[1].strip()}:{wave[2]}"
                break
    numbers = range(1, count + 1)
    return [named[port] for port in numbers] if set(numbers) <= set(named) else [str(port) for port in numbers]
