"""Places on a spherical Earth as directions of an antenna on a geostationary satellite."""

import math
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats
from cellsurrogate.base.errors import InputError, suggestion

EARTH_RADIUS_KM = 6378.137
ORBIT_RADIUS_KM = 42164.17

_NORTH_ANGLE_DEG = {"+u": 0, "+v": 90, "-u": 180, "-v": 270}


@dataclass(frozen=True)
class GeostationaryView:
    """The array sees the place `aim_lonlat_deg` at (`aim_theta_deg`, `aim_phi_deg`), with north toward `north` there.

    The array's frame is right-handed and faces the Earth, so with north toward +u, east lies toward +v.
    """

    slot_longitude_deg: float
    aim_lonlat_deg: tuple[float, float]
    aim_theta_deg: float = 0.0
    aim_phi_deg: float = 0.0
    north: str = "+u"

    def __post_init__(self) -> None:
        if self.north not in _NORTH_ANGLE_DEG:
            raise InputError(f"north is '{self.north}'. {suggestion(self.north, _NORTH_ANGLE_DEG)}")
        if not abs(self.slot_longitude_deg) <= 360:
            raise InputError(f"slot_longitude_deg is {self.slot_longitude_deg:g}. Give degrees east, within ±360.")
        if not (abs(self.aim_theta_deg) < 90 and math.isfinite(self.aim_phi_deg)):
            raise InputError(
                f"the aim point is at θ = {self.aim_theta_deg:g}°, φ = {self.aim_phi_deg:g}°. "
                "Give a direction in front of the array, with aim_theta_deg below 90."
            )
        aim = np.array([self.aim_lonlat_deg], dtype=float)
        if not (np.isfinite(aim).all() and self.sees(aim)[0]):
            swapped = np.isfinite(aim).all() and self.sees(aim[:, ::-1])[0]
            raise InputError(
                f"the aim point {list(self.aim_lonlat_deg)} lies beyond the Earth's edge as seen from longitude "
                f"{self.slot_longitude_deg:g}°. "
                + ("Its two numbers look swapped: give longitude first." if swapped else "Check it and the slot.")
            )

    def unwrapped(self, lonlat_deg: Floats) -> Floats:
        """(n, 2) -> (n, 2): the same places with longitudes within 180° of the slot, so that no edge jumps."""
        turns = np.rint((lonlat_deg[:, :1] - self.slot_longitude_deg) / 360)
        return lonlat_deg - turns * [360, 0]

    def sees(self, lonlat_deg: Floats) -> Bools:
        """(n, 2) -> (n,): whether the satellite is above each place's horizon."""
        on_earth = np.all(np.abs(lonlat_deg) <= [360, 90], axis=1)
        return on_earth & (self._verticals(lonlat_deg)[:, 0] >= EARTH_RADIUS_KM / ORBIT_RADIUS_KM)

    def directions(self, lonlat_deg: Floats) -> Floats:
        """(n, 2) -> (n, 3) of (u, v, w)."""
        aim = self._sight_lines(np.array([self.aim_lonlat_deg], dtype=float))[0]
        north = np.array([0.0, 0.0, 1.0]) - aim[2] * aim
        north /= np.linalg.norm(north)
        theta, phi, turn = np.radians([self.aim_theta_deg, self.aim_phi_deg, _NORTH_ANGLE_DEG[self.north]])
        radial = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
        along_phi = np.array([-np.sin(phi), np.cos(phi), 0.0])
        # Ludwig's third definition carries the array's axes to the aim direction.
        up = np.cos(turn - phi) * np.cross(along_phi, radial) + np.sin(turn - phi) * along_phi
        in_earth_frame = np.array([north, np.cross(aim, north), aim])
        in_array_frame = np.array([up, np.cross(radial, up), radial])
        return self._sight_lines(lonlat_deg) @ (in_earth_frame.T @ in_array_frame)

    def _verticals(self, lonlat_deg: Floats) -> Floats:
        """Unit vectors from the Earth's centre, with x toward the satellite and z toward the north pole."""
        east, up = np.radians(lonlat_deg - [self.slot_longitude_deg, 0]).T
        return np.column_stack([np.cos(up) * np.cos(east), np.cos(up) * np.sin(east), np.sin(up)])

    def _sight_lines(self, lonlat_deg: Floats) -> Floats:
        lines = EARTH_RADIUS_KM * self._verticals(lonlat_deg) - [ORBIT_RADIUS_KM, 0, 0]
        return lines / np.linalg.norm(lines, axis=1, keepdims=True)
