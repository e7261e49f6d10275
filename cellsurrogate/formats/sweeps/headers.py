"""What a column's header means."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

from cellsurrogate.formats.text.unit_names import split_unit, unit_named

Role: TypeAlias = Literal["frequency", "theta", "phi", "parameter", "polarization", "angle", "value", "other"]
Part: TypeAlias = Literal["real", "imaginary", "magnitude", "power", "loss", "phase"]


@dataclass(frozen=True)
class Wave:
    """A port's name, if it has one, and its mode: a number, "te", "tm", "x", "y", or "" if nothing says."""

    port: str = ""
    mode: str = ""


@dataclass(frozen=True)
class Meaning:
    """`unit` is the word that the header gives, or "". The other fields describe a column of values."""

    role: Role
    name: str = ""
    unit: str = ""
    part: Part | None = None
    outgoing: Wave = Wave()
    incident: Wave = Wave()


#: Stands for the far side of the cell, where a header says "transmission" and names no port.
FAR_PORT = "far side"

_PARTS: dict[Part, str] = {
    "real": "re real realteil réel",
    "imaginary": "im imag imaginary imaginärteil",
    "phase": "phase phases phs pha ph ang cang angle arg argument fase winkel unwrap unwrapped",
    "power": "reflectance transmittance",
    "loss": "loss",
    "magnitude": "mag magn magnitude magnitudes magnitud abs amplitude amplitud amp modulus module modulo betrag db",
}
_PART_OF = {word: part for part, words in _PARTS.items() for word in words.split()}
_REFLECTION = re.compile(r"refl|coef|^(trcoefficients?|gamma|rho|ρ|γ|sparam\w*)$")
_TRANSMISSION = re.compile(r"^trans(m|$)")
_FREQUENCY = re.compile(r"(f|f ?[0c]|fr[eé][qck]\w*( \w+)?|\w+ freq(uency)?)")
_ANGLE_WORDS = r"(?:scan|inc|incid\w+|in|i|angle|of|floquet|plane|wave|s|0)"
_THETA = re.compile(
    rf"({_ANGLE_WORDS} ?)*(theta|θ|ϑ|elevation|aoi)( ?{_ANGLE_WORDS})*|(angle of )?inc(id\w+)?( angle)?"
)
_PHI = re.compile(rf"({_ANGLE_WORDS} ?)*(phi|φ|ϕ|azimuth)( ?{_ANGLE_WORDS})*")
_BOOKKEEPING = re.compile(
    r"(3 ?d )?(run|case|sample|variation|design|row|sim|simulation|job|solution)( ?(id|no|nr|number|index))?|"
    r"id|index|idx|no|nr|unnamed \d+|(mesh )?pass|comments?|notes?|remarks?|date|time|timestamp|ignore|skip"
)
_MODE = r"(te|tm)"
_TAIL = r"(?:(?![a-z\d])|(?=db|mag|ph|re|im|deg|abs|ang))"
_HEAD = r"(?:(?<![a-z])|(?<=re)|(?<=im)|(?<=mag)|(?<=db)|(?<=phase)|(?<=abs)|(?<=ang))"
_CST_WAVE = r"(zmax|zmin|\d+)\s*\((\d+|te|tm)(?:\(0,0\))?\)"
_HFSS_WAVE = r"([^(),:]+)(?::(\w+))?"


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    """For a header without its "name = value" settings."""
    header = header.replace("Âµ", "µ").replace("Â°", "°").strip(" -,;")[:400]
    name, unit_word = split_unit(header)
    unit = unit_named(unit_word)
    spoken = " ".join(_words(re.sub(r"_(deg|ghz)$", "", name)))
    if unit and unit.base not in ("GHz", "deg", "dB", "", "%"):
        return Meaning("parameter", parameter_name(name), unit_word)
    if _FREQUENCY.fullmatch(spoken) or (unit and unit.base == "GHz"):
        return Meaning("frequency", name, unit_word)
    if _THETA.fullmatch(spoken) or _PHI.fullmatch(spoken):
        return Meaning("phi" if _PHI.fullmatch(spoken) else "theta", name, unit_word)
    if _BOOKKEEPING.fullmatch(spoken) or (header and not spoken):
        return Meaning("other", name)
    if re.fullmatch(r"pol|polari[sz]ation|mode", spoken):
        return Meaning("polarization", name)
    if spoken in ("angle", "ang", "winkel"):
        return Meaning("angle", name, unit_word, "phase")
    return _value(header, unit_word if unit else "") or Meaning("parameter", parameter_name(name), unit_word)


