"""Feko's .ffe: for each request and frequency, "#Key: value" lines, a line of quoted headers, and the rows."""

import re

import numpy as np

from cellsurrogate.antenna.sources.field_table import FieldSamples, joined
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.text.number_rows import Lines

FFE_HEADER = re.compile(r'^"?##?\s*(File Type:\s*Far\s?field|No\. of Theta Samples)', re.IGNORECASE | re.MULTILINE)

_COLUMNS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")


def parse_ffe(text: str) -> list[FieldSamples]:
    # Where the field is 0, its gain in dB may be written as minus infinity.
    lines = Lines.of(re.sub(r"(?i)-inf(inity)?\b", "-999", text), comment="**")
    found: dict[float | None, list[tuple[str, FieldSamples]]] = {}
    index = 0
    while index < len(lines) or not found:
        configuration, samples, index = _block(lines, index)
        found.setdefault(samples.frequency_ghz, []).append((configuration, samples))
    patterns = []
    for blocks in found.values():
        if len(names := list(dict.fromkeys(name for name, _ in blocks))) > 1:
            raise InputError(f"it holds the configurations {', '.join(names)}. Export that of one port.")
        # Requests for single cuts make one pattern together, and add nothing to one for the whole sphere.
        largest = max((samples for _, samples in blocks), key=lambda samples: len(samples.field))
        patterns.append(largest if len(np.unique(largest.phi_deg)) > 2 else joined([each for _, each in blocks]))
    return patterns


def _plain(key: str) -> str:
    return " ".join(re.findall("[a-z]+", key.lower()))


def _block(lines: Lines, index: int) -> tuple[str, FieldSamples, int]:
    """The name of its configuration, its samples, and the index of the line after it."""
    keys: dict[str, tuple[str, int]] = {}
    columns: list[str] = []
    while index < len(lines) and lines.texts[index].startswith("#"):
        key, sign, value = lines.texts[index].lstrip("# ").partition(":")
        if sign:
            keys[_plain(key)] = value.strip(), index
        else:
            columns = columns or re.findall(r"[^\s\",;]+", key.lower())
        index += 1

    def number(key: str) -> float:
        if _plain(key) not in keys:
            raise lines.error(min(index, len(lines) - 1), f"the rows lack their line '#{key}:'. Export it again.")
        value, at = keys[_plain(key)]
        return Lines([value], [lines.places[at]]).row(0, 1, "a number")[0]

    if not len(lines):
        raise InputError("the file is empty. Export it again.")
    for key, pattern, remedy in (
        ("file type", "far ?field", "the far field"),
        ("coordinate system", "spherical", "it over θ and φ"),
        ("result type", "(?!rcs|radar).*", "the gain of the feed"),
    ):
        if key in keys and not re.fullmatch(pattern, keys[key][0], re.IGNORECASE):
            raise lines.error(keys[key][1], f"the {key} is '{keys[key][0][:40]}'. Export {remedy}.")
    thetas, phis = (lines.count(index - 1, number(f"No. of {axis} Samples"), "samples") for axis in ("Theta", "Phi"))
    if not set(_COLUMNS) <= set(columns):
        raise lines.error(index - 1, "the header lacks the real and imaginary parts of Etheta and Ephi. Export them.")
    places = [columns.index(name) for name in _COLUMNS]
    rows = lines.rows(index, thetas * phis, len(columns), f"the {len(columns)} numbers of a direction")
    frequency_ghz = number("Frequency") / 1e9 if "frequency" in keys else None
    theta_deg, phi_deg, field = rows[:, places[0]], rows[:, places[1]], rows[:, places[2:]].copy().view(complex)
    return (
        keys.get("configuration name", ("",))[0],
        FieldSamples(theta_deg, phi_deg, field, frequency_ghz),
        index + len(rows),
    )
