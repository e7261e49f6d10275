"""Far-field samples as files hold them, and the same on a grid of θ ≥ 0 and a full turn of φ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError

#: Angles closer than this are one angle, printed with few digits.
SAME_ANGLE_DEG = 2e-3


@dataclass(frozen=True, eq=False)
class FieldSamples:
    """Eθ and Eφ (n, 2), of any scale, in directions (n,) in any order. θ may be negative, or beyond 180°."""

    theta_deg: Floats
    phi_deg: Floats
    field: Complexes
    frequency_ghz: float | None = None
    assumptions: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class FieldTable:
    """Eθ and Eφ (t, p, 2) with a peak of 1, at rising θ (t,) within 0 to 180° and rising φ (p,) within one turn."""

    theta_deg: Floats
    phi_deg: Floats
    field: Complexes
    assumptions: tuple[str, ...] = ()

    @property
    def ludwig3(self) -> Complexes:
        return turned(self.field, self.phi_deg)

    @property
    def phi_gaps_deg(self) -> Floats:
        return np.diff(self.phi_deg, append=self.phi_deg[0] + 360)

    @property
    def is_even_in_phi(self) -> bool:
        return bool(np.ptp(self.phi_gaps_deg) < 10 * SAME_ANGLE_DEG)

    @property
    def goes_round(self) -> bool:
        """Whether φ is sampled all round. Four even cuts fix a circularly symmetric horn's field."""
        return bool(self.phi_gaps_deg.max() <= (90.1 if self.is_even_in_phi else 30.1))

    def with_cuts(self, phi_deg: Floats, field: Complexes) -> "FieldTable":
        """With those of the given cuts (t, k, 2) that lie where this table has none."""
        distance = np.abs((phi_deg[:, None] - self.phi_deg + 180) % 360 - 180).min(axis=1)
        new = distance > min(np.median(self.phi_gaps_deg) / 2, 10)
        phi_deg = np.concatenate([self.phi_deg, self.phi_deg[0] + (phi_deg[new] - self.phi_deg[0]) % 360])
        order = np.argsort(phi_deg)
        return replace(self, phi_deg=phi_deg[order], field=np.hstack([self.field, field[:, new]])[:, order])


def joined(parts: Sequence[FieldSamples]) -> FieldSamples:
    """The directions of several samples of one pattern, with the frequency and the assumptions of the first."""
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in ("theta_deg", "phi_deg", "field")
    }
    return replace(parts[0], **arrays)


def turned(vectors: Complexes, angle_deg: Floats | float) -> Complexes:
    """Vectors (..., 2) turned anticlockwise. Turned by φ, (Eθ, Eφ) becomes Ludwig's third (Ex, Ey)."""
    cosine, sine = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    first, second = vectors[..., 0], vectors[..., 1]
    return np.stack([first * cosine - second * sine, first * sine + second * cosine], axis=-1)


def field_table(samples: FieldSamples) -> FieldTable:
    """Raises InputError unless the samples fill a grid that starts at the axis."""
    if not (np.all(np.abs(samples.theta_deg) <= 361) and np.all(np.abs(samples.phi_deg) <= 721)):
        raise InputError("the pattern has angles beyond a full turn. Give θ and φ in degrees.")
    peak = np.linalg.norm(samples.field, axis=1).max()
    if not 1e-100 < peak < np.inf:
        raise InputError("the field is zero everywhere, or not finite. Check that the feed's port was excited.")
    theta, phi, field, assumptions = _folded(samples.theta_deg, samples.phi_deg, samples.field / peak)
    on_pole = np.minimum(theta, 180 - theta) < SAME_ANGLE_DEG
    # A sample on a pole lies in both halves of its cut.
    is_image = np.arange(len(theta) + on_pole.sum()) >= len(theta)
    theta, field = np.concatenate([theta, theta[on_pole]]), np.concatenate([field, -field[on_pole]])
    phi = (np.concatenate([phi, phi[on_pole] + 180]) + SAME_ANGLE_DEG) % 360 - SAME_ANGLE_DEG
    (theta_axis, row), (phi_axis, column) = _axis(theta), _axis(phi)
    if len(theta_axis) < 4 or theta_axis[0] > theta_axis[1] - theta_axis[0]:
        raise InputError(
            f"the pattern has {len(theta_axis)} values of θ, from {theta_axis[0]:g}° to {theta_axis[-1]:g}°. "
            "Export it in fine steps from the axis, θ = 0, outward."
        )
    if len(theta_axis) * len(phi_axis) > 10 * len(theta):
        raise InputError("the directions do not form a grid of θ and φ. Export the pattern on one.")
    grid = np.full((len(theta_axis), len(phi_axis), 2), np.nan, complex)
    cells, first = np.unique(row * len(phi_axis) + column, return_index=True)
    grid.reshape(-1, 2)[cells] = field[first]
    for index in np.flatnonzero((np.linalg.norm(grid[row, column] - field, axis=1) > 0.2) & ~is_image)[:1]:
        raise InputError(
            f"the direction θ = {theta[index]:g}°, φ = {phi[index]:g}° comes twice, with different fields. "
            "Keep one pattern in the file, and check the kind of its components."
        )
    is_cut = np.isin(np.arange(len(phi_axis)), column[~is_image][~on_pole])
    grid, phi_axis = grid[:, is_cut], phi_axis[is_cut]
    for at_theta, at_phi in np.argwhere(np.isnan(grid[..., 0]))[:1]:
        raise InputError(
            f"the pattern lacks the direction θ = {theta_axis[at_theta]:g}°, φ = {phi_axis[at_phi]:g}°. "
            "The file may be cut short. Export every cut over the same range of θ."
        )
    return FieldTable(theta_axis, phi_axis, grid, samples.assumptions + assumptions)


def _folded(theta: Floats, phi: Floats, field: Complexes) -> tuple[Floats, Floats, Complexes, tuple[str, ...]]:
    """(−θ, φ) is the direction (θ, φ + 180°)."""
    theta = np.where(np.abs(theta) > 180 + SAME_ANGLE_DEG, (theta + 180) % 360 - 180, theta)
    negative = theta < -SAME_ANGLE_DEG
    sign, assumptions = -1, []
    if negative.any() and not negative.all():
        # TICRA's θ̂ and φ̂ run on through the axis, and so point against those at (θ, φ + 180°). Others' may not.
        beside_axis = [
            side & (np.abs(theta) < np.abs(theta[side]).min() + SAME_ANGLE_DEG) for side in (negative, ~negative)
        ]
        if np.vdot(*(turned(field[near], phi[near]).mean(axis=0) for near in beside_axis)).real < 0:
            sign = 1
            assumptions.append(
                "The feed's field changes sign across the axis, so its components at negative θ are taken as those "
                "of the direction (−θ, φ + 180°)."
            )
    folded = np.where(negative[:, None], sign * field, field)
    return np.minimum(np.abs(theta), 180), phi + 180 * negative, folded, tuple(assumptions)


def _axis(angles_deg: Floats) -> tuple[Floats, Ints]:
    """The distinct angles, and each angle's place among them."""
    values, place = np.unique(angles_deg, return_inverse=True)
    is_new = np.diff(values, prepend=-np.inf) > SAME_ANGLE_DEG
    return np.round(values[is_new], 6) + 0.0, (np.cumsum(is_new) - 1)[place]
