"""Rational models of a few angles, one for each, which show how many samples an angle takes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.run import Run
from cellsurrogate.database.building.job import Solved
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.merging import with_rows
from cellsurrogate.models.protocol import CellModel, query_points
from cellsurrogate.models.sampling.building import Sampling, sample
from cellsurrogate.models.sampling.goal import Goal
from cellsurrogate.models.sampling.placement import batch_size
from cellsurrogate.models.sampling.solvers import no_samples

Fitter: TypeAlias = Callable[[Database | Samples], CellModel]


class AtFewAngles:
    """Answers at each of the `pairs` of θ and φ, (k, 2), by a model of that angle's data alone."""

    name = "rational"

    def __init__(self, pairs: Floats, models: list[CellModel]) -> None:
        self._pairs, self._models, self.domain = pairs, models, models[0].domain

    @classmethod
    def of_grid(cls, database: Database, pairs: Floats, fit: Fitter) -> "AtFewAngles":
        sweep, models = database.sweep, []
        for theta, phi in pairs:
            row, column = np.abs(sweep.theta_deg - theta).argmin(), np.abs(sweep.phi_deg - phi).argmin()
            one = replace(sweep, theta_deg=np.array([theta]), phi_deg=np.array([phi]))
            values = np.asarray(database.reflection[:, row : row + 1, column : column + 1])
            models.append(fit(replace(database, sweep=one, reflection=values)))
        return cls(pairs, models)

    def reflection(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> Complexes:
        return self.reflection_and_slopes(frequency_ghz, theta_deg, phi_deg, geometry)[0]

    def reflection_and_slopes(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> tuple[Complexes, Complexes]:
        theta, phi, sizes = query_points(self.domain, theta_deg, phi_deg, geometry)
        values, slopes = np.empty((len(sizes), 2, 2), complex), np.empty((*sizes.shape, 2, 2), complex)
        nearest = np.hypot(theta[:, None] - self._pairs[:, 0], phi[:, None] - self._pairs[:, 1]).argmin(axis=1)
        for index, model in enumerate(self._models):
            own = nearest == index
            values[own], slopes[own] = model.reflection_and_slopes(frequency_ghz, theta[own], phi[own], sizes[own])
        return values, slopes


def on_chosen_samples(
    database: Database, solver: CellModel, pairs: Floats, frequency_ghz: float, goal: Goal, fit: Fitter
) -> Iterator[tuple[int, AtFewAngles]]:
    """After each batch, from the last to the first. The sizes are chosen at the middle angle, and solved at each."""

    def solve(table: Floats) -> Solved:
        return Solved(solver.reflection(frequency_ghz, table[:, 1], table[:, 2], table[:, 3:]), {})

    theta, phi = pairs[len(pairs) // 2, :, None]
    sweep = replace(database.sweep, frequency_ghz=np.array([frequency_ghz]), theta_deg=theta, phi_deg=phi)
    none, ranges = no_samples(sweep, database.period_mm, database.provenance, database.cell, database.symmetry)
    sizes = sample(Sampling(none, ranges, goal, solve, goal.max_samples), None, Run()).geometry
    tables = [np.column_stack([np.tile([frequency_ghz, *pair], (len(sizes), 1)), sizes]) for pair in pairs]
    values, counts = [solve(table).values for table in tables], [ranges.first_count]
    while counts[-1] < len(sizes):
        counts.append(min(counts[-1] + batch_size(counts[-1]), len(sizes)))
    for count in counts[::-1]:
        parts = [with_rows(none, table[:count], own[:count]) for table, own in zip(tables, values, strict=True)]
        yield count, AtFewAngles(pairs, list(map(fit, parts)))
