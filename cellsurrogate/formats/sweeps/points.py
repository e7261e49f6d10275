"""The distinct points of a sweep and the matrix at each, still in the files' own conventions."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.sweeps.columns.axes import geometry_axes
from cellsurrogate.formats.sweeps.columns.coefficients import RepeatsError, Trace, coefficient_at_points, read_traces
from cellsurrogate.formats.sweeps.columns.ports import sort_into_elements
from cellsurrogate.formats.sweeps.columns.rows import Rows, place_of, sort_into_rows
from cellsurrogate.formats.sweeps.columns.variables import (
    Variable,
    combinations,
    levels_and_codes,
    read_variables,
)
from cellsurrogate.formats.sweeps.files.block import Block, Reference
from cellsurrogate.formats.sweeps.findings import Findings, listed
from cellsurrogate.formats.sweeps.modes import UNKNOWN
from cellsurrogate.specs.importing import ImportSpec


@dataclass(frozen=True, eq=False)
class Points:
    """`axes` are frequency, θ, φ and the geometry, and the points rise through them in that order.

    `matrices` is (n, 2, 2), in TE and TM if `is_modal`. `is_whole` marks the points that have every copolar
    coefficient of the sweep. `references` marks the points of each reference resistance that the files give.
    See `Elements` for the rest.
    """

    axes: tuple[Variable, ...]
    matrices: Complexes
    is_whole: Bools
    is_modal: bool
    is_lone_mode: bool
    is_circular: bool
    has_other_ports: bool
    references: Mapping[Reference, Bools]

    def values(self, axis: int) -> Floats:
        return self.axes[axis].levels[self.axes[axis].codes]

    @property
    def geometry(self) -> Floats:
        """(n, parameters)."""
        return np.array([self.values(axis) for axis in range(3, len(self.axes))]).reshape(-1, len(self.matrices)).T

    def spoken(self, point: int) -> str:
        return spoken_place(self.axes, [int(axis.codes[point]) for axis in self.axes])


def spoken_place(axes: Sequence[Variable], codes: Sequence[int]) -> str:
    """A point as "L = 5 mm, frequency = 11 GHz", without the angles that never change."""
    order = [*range(3, len(axes)), 0, *(axis for axis in (1, 2) if len(axes[axis].levels) > 1)]
    return ", ".join(axes[axis].spoken(codes[axis]) for axis in order)


def read_points(
    blocks: Sequence[Block],
    options: ImportSpec,
    period_mm: float,
    drawn: Collection[str],
    findings: Findings,
    units: Mapping[str, str] = {},
) -> Points:
    """`drawn` names the parameters that the shapes use, and `units` has those of them that are no lengths."""
    groups = sort_into_rows(blocks, options, findings)
    count = sum(len(rows.index) for rows in groups)
    traces = read_traces(groups, options, findings)
    variables = read_variables(groups, options, period_mm, units)
    theta, phi = _incidence(variables, groups, count, options, findings)
    is_normal = not theta.levels.any() and not (phi.levels % 180).any()
    frequency = _stated(variables.pop("frequency", None), "frequency", "GHz", options.frequency_ghz, count, findings)
    if frequency is None:
        sort_into_elements(traces, is_normal, lambda _: False, options, findings)  # Its errors go deeper.
        raise InputError(f"{blocks[0].path}: it gives no frequency. Add --frequency-ghz.")
    if frequency.levels[0] <= 0:
        raise InputError(
            f"{place_of(groups, int(np.argmin(frequency.codes)))}: the frequency is not above 0. Remove it."
        )
    spelling = {name.lower(): name for name in drawn if name not in variables}
    candidates = [
        v if v.name in drawn else replace(v, name=spelling.get(v.name.lower(), v.name)) for v in variables.values()
    ]
    incidence = (frequency, theta, phi)
    geometry = geometry_axes(candidates, incidence, drawn, lambda: _phases(traces, count), options, findings)
    axes = (*incidence, *geometry)
    elements = sort_into_elements(
        traces, is_normal, lambda own: bool(geometry) and _is_still(own, incidence), options, findings
    )
    for axis in axes:
        _report(axis, findings)
    points, point_count = combinations(axes, count)
    matrices, is_whole = np.full((point_count, 2, 2), UNKNOWN), np.ones(point_count, bool)

    def spoken(row: int) -> str:
        return spoken_place(axes, [int(axis.codes[row]) for axis in axes])

    for (row, column), own in sorted(elements.traces.items()):
        try:
            values = coefficient_at_points(own, groups, points, point_count, spoken, findings)
        except RepeatsError as error:
            error.has_parameters = bool(geometry)
            raise
        headers = listed((repr(trace.header) for trace in own), 2)
        if values is None and row == column:
            raise InputError(
                f"{own[0].path}: there is no phase to go with {headers}. Export the phase too, or both the real "
                "and the imaginary part, and import the files together."
            )
        if values is None:
            findings.warn(f"Left out, for want of a phase or a magnitude: {headers}.")
            continue
        matrices[:, row, column] = np.where(np.isnan(values), UNKNOWN, values)
        if row == column or elements.is_circular:
            is_whole &= ~np.isnan(values)
        elif missing := np.count_nonzero(np.isnan(values)):
            findings.warn(f"Crosspolar values are missing at {missing:,} of {point_count:,} points: {headers}.")
    first_rows = np.empty(point_count, np.int64)
    first_rows[points] = np.arange(count)
    axes = tuple(replace(axis, codes=axis.codes[first_rows]) for axis in axes)
    sizes = [len(rows.index) for rows in groups]
    references = {
        reference: np.repeat([rows.block.reference == reference for rows in groups], sizes)[first_rows]
        for reference in dict.fromkeys(rows.block.reference for rows in groups)
        if reference
    }
    kinds = elements.is_modal, elements.is_lone_mode, elements.is_circular, elements.has_other_ports
    return Points(axes, matrices, is_whole, *kinds, references)


def _phases(traces: Sequence[Trace], count: int) -> Floats:
    """For each row, that of the first coefficient. NaN where it has none."""
    direct = [trace for trace in traces if trace.is_direct]
    parts = {part: np.full(count, np.nan, complex) for part in ("phase", "real", "imaginary", None)}
    for trace in (t for t in direct if t.meaning.incident == direct[0].meaning.incident and t.meaning.part in parts):
        parts[trace.meaning.part][trace.start : trace.start + len(trace.values)] = trace.values
    values = np.where(np.isnan(parts[None]), parts["real"] + 1j * parts["imaginary"], parts[None])
    return np.where(np.isnan(values), parts["phase"].real, np.angle(values))


def _is_still(traces: Sequence[Trace], incidence: Sequence[Variable]) -> bool:
    """Whether several rows share a frequency and angles, and all that do agree, but for a solver's noise."""
    keys, count = combinations(incidence, len(incidence[0].codes))
    is_compared = False
    for meaning in dict.fromkeys(trace.meaning for trace in traces if trace.is_direct):
        own = [trace for trace in traces if trace.meaning == meaning]
        at = np.concatenate([keys[trace.start : trace.start + len(trace.values)] for trace in own])
        values = np.concatenate([trace.values for trace in own])
        one_of_each = np.full(count, np.nan, values.dtype)
        one_of_each[at] = values
        gaps = values - one_of_each[at]
        if (np.abs(np.sin(gaps / 2) * 2 if meaning.part == "phase" else gaps) > 0.01).any():
            return False
        is_compared |= len(at) > int(np.count_nonzero(~np.isnan(one_of_each)))
    return is_compared


