"""One pencil beam, or several at once from one feed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cellsurrogate.antenna.far_field import Radiator
from cellsurrogate.antenna.frames import angle_between_deg, frame_along, unit_vectors
from cellsurrogate.antenna.lobes import Lobe, beamwidths_deg, highest, highest_side_lobe
from cellsurrogate.base.arrays import Bools, Complexes, Floats
from cellsurrogate.base.units import decibels
from cellsurrogate.design.targets.limits import (
    AT_MOST,
    CROSSPOLAR_MARGIN_DB,
    MAIN_LOBE_RADIUS,
    Level,
    Limit,
    amplitude,
    gain_limit,
    least_xpd_db,
    side_lobe_limit,
)
from cellsurrogate.design.targets.target import Figure, Reading, above_focused_gain, steering_phase

#: The optimiser holds a peak within this share of λ/size, or of the pointing error allowed if that is less.
_POINTING_SHARE = 0.04
_POINTING_GOAL_SHARE = 0.6
#: That of a strongly tapered beam, in λ/size.
_HALF_POWER_RADIUS = 0.65


@dataclass(frozen=True)
class Pencil:
    """Side lobes are all that lies further than `sidelobe_beyond_uv` from a peak, or without it, all other maxima."""

    directions_uv: tuple[tuple[float, float], ...]
    min_gain_dbi: float | None = None
    max_sidelobe_db: float | None = None
    sidelobe_beyond_uv: float | None = None
    max_pointing_error_deg: float | None = None
    min_xpd_db: float | None = None
    max_axial_ratio_db: float | None = None

    @property
    def centre_uv(self) -> tuple[float, float]:
        u, v = np.mean(self.directions_uv, axis=0)
        return float(u), float(v)

    @property
    def shaped(self) -> bool:
        return len(self.directions_uv) > 1

    @property
    def outlines(self) -> list[Floats]:
        return [np.array([direction]) for direction in self.directions_uv]

    def aperture_phase(self, radiator: Radiator, power: Floats) -> Floats:
        phases = np.array([steering_phase(radiator, u, v) for u, v in self.directions_uv])
        if len(phases) == 1:
            return phases[0]
        # Quadratic offsets (Schroeder's) keep the sum's magnitude even, so less is lost by keeping its phase alone.
        offsets = np.pi * np.arange(len(phases)) ** 2 / len(phases)
        return np.angle(np.exp(1j * (phases + offsets[:, None])).sum(axis=0))

    def main_lobe_radii(self, radiator: Radiator) -> Floats:
        """(beams, 2): along u and v."""
        radius = MAIN_LOBE_RADIUS * np.array(radiator.resolution_uv)
        return np.broadcast_to(self.sidelobe_beyond_uv or radius, (len(self.directions_uv), 2))

    def limits(self, radiator: Radiator, focused_gain: float) -> list[Limit]:
        centres = np.array([complex(*direction) for direction in self.directions_uv])
        most = focused_gain / len(centres)
        drift = _POINTING_SHARE * min(radiator.resolution_uv)
        if self.max_pointing_error_deg is not None:
            drift = min(drift, _POINTING_GOAL_SHARE * np.radians(self.max_pointing_error_deg))
        limits = []
        for centre in centres:
            limits.append(gain_limit(centre, self.min_gain_dbi, most))
            # Side lobes are measured from the peak, so their limits need it held as well.
            if self.max_pointing_error_deg is not None or self.max_sidelobe_db is not None:
                limits.append(_pointing_limit(centre, drift, min(radiator.resolution_uv), most**0.5))
        if (xpd_db := least_xpd_db(self.min_xpd_db, self.max_axial_ratio_db)) is not None:
            bound, (along_u, along_v) = float(amplitude(-xpd_db)), radiator.resolution_uv
            disc = np.outer(_HALF_POWER_RADIUS * np.array([0.1, 0.4, 0.7, 1]), np.exp(2j * np.pi * np.arange(16) / 16))
            beams = np.add.outer(centres, along_u * disc.real + 1j * along_v * disc.imag).ravel()
            limits.append(Limit("xpd_db", beams, bound, AT_MOST, CROSSPOLAR_MARGIN_DB, most**0.5, True, bound / 4))
        if self.max_sidelobe_db is not None:
            radii = self.main_lobe_radii(radiator) - drift

            def inside(u: Floats, v: Floats) -> Bools:
                return _within(u, v, centres, radii)

            turn = np.linspace(0, 2 * np.pi, 72, endpoint=False)
            rim = centres[:, None] + (1 + 1e-9) * (radii[:, :1] * np.cos(turn) + 1j * radii[:, 1:] * np.sin(turn))
            peak = Level(centres, np.full(len(centres), 1 / len(centres)), most**0.5)
            limits.append(
                side_lobe_limit(radiator, inside, rim[~inside(rim.real, rim.imag)], self.max_sidelobe_db, peak)
            )
        return limits

    def figures(self, reading: Reading) -> list[Figure]:
        far, sky, several = reading.far, reading.sky, len(self.directions_uv) > 1
        peaks = [self._peak_near(reading, u, v) for u, v in self.directions_uv]
        top = max(peaks, key=lambda peak: peak.gain_dbi)
        figures = [Figure("peak_gain_dbi", top.gain_dbi)] if several else []
        for index, peak in enumerate(peaks):
            figures += self._beam_figures(reading, peak, index, f"direction {index}" if several else "")
        lobe = highest_side_lobe(far, sky, peaks)
        if self.sidelobe_beyond_uv is not None:
            figures.append(Figure("highest_lobe_db", _relative(lobe, top), at_most=True))
            centres = np.array([complex(peak.u, peak.v) for peak in peaks])
            lobe = highest(far, sky, lambda u, v: ~_within(u, v, centres, self.main_lobe_radii(far.radiator)))
        return [*figures, Figure("sidelobe_db", _relative(lobe, top), self.max_sidelobe_db, at_most=True)]

    def impossible(self, focused_gain: float, intercepted: float) -> list[str]:
        return above_focused_gain(self.min_gain_dbi, focused_gain)

    def _peak_near(self, reading: Reading, u: float, v: float) -> Lobe:
        """A grating lobe, or a beam that has gone astray, must not count as the beam that was asked."""
        radii = np.array([reading.far.radiator.resolution_uv]) * (0.75 if self.shaped else 1)
        return reading.peak_in(lambda us, vs: _within(us, vs, np.array([complex(u, v)]), radii))

    def _beam_figures(self, reading: Reading, peak: Lobe, index: int, zone: str) -> Iterator[Figure]:
        aimed = peak if zone else reading.peak
        error = angle_between_deg(self.directions_uv[index], (aimed.u, aimed.v))
        widths = beamwidths_deg(reading.far, peak)
        reach = np.radians(0.6 * max(width or 90 for width in widths)) * np.linspace(-1, 1, 61)
        near = reading.far.on_grid(peak.u + reach, peak.v + reach)
        co, cross = (decibels(np.abs(field) ** 2) for field in (near.co, near.cross))
        yield Figure("peak_gain_dbi", peak.gain_dbi, self.min_gain_dbi, zone=zone)
        yield Figure("pointing_error_deg", error, self.max_pointing_error_deg, at_most=True, zone=zone)
        xpd_db = np.min((co - cross)[co >= peak.gain_dbi - 3])
        yield Figure("xpd_db", reading.crosspolar(xpd_db), self.min_xpd_db, zone=zone)
        yield from reading.axial_ratio(xpd_db, self.max_axial_ratio_db, zone)
        for key, width in zip(("beamwidth_x_deg", "beamwidth_y_deg"), widths, strict=True):
            yield Figure(key, width, at_most=True, zone=zone)


def _relative(lobe: Lobe | None, peak: Lobe) -> float | None:
    return None if lobe is None else lobe.gain_dbi - peak.gain_dbi


def _within(u: Floats, v: Floats, centres: Complexes, radii: Floats) -> Bools:
    offsets = (u[..., None] - centres.real) / radii[:, 0], (v[..., None] - centres.imag) / radii[:, 1]
    return (offsets[0] ** 2 + offsets[1] ** 2).min(axis=-1) < 1


def _pointing_limit(centre: complex, drift: float, resolution: float, nominal: float) -> Limit:
    """A peak lies within `drift` of the centre if the field at twice that, all round, is no more than there."""
    x, y, z = frame_along(unit_vectors(centre.real, centre.imag))
    turn = np.linspace(0, 2 * np.pi, 8, endpoint=False)[:, None]
    ring = np.cos(2 * drift) * z + np.sin(2 * drift) * (np.cos(turn) * x + np.sin(turn) * y)
    # Near a peak the field falls with the square of the angle, so this scales the excess to about error / (λ/size).
    level = Level(np.array([centre]), np.ones(1), nominal * 5 * drift / resolution)
    return Limit("pointing_error_deg", ring[:, 0] + 1j * ring[:, 1], 1.0, AT_MOST, 0.0, level, weight=0.5)
