"""A beam that follows a shape in one plane, and is a pencil across it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cellsurrogate.antenna.far_field import Radiator
from cellsurrogate.antenna.lobes import highest, highest_side_lobe
from cellsurrogate.base.arrays import Bools, Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import decibels, wavenumber
from cellsurrogate.design.targets.limits import MAIN_LOBE_RADIUS, Level, Limit, amplitude, gain_limit, side_lobe_limit
from cellsurrogate.design.targets.target import Figure, Reading, above_focused_gain

#: The share of the ripple allowed that the optimiser leaves for the model's error.
_RIPPLE_MARGIN = 0.25


@dataclass(frozen=True, eq=False)
class Shaped:
    """`shape_db` against `theta_deg`, which may be negative, in the plane φ = `phi_deg`. Its level is free.

    Ripple is half the spread of gain − shape. Side lobes are all that lies more than `sidelobe_beyond_uv` to
    either side of the shaped line, all that lies past the transitions at its ends, and any lobe within those.
    """

    theta_deg: Floats
    shape_db: Floats
    phi_deg: float = 0.0
    ripple_db: float = 1.0
    min_gain_dbi: float | None = None
    max_sidelobe_db: float | None = None
    sidelobe_beyond_uv: float | None = None
    shaped = True

    def __post_init__(self) -> None:
        if len(self.theta_deg) < 2 or (np.diff(self.theta_deg) <= 0).any() or np.abs(self.theta_deg).max() >= 90:
            raise InputError("the shape needs two or more different angles, rising, between −90° and 90°. Check them.")

    @property
    def centre_uv(self) -> tuple[float, float]:
        directions, shape = self.line(200)
        centre = np.average(directions, weights=shape**2)
        return float(centre.real), float(centre.imag)

    @property
    def outlines(self) -> list[Floats]:
        ends = self.line(2)[0]
        return [np.column_stack([ends.real, ends.imag])]

    def line(self, count: int) -> tuple[Complexes, Floats]:
        """Directions as u + jv at equal steps, and the shape's amplitude there, which is 1 at its highest."""
        sines = np.linspace(*self._sines, count)
        shape_db = np.interp(np.degrees(np.arcsin(sines)), self.theta_deg, self.shape_db - self.shape_db.max())
        return sines * self._heading, amplitude(shape_db)

    def aperture_phase(self, radiator: Radiator, power: Floats) -> Floats:
        """By stationary phase: each strip of the aperture lights the part of the shape that holds the same power."""
        along = radiator.aperture.x_mm * self._heading.real + radiator.aperture.y_mm * self._heading.imag
        places, strip = np.unique(along.round(6), return_inverse=True)
        directions, shape = self.line(400)
        sines = np.interp(
            _midway(np.bincount(strip, power).astype(float)), _midway(shape**2), (directions / self._heading).real
        )
        path = np.concatenate([[0], np.cumsum(np.diff(places) * (sines[1:] + sines[:-1]) / 2)])
        return -wavenumber(radiator.frequency_ghz) * path[strip]

    def limits(self, radiator: Radiator, focused_gain: float) -> list[Limit]:
        directions, shape = self._sampled(radiator, 16)
        top = int(np.median(np.flatnonzero(shape >= shape.max() * (1 - 1e-9))))
        # The shape takes about this many beams' worth of power.
        most = focused_gain / max(float(np.sum(shape**2)) / 16, 1)
        level = Level(directions, 1 / (shape * len(shape)), most**0.5)
        limits = [gain_limit(directions[top], self.min_gain_dbi, most)]
        for sign in (1, -1):
            bound, margin_db = shape * amplitude(sign * self.ripple_db), _RIPPLE_MARGIN * self.ripple_db
            limits.append(Limit("ripple_db", directions, bound, sign > 0, margin_db, level, weight=0.25))
        if self.max_sidelobe_db is not None:
            radius, (before, after) = self.main_lobe_radius(radiator), self.transitions(radiator)
            turn = np.linspace(-np.pi / 2, np.pi / 2, 37)
            caps = [
                end + self._heading * (length * np.cos(turn) + 1j * radius * np.sin(turn))
                for end, length in ((directions[0], -before), (directions[-1], after))
            ]
            rim = np.concatenate([*caps, *(directions[::2] + side * radius * self._heading for side in (1j, -1j))])
            peak = Level(directions[[top]], np.ones(1), most**0.5)
            limits.append(side_lobe_limit(radiator, partial(self._near, radiator), rim, self.max_sidelobe_db, peak))
        return limits

    def figures(self, reading: Reading) -> list[Figure]:
        far, peak = reading.far, reading.peak_in(partial(self._near, reading.far.radiator))
        peak_dbi = peak.gain_dbi
        beyond = highest(far, reading.sky, lambda u, v: ~self._near(far.radiator, u, v))
        within = highest_side_lobe(far, reading.sky, [peak], partial(self._past_the_ends, far.radiator))
        lobe_db = max((lobe.gain_dbi - peak_dbi for lobe in (beyond, within) if lobe), default=None)
        directions, shape = self._sampled(far.radiator, 64)
        departure = decibels(np.abs(far.at(directions.real, directions.imag)[0] / shape) ** 2)
        return [
            Figure("peak_gain_dbi", peak_dbi, self.min_gain_dbi),
            Figure("ripple_db", float(np.ptp(departure)) / 2, self.ripple_db, at_most=True),
            Figure("sidelobe_db", lobe_db, self.max_sidelobe_db, True),
        ]

    def impossible(self, focused_gain: float, intercepted: float) -> list[str]:
        return above_focused_gain(self.min_gain_dbi, focused_gain)

    def main_lobe_radius(self, radiator: Radiator) -> float:
        return self.sidelobe_beyond_uv or MAIN_LOBE_RADIUS * max(radiator.resolution_uv)

    def transitions(self, radiator: Radiator) -> tuple[float, float]:
        """How far past each end of the line the main lobe may reach. From a lower level it has less far to fall."""
        before, after = self.main_lobe_radius(radiator) * np.sqrt(self.line(2)[1])
        return before, after

    @property
    def _heading(self) -> complex:
        return complex(np.exp(1j * np.radians(self.phi_deg)))

    @property
    def _sines(self) -> tuple[float, float]:
        return np.sin(np.radians(self.theta_deg[0])), np.sin(np.radians(self.theta_deg[-1]))

    def _sampled(self, radiator: Radiator, per_beamwidth: int) -> tuple[Complexes, Floats]:
        span = abs(np.diff(self.line(2)[0])[0])
        return self.line(int(per_beamwidth * span / min(radiator.resolution_uv)) + 2)

    def _near(self, radiator: Radiator, u: Floats, v: Floats) -> Bools:
        turned, (before, after) = (u + 1j * v) / self._heading, self.transitions(radiator)
        past = turned.real - turned.real.clip(*self._sines)
        return np.hypot(past / np.where(past < 0, before, after), turned.imag / self.main_lobe_radius(radiator)) < 1

    def _past_the_ends(self, radiator: Radiator, u: Floats, v: Floats) -> Bools:
        """A maximum within half a beamwidth of an end is a ripple of the beam itself."""
        along = ((u + 1j * v) / self._heading).real
        return np.abs(along - along.clip(*self._sines)) > min(radiator.resolution_uv) / 2


def cosecant_squared(from_deg: float, to_deg: float) -> tuple[Floats, Floats]:
    """θ and the shape in dB."""
    if from_deg * to_deg <= 0:
        raise InputError("a cosecant-squared shape is infinite at 0°. Give from_deg and to_deg of the same sign.")
    theta = np.linspace(min(from_deg, to_deg), max(from_deg, to_deg), 721)
    return theta, -decibels(np.sin(np.radians(theta)) ** 2)


def _midway(powers: Floats) -> Floats:
    """The share of the total that comes before the middle of each item."""
    return (np.cumsum(powers) - powers / 2) / powers.sum()