def parameter_name(text: str) -> str:
    name = re.sub(r"\W+", "_", text).strip("_")
    return f"p_{name}" if name[:1].isdigit() else name


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub("dB", " db ", text))
    return re.findall(r"[^\W_]+", spaced.lower())


def _value(header: str, unit: str) -> Meaning | None:
    waves, rest = _waves(header)
    words = [word.rstrip("0123456789") for word in _words(rest)]
    parts = {_PART_OF[word] for word in words if word in _PART_OF} | ({"magnitude"} if "|" in rest else set())
    is_reflection = any(map(_REFLECTION.search, words))
    in_angle = [word for word in words if (known := unit_named(word)) and known.base == "deg"] + re.findall("°", rest)
    if not (waves or parts or is_reflection or any(map(_TRANSMISSION.search, words))):
        return None
    if waves is None:
        if re.search(r"\(\s*(?!gamma\)|rho\))[a-z]\w*\(|imped|admitt|vswr|delay|\b[zy]_?(\d\d|in|o|0)\b", rest.lower()):
            return Meaning("other", header)  # Another network quantity, such as re(Z(1,1)).
        mode = next((word for word in words if word in ("te", "tm", "x", "y")), "")
        is_cross = "cross" in words or "xpol" in words or "crosspol" in words
        other = {"te": "tm", "tm": "te", "x": "y", "y": "x", "": "2"}[mode]
        waves = Wave("", other if is_cross else mode), Wave("", mode)
    outgoing, incident = waves
    says_reflection = any(word.startswith("refl") for word in words)
    if not outgoing.port and not says_reflection and any(_TRANSMISSION.search(word) or word == "t" for word in words):
        outgoing = Wave(FAR_PORT, outgoing.mode)
    part = next((part for part in _PARTS if part in parts), "phase" if in_angle else None)
    if part == "phase":
        unit = unit if unit.lower() not in ("1", "db") and unit else next(iter(in_angle), "")
    elif "db" in words:
        unit = "dB10" if re.search(r"db10\s*\(", rest.lower()) else "dB"
    elif unit == "1":
        unit = ""
    elif part == "magnitude" and ("linear" in words or re.match(r"(mag|abs)\(", rest.lower())):
        unit = "linear"
    return Meaning("value", header, unit, part, outgoing, incident)


def _waves(header: str) -> tuple[tuple[Wave, Wave] | None, str]:
    """The outgoing and the incident wave that a header names, and the rest of the header."""
    text = header.lower()
    if len(text) != len(header):
        header = text
    if match := re.search(rf"s\s*{_CST_WAVE}\s*,\s*{_CST_WAVE}", text):
        waves = Wave(match[1], match[2]), Wave(match[3], match[4])
    elif match := re.search(rf"(?<![a-z])st?\({_HFSS_WAVE},\s*{_HFSS_WAVE}\)", text):
        waves = _port_and_mode(match[1].strip(), match[2]), _port_and_mode(match[3].strip(), match[4])
    elif match := re.search(
        rf"{_HEAD}(s|r|t|rho|ρ|gamma|γ)[_ ]?(\d),?(\d){_TAIL}|()\b(\d)(\d) component", text
    ) or re.search(rf"{_HEAD}(s|r|t|rho|ρ|gamma|γ|)_?(?:([xy])([xy])|{_MODE}[-_, ]?{_MODE}){_TAIL}", text):
        symbol, outgoing, incident = (group for group in match.groups() if group is not None)
        waves = Wave(FAR_PORT if symbol == "t" else "", outgoing), Wave("", incident)
    elif match := re.search(rf"(?<![a-z])(s|r|t|rho|ρ|gamma|γ)_?{_MODE}{_TAIL}", text):
        waves = Wave(FAR_PORT if match[1] == "t" else "", match[2]), Wave("", match[2])
    else:
        return None, header
    return waves, f"{header[: match.start()]} {header[match.end() :]}"


def _port_and_mode(port: str, mode: str | None) -> Wave:
    """S(1,2) does not say whether its numbers are ports or modes."""
    if mode is None and (port.isdigit() or port in ("te", "tm", "x", "y")):
        return Wave("", port)
    return Wave(port, mode or "1")
