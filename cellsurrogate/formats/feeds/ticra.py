"""TICRA spherical cuts: for each, a line of text, a line of seven numbers, and the rows of two complex components."""

import re

import numpy as np

from cellsurrogate.antenna.sources.field_table import FieldSamples, joined, turned
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.text.number_rows import Lines, numbers_in

_FREQUENCY = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d*)?(?:e[-+]?\d+)?) *([GM])Hz", re.IGNORECASE)
#: Rows are TICRA's right- and left-hand unit vectors in Ludwig's third components.
_CIRCULAR = np.array([[1, -1j], [1, 1j]]) / np.sqrt(2)


def parse_cut(text: str) -> list[FieldSamples]:
    """A new set of cuts starts where the fixed angle repeats, or the text names another frequency."""
    lines = Lines.of(text)
    sets: list[list[FieldSamples]] = []
    angles: set[float] = set()
    index = 0
    while index < len(lines) or not sets:
        frequency_ghz = None
        while index < len(lines) and _is_text(lines, index):
            frequency_ghz = _frequency_ghz(lines.texts[index]) or frequency_ghz
            index += 1
        cut, angle = _cut(lines, index, frequency_ghz)
        if not sets or angle in angles or frequency_ghz not in (None, sets[-1][0].frequency_ghz):
            sets.append([])
            angles.clear()
        sets[-1].append(cut)
        angles.add(angle)
        index += 1 + len(cut.field)
    if len({len(cuts) for cuts in sets}) > 1:
        raise InputError(
            f"its sets have {[len(cuts) for cuts in sets]} cuts. It is cut short or repeats a cut: export it again."
        )
    return [joined(cuts) for cuts in sets]


def _is_text(lines: Lines, index: int) -> bool:
    """A cut's text may be empty, or be anything but a line of numbers such as the format has."""
    return not any(numbers_in(lines.texts[index], width) for width in (4, 6, 7))


def _frequency_ghz(text: str) -> float | None:
    found = _FREQUENCY.findall(text)
    return float(found[0][0].replace(",", ".")) / (1 if found[0][1] in "Gg" else 1e3) if len(found) == 1 else None


def _cut(lines: Lines, index: int, frequency_ghz: float | None) -> tuple[FieldSamples, float]:
    what = "a cut's seven numbers (start, step, count, fixed angle, ICOMP, ICUT, NCOMP)"
    start, step, count, angle, components, kind, component_count = lines.row(index, 7, what)
    if component_count != 2:
        raise lines.error(index, f"NCOMP is {component_count:g}, where 3 marks a near field. Export the far field.")
    if components not in (1, 2, 3):
        raise lines.error(
            index,
            f"ICOMP is {components:g}, which does not give the field's amplitude and phase in the cut's own frame. "
            "Export theta_phi (1), circular (2) or linear (3) components.",
        )
    if kind not in (1, 2):
        raise lines.error(index, f"ICUT is {kind:g}. Export polar (1) or conical (2) cuts.")
    field = lines.rows(index + 1, lines.count(index, count, "points"), 4, "the field's four numbers").view(complex)
    swept, fixed = start + step * np.arange(len(field)), np.full(len(field), angle)
    theta_deg, phi_deg = (swept, fixed) if kind == 1 else (fixed, swept)
    if components != 1:
        field = turned(field @ _CIRCULAR if components == 2 else field, -phi_deg)
    return FieldSamples(theta_deg, phi_deg, field, frequency_ghz), angle
