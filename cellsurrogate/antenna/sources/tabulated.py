"""A feed whose pattern is interpolated in a table of one port's far field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from cellsurrogate.antenna.sources.field_table import SAME_ANGLE_DEG, FieldSamples, FieldTable, field_table, turned
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import decibels

#: A Gaussian beam cut off at this level has lost 1 % of its power.
MAX_EDGE_LEVEL_DB = -20.0

_MAX_TILT_DEG = 10
_WRAPPED_COLUMNS = 8


@dataclass(frozen=True)
class _Port:
    """`hand` is 1 for RHCP, −1 for LHCP and 0 for a linear port, whose field lies `tilt_deg` from x."""

    hand: int
    tilt_deg: int = 0

    @property
    def axis_field(self) -> Complexes:
        """Once a linear port has been turned onto x."""
        return np.array([1, -1j * self.hand]) / math.sqrt(1 + self.hand**2)

    def __str__(self) -> str:
        if self.hand:
            name = "RHCP" if self.hand > 0 else "LHCP"
            return f"The feed's file is its {name} port. The other hand is taken as its mirror image."
        if self.tilt_deg in (0, 90):
            own, other = "yx" if self.tilt_deg else "xy"
            return (
                f"The feed's file is its linear {own} port. The {other} port is taken as the same feed turned by 90°."
            )
        return (
            f"The feed's file is linearly polarised at {self.tilt_deg}° from x. "
            "The x and y ports are taken as the same feed, turned about its axis."
        )


@dataclass(frozen=True, eq=False)
class _Surface:
    """A bicubic spline of the Ludwig-3 field over θ and φ in degrees, with nothing beyond the table's last θ."""

    spline: Any
    last_theta_deg: float
    first_phi_deg: float
    scale: complex = 1

    def __call__(self, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        values = self.spline(np.stack([theta_deg, self._within_turn(phi_deg)], axis=-1)).view(complex)
        return np.where(theta_deg[..., None] <= self.last_theta_deg + SAME_ANGLE_DEG, self.scale * values, 0)

    def on_grid(self, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """(t,), (p,) -> (t, p, 2), within the table's θ. One axis at a time is many times quicker than each point."""
        from scipy.interpolate import BSpline

        theta_knots, phi_knots = self.spline.t
        at_phi = BSpline(phi_knots, self.spline.c, 3, axis=1)(self._within_turn(phi_deg))
        return self.scale * BSpline(theta_knots, at_phi, 3)(theta_deg).view(complex)

    def _within_turn(self, phi_deg: Floats) -> Floats:
        return self.first_phi_deg + (phi_deg - self.first_phi_deg) % 360

    def overlap(self, other: "_Surface", up_to_deg: float = 180) -> float:
        """Re ∮ E*·E' dΩ / 4π. With itself, this is the radiated power."""
        last_deg = min(self.last_theta_deg, other.last_theta_deg, up_to_deg)
        (theta_deg, step_deg), phi_deg = np.linspace(0, last_deg, 721, retstep=True), np.arange(0.0, 360, 5)
        own, others = (surface.on_grid(theta_deg, phi_deg) for surface in (self, other))
        product = (own.conj() * others).real.sum(axis=(1, 2)) / len(phi_deg)
        return float(np.trapezoid(product * np.sin(np.radians(theta_deg)), dx=math.radians(step_deg))) / 2


class TabulatedPattern:
    """A `FeedPattern` from one port's samples at one or more frequencies, normalised to its radiated power.

    `assumptions` says what the samples left open. `frequencies_ghz` is empty if they name none.
    """

    def __init__(self, samples: Sequence[FieldSamples]) -> None:
        samples = sorted(samples, key=lambda one: one.frequency_ghz or 0)
        self.frequencies_ghz = tuple(one.frequency_ghz for one in samples if one.frequency_ghz is not None)
        _check_frequencies(self.frequencies_ghz, len(samples))
        tables = [field_table(one) for one in samples]
        remarks = [_remarks_on_reach(table) for table in tables]
        self._port = _port_of(tables[len(tables) // 2])
        tables = [_completed(table, self._port) for table in tables]
        self._surfaces = [_surface(table, self._port) for table in tables]
        self._overlaps = [lower.overlap(upper) for lower, upper in pairwise(self._surfaces)]
        self.assumptions: tuple[str, ...] = (
            str(self._port),
            _remark_on_frequencies(self.frequencies_ghz),
            "The origin of the feed's file is put at the feed's position, and its +z axis along the feed's aim.",
            *dict.fromkeys(remark for table in tables for remark in table.assumptions),
            *max(remarks, key=len),
        )

    def field(self, frequency_ghz: float, theta_rad: Floats, phi_rad: Floats) -> Complexes:
        """(n,), (n,) -> (n, 2, 2): the Ludwig-3 x and y components (rows) of the x and y ports (columns)."""
        theta_deg, phi_deg = np.degrees(theta_rad), np.degrees(phi_rad)
        own = self._own_port(frequency_ghz, theta_deg, phi_deg)
        if not self._port.hand:
            return np.stack([own, turned(self._own_port(frequency_ghz, theta_deg, phi_deg - 90), 90)], axis=-1)
        mirrored = self._own_port(frequency_ghz, theta_deg, -phi_deg) * [1, -1]
        # RHCP is (x − jy)/√2, and LHCP is (x + jy)/√2.
        return np.stack([own + mirrored, 1j * self._port.hand * (own - mirrored)], axis=-1) / math.sqrt(2)

    def _own_port(self, frequency_ghz: float, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        known = self.frequencies_ghz or (frequency_ghz,)
        index, upper = divmod(float(np.interp(frequency_ghz, known, np.arange(len(known)))), 1)
        field = self._surfaces[int(index)](theta_deg, phi_deg)
        if not upper:
            return field
        lower = 1 - upper
        power = lower**2 + upper**2 + 2 * lower * upper * self._overlaps[int(index)]
        mixed = np.add(lower * field, upper * self._surfaces[int(index) + 1](theta_deg, phi_deg), dtype=complex)
        return mixed / math.sqrt(power)


def _check_frequencies(frequencies_ghz: Sequence[float], count: int) -> None:
    is_distinct = len(set(frequencies_ghz)) == count or (count == 1 and not frequencies_ghz)
    if not (count and is_distinct and all(0 < frequency < math.inf for frequency in frequencies_ghz)):
        raise InputError(
            f"there are {count} patterns, at the frequencies {list(frequencies_ghz)} GHz. "
            "Give each a frequency of its own, above 0."
        )


def _remark_on_frequencies(frequencies_ghz: Sequence[float]) -> str:
    if len(frequencies_ghz) > 1:
        return (
            f"The feed's pattern is interpolated among {len(frequencies_ghz)} frequencies from {frequencies_ghz[0]:g} "
            f"to {frequencies_ghz[-1]:g} GHz. Outside them, the nearest is used unchanged."
        )
    held = f"is for {frequencies_ghz[0]:g} GHz" if frequencies_ghz else "names no frequency"
    return f"The feed's file {held}. Its pattern is used unchanged at every frequency."


def _remarks_on_reach(table: FieldTable) -> list[str]:
    """Raises InputError if the table is no beam along +z, or too little of one to give its power."""
    power = np.sum(np.abs(table.field) ** 2, axis=2)
    axis_db, edge_db = decibels(power[[0, -1]].mean(axis=1))
    peak_deg, last_deg = table.theta_deg[power.max(axis=1).argmax()], table.theta_deg[-1]
    if axis_db < -10:
        raise InputError(
            f"the pattern peaks at θ = {peak_deg:g}°, and is {-axis_db:.0f} dB lower on the axis. "
            "Export it in a frame whose +z axis is the feed's."
        )
    if last_deg < 89 and edge_db > MAX_EDGE_LEVEL_DB:
        raise InputError(
            f"the pattern ends at θ = {last_deg:.4g}°, only {-edge_db:.1f} dB below its peak, so its radiated power "
            "is unknown. Export it out to θ = 90° or, better, 180°."
        )
    remarks = []
    if axis_db < -1:
        remarks.append(f"The feed's peak lies {peak_deg:g}° off its axis, {-axis_db:.1f} dB above the level there.")
    if last_deg + (last_deg - table.theta_deg[-2]) < 180 - SAME_ANGLE_DEG:
        remarks.append(
            f"The feed's pattern ends at θ = {last_deg:.4g}°, {min(-edge_db, 99):.0f} dB below its peak. "
            "It is taken to radiate nothing beyond, so any power there makes the gain too high."
        )
    # A complex step of 1 at the peak is 60° of phase.
    level_step = np.abs(np.diff(np.sqrt(power), axis=0)).max()
    if level_step > 0.4 or np.linalg.norm(np.diff(table.field, axis=0), axis=2).max() > 1:
        remarks.append(
            "The feed's field changes much from one θ to the next, so its interpolation is rough. "
            "Export finer steps, with the origin at the phase centre."
        )
    return remarks


def _port_of(table: FieldTable) -> _Port:
    x, y = table.ludwig3[0].mean(axis=0)
    power, product = abs(x) ** 2 + abs(y) ** 2, 2 * x * y.conjugate()
    # Stokes parameters: the port is circular if it is nearer a pole of the Poincaré sphere than the equator.
    if abs(product.imag) > power / math.sqrt(2):
        return _Port(1 if product.imag > 0 else -1)
    tilt_deg = round(math.degrees(math.atan2(product.real, abs(x) ** 2 - abs(y) ** 2)) / 2)
    return _Port(0, 0 if abs(tilt_deg) <= _MAX_TILT_DEG else 90 if abs(tilt_deg) >= 90 - _MAX_TILT_DEG else tilt_deg)


def _completed(table: FieldTable, port: _Port) -> FieldTable:
    """Turned so that a linear port lies along x, and filled out in φ by the symmetry that such a port usually has."""
    given = table = replace(table, phi_deg=table.phi_deg - port.tilt_deg)
    if port.hand:
        images = [(given.phi_deg + 90 * turns, given.field * (-1j * port.hand) ** turns) for turns in (2, 1, 3)]
        symmetry = "the same after each quarter turn"
    else:
        phi_deg, field = given.phi_deg, given.field
        images = [(-phi_deg, field * [1, -1]), (180 - phi_deg, field * [-1, 1]), (phi_deg + 180, -field)]
        symmetry = "symmetric about its E- and H-planes"
    for image in images:
        table = table if table.goes_round else table.with_cuts(*image)
    if table.phi_gaps_deg.max() > 90.1:
        raise InputError(
            "the pattern's cuts leave more than 90° of φ unknown. Export at least the E-plane and the H-plane."
        )
    if len(table.phi_deg) == len(given.phi_deg):
        return table
    remark = f"The feed's file covers only part of the turn in φ. The feed is taken as {symmetry}."
    return replace(table, assumptions=(*table.assumptions, remark))


def _surface(table: FieldTable, port: _Port) -> _Surface:
    """Normalised to its power, and to a phase of 0 on the axis so that ports and frequencies add in phase."""
    from scipy.interpolate import NdBSpline, make_interp_spline

    near_axis = table.ludwig3[0]
    on_axis = np.vdot(port.axis_field, near_axis.mean(axis=0))
    if abs(on_axis) ** 2 < 0.6 * np.mean(np.sum(np.abs(near_axis) ** 2, axis=1)):
        raise InputError(
            "the polarisation on the axis is not the same in every cut and at every frequency. "
            "Check that the file holds one port, and that its components are the kind that it says."
        )
    count = max(144, len(table.phi_deg) + len(table.phi_deg) % 2)
    columns = np.arange(-_WRAPPED_COLUMNS, count + _WRAPPED_COLUMNS + 1)
    phi_deg = table.phi_deg[0] + columns * 360 / count
    field = _at_phi(table, phi_deg)
    # A few rows from across the axis keep the spline smooth there.
    across = np.flatnonzero(table.theta_deg > SAME_ANGLE_DEG)[3::-1]
    opposite = (columns + count // 2) % count + _WRAPPED_COLUMNS
    theta_deg = np.concatenate([-table.theta_deg[across], table.theta_deg])
    along_theta = make_interp_spline(theta_deg, np.concatenate([field[across][:, opposite], field]).view(float))
    along_phi = make_interp_spline(phi_deg, along_theta.c, axis=1)
    spline = NdBSpline((along_theta.t, along_phi.t), np.ascontiguousarray(along_phi.c.swapaxes(0, 1)), 3)
    surface = _Surface(spline, table.theta_deg[-1], table.phi_deg[0])
    power = surface.overlap(surface)
    if (forward := surface.overlap(surface, up_to_deg=90) / power) < 0.4:
        raise InputError(
            f"only {100 * forward:.0f} % of the power goes forward. "
            "Export the pattern in a frame whose +z axis is the feed's."
        )
    return replace(surface, scale=abs(on_axis) / on_axis / math.sqrt(power))


def _at_phi(table: FieldTable, phi_deg: Floats) -> Complexes:
    """The Ludwig-3 field (t, k, 2) at other φ (k,)."""
    count = len(table.phi_deg)
    if count < 72 and table.is_even_in_phi:
        # A horn's Eθ and Eφ have few harmonics in φ, so a Fourier series through few cuts is exact.
        orders = np.fft.fftfreq(count, 1 / count)
        waves = np.exp(1j * np.outer(np.radians(phi_deg - table.phi_deg[0]), orders))
        waves = np.where(np.isclose(orders, -count / 2), waves.real, waves)
        return turned(waves @ np.fft.fft(table.field, axis=1) / count, phi_deg)
    from scipy.interpolate import CubicSpline

    field = table.ludwig3
    closed = np.append(table.phi_deg, table.phi_deg[0] + 360), np.hstack([field, field[:, :1]])
    return np.ascontiguousarray(CubicSpline(*closed, axis=1, bc_type="periodic")(phi_deg))
