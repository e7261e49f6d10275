"""What physics says about imported data, and which option mends a breach."""

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import wavelength_mm
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.formats.sweeps.columns.variables import combinations
from cellsurrogate.formats.sweeps.findings import Findings
from cellsurrogate.formats.sweeps.modes import fields_from_modes, flipped, modes_from_fields
from cellsurrogate.formats.sweeps.points import Points
from cellsurrogate.specs.importing import ImportSpec

# A solver's noise lifts a lossless cell a little above 1. Far above, the column was misread.
_NOISE, _TOO_LARGE = 1.0005, 1.05
# A wrong sign shows as a difference well above this, and a coarse mesh as one below it.
_DISCORD = 0.05


def check_passivity(points: Points, options: ImportSpec, findings: Findings) -> None:
    """No incident wave may come back stronger: the largest singular value of S is at most 1."""
    matrices = points.matrices
    if not points.is_modal and points.axes[1].levels.any():
        matrices = modes_from_fields(matrices, points.values(1), points.values(2))
    powers = np.fmax(matrices.real**2 + matrices.imag**2, 0)
    first, second = powers[:, 0, 0] + powers[:, 1, 0], powers[:, 0, 1] + powers[:, 1, 1]
    overlap = np.abs(matrices[:, 0, 0].conj() * matrices[:, 0, 1] + matrices[:, 1, 0].conj() * matrices[:, 1, 1])
    gain = np.sqrt((first + second) / 2 + np.hypot((first - second) / 2, np.fmax(overlap, 0)))
    if matrices is not points.matrices:
        # Where S cannot be formed, a field ratio still cannot exceed 1 / cos θ.
        largest = np.fmax.reduce(np.abs(points.matrices).reshape(-1, 4), axis=1)
        gain = np.fmax(gain, largest * np.cos(np.radians(points.values(1))))
    worst = int(np.argmax(gain))
    if gain[worst] <= _NOISE:
        return
    breach = (
        f"magnitude is above 1 at {np.count_nonzero(gain > _NOISE):,} of {len(gain):,} points, "
        f"and reaches {gain[worst]:.4g} at {points.spoken(worst)}."
    )
    if gain[worst] > _TOO_LARGE and not options.allow_gain:
        raise InputError(
            f"the {breach} A passive cell cannot do that. Check the magnitude's unit (--unit magnitude=dB) and the "
            "modes (--modes, --flip). For a cell that amplifies, add --allow-gain."
        )
    findings.warn(f"The {breach} The values are kept as they are.")


