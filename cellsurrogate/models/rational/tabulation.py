"""A rational model as a cubic lookup, whose queries cost the same however many samples it has."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.database.database import Database, Provenance
from cellsurrogate.database.sweep import Sweep, grid_points
from cellsurrogate.models.lookup.model import CubicModel
from cellsurrogate.models.rational.model import RationalModel

#: The points along each size and the step of θ, from the coarsest table to the finest. φ takes three times the step.
_TABLES = ((33, 4.0), (49, 3.0), (65, 2.0))
_MOST_ENTRIES = 1_700_000
#: The table may differ from the model by this much against the model's own error, and always by the second.
_BELOW_DB, _ALWAYS_DB = -6.0, -66.0


class Tabulated(CubicModel):
    """It stands in for the model, so it goes by its name."""

    name = "rational"


def tabulated(model: RationalModel, frequencies_ghz: Sequence[float]) -> Tabulated | None:
    """None if no table of a fair size is as good as the model, or if it has gaps."""
    domain, angles = model.domain, model.fit.scope.angles
    if domain.labels is not None or domain.limits or not model.fit.known.all():
        return None
    incidence, probes = next(iter(model.fit.fractions.values())).chart.incidence, model.fit.probes()
    query = probes.theta_deg, probes.phi_deg, probes.geometry
    truth = [model.reflection(frequency, *query) for frequency in frequencies_ghz]
    for count, step in _TABLES:
        parameters = tuple(
            replace(p, values=np.linspace(*p.bounds, count * (4 if domain.smooth.sum() == 1 else 1))) if smooth else p
            for p, smooth in zip(domain.parameters, domain.smooth, strict=True)
        )
        theta = _axis(angles.theta_deg[[0, -1]], step if incidence.with_theta else 360)
        phi = _axis(angles.closed_phi[0][[0, -1]], 3 * step if incidence.with_phi else 360)
        sweep = Sweep(np.unique(frequencies_ghz), theta, phi[phi <= phi[0] + 360], parameters)
        if sweep.sample_count > _MOST_ENTRIES * len(sweep.frequency_ghz):
            break
        points = grid_points(sweep.axes[1:])
        values = np.array([model.reflection(f, points[:, 0], points[:, 1], points[:, 2:]) for f in sweep.frequency_ghz])
        shaped, origin = values.reshape(*sweep.shape, 2, 2), Provenance("solver", "a rational model")
        table = Tabulated(Database(sweep, shaped, domain.period_mm, origin, domain.cell, angles.symmetry))
        misses = np.abs(np.array([table.reflection(frequency, *query) for frequency in frequencies_ghz]) - truth)
        if model.fit.level_db((misses**2).mean(axis=1).max()) <= max(model.error_db + _BELOW_DB, _ALWAYS_DB):
            return table
    return None


def _axis(ends: Floats, step: float) -> Floats:
    return np.unique(np.linspace(ends[0], ends[1], math.ceil((ends[1] - ends[0]) / step) + 1))
