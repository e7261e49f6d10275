"""The full-wave solver as a CellModel: slow, and the judge of the others."""

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.protocol import query_points
from cellsurrogate.solver.periodic.solver import Solver

#: The step of a difference quotient, as a share of a parameter's range.
_STEP = 1e-6


class SolverModel:
    """Solves each cell at its true angle, at any frequency. Slopes are one-sided differences."""

    name = "solver"

    def __init__(self, domain: Domain, accuracy: str = "standard", progress: Progress = silent) -> None:
        if domain.cell is None:
            raise InputError("the solver needs the cell's stack and shapes, and this database has none. Use a lookup.")
        self.domain = domain
        self._solver = Solver(domain.cell, domain.axes, accuracy)
        self._progress = progress

    def reflection(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> Complexes:
        theta, phi, sizes = query_points(self.domain, theta_deg, phi_deg, geometry)
        self.domain.check(sizes)
        if not (frequency_ghz > 0 and ((theta >= 0) & (theta < 90)).all() and np.isfinite(phi).all()):
            raise InputError("the solver needs a frequency above 0, θ from 0 to below 90°, and a finite φ.")
        return self._solver.solve(frequency_ghz, theta, phi, sizes, progress=self._progress)

    def reflection_and_slopes(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> tuple[Complexes, Complexes]:
        theta, phi, sizes = query_points(self.domain, theta_deg, phi_deg, geometry)
        self.domain.check(sizes)
        count, outputs = len(sizes), 1 + sizes.shape[1]
        steps = self._steps(sizes)
        shifted = sizes[:, None] + np.eye(outputs, outputs - 1, -1) * steps[:, None]
        # A cell's rows follow each other, so that the solver can share the work of their angle.
        values = self.reflection(
            frequency_ghz, theta.repeat(outputs), phi.repeat(outputs), shifted.reshape(count * outputs, outputs - 1)
        ).reshape(count, outputs, 2, 2)
        return values[:, 0], (values[:, 1:] - values[:, :1]) / np.where(steps == 0, 1, steps)[..., None, None]

    def _steps(self, geometry: Floats) -> Floats:
        """Small steps that stay on the same side of any jump."""
        lower, upper = self.domain.boxes(geometry)
        return _STEP * (upper - lower) * np.where(upper - geometry > geometry - lower, 1, -1)
