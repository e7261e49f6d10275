"""HFSS far-field data: the ranges of θ and φ, then Eθ and Eφ for each frequency, with φ running fastest."""

import re

import numpy as np

from cellsurrogate.antenna.sources.field_table import FieldSamples
from cellsurrogate.formats.text.number_rows import Lines


def parse_ffd(text: str) -> list[FieldSamples]:
    lines = Lines.of(text, comment="#")
    *theta_range, theta_count = lines.row(0, 3, "the start, stop and count of θ")
    *phi_range, phi_count = lines.row(1, 3, "the start, stop and count of φ")
    shape = lines.count(0, theta_count, "θ values"), lines.count(1, phi_count, "φ values")
    has_frequencies = len(lines) > 2 and lines.texts[2].lower().startswith("frequencies")
    blocks = lines.count(2, _keyed_number(lines, 2, "Frequencies"), "frequencies") if has_frequencies else 1
    index = 2 + has_frequencies
    patterns = []
    for _ in range(blocks):
        frequency_ghz = _keyed_number(lines, index, "Frequency") / 1e9 if has_frequencies else None
        field = lines.rows(index + has_frequencies, shape[0] * shape[1], 4, "Eθ and Eφ as four numbers").view(complex)
        theta_deg = np.linspace(theta_range[0], theta_range[1], shape[0]).repeat(shape[1])
        phi_deg = np.tile(np.linspace(phi_range[0], phi_range[1], shape[1]), shape[0])
        patterns.append(FieldSamples(theta_deg, phi_deg, field, frequency_ghz))
        index += has_frequencies + len(field)
    lines.check_end(index)
    return patterns


def _keyed_number(lines: Lines, index: int, key: str) -> float:
    rest = [re.sub(rf"^{key}\b", "", text, flags=re.IGNORECASE) for text in lines.texts[index : index + 1]]
    return Lines(rest, lines.places[index : index + 1]).row(0, 1, f"'{key}' and a number")[0]
