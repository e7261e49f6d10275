"""The waves that a header names: their ports, their modes and their Floquet order."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Wave:
    """A port's name, if it has one, and its mode: a number, a key of `PARTNER`, `EXCITED`, or "" if nothing says."""

    port: str = ""
    mode: str = ""


UNNAMED = Wave()
#: Stands for the far side of the cell, where a header says "transmission" and names no port.
FAR_PORT = "far side"
#: The mode of an excitation that has a number, and does not say its polarisation.
EXCITED = "excited"
PARTNER = {"te": "tm", "tm": "te", "x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}
HANDS = ("rhcp", "lhcp")

_SPELLINGS = {"h": "x", "v": "y"} | {f"{hand}{end}": f"{hand}hcp" for hand in "rl" for end in ("", "cp", "hc")}
_MODE = r"(te|tm|[rl]h?cp|[rl]hc)"
_SYMBOL = r"s|r|t|rho|ρ|gamma|γ"
_TAIL = r"(?:(?![a-z\d])|(?=db|mag|ph|re|im|deg|abs|ang))"
_HEAD = r"(?:(?<![a-z])|(?<=re)|(?<=im)|(?<=mag)|(?<=db)|(?<=phase)|(?<=abs)|(?<=ang))"
_CST_WAVE = r"(zmax|zmin|\d+(?=\s*\())(?:\s*\(\s*(\w+)\s*\))?"
_HFSS_WAVE = r"([^(),:]+)(?::(\w+))?"
_PAIR = r"[(\[]\s*([-+]?\d+)\s*[,;]\s*([-+]?\d+)\s*[)\]]"
#: As in TE(0,0), (-1;0)TE, TM10, "order [0,1]" and Rorder_n1_0.
_ORDER = re.compile(
    rf"(?<=t[em])_?\s?{_PAIR}|(?<![^\W\d]){_PAIR}(?=\s?{_MODE})|(?<=t[em])_?(-?\d)(-?\d)(?![\d.])|"
    rf"order[\s_]*(?:{_PAIR}|([-+np]?\d+)(?:[_,]([-+np]?\d+))?)",
    re.IGNORECASE,
)
# Each gives a symbol, the outgoing mode and the incident one.
_PAIRS = (
    rf"{_HEAD}({_SYMBOL})[_ ]?(\d),?(\d){_TAIL}|()\b(\d)(\d) component|\b(s)\[(\d+)\]\[(\d+)\]",
    rf"{_HEAD}({_SYMBOL}|)_?(?:([xy])([xy])|{_MODE}[-_, ]?{_MODE}){_TAIL}",
)
#: These are names of lengths too, so they count only beside a word such as "phase".
_SHORT_PAIR = rf"{_HEAD}([rt]|)(?:([rl])([rl])|([hv])([hv])){_TAIL}"


def mode_named(word: str) -> str:
    return _SPELLINGS.get(word, word)


def without_order(header: str) -> str | None:
    """The header less the Floquet orders that it names, or None if one of them is not the specular order."""
    if any(re.search("[1-9]", match[0]) for match in _ORDER.finditer(header)):
        return None
    return _ORDER.sub(" ", header)


def waves_in(header: str, is_result: bool) -> tuple[tuple[Wave, Wave] | None, str]:
    """The outgoing and the incident wave that a header names, and the rest of the header.

    `is_result` says that other words of the header mark it as a result.
    """
    text = header.lower()
    if len(text) != len(header):
        header = text
    if match := re.search(rf"s\s*{_CST_WAVE}\s*,\s*{_CST_WAVE}", text):
        waves = Wave(match[1], mode_named(match[2] or "1")), Wave(match[3], mode_named(match[4] or "1"))
    elif match := re.search(rf"(?<![a-z])st?\({_HFSS_WAVE},\s*{_HFSS_WAVE}\)", text):
        waves = _port_and_mode(match[1].strip(), match[2]), _port_and_mode(match[3].strip(), match[4])
    elif match := re.search(rf"\bs\[p(\d+)\s*{_MODE}\]\[(\d+)\]", text):  # Palace.
        waves = Wave(match[1], mode_named(match[2])), Wave(match[3], EXCITED)
    elif match := re.search(rf"{_HEAD}(?:{_MODE}|([xy]))[ _]?(?:to|->|→)[ _]?(?:{_MODE}|([xy])){_TAIL}", text):
        waves = Wave("", mode_named(match[3] or match[4])), Wave("", mode_named(match[1] or match[2]))
    elif match := next(filter(None, (re.search(each, text) for each in (*_PAIRS, *[_SHORT_PAIR] * is_result))), None):
        symbol, outgoing, incident = (group for group in match.groups() if group is not None)
        waves = Wave(FAR_PORT if symbol == "t" else "", mode_named(outgoing)), Wave("", mode_named(incident))
    elif match := re.search(rf"(?<![a-z])({_SYMBOL})_?{_MODE}{_TAIL}", text):
        waves = Wave(FAR_PORT if match[1] == "t" else "", mode_named(match[2])), Wave("", mode_named(match[2]))
    else:
        return None, header
    return waves, f"{header[: match.start()]} {header[match.end() :]}"


def _port_and_mode(port: str, mode: str | None) -> Wave:
    """S(1,2) does not say whether its numbers are ports or modes."""
    if mode is None and (port.isdigit() or mode_named(port) in PARTNER):
        return Wave("", mode_named(port))
    return Wave(port, mode_named(mode or "1"))
