"""The stored angles that stand behind any other, for models that are made one angle at a time."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.models.angles import AngleGrid

_ON_NODE = 1e-9


@dataclass(frozen=True, eq=False)
class AngleStencils:
    """Arrays of [point, corner], with one corner for the nearest angle and four for interpolation.

    `theta` and `phi` index the stored axes. `mirrored` marks a corner that is a stored angle's mirror image, just past
    the end of the φ axis. `signs`, of [point], are those that folding gives to the cross terms.
    """

    theta: Ints
    phi: Ints
    mirrored: Bools
    weights: Floats
    signs: Floats

    @property
    def used(self) -> list[tuple[int, int]]:
        """The (θ, φ) indices that have any weight."""
        counts = np.zeros((self.theta.max(initial=0) + 1, self.phi.max(initial=0) + 1), dtype=bool)
        counts[self.theta[self.weights != 0], self.phi[self.weights != 0]] = True
        return [(theta, phi) for theta, phi in np.argwhere(counts).tolist()]


def angle_stencils(grid: AngleGrid, theta_deg: Floats, phi_deg: Floats, *, nearest: bool = False) -> AngleStencils:
    """Raises InputError outside the grid."""
    theta, phi, signs = grid.folded(theta_deg, phi_deg)
    azimuths, stored, stored_signs = grid.closed_phi
    rows, row_weights = _neighbours(grid.theta_deg, theta, nearest)
    columns, column_weights = _neighbours(azimuths, phi, nearest)
    width = rows.shape[1]
    columns, weights = np.tile(columns, width), row_weights.repeat(width, axis=1) * np.tile(column_weights, width)
    return AngleStencils(rows.repeat(width, axis=1), stored[columns], stored_signs[columns] < 0, weights, signs)


def _neighbours(axis: Floats, values: Floats, nearest: bool) -> tuple[Ints, Floats]:
    position = np.interp(values, axis, np.arange(len(axis)))
    if nearest:
        return np.ceil(position - 0.5).astype(np.int64)[:, None], np.ones((len(values), 1))
    below = (position + _ON_NODE).astype(np.int64)
    share = np.where(position - below > _ON_NODE, position - below, 0)
    return np.column_stack([below, below + (share > 0)]), np.column_stack([1 - share, share])
