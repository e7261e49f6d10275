"""A measured cut, and the same figures of it and of a predicted far field."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cellsurrogate.antenna.far_field import FarField
from cellsurrogate.antenna.frames import to_uv, unit_vectors
from cellsurrogate.antenna.lobes import Lobe
from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.units import decibels

#: A dip ends the main lobe only once the level has fallen by this much, so that noise at the top does not.
_MAIN_LOBE_DB = 10.0
#: The far lobes start this many half-power widths from the peak.
_FAR_WIDTHS = 5


@dataclass(frozen=True, eq=False)
class MeasuredCut:
    """Copolar levels at rising angles: in dBi if `absolute`, and else relative to their own peak.

    `cut` says what the angle is: θ in the plane `phi_deg`, or the angle from the beam along or across that plane.
    """

    name: str
    angle_deg: Floats
    level_db: Floats
    absolute: bool
    cut: Literal["theta", "along", "across"]
    phi_deg: float
    frequency_ghz: float
    polarization: str

    def predicted_db(self, far: FarField, peak: Lobe) -> Floats:
        """At the same angles and on the same scale, with NaN behind the board."""
        angles, plane = np.radians(self.angle_deg), unit_vectors(*to_uv(90, self.phi_deg)) * [1, 1, 0]
        centre = np.array([0.0, 0, 1]) if self.cut == "theta" else unit_vectors(peak.u, peak.v)
        sideways = np.cross([0, 0, 1], plane)
        step = np.cross(sideways, centre)
        step = np.cross(centre, step) if self.cut == "across" else step
        u, v, w = np.outer(centre, np.cos(angles)) + np.outer(step / np.linalg.norm(step), np.sin(angles))
        gain = np.where(w > 0, decibels(np.abs(far.at(u, v)[0]) ** 2), np.nan)
        return gain if self.absolute else gain - np.nanmax(gain, initial=-300)


def cut_figures(angle_deg: Floats, level_db: Floats, width_deg: float | None = None) -> dict[str, float]:
    """NaN for what the cut does not show. The far lobes start at a multiple of `width_deg`, or of its own width."""
    top = int(level_db.argmax())
    below, edges, outside = level_db[top] - level_db, [], np.zeros(len(level_db), dtype=bool)
    for side in (np.arange(top, -1, -1), np.arange(top, len(level_db))):
        drop = below[side]
        first = int(np.argmax(drop > 3))
        edges.append(
            np.interp(3, drop[first - 1 : first + 1], angle_deg[side[first - 1 : first + 1]]) if first else np.nan
        )
        dips = np.flatnonzero((drop[:-1] > _MAIN_LOBE_DB) & (np.diff(drop) < 0))
        outside[side[dips[0] :] if dips.size else side[:0]] = True
    width = edges[1] - edges[0]
    far = np.abs(angle_deg - angle_deg[top]) > _FAR_WIDTHS * (width_deg or width)
    return {
        "peak_db": float(level_db[top]),
        "peak_deg": float(np.mean(edges) if np.isfinite(width) else angle_deg[top]),
        "beamwidth_deg": float(width),
        "sidelobe_db": float(-below[outside].min()) if outside.any() else np.nan,
        "mean_far_lobes_db": float(decibels(np.mean(10 ** (-below[far] / 10)))) if far.any() else np.nan,
    }
