"""The units that headers name, and their size in mm, GHz and degrees."""

import math
import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """One of this unit is `scale` of `base`."""

    base: str
    scale: float = 1.0


_SPELLINGS = {
    "mm millimeter millimetre millimeters millimetres": Unit("mm"),
    "m meter metre meters metres": Unit("mm", 1e3),
    "cm": Unit("mm", 10.0),
    "um micron microns micrometer micrometre": Unit("mm", 1e-3),
    "nm": Unit("mm", 1e-6),
    "mil mils thou": Unit("mm", 0.0254),
    "in inch inches": Unit("mm", 25.4),
    "hz 1/s": Unit("GHz", 1e-9),
    "khz": Unit("GHz", 1e-6),
    "mhz": Unit("GHz", 1e-3),
    "ghz": Unit("GHz"),
    "thz": Unit("GHz", 1e3),
    "deg degree degrees degs ° º": Unit("deg"),
    "rad radian radians": Unit("deg", 180 / math.pi),
    "db db20": Unit("dB"),
    "v volt volts": Unit("V"),
    "mv": Unit("V", 1e-3),
    "kv": Unit("V", 1e3),
    "pf": Unit("pF"),
    "ff": Unit("pF", 1e-3),
    "nf": Unit("pF", 1e3),
    "nh": Unit("nH"),
    "ohm ohms ω": Unit("ohm"),
    "ma": Unit("mA"),
    "ev": Unit("eV"),
    "%": Unit("%"),
    "1 lin linear none": Unit(""),
}
UNITS = {word: unit for words, unit in _SPELLINGS.items() for word in words.split()}

_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_TRAILING = re.compile(r"(.*?)(?:\s+in\s+|\s*[/_,]\s*|\s+|(?=°))([^\s/_,]+)", re.IGNORECASE)


def unit_named(word: str) -> Unit | None:
    return UNITS.get(word.strip().lower().replace("µ", "u").replace("μ", "u"))


def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit's text in "L [mm]", "L (mm)", "L / mm", "L in mm" or "L_mm". The unit may be empty."""
    header = header.strip()[:400]
    if match := _BRACKETED.fullmatch(header):
        name, square, round_ = match.groups()
        if name and (square is not None or unit_named(round_) or header[len(name)] == " "):
            return name, (square or round_ or "").strip()
    # These end names more often than they give units: "L_1", "L_in", "w_m".
    match = _TRAILING.fullmatch(header)
    if match and match[1] and unit_named(match[2]) and not header.lower().endswith(("1", "_in", "_m", "_none")):
        return match[1], match[2]
    return header, ""
