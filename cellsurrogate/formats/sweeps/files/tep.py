"""TICRA's tabulated electrical properties of a periodic unit cell.

Rows run over frequency, φ and θ, the last fastest. Each holds R11 R21 R12 R22 and then T, with 1 = TE. The cross terms
have the opposite sign to those of `modes`.
"""

import re
from pathlib import Path

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.database.sweep import grid_points
from cellsurrogate.formats.sweeps.files.block import Block, Series
from cellsurrogate.formats.text.decoding import read_text
from cellsurrogate.formats.text.numerals import number

_TITLE = "[Title] Electrical Properties of Periodic Unit Cell"
_CROSS_SIGNS = np.array([1, -1, -1, 1])
_ORDER = ("te,te", "tm,te", "te,tm", "tm,tm")


def is_tep(path: Path) -> bool:
    return path.suffix.lower() == ".tep"


def read_tep(path: Path) -> list[Block]:
    text = read_text(path)
    if _TITLE.lower() not in text[:500].lower():
        raise InputError(
            f"it does not start with '{_TITLE}'. Export a periodic unit cell: the older form, for a scattering "
            "surface, is not read."
        )
    entries: dict[str, list[tuple[int, list[str]]]] = {}
    for line, content in enumerate(text.split("\n"), start=1):
        if words := content.split():
            entries.setdefault(words[0].lower(), []).append((line, words[1:]))

    def numbers(key: str, count: int) -> Floats:
        if key.lower() not in entries:
            raise InputError(f"it has no line {key}. Check that it is not cut short.")
        rows = []
        for line, words in entries[key.lower()]:
            rows.append([number(word.strip(",")) for word in words[:count]])
            if len(words) < count or not np.isfinite(rows[-1]).all():
                raise InputError(f"line {line}: {key} needs {count} numbers. Check that the line is whole.")
        return np.array(rows)

    if numbers("[ParameterSweeps]", 1).any():
        raise InputError("it holds a parameter sweep. Export one file for each geometry, named as in L=5.5mm.tep.")
    theta, phi = numbers("[IncidenceAngles]", 6)[0].reshape(2, 3)
    frequencies, front = numbers("[Frequency]", 2)[:, 1], numbers("[SFront]", 16).view(complex)
    counts = (numbers("[Frequencies]", 1)[0, 0], phi[2], theta[2])
    if any(count < 1 or count % 1 for count in counts) or (len(frequencies), len(front)) != (
        counts[0],
        np.prod(counts),
    ):
        raise InputError(
            f"it declares {counts[0]:g} frequencies of {theta[2]:g} × {phi[2]:g} angles, but holds {len(frequencies)} "
            f"frequencies and {len(front)} [SFront] rows. Check that it is not cut short."
        )
    angles = [np.linspace(start, stop, int(count)) for start, stop, count in (phi, theta)]
    grid = grid_points([np.arange(len(frequencies), dtype=float), *angles])
    spoken = ["".join(words[1:3]) for _, words in entries["[frequency]"]]
    angle_unit = "".join(entries["[incidenceangles]"][0][1][6:7]) or "[deg]"
    columns = [
        Series("frequency", np.full(len(grid), np.nan), tuple(spoken[int(index)] for index in grid[:, 0])),
        Series(f"incidence theta {angle_unit}", grid[:, 2]),
        Series(f"incidence phi {angle_unit}", grid[:, 1]),
    ]
    for index, (pair, sign) in enumerate(zip(_ORDER, _CROSS_SIGNS, strict=True)):
        outgoing, incident = pair.split(",")
        columns.append(Series(f"S(front:{outgoing},front:{incident})", sign * front[:, index]))
        if front[:, 4:].any():
            columns.append(Series(f"S(rear:{outgoing},front:{incident})", front[:, 4 + index]))
    return [Block(path, tuple(columns), lines=np.array([line for line, _ in entries["[sfront]"]]))]


def tep_text(name: str, frequency_ghz: Floats, theta_deg: Floats, phi_deg: Floats, scattering: Complexes) -> str:
    """`scattering` is (frequency, θ, φ, 2, 2) in TE and TM, on even angles. The rear of the cell is a ground plane."""
    front = scattering.transpose(0, 2, 1, 4, 3).reshape(len(frequency_ghz), -1, 4) * _CROSS_SIGNS
    angles = " ".join(f"{axis[0]:.10f} {axis[-1]:.10f} {len(axis)}" for axis in (theta_deg, phi_deg))
    lines = [_TITLE, "[Version] 1.0.0", f"[Name] {re.sub(r'[^A-Za-z0-9]', '_', name)}", "[Class] cellsurrogate"]
    lines += [f"[Frequencies] {len(frequency_ghz)}", "[ParameterSweeps] 0", f"[IncidenceAngles] {angles} [deg]", ""]
    rear = _row("[SRear]", np.array([-1, 0, 0, -1], complex))
    for index, frequency in enumerate(frequency_ghz):
        lines.append(f"[Frequency] {index + 1} {frequency:.12g} [GHz]")
        for reflection in front[index]:
            lines += [_row("[SFront]", reflection), rear]
    return "\n".join(lines) + "\n"


def _row(key: str, reflection: Complexes) -> str:
    values = np.concatenate([reflection, np.zeros(4)]).view(float)
    return key + "".join(f" {value:15.12f}" for value in values)
