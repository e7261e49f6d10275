"""What a column's header means."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

from cellsurrogate.formats.sweeps.columns.waves import (
    FAR_PORT,
    PARTNER,
    UNNAMED,
    Wave,
    mode_named,
    waves_in,
    without_order,
)
from cellsurrogate.formats.text.unit_names import split_unit, unit_named

Role: TypeAlias = Literal[
    "frequency", "theta", "phi", "parameter", "polarization", "order", "angle", "value", "impedance", "other"
]
Part: TypeAlias = Literal["real", "imaginary", "magnitude", "power", "loss", "phase"]


@dataclass(frozen=True)
class Meaning:
    """`unit` is the word that the header gives, or "". The other fields describe a column of values.

    `is_foreign` marks a part of something unknown, as in "Re(eps)". `may_be_through` marks an S21 without port names,
    which is either the crosspolar reflection or the transmission.
    """

    role: Role
    name: str = ""
    unit: str = ""
    part: Part | None = None
    outgoing: Wave = UNNAMED
    incident: Wave = UNNAMED
    is_foreign: bool = False
    may_be_through: bool = False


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
_IMPEDANCE = re.compile(
    r"(?<![a-z])(ref\w*|port|line|wave|char\w*)[\W_]*(imp|z\b)|(?<![a-z])z_?(ref|port|[o0](?=\s?\(\w))"
)
#: Words that say nothing of which quantity a column holds.
_PLAIN_WORDS = re.compile(r"|co|copol|cross|crosspol|xpol|pol|polar|part|in|of|at|s|r|value|wrapped|te|tm|x|y|[rl]h?cp")


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    """For a header without its "name = value" settings."""
    header = header.replace("Âµ", "µ").replace("Â°", "°").strip(" -,;")[:400]
    name, unit_word = split_unit(header)
    unit = unit_named(unit_word)
    spoken = " ".join(_words(re.sub(r"_(deg|ghz)$", "", name)))
    parts = [_PART_OF[word] for word in _words(header) if word in _PART_OF]
    is_ohm = unit is not None and unit.base == "ohm"
    if _IMPEDANCE.search(header.lower()) or (re.search(r"\bz_?[o0]\b", header.lower()) and (is_ohm or parts)):
        return Meaning("impedance", header, part=next(iter(parts), None))
    if is_ohm and parts:
        return Meaning("other", header)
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
    if re.fullmatch(r"((diffraction|floquet) )?(order|harmonic)( ?[mnxy])?", spoken):
        return Meaning("order", name)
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
    if (specular := without_order(header)) is None:
        return Meaning("other", header)
    is_result = "|" in header or any(word in _PART_OF or _REFLECTION.search(word) for word in _words(header))
    waves, rest = waves_in(specular, is_result)
    words = [word.rstrip("0123456789") for word in _words(rest)]
    parts = {_PART_OF[word] for word in words if word in _PART_OF} | ({"magnitude"} if "|" in rest else set())
    is_reflection = any(map(_REFLECTION.search, words))
    in_angle = [word for word in words if (known := unit_named(word)) and known.base == "deg"] + re.findall("°", rest)
    if not (waves or parts or is_reflection or any(map(_TRANSMISSION.search, words))):
        return None
    is_foreign = False
    if waves is None:
        if re.search(r"\(\s*(?!gamma\)|rho\))[a-z]\w*\(|imped|admitt|vswr|delay|\b[zy]_?(\d\d|in|o|0)\b", rest.lower()):
            return Meaning("other", header)  # Another network quantity, such as re(Z(1,1)).
        mode = next((mode_named(word) for word in words if re.fullmatch("te|tm|x|y|[rl]h?cp", word)), "")
        plain = (word in _PART_OF or unit_named(word) or _PLAIN_WORDS.fullmatch(word) for word in words)
        is_foreign = not (is_reflection or all(plain) or any(map(_TRANSMISSION.search, words)))
        is_cross = "cross" in words or "xpol" in words or "crosspol" in words
        other = PARTNER.get(mode, "2")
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
    may_be_through = not outgoing.port and {outgoing.mode, incident.mode} == {"1", "2"}
    return Meaning("value", header, unit, part, outgoing, incident, is_foreign, may_be_through)
