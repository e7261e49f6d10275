"""The protocol of targets, and the values that they speak in."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from cellsurrogate.antenna.far_field import FarField, Radiator, SkyPattern
from cellsurrogate.antenna.frames import CIRCULAR, axial_ratio_db
from cellsurrogate.antenna.lobes import Lobe, Region, highest
from cellsurrogate.antenna.near_field import Sheet, electric_field, sheets_of
from cellsurrogate.antenna.scale import GAIN, Scale
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.units import decibels, wavenumber
from cellsurrogate.design.targets.limits import Limit


@dataclass(frozen=True)
class Figure:
    """A figure of merit, under its key in results.json. `value` is None if it is not known.

    `zone` names the part of a target that it is for. `goal` is an upper limit if `at_most`, and else a lower one.
    """

    key: str
    value: float | None
    goal: float | None = None
    at_most: bool = False
    zone: str = ""

    @property
    def reached(self) -> bool:
        """A goal on a figure that is not known is not reached."""
        if self.goal is None or self.value is None:
            return self.goal is None
        return self.value <= self.goal if self.at_most else self.value >= self.goal


@dataclass(frozen=True, eq=False)
class Reading:
    """A far field, with what several figures need worked out once, and only if one asks."""

    far: FarField
    crosspolar_known: bool = True
    scale: Scale = GAIN

    @cached_property
    def sky(self) -> SkyPattern:
        return self.far.sky()

    @cached_property
    def peak(self) -> Lobe:
        peak = highest(self.far, self.sky)
        assert peak is not None
        return peak

    def peak_in(self, region: Region) -> Lobe:
        inside = region(np.array([self.peak.u]), np.array([self.peak.v]))[0]
        return self.peak if inside else highest(self.far, self.sky, region) or self.peak

    @cached_property
    def _sheets(self) -> list[Sheet]:
        return sheets_of(self.far)

    def near_field(self, points_mm: Floats) -> Complexes:
        """(3, m) -> (3, m): the RMS phasors of what the board reflects, in V/m."""
        return self.scale.volts_per_metre * electric_field(self._sheets, self.far.radiator.frequency_ghz, points_mm)

    def field_dbv_per_m(self, points_mm: Floats) -> Floats:
        return decibels((np.abs(self.near_field(points_mm)) ** 2).sum(axis=0))

    def crosspolar(self, value_db: float) -> float | None:
        """A crosspolar figure, if the cell's cross terms are known. Past 100 dB it is rounding noise."""
        return float(np.clip(value_db, -100, 100)) if self.crosspolar_known else None

    def axial_ratio(self, xpd_db: float, goal_db: float | None, zone: str) -> list[Figure]:
        """Of a circular beam, over a region whose least XPD is given. It is 100 if the other hand wins anywhere."""
        if self.far.polarization not in CIRCULAR:
            return []
        return [Figure("axial_ratio_db", self.crosspolar(axial_ratio_db(max(xpd_db, 0))), goal_db, True, zone)]


class Target(Protocol):
    @property
    def centre_uv(self) -> tuple[float, float]:
        """Where the beam points, roughly."""

    @property
    def shaped(self) -> bool:
        """Whether the starting phase needs a synthesis to follow it."""

    @property
    def outlines(self) -> list[Floats]:
        """Lines of shape (k, 2) in (u, v), to draw over a pattern."""

    def aperture_phase(self, radiator: Radiator, power: Floats) -> Floats:
        """(cells,): an unwrapped phase of the reflected field, in radians, given the power on each cell."""

    def limits(self, radiator: Radiator, focused_gain: float) -> list[Limit]:
        """`focused_gain` is the gain, as a ratio, with all cells in phase at the centre."""

    def figures(self, reading: Reading) -> list[Figure]: ...

    def impossible(self, focused_gain: float, intercepted: float) -> list[str]:
        """Why the gain that is asked cannot be had, given the share of the feed's power that meets the array."""


def steering_phase(radiator: Radiator, u: float | Floats, v: float | Floats) -> Floats:
    aperture = radiator.aperture
    return -wavenumber(radiator.frequency_ghz) * (u * aperture.x_mm + v * aperture.y_mm)


def above_focused_gain(goal_dbi: float | None, focused_gain: float) -> list[str]:
    most_dbi = 10 * np.log10(focused_gain)
    if goal_dbi is None or goal_dbi <= most_dbi:
        return []
    return [
        f"A gain of {goal_dbi:g} dBi cannot be had: with every cell in phase, this aperture and feed give "
        f"{most_dbi:.2f} dBi. Lower the goal, or use more cells."
    ]
