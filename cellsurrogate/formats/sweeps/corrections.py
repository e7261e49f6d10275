"""From the files' conventions to ours: signs, time dependence, reference impedance and reference plane."""

from dataclasses import replace

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.base.units import wavenumber
from cellsurrogate.formats.sweeps.columns.variables import Variable
from cellsurrogate.formats.sweeps.files.block import Reference
from cellsurrogate.formats.sweeps.files.sources import read_blocks, sweep_files
from cellsurrogate.formats.sweeps.findings import Findings
from cellsurrogate.formats.sweeps.modes import flipped, modes_from_hands, renormalised
from cellsurrogate.formats.sweeps.points import Points, read_points
from cellsurrogate.specs.importing import ImportSpec

_FREE_SPACE_OHM = 376.730313
#: Seen from 50 Ω, phases that are spread evenly round the circle have a mean cosine of 0.77.
_HUDDLED = 0.7


def corrected(points: Points, options: ImportSpec, period_mm: float, findings: Findings) -> Points:
    """In our signs and time convention, referred to the wave, with the phase at the top face of the cell."""
    if options.flip:
        if not points.is_modal and set(options.flip) != {"cross"}:
            raise InputError("--flip te and tm need data in TE and TM, and these are in x and y. Add --modes.")
        findings.assume(f"Signs are reversed as stated: {', '.join(options.flip)}.")
    if options.time_convention == "physics":
        findings.assume("The files use exp(−iωt), as stated, and were conjugated.")
    elif options.time_convention is None:
        findings.assume("The time dependence is taken as exp(+jωt) (--time-convention).")
    matrices = _in_our_terms(points, options, findings)
    if options.metal_reference:
        matrices = -matrices / _plate(points, options, period_mm)[:, :, None]
        findings.assume(f"Values are relative to the metal plate of {options.metal_reference.name}, taken as −1.")
    if options.deembed_mm:
        path_rad = 2 * options.deembed_mm * wavenumber(1.0) * points.values(0) * np.cos(np.radians(points.values(1)))
        matrices = matrices * np.exp(1j * path_rad)[:, None, None]
        findings.assume(f"The phase was moved through {options.deembed_mm:g} mm of air, down to the cell's top face.")
    elif options.deembed_mm is None:
        plane = "The plate is taken to lie" if options.metal_reference else "The phase is taken to be that"
        findings.assume(f"{plane} at the cell's top face (--deembed-mm).")
    return replace(points, matrices=matrices, is_circular=False)


def _in_our_terms(points: Points, options: ImportSpec, findings: Findings) -> Complexes:
    """What a sweep and its metal plate both need."""
    matrices = points.matrices.conj() if options.time_convention == "physics" else points.matrices
    if points.is_circular:
        matrices = modes_from_hands(_with_both_hands(matrices, findings))
    if options.flip:
        matrices = flipped(matrices, options.flip)
    if isinstance(options.reference_ohm, float):
        findings.assume(f"The data are referred to {options.reference_ohm:g} Ω, as stated, and now to the wave.")
        return renormalised(matrices, options.reference_ohm, _wave_ohm(points))
    for reference, where in points.references.items() if options.reference_ohm is None else ():
        converted = renormalised(matrices[where], reference.ohm, _wave_ohm(points)[where])
        is_changed = np.fmax.reduce(np.abs(converted - matrices[where]), axis=None) > 2e-3
        if is_changed and _is_renormalised(reference, matrices[where], options, findings):
            matrices = matrices.copy()
            matrices[where] = converted
            if points.has_other_ports:
                findings.warn("The ports that were left out stay at that resistance. Export without renormalising.")
    return matrices


def _is_renormalised(reference: Reference, matrices: Complexes, options: ImportSpec, findings: Findings) -> bool:
    """Many programs write "R 50" whatever the data are referred to."""
    ohm = f"{reference.ohm:g}"
    if reference.says == "renormalised":
        findings.assume(
            f"The files say that they are referred to {ohm} Ω, and were converted to the wave's impedance "
            "(--reference-ohm wave)."
        )
        return True
    direct = matrices.diagonal(axis1=1, axis2=2)
    direct = direct[~np.isnan(direct)]
    is_huddled = reference.ohm == 50 and len(direct) > 2 and np.cos(np.angle(direct)).mean() > _HUDDLED
    if is_huddled and reference.says == "nothing" and not options.metal_reference:
        findings.warn(
            f"The files give a reference resistance of {ohm} Ω, and their phases huddle round 0° as such data do, so "
            "they were converted to the wave's impedance. If they were not renormalised, add --reference-ohm wave."
        )
        return True
    findings.warn(
        f"The files give a reference resistance of {ohm} Ω, which {'CST' if reference.says == 'CST' else 'a program'} "
        "may write whether or not it renormalised them. They are taken as not renormalised"
        f"{', though their phases huddle round 0° as if they were' * int(is_huddled)}. If they were, the phase is up "
        f"to 100° off: add --reference-ohm {ohm}. If not, --reference-ohm wave says so."
    )
    return False


