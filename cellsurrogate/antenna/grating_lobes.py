"""The copies of a beam that a lattice radiates, whatever the phases of its cells."""

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.units import wavelength_mm


def grating_lobe_warning(
    beams_uv: Floats, frequency_ghz: float, period_mm: tuple[float, float], row_shift_mm: float = 0.0
) -> str | None:
    """For beams (n, 2), on the lattice of the vectors (period x, 0) and (row shift, period y)."""
    orders = np.array([(m, n) for m in range(-2, 3) for n in range(-2, 3) if m or n])
    steps = wavelength_mm(frequency_ghz) * orders @ np.linalg.inv([[period_mm[0], row_shift_mm], [0, period_mm[1]]])
    lobes = (beams_uv[:, None] + steps).reshape(-1, 2)
    u, v = lobes[np.hypot(*lobes.T).argmin()]
    if np.hypot(u, v) >= 1:
        return None
    # A lattice that is smaller by this factor puts each lobe on the horizon: |beam + factor × step| = 1.
    along, square = beams_uv @ steps.T, (steps**2).sum(axis=1)
    room = 1 - (beams_uv**2).sum(axis=1, keepdims=True)
    factor = ((np.sqrt(along**2 + square * room) - along) / square).max()
    sides = dict.fromkeys(f"{np.floor(100 * side / factor) / 100:g}" for side in period_mm[: 1 if row_shift_mm else 2])
    theta_deg, phi_deg = np.degrees([np.arcsin(np.hypot(u, v)), np.arctan2(v, u)]).round() % 360
    return (
        f"The period is too large for this beam at {frequency_ghz:g} GHz: a grating lobe lies at θ = {theta_deg:.0f}°, "
        f"φ = {phi_deg:.0f}°, and no layout removes it. Use a period below {' × '.join(sides)} mm, or a beam nearer "
        "the normal."
    )
