"""A spot in the near field."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.antenna.far_field import Radiator
from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.units import wavelength_mm, wavenumber
from cellsurrogate.design.targets.limits import Limit
from cellsurrogate.design.targets.target import Figure, Reading

_HALF_POWER_DB = 10 * np.log10(2)
_LINE_POINTS = 161


@dataclass(frozen=True)
class Focus:
    """Its widths are those at half power along x and y through the point, and its depth is that along the ray to it."""

    point_mm: tuple[float, float, float]
    min_field_dbv_per_m: float | None = None
    shaped = False

    @property
    def distance_mm(self) -> float:
        return float(np.linalg.norm(self.point_mm))

    @property
    def centre_uv(self) -> tuple[float, float]:
        return self.point_mm[0] / self.distance_mm, self.point_mm[1] / self.distance_mm

    @property
    def outlines(self) -> list[Floats]:
        return [np.array([self.centre_uv])]

    def aperture_phase(self, radiator: Radiator, power: Floats) -> Floats:
        (x, y, z), aperture = self.point_mm, radiator.aperture
        paths = np.hypot(np.hypot(x - aperture.x_mm, y - aperture.y_mm), z)
        return wavenumber(radiator.frequency_ghz) * (paths - self.distance_mm)

    def limits(self, radiator: Radiator, focused_gain: float) -> list[Limit]:
        return []

    def spot_mm(self, radiator: Radiator) -> Floats:
        """(2,): about how wide the spot is along x and y."""
        slant = 1 - np.square(self.centre_uv)
        widths = np.array(radiator.resolution_uv) * self.distance_mm / np.maximum(slant, 0.05)
        return np.maximum(widths, wavelength_mm(radiator.frequency_ghz) / 2)

    def figures(self, reading: Reading) -> list[Figure]:
        point, radiator = np.array(self.point_mm)[:, None], reading.far.radiator
        figures = [Figure("focus_field_dbv_per_m", float(reading.field_dbv_per_m(point)[0]), self.min_field_dbv_per_m)]
        for axis, spot in enumerate(self.spot_mm(radiator)):
            steps = 2 * spot * np.linspace(-1, 1, _LINE_POINTS)
            width = _lobe(steps, reading.field_dbv_per_m(point + np.eye(3)[:, [axis]] * steps), _LINE_POINTS // 2)[1]
            figures.append(Figure(f"spot_width_{'xy'[axis]}_mm", width, at_most=True))
        # Along the ray, the field is smooth in the inverse of the distance.
        reach = min(
            8 * self.distance_mm * wavelength_mm(radiator.frequency_ghz) / min(radiator.aperture.size_mm) ** 2, 3
        )
        nearest = max(self.point_mm[2] / (2 * max(radiator.aperture.period_mm)), 1)
        inverses = np.linspace(min(1 + reach, nearest), max(1 - reach, 0.05), 2 * _LINE_POINTS)
        levels, start = reading.field_dbv_per_m(point / inverses), int(np.abs(inverses - 1).argmin())
        peak, depth = _lobe(self.distance_mm / inverses, levels, start)
        shift = None if peak is None else self.distance_mm - peak
        return [*figures, Figure("spot_depth_mm", depth, at_most=True), Figure("focal_shift_mm", shift, at_most=True)]

    def impossible(self, focused_gain: float, intercepted: float) -> list[str]:
        return []


def _lobe(places: Floats, levels_db: Floats, start: int) -> tuple[float | None, float | None]:
    """The place of the maximum uphill from `start`, and its width at half power. None if off the line."""
    top = start
    while 0 < top < len(places) - 1 and (step := int(levels_db[top - 1 : top + 2].argmax()) - 1):
        top += step
    if top in (0, len(places) - 1):
        return None, None
    before, level, after = levels_db[top - 1 : top + 2]
    peak = np.interp(top + (before - after) / (2 * (before - 2 * level + after)), np.arange(len(places)), places)
    drops = [(np.maximum.accumulate(level - levels_db[side]), places[side]) for side in (np.s_[top::-1], np.s_[top:])]
    low, high = (np.interp(_HALF_POWER_DB, *each, right=np.nan) for each in drops)
    return float(peak), None if np.isnan(high - low) else float(high - low)