def _wave_ohm(points: Points) -> Floats:
    """(n, 2): of TE and TM, or of x and y, which are those in the principal planes."""
    cos_theta = np.cos(np.radians(points.values(1)))
    te, tm = _FREE_SPACE_OHM / cos_theta, _FREE_SPACE_OHM * cos_theta
    across = 1.0 if points.is_modal else np.sin(np.radians(points.values(2))) ** 2
    return np.column_stack([tm + (te - tm) * across, te + (tm - te) * across])


def _with_both_hands(circular: Complexes, findings: Findings) -> Complexes:
    """ρxx and ρyy each need all four circular coefficients, and most exports light the cell with one hand."""
    findings.assume(
        "The hands are IEEE's, each about its own wave's direction, so bare metal reflects RHCP as LHCP. Their phases "
        "count from the plane of incidence."
    )
    lacking = np.asarray(np.isnan(circular).all(axis=0))
    if not lacking.any():
        return circular
    circular = circular.copy()
    for hand, name in enumerate(("RHCP", "LHCP")):
        other = 1 - hand
        if lacking[other, hand]:
            circular[:, other, hand] = 0 if lacking[hand, other] else circular[:, hand, other]
        if lacking[hand, hand]:
            # The columns of a lossless cell's matrix are orthogonal. Without a cross term they fix no phase.
            is_fixed = not (lacking[other, other] or lacking[hand, other])
            turn = np.exp(2j * np.angle(circular[:, hand, other]))
            circular[:, hand, hand] = -circular[:, other, other].conj() * turn if is_fixed else 0
            if lacking[:, hand].all():
                taken = "that of a reciprocal cell with little loss" if is_fixed else "nothing of its own hand"
                findings.warn(
                    f"The data do not light the cell with {name}. Its answer to that is taken as {taken}, so trust "
                    "designs for the other hand alone."
                )
    if lacking[0, 1] & lacking[1, 0] or (lacking.diagonal().all()):
        findings.warn("The data give one reflected hand. The other is taken as 0, so crosspolar figures are too good.")
    return circular


def _plate(points: Points, options: ImportSpec, period_mm: float) -> Complexes:
    """The reflection of the metal plate for each point and each reflected mode: (n, 2)."""
    path = options.metal_reference
    assert path is not None
    with located("--metal-reference"):
        own = options.model_copy(update={"axis": (), "file_parameter": ()})
        blocks = read_blocks(sweep_files([path]), own, Findings())
        columns = options.columns if len(options.columns) == len(blocks[0].columns) else ()
        plate = read_points(blocks, own.model_copy(update={"columns": columns}), period_mm, (), Findings())
        if len(plate.axes) > 3:
            raise InputError(f"{path} sweeps {plate.axes[3].name}. Give the plate alone, over frequency and angles.")
        direct = _in_our_terms(plate, options, Findings()).diagonal(axis1=1, axis2=2)
        direct = np.where(np.isnan(direct), direct[:, ::-1], direct)
        # A plate has no azimuth, so frequency and θ find its value.
        table = np.full((len(plate.axes[0].levels) + 1, len(plate.axes[1].levels) + 1, 2), np.nan, complex)
        table[plate.axes[0].codes, plate.axes[1].codes] = direct
        values = table[_places(points.axes[0], plate.axes[0]), _places(points.axes[1], plate.axes[1])]
        if len(lacking := np.flatnonzero(~(np.abs(values) > 1e-6).all(axis=1))):
            at = ", ".join(axis.spoken(axis.codes[lacking[0]]) for axis in points.axes[:2])
            raise InputError(f"{path} has no value at {at}. Solve the plate at every frequency and θ of the sweep.")
    return values


def _places(wanted: Variable, held: Variable) -> Ints:
    """For each row of `wanted`, the place of its value among those held, or −1."""
    places = np.searchsorted(held.levels, wanted.levels * (1 - 1e-6)).clip(max=len(held.levels) - 1)
    return np.where(np.isclose(held.levels[places], wanted.levels, rtol=2e-6), places, -1)[wanted.codes]
