"""A feed from tables of its copolar level, and perhaps its phase, in the E-plane and the H-plane."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellsurrogate.antenna.sources.field_table import FieldSamples, turned
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.formats.text.table import Table
from cellsurrogate.formats.text.unit_names import split_unit, unit_named

_EXAMPLE = "'theta [deg], E-plane [dB], H-plane [dB]'"
_PLANES = (
    r"(?<![a-z])([eh])[-_ ]?(?:pl|cut|ebene)|plan[eo]?[-_ :=]*([eh])(?![a-z])",
    r"(?:phi|φ)\W{0,3}_?(\d+)",
    r"(?<![a-z])([eh])(?![a-z])",
)
_FREQUENCY = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?) ?([gm]hz)")
_ANGLE = re.compile(r"theta|θ|angle|winkel|azim|elev|(?<![a-z])(az|el|deg|degrees?|ang)(?![a-z])")
_PHASE = re.compile(r"phase|phs|fase|arg\b|ang_(deg|rad)")
_CROSS = re.compile(r"cross|x-?_?pol|(?<![a-z])(cx|xp)(?![a-z])")
_OF_PHI = {"0": "e", "180": "e", "90": "h", "270": "h"}
_STEP_DEG = 0.5


@dataclass(frozen=True, eq=False)
class _Trace:
    """`plane` is "e", "h", an azimuth, or "" if nothing says. `values` are dB, or radians if `is_phase`."""

    plane: str
    frequency_ghz: float | None
    is_phase: bool
    angle_deg: Floats
    values: Floats


def plane_patterns(files: Sequence[tuple[Path, Sequence[Table]]]) -> list[FieldSamples]:
    """One pattern for each frequency. Of two files whose planes nothing names, the first is the E-plane."""
    traces, said = [], []
    for place, (path, tables) in enumerate(files):
        with located(path):
            own = [trace for table in tables for trace in _traces(table, path)]
        if len(files) == 2 and not any(trace.plane for trace in own):
            own = [replace(trace, plane="eh"[place]) for trace in own]
            said.append(f"{path.name} is taken as the feed's {'EH'[place]}-plane.")
        traces += own
    if any(trace.plane in _OF_PHI for trace in traces):
        said.append("The feed's cut at φ = 0 is taken as its E-plane, and that at 90° as its H-plane.")
    frequencies = dict.fromkeys(trace.frequency_ghz for trace in traces)
    return [_pattern([t for t in traces if t.frequency_ghz == f], f, said) for f in frequencies or [None]]


def _plane_in(*texts: str) -> str:
    """From the first text that names one. A lone E or H counts least."""
    for pattern in _PLANES:
        for text in texts:
            if len(found := {match[match.lastindex or 0] for match in re.finditer(pattern, text.lower())}) == 1:
                return found.pop()
    return ""


def _frequency_in(*texts: str) -> float | None:
    found = next((found[0] for text in texts if len(found := _FREQUENCY.findall(text.lower())) == 1), None)
    return found and float(found[0].replace(",", ".")) / (1 if found[1] == "ghz" else 1e3)


def _traces(table: Table, path: Path) -> Iterator[_Trace]:
    """Each column of values is over the nearest column of angles to its left, or else the first."""
    headers = [header.lower() for header in table.headers]
    if not any(headers):
        if len(headers) != 2:
            raise InputError(f"its {len(headers)} columns have no header. Name them, as in {_EXAMPLE}.")
        headers = ["angle", "level"]
    around = table.sheet, *table.notes[::-1], path.stem
    planes = np.full(len(table.lines), "", object)
    frequencies: Floats = np.zeros(len(table.lines))
    angles, values = [], []
    for index, header in enumerate(headers):
        name, word = split_unit(header)
        column, unit = table.columns[index], unit_named(word)
        if name in ("plane", "cut", "phi", "φ"):
            texts = column.texts or [f"phi {value % 360:g}" for value in column.numbers]
            planes = np.array([_plane_in(text) for text in texts], object)
        elif re.fullmatch(r"f|freq\w*", name):
            numbers = table.numbers(index)
            frequencies = numbers * (unit.scale if unit else 1e-9 if numbers.max() > 1e6 else 1)
        elif _ANGLE.search(header) and not _PHASE.search(header) and not re.search("db|gain", header):
            angles.append(index)
        elif (
            not _CROSS.search(header)
            and not np.isnan(column.numbers).all()
            and not re.fullmatch(r"|no\.?|index|#", name)
        ):
            values.append(index)
    if not angles:
        raise InputError(f"none of its columns is named as an angle. Name them, as in {_EXAMPLE}.")
    last_plane = ""
    for index in values:
        header, over = headers[index], max((at for at in angles if at < index), default=angles[0])
        angle, value = (table.numbers(at, allow_empty=True) for at in (over, index))
        for row in np.flatnonzero(value == np.inf)[:1]:
            raise InputError(f"line {table.lines[row]}: '{header}' is infinite. Correct it.")
        angle = np.degrees(angle) if "rad" in headers[over] else angle
        is_phase = _PHASE.search(header) is not None
        own = _plane_in(header) or (last_plane if is_phase else "") or _plane_in(headers[over])
        value, last_plane = _phase_rad(value, header) if is_phase else _level_db(value, header), own
        for plane, frequency in dict.fromkeys(zip(planes.tolist(), frequencies.tolist(), strict=True)):
            rows = (planes == plane) & (frequencies == frequency) & np.isfinite(angle) & ~np.isnan(value)
            at = frequency or _frequency_in(header, *around)
            yield _Trace(plane or own or _plane_in(*around), at, is_phase, angle[rows], value[rows])


def _phase_rad(values: Floats, header: str) -> Floats:
    return values if "rad" in header else np.radians(values)


def _level_db(values: Floats, header: str) -> Floats:
    if "db" in header or (values < 0).any():
        return values.clip(-300, 300)
    is_power, is_field = re.search("gain|dir|pow", header), re.search(r"field|volt|v/m|\[m?v\]|amp|mag", header)
    if not (is_power or is_field) or (is_power and "lin" not in header and np.fmin.reduce(values) > 1):
        raise InputError(
            f"the column '{header}' does not say if it holds dB, a power or a field. Add [dB], 'linear gain' or "
            "'field' to its header."
        )
    return (10 if is_power else 20) * np.log10(values.clip(1e-30, 1e30))


def _pattern(traces: Sequence[_Trace], frequency_ghz: float | None, assumptions: Sequence[str]) -> FieldSamples:
    """Polarised along x, with four half cuts. A circularly symmetric horn's field follows from those."""
    said = [*assumptions, "The feed is known in its E- and H-planes alone. Between them it is taken as a round horn."]
    levels, phases = ([_only(traces, plane, is_phase) for plane in "eh"] for is_phase in (False, True))
    if levels[0] is None or levels[1] is None:
        raise InputError(
            f"it gives no level in the {'E' if levels[0] is None else 'H'}-plane. Name the columns as in {_EXAMPLE}, "
            'or give a file for each plane, as in pattern = ["e.csv", "h.csv"].'
        )
    cuts = [levels[0], levels[1]]
    if None in phases:
        said.append("Where the feed's cuts give no phase it is taken as even, with the phase centre at its position.")
    # A positioner's angle may count from elsewhere than the feed's axis.
    peaks = {round(cut.angle_deg[cut.values.argmax()] / 90) * 90 % 360 for cut in cuts}
    if axis_deg := (peaks.pop() if len(peaks) == 1 else 0):
        said.append(f"The feed's axis is taken to lie at {axis_deg}° of its cuts, where they peak.")
    reach_deg = min(np.abs(_from_axis(cut, axis_deg)).max() for cut in cuts)
    theta_deg = np.linspace(0, reach_deg, max(round(reach_deg / _STEP_DEG), 1) + 1)
    e, h = (_halves(cut, phase, axis_deg, theta_deg) for cut, phase in zip(cuts, phases, strict=True))
    if (gap_db := abs(20 * np.log10(abs(e[0, 0] / h[0, 0])))) > 0.5:
        said.append(f"The feed's cuts differ by {gap_db:.1f} dB on the axis, and were scaled to agree there.")
    copolar = np.array([e[0] / e[0, 0], h[0] / h[0, 0], e[1] / e[0, 0], h[1] / h[0, 0]]).ravel()
    phi_deg = np.repeat([0.0, 90, 180, 270], len(theta_deg))
    field = turned(np.column_stack([copolar, 0 * copolar]), -phi_deg)
    return FieldSamples(np.tile(theta_deg, 4), phi_deg, field, frequency_ghz, tuple(said))


