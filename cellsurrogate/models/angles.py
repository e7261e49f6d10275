"""The stored angles of incidence, and how a cell's symmetry lets them stand for others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.symmetry import Symmetry

#: An angle this far outside the grid is taken as rounding.
SLACK_DEG = 1e-6


@dataclass(frozen=True, eq=False)
class AngleGrid:
    theta_deg: Floats
    phi_deg: Floats
    symmetry: Symmetry

    @property
    def folds(self) -> Floats:
        """Rows of (a, b, s): the cell answers at φ as at aφ + b, with ρxy and ρyx times s."""
        rows = [(1, 0, 1), (-1, 0, -1), (-1, 180, -1), (1, 180, 1)]
        holds = [True, self.symmetry.mirror_y, self.symmetry.mirror_x, self.symmetry.half_turn]
        return np.array(rows, dtype=float)[holds]

    @cached_property
    def closed_phi(self) -> tuple[Floats, Ints, Floats]:
        """The φ axis, extended by a point at either end where the next point round the circle is already known.

        Gives the angles, the stored index behind each, and the sign of its cross terms.
        """
        phi = self.phi_deg
        points = [(float(angle), index, 1.0) for index, angle in enumerate(phi)]
        images = [(a * angle + b, index, s) for a, b, s in self.folds for angle, index, _ in points]
        for side, end in ((1, phi[-1]), (-1, phi[0])) if len(phi) > 1 else ():
            beyond = [((side * (angle - end) - SLACK_DEG) % 360 + SLACK_DEG, index, s) for angle, index, s in images]
            gap, index, sign = min(beyond)
            middle, _ = self._fold(np.array([end + side * gap / 2]), min(points)[0], max(points)[0])
            if gap <= np.diff(phi).max() + SLACK_DEG and np.isnan(middle[0]):
                points.append((end + side * gap, index, sign))
        angles, indices, signs = zip(*sorted(points), strict=True)
        return np.array(angles), np.array(indices), np.array(signs)

    def folded(self, theta_deg: Floats, phi_deg: Floats) -> tuple[Floats, Floats, Floats]:
        """θ and φ within `closed_phi`, and the sign of the cross terms. Raises InputError outside the grid."""
        if not (np.isfinite(theta_deg).all() and np.isfinite(phi_deg).all()):
            raise InputError("an angle of incidence is not a finite number. Give θ and φ in degrees.")
        low, high = self.theta_deg[[0, -1]]
        outside = (theta_deg < low - SLACK_DEG) | (theta_deg > high + SLACK_DEG)
        if outside.any():
            raise InputError(
                f"incidence is needed from θ = {theta_deg.min():.4g}° to {theta_deg.max():.4g}°, but the database "
                f"holds {low:g}° to {high:g}°. Widen theta_deg in the sweep to cover that, or move the feed."
            )
        first, last = self.closed_phi[0][[0, -1]]
        phi, sign = self._fold(phi_deg, first, last)
        # Normal incidence has no azimuth.
        missing = np.isnan(phi) & (theta_deg > SLACK_DEG)
        if missing.any():
            needed = phi_deg[missing]
            half = "-90 to 90" if self.symmetry.mirror_x else "0 to 180"
            enough = {1: "0 to 360", 2: half, 4: "0 to 90"}[len(self.folds)]
            raise InputError(
                f"incidence is needed at φ = {needed.min():.4g}° to {needed.max():.4g}°, but the database holds "
                f"{self.phi_deg[0]:g}° to {self.phi_deg[-1]:g}°, and the cell's symmetry "
                f"({', '.join(self.symmetry.names) or 'none'}) does not give the rest. Sweep phi_deg from {enough}."
            )
        return theta_deg.clip(low, high), np.nan_to_num(phi, nan=first).clip(first, last), sign

    def _fold(self, phi_deg: Floats, first: float, last: float) -> tuple[Floats, Floats]:
        """Each φ's image from `first` to `last`, or NaN if it has none there, and the sign of the cross terms."""
        phi, sign = np.full(len(phi_deg), np.nan), np.ones(len(phi_deg))
        for a, b, s in self.folds:
            image = (a * phi_deg + b - first + SLACK_DEG) % 360 + first - SLACK_DEG
            take = np.isnan(phi) & (image <= last + SLACK_DEG)
            phi[take], sign[take] = image[take], s
        return phi, sign