def _report(axis: Variable, findings: Findings) -> None:
    if axis.fault:
        raise InputError(axis.fault)
    if axis.doubt:
        findings.assume(axis.doubt)
    if axis.is_guess:
        findings.assume(f"{axis.name} is taken from the names of the files (--file-parameter, --ignore).")
    if axis.header:
        findings.readings[axis.header] = (
            axis.name if axis.name in ("frequency", "theta", "phi") else f"parameter {axis.name}"
        )


def _stated(
    variable: Variable | None, name: str, unit: str, value: float | None, count: int, findings: Findings
) -> Variable | None:
    """The files' variable, or else the option's value. The two must not contradict each other."""
    option = f"--{name}-{unit.lower()}"
    if value is None:
        return variable
    if variable is None or variable.is_guess:
        return Variable(name, "", np.array([value], float), np.zeros(count, np.int32), unit)
    if not np.isclose(variable.levels, value, rtol=1e-6).any():
        held = listed(f"{level:g}" for level in variable.levels)
        raise InputError(f"{option} is {value:g}, but the files give {name} as {held} {unit}. Leave the option out.")
    if len(variable.levels) > 1:
        findings.warn(f"{option} was not needed: the files give {name}, and all of its values are kept.")
    return variable


def _incidence(
    variables: dict[str, Variable], groups: Sequence[Rows], count: int, options: ImportSpec, findings: Findings
) -> tuple[Variable, Variable]:
    """Take θ and φ out of the variables, as the direction that the wave comes from."""
    given = [
        _stated(variables.pop(name, None), name, "deg", value, count, findings)
        for name, value in (("theta", options.theta_deg), ("phi", options.phi_deg))
    ]
    theta, phi = (
        variable or Variable(name, "", np.zeros(1), np.zeros(count, np.int32), "deg")
        for variable, name in zip(given, ("theta", "phi"), strict=True)
    )
    if given[0] is None:
        findings.assume("The files give no angle of incidence, so it is taken as normal (--theta-deg).")
    elif given[1] is None and theta.levels.any():
        findings.assume("The files give no azimuth, so the plane of incidence is taken as φ = 0 (--phi-deg).")
    if (steep := np.abs(theta.levels) >= 90).any():
        raise InputError(
            f"{place_of(groups, int(np.argmax(steep[theta.codes])))}: θ is {theta.levels[steep][0]:g}°. A cell is lit "
            "from below 90°: remove such rows. If this is a feed's pattern, name it in a design spec instead."
        )
    headers = f"{theta.header} {phi.header}".lower()
    is_hfss = any("floquetport" in trace.meaning.incident.port for trace in groups[0].traces)
    is_from_files = bool(phi.header or (theta.header and theta.levels.any() and given[1] is None))
    is_scan = options.angles == "scan" if options.angles else is_from_files and ("scan" in headers or is_hfss)
    if is_scan:
        findings.assume("The angles are scan angles, of the reflected wave, so incidence φ = scan φ + 180° (--angles).")
    elif phi.header and theta.levels.any() and "incid" not in headers and not options.angles:
        findings.assume("θ and φ are taken as the direction that the wave comes from (--angles).")
    if is_scan or theta.levels[0] < 0 or np.ptp(phi.levels) > 360:
        azimuth = phi.levels[phi.codes] + 180.0 * is_scan + 180.0 * (theta.levels < 0)[theta.codes]
        levels, codes = levels_and_codes(azimuth % 360 if azimuth.max() > 360 or np.ptp(azimuth) > 360 else azimuth)
        phi = replace(phi, levels=levels, codes=codes)
    if theta.levels[0] < 0:
        findings.assume("A negative θ is taken as the positive one at φ + 180°.")
        levels, codes = levels_and_codes(np.abs(theta.levels))
        theta = replace(theta, levels=levels, codes=codes[theta.codes])
    return theta, phi