def _only(traces: Sequence[_Trace], plane: str, is_phase: bool) -> _Trace | None:
    """The plane's one trace. Those at φ = 180° and 270° are its other half."""
    own = [t for t in traces if _OF_PHI.get(t.plane, t.plane) == plane and t.is_phase == is_phase and len(t.values)]
    if len({trace.plane for trace in own}) < len(own):
        raise InputError(
            f"several columns or tables give the {plane.upper()}-plane. Keep the copolar one alone, "
            "or export a whole far field with its tool's own header."
        )
    if not own:
        return None
    angle_deg = np.concatenate([t.angle_deg * (-1 if t.plane in ("180", "270") else 1) for t in own])
    if len(np.unique(angle_deg)) < 4 or not 7 < np.abs(angle_deg).max() <= 361:
        raise InputError(f"the {plane.upper()}-plane has too few angles, or they are not in degrees. Correct them.")
    return replace(own[0], angle_deg=angle_deg, values=np.concatenate([trace.values for trace in own]))


def _from_axis(trace: _Trace, axis_deg: float) -> Floats:
    return 180 - (180 - trace.angle_deg + axis_deg) % 360


def _halves(level: _Trace, phase: _Trace | None, axis_deg: float, theta_deg: Floats) -> Complexes:
    """(2, t): the field at θ and at −θ. Where one side is not given, it is the other's."""
    from scipy.interpolate import PchipInterpolator

    def sampled(trace: _Trace) -> Floats:
        angle_deg, first = np.unique(_from_axis(trace, axis_deg).round(6), return_index=True)
        values = trace.values[first]
        beyond = (-angle_deg < angle_deg[0] - 1e-3) | (-angle_deg > angle_deg[-1] + 1e-3)
        angle_deg, values = np.append(angle_deg, -angle_deg[beyond]), np.append(values, values[beyond])
        order = np.argsort(angle_deg)
        curve = PchipInterpolator(angle_deg[order], np.unwrap(values[order]) if trace.is_phase else values[order])
        return curve(np.clip([theta_deg, -theta_deg], angle_deg.min(), angle_deg.max()))

    return np.asarray(10 ** (sampled(level) / 20) * np.exp(1j * (0 if phase is None else sampled(phase))), complex)