def check_modes(points: Points, symmetry: Symmetry, options: ImportSpec, findings: Findings) -> None:
    """At normal incidence R cannot depend on φ. There, and wherever the cell has a half turn, S is symmetric."""
    theta = points.values(1)
    is_complete = ~np.isnan(points.matrices[:, 0, 1] + points.matrices[:, 1, 0])
    if not points.is_modal or not is_complete.any():
        return
    normal = np.flatnonzero((theta == 0) & is_complete)
    cells = combinations([points.axes[0], *points.axes[3:]], len(theta))[0][normal]
    phi = points.values(2)[normal]
    reciprocal = points.matrices[is_complete] if symmetry.half_turn else points.matrices[normal]

    def discord(flips: tuple[str, ...]) -> float:
        fields = fields_from_modes(flipped(points.matrices[normal], flips), theta[normal], phi)
        one_of_each = np.empty((cells.max(initial=0) + 1, 2, 2), complex)
        one_of_each[cells] = fields
        pairs = flipped(reciprocal, flips) if flips else reciprocal
        return max(_largest(fields - one_of_each[cells]), _largest(pairs[:, 0, 1] - pairs[:, 1, 0]))

    if (found := discord(())) > _DISCORD:
        breach = f"the TE/TM matrix breaks reciprocity, or changes with φ at normal incidence, by {found:.2g}"
        for flips in (("cross",), ("tm",), ("tm", "cross")):
            if discord(flips) < _DISCORD / 2:
                wanted = sorted(set(flips) ^ set(options.flip))
                remedy = f"Use --flip {','.join(wanted)}" if wanted else "Leave out --flip"
                raise InputError(
                    f"{breach}, because its modes have other signs than assumed. {remedy}, which mends it."
                )
        findings.warn(f"{breach[0].upper()}{breach[1:]}. Check --modes, and how the ports follow the angles.")
    elif _largest(flipped(points.matrices[:: len(theta) // 10_000 + 1], ("cross",))[:, 0, 1]) > 1e-6:
        is_confirmed = len(normal) > 0 and discord(("cross",)) > _DISCORD
        findings.assume(
            "The modes carry unit power, with TE along ẑ × β̂ and TM along β̂ (--flip). "
            + ("The data at normal incidence confirm" if is_confirmed else "The data cannot confirm")
            + " the sign of the cross terms."
        )


def check_causality(points: Points, findings: Findings) -> None:
    """Under exp(+jωt), the phase of a cell with little loss falls as the frequency rises."""
    if len(points.axes[0].levels) == 1:
        return
    cells, count = combinations(points.axes[1:], len(points.matrices))
    starts = np.searchsorted(points.axes[0].codes, np.arange(len(points.axes[0].levels) + 1))
    rising = falling = 0
    # The points of each frequency lie together. A few pairs of neighbouring frequencies tell.
    for level in range(0, len(starts) - 2, len(starts) // 8 + 1):
        low, high = slice(*starts[level : level + 2]), slice(*starts[level + 1 : level + 3])
        before = np.full((count, 2), np.nan, complex)
        before[cells[low]] = points.matrices[low].diagonal(axis1=1, axis2=2)
        turn = points.matrices[high].diagonal(axis1=1, axis2=2) * before[cells[high]].conj()
        turn = turn[turn.real > 0.3]
        rising += int((turn.imag > 1e-4).sum())
        falling += int((turn.imag < -1e-4).sum())
    if rising > 3 * falling + 1:
        findings.warn(
            "The phase rises with frequency, where that of a passive cell falls. Check --time-convention, and that "
            "--deembed-mm is not too long."
        )


def check_scale(points: Points, period_mm: tuple[float, float], findings: Findings) -> None:
    """A slip of units shows as a cell or a shape of an odd size."""
    period = max(period_mm)
    electrical = period / wavelength_mm(float(points.axes[0].levels[-1]))
    if not 0.02 < electrical < 1.5:
        findings.warn(f"The period is {electrical:.3g} wavelengths. Check --period-mm and the frequency's unit.")
    for axis in points.axes[3:]:
        largest = np.abs(axis.levels).max()
        if axis.unit == "mm" and not (0.15 if axis.doubt else 0.01) < largest / period <= 1.5:
            findings.warn(f"{axis.name} reaches {largest:g} mm in a period of {period:g} mm. Check its unit (--unit).")


def check_symmetry(points: Points, symmetry: Symmetry, is_square: bool, findings: Findings) -> None:
    """`points` are in x and y. A mirror plane that holds the incident wave allows no crosspolar reflection."""
    if not (symmetry.mirror_x or symmetry.mirror_y):
        return
    is_normal, plane = points.values(1) == 0, points.values(2) % 180
    pure = points.matrices[is_normal | (symmetry.mirror_y & (plane == 0)) | (symmetry.mirror_x & (plane == 90))]
    normal = points.matrices[is_normal & is_square]
    breach = max(_largest(pure[:, 0, 1]), _largest(pure[:, 1, 0]), _largest(normal[:, 0, 0] - normal[:, 1, 1]) / 4)
    if breach > _DISCORD:
        findings.warn(
            "The data contradict the cell's symmetry, by which other azimuths are found. Check --symmetry and --cell."
        )


def check_known(points: Points, options: ImportSpec, findings: Findings) -> None:
    """`points` are in x and y. Say which coefficients the data do not give."""
    unknown = np.isnan(points.matrices)
    lost = np.flatnonzero(points.is_whole & unknown[:, 0, 0] & unknown[:, 1, 1])
    if len(lost) and (options.holes != "keep" or len(lost) == len(unknown)):
        raise InputError(
            f"at φ = {points.values(2)[lost[0]]:g}°, off the principal planes, ρxx and ρyy each depend on all four "
            "TE/TM coefficients, and some are missing. Export all four, add --holes keep to use the principal planes "
            "alone, or state the cell's symmetry: --symmetry square gives the rest at 45°. If the modes are really x "
            "and y, add --modes x,y."
        )
    if unknown.all():
        raise InputError("no point has a whole value. Check that magnitudes and phases are given at the same points.")
    names = np.array(["ρxx", "ρxy", "ρyx", "ρyy"])
    unknown = unknown.reshape(-1, 4) if points.is_whole.all() else unknown.reshape(-1, 4)[points.is_whole]
    if len(unknown) and unknown.any():
        never = unknown.all(axis=0)
        partly = ", ".join(names[unknown.any(axis=0) & ~never])
        spoken = filter(None, [", ".join(names[never]), partly and f"all of {partly}"])
        findings.warn(f"The data do not give {', nor '.join(spoken)}. What is missing is stored as unknown, not as 0.")


def _largest(values: Complexes | Floats) -> float:
    return float(np.fmax.reduce(np.abs(values), axis=None, initial=0))
