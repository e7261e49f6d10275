"""CST's far-field source files, and its ASCII export of a far-field plot."""

import re

import numpy as np

from cellsurrogate.antenna.sources.field_table import FieldSamples, turned
from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.text.number_rows import Lines

CST_HEADER = re.compile(r'#?\s*Theta\s*\[[^\]]*\][\s,;"]*Phi\s*\[[^\]]*\][\s,;"]*Abs\(', re.IGNORECASE)

_COLUMN = re.compile(r"([a-z.]+)\s*(?:\(([^)]*)\))?\s*\[([^\]]*)\]")
#: Pairs of components by the first three letters of their names. The last two are Ludwig's third x and y.
_PAIRS = (("the", "phi"), ("hor", "ver"), ("cro", "cop"))


def parse_ffs(text: str) -> list[FieldSamples]:
    """Version 3.0. Comments aside, its header has a fixed order."""
    lines = Lines.of(text, comment="//")
    if (version := lines.row(0, 1, "the version, 3.0")[0]) != 3:
        raise lines.error(0, f"the file's version is {version:g}. Export it as version 3.0.")
    if len(lines) > 1 and lines.texts[1].lower() != "farfield":
        raise lines.error(1, f"the data type is '{lines.texts[1][:40]}'. Export a source of the type Farfield.")
    count = lines.count(2, lines.row(2, 1, "the number of frequencies")[0], "frequencies")
    # The position and the two axes place the source in a model. The field is given in the source's own frame.
    lines.rows(3, 3, 3, "the position and the axes")
    frequencies_hz = lines.rows(6, 4 * count, 1, "three powers and a frequency, one a line")[3::4, 0]
    index = 6 + 4 * count
    patterns = []
    for frequency_hz in frequencies_hz.tolist():
        phis, thetas = (lines.count(index, n, "samples") for n in lines.row(index, 2, "the counts of φ and θ"))
        rows = lines.rows(index + 1, phis * thetas, 6, "φ, θ, Eθ and Eφ as six numbers")
        patterns.append(FieldSamples(rows[:, 1], rows[:, 0], rows[:, 2:].copy().view(complex), frequency_hz / 1e9))
        index += 1 + len(rows)
    lines.check_end(index)
    return patterns


def parse_cst_ascii(text: str) -> list[FieldSamples]:
    """θ, φ, the total, and then the level and the phase of two components."""
    lines = Lines.of(text)
    index = next(index for index, line in enumerate(lines.texts) if CST_HEADER.match(line))
    columns = [(kind, name.strip(), unit.strip()) for kind, name, unit in _COLUMN.findall(lines.texts[index].lower())]
    places = {(kind, name[:3]): place for place, (kind, name, _) in enumerate(columns)}
    pair = next((pair for pair in _PAIRS if all((k, name) in places for name in pair for k in ("abs", "phase"))), None)
    if pair is None:
        raise lines.error(
            index,
            "the header names no level and phase of Theta and Phi, or of Ludwig-3 components. "
            "Export the 3D far field with spherical axes and linear polarisation, or as a source (.ffs).",
        )
    start = index + 1 + (index + 1 < len(lines) and not lines.texts[index + 1].strip("-#= "))
    rows = lines.rows(start, max(len(lines) - start, 1), len(columns), f"the {len(columns)} numbers of a direction")

    def degrees(place: int) -> Floats:
        return np.degrees(rows[:, place]) if columns[place][2].startswith("rad") else rows[:, place]

    def amplitude(place: int) -> Floats:
        values, is_db = rows[:, place], columns[place][2].startswith("db")
        for row in np.flatnonzero(values > 1000 if is_db else values < 0)[:1]:
            raise lines.error(
                start + int(row), f"the level {values[row]:g} does not fit its column's unit. Correct it."
            )
        # On a linear scale, directivity and gain are powers.
        return 10 ** (values / 20) if is_db else values if columns[2][1] in ("e", "h") else np.sqrt(values)

    field = np.column_stack(
        [amplitude(places["abs", name]) * np.exp(1j * np.radians(degrees(places["phase", name]))) for name in pair]
    ).astype(complex)
    total = amplitude(2)
    for row in np.flatnonzero(np.abs(np.linalg.norm(field, axis=1) - total) > 0.03 * total.max())[:1]:
        raise InputError(
            f"line {lines.places[start + int(row)]}: the two components do not add up to the total. "
            "Export the far field again with 'Abs' as the plotted component."
        )
    if pair == _PAIRS[0]:
        return [FieldSamples(degrees(0), degrees(1), field)]
    x_name, y_name = (columns[places["abs", name]][1].title() for name in pair)
    assumption = (
        f"The feed's '{x_name}' and '{y_name}' columns are taken as Ludwig's third x and y components. "
        "An export of Theta and Phi components leaves no doubt."
    )
    return [FieldSamples(degrees(0), degrees(1), turned(field, -degrees(1)), assumptions=(assumption,))]
