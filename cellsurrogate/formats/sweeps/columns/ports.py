"""Which traces are the reflection, and which element of the matrix each one is."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.formats.sweeps.columns.coefficients import Trace
from cellsurrogate.formats.sweeps.columns.waves import EXCITED, HANDS, PARTNER
from cellsurrogate.formats.sweeps.findings import Findings, listed, option
from cellsurrogate.specs.importing import ImportSpec

_INDEX = {"te": 0, "tm": 1, "x": 0, "y": 1, "rhcp": 0, "lhcp": 1}
_BACK = re.compile("min|bot|back|rear|ground|gnd")
_FORMS = {None: "complex value", "real": "real part", "imaginary": "imaginary part"}


@dataclass(frozen=True)
class Elements:
    """The traces of each (reflected, incident) element, in TE and TM if `is_modal` and otherwise in x and y.

    `is_lone_mode` marks a numbered mode that was taken as x for want of anything to tell its direction.
    If `is_circular`, the modes are in RHCP and LHCP as yet.
    """

    traces: dict[tuple[int, int], list[Trace]]
    is_modal: bool
    is_lone_mode: bool
    is_circular: bool
    has_other_ports: bool


def sort_into_elements(
    traces: Sequence[Trace],
    is_normal: bool,
    is_still: Callable[[Sequence[Trace]], bool],
    options: ImportSpec,
    findings: Findings,
) -> Elements:
    """`is_normal` says that all rows are at normal incidence, with no azimuth to tie the modes to.

    `is_still` tells whether some traces stay the same while the geometry changes.
    """
    is_excited = any(trace.meaning.incident.mode == EXCITED for trace in traces)
    traces = _with_excited_mode(traces, options, findings) if is_excited else traces
    reflected = _reflections(traces, _lit_port(traces, is_still, options, findings), bool(options.modes), findings)
    labels = {wave.mode for trace in reflected for wave in (trace.meaning.outgoing, trace.meaning.incident)}
    incident = {trace.meaning.incident.mode or "1" for trace in reflected}
    first: str = options.modes[0] if options.modes else "te"
    is_lone = not options.modes and len(incident) == 1 and incident <= {"1", "2"}
    if len(options.modes) == 1 and incident == {"2"}:
        first = PARTNER[first]  # One name is that of the one mode that is there.
    is_unlabelled = all(not trace.meaning.incident.mode for trace in reflected)
    if is_lone and (is_normal or is_unlabelled):
        first = "x" if incident == {"1"} else "y"
        findings.assume(
            "The data hold one polarisation, which is taken as x. If the electric field lies along y, add --modes y"
            + ("." if is_normal else "; if the wave is TE or TM, add --modes te or --modes tm.")
        )
    elif labels & {"", "1", "2"}:
        findings.assume(f"Mode 1 is taken as {_shown(first)} and mode 2 as {_shown(PARTNER[first])} (--modes).")
    elif options.modes and not is_excited and not (len(options.modes) == 1 and incident == set(options.modes)):
        raise InputError(f"the traces already name their modes ({listed(sorted(labels))}). Leave out --modes.")
    mode_of = {"": first, "1": first, "2": PARTNER[first]} | {mode: mode for mode in _INDEX}
    kinds = sorted({" and ".join(map(_shown, sorted([mode_of[label], PARTNER[mode_of[label]]]))) for label in labels})
    if len(kinds) > 1:
        last = [t.header for t in reflected if _shown(mode_of[t.meaning.incident.mode]) in kinds[-1].split(" and ")]
        raise InputError(
            f"some traces are in {kinds[0]}, and others in {kinds[-1]}. Leave out one kind, as with "
            f"{option('ignore', *last[:8])}."
        )
    elements: dict[tuple[int, int], list[Trace]] = {}
    for trace in reflected:
        outgoing, incoming = mode_of[trace.meaning.outgoing.mode], mode_of[trace.meaning.incident.mode]
        elements.setdefault((_INDEX[outgoing], _INDEX[incoming]), []).append(trace)
        name = (
            f"ρ{outgoing}{incoming}"
            if outgoing in "xy"
            else f"reflected {outgoing.upper()}, incident {incoming.upper()}"
        )
        form = f"{_FORMS.get(trace.meaning.part, trace.meaning.part)} ({trace.meaning.unit})".removesuffix(" ()")
        findings.readings[trace.header] = f"{form} of {name}"
    is_lone_mode = is_lone and is_normal and not is_unlabelled
    kept, lit = set(reflected), {trace.meaning.incident for trace in reflected}
    has_others = _typical_size([t for t in traces if t not in kept and t.meaning.incident in lit], 1.0, 0) > 0.03
    return Elements(elements, kinds != ["x and y"], is_lone_mode, HANDS[0].upper() in kinds[0], has_others)


def _with_excited_mode(traces: Sequence[Trace], options: ImportSpec, findings: Findings) -> list[Trace]:
    """An excitation that does not say its polarisation has the one that comes back strongest."""
    back = [trace for trace in traces if trace.meaning.outgoing.port == trace.meaning.incident.port] or traces
    strongest = max(back, key=lambda trace: _typical_size([trace], lacking=0)).meaning.outgoing.mode
    if not options.modes and len({trace.meaning.outgoing.mode for trace in back}) > 1:
        findings.assume(f"The incident wave is taken as {_shown(strongest)}, which comes back strongest (--modes).")
    mode = options.modes[0] if options.modes else strongest
    return [replace(t, meaning=replace(t.meaning, incident=replace(t.meaning.incident, mode=mode))) for t in traces]


def _lit_port(
    traces: Sequence[Trace], is_still: Callable[[Sequence[Trace]], bool], options: ImportSpec, findings: Findings
) -> str | None:
    """The port that faces the cell. One behind the ground plane sees the same whatever the geometry."""
    at: dict[str, list[Trace]] = {}
    for trace in (trace for trace in traces if trace.meaning.incident.port == trace.meaning.outgoing.port):
        at.setdefault(trace.meaning.incident.port, []).append(trace)
    if options.port:
        if options.port.lower() not in at:
            raise InputError(
                f"--port: no reflection is at '{options.port}'. {suggestion(options.port, filter(None, at))}"
            )
        return options.port.lower()
    ports = sorted(at, key=lambda port: (not port, not re.search("max|top", port), bool(_BACK.search(port)), port))
    lit = next((port for port in ports if not is_still(at[port])), None)
    if ports and lit is None:
        lit = ports[0]
        still = f"The reflection{f' at {lit}' * bool(lit)} does not change with the geometry, like a ground plane's."
        if _BACK.search(lit):
            raise InputError(f"{at[lit][0].path}: {still} Export the port that faces the cell, or add --port {lit}.")
        findings.warn(f"{still} Check that the port faces the cell.")
    elif lit and lit != ports[0]:
        findings.warn(
            f"The cell is taken to face the port {lit}, since {ports[0]} sees no change of geometry (--port)."
        )
    elif lit and (len(ports) > 1 or _BACK.search(lit)):
        findings.assume(f"The cell is taken to face the port {lit} (--port).")
    return lit


def _shown(mode: str) -> str:
    return mode if mode in "xy" else mode.upper()


def _reflections(traces: Sequence[Trace], lit: str | None, are_modes: bool, findings: Findings) -> list[Trace]:
    """The two fundamental modes at the lit port."""
    reflected, through, others = [], [], []
    for trace in traces:
        waves = trace.meaning.outgoing, trace.meaning.incident
        is_fundamental = all(wave.mode in ("", "1", "2", *_INDEX) for wave in waves)
        is_beyond = waves[0].port != waves[1].port or (not lit and waves[0].mode in ("3", "4") and not trace.is_direct)
        if is_beyond and waves[1].mode not in ("3", "4"):
            through.append(trace)
        elif is_fundamental and waves[1].port in (lit, ""):
            reflected.append(trace)
        else:
            others.append(trace)
    unsure = [trace for trace in reflected if trace.meaning.may_be_through]
    direct = [trace for trace in reflected if trace.is_direct]
    if unsure and not are_modes and (not direct or _typical_size(unsure) > 0.7):
        raise InputError(
            f"{unsure[0].path}: '{unsure[0].header}' looks like transmission to a second port, and a reflectarray "
            "needs the reflection. Export that. If 1 and 2 are two polarisations at one port, add --modes te,tm."
        )
    if through and (not direct or (_typical_size(through) > 0.7 and _typical_size(direct, 1.0) < 0.3)):
        raise InputError(
            f"{through[0].path}: it holds transmission between two ports ('{through[0].header}') and next to no "
            "reflection, so it is no reflectarray cell. Export the reflection at the cell's Floquet port."
        )
    if not direct:
        raise InputError(f"{traces[0].path}: no trace is a copolar reflection of mode 1 or 2. Export S11 of the cell.")
    if unsure and not are_modes:
        (findings.warn if _typical_size(unsure) > 0.1 else findings.assume)(
            "S21 and S12 are taken as crosspolar reflection. If they are transmission, leave them out with --ignore."
        )
    for trace in (*through, *others):
        findings.readings[trace.header] = "transmission, left out" if trace in through else "left out"
    if through:
        findings.warn(
            f"Transmission data were left out: {listed((t.header for t in through), 2)}. Only reflection is used."
        )
    if others:
        findings.warn(f"Other ports and higher modes were left out: {listed((t.header for t in others), 2)}.")
    return reflected


def _typical_size(traces: Sequence[Trace], quantile: float = 0.5, lacking: float = 0.5) -> float:
    """The largest among the traces of a quantile of their size. A real or an imaginary part counts √2 times."""
    sizes = [
        np.quantile(known, quantile) * (np.sqrt(2) if trace.meaning.part in ("real", "imaginary") else 1)
        for trace in traces
        if trace.meaning.part != "phase" and len(known := np.abs(trace.values[~np.isnan(trace.values)]))
    ]
    return float(max(sizes, default=lacking))
