"""Small data sets whose values are a closed form, for the models that learn them."""

from dataclasses import replace

import numpy as np

from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.database import Database, Provenance, Samples
from cellsurrogate.database.sweep import Parameter, Sweep, grid_points
from cellsurrogate.models.svr.training import SvrOptions

#: Hyperparameters that suit these data, for tests that are not about the tuning.
TUNED = SvrOptions(gamma=0.2, c=10.0)


def exact(theta_deg, phi_deg, geometry):
    """The first size steers ρxx and the last ρyy. The cross terms are odd under both mirrors."""
    a, b, lag = geometry[:, 0], geometry[:, -1], 0.3 * np.sin(np.radians(theta_deg)) ** 2
    xx, yy = (0.97 * np.exp(-1j * (6.5 * one + 0.3 * other + lag)) for one, other in ((a, b), (b, a)))
    xy = 0.2 * lag * np.sin(2 * np.radians(phi_deg)) * (xx + yy)
    return np.stack([np.stack([xx, xy], -1), np.stack([-2 * xy, yy], -1)], -2)


def smooth_grid(points=(15, 15), theta_deg=(0, 20, 40), phi_deg=(0, 45, 90), **fields):
    parameters = tuple(Parameter(name, np.linspace(0, 1, count)) for name, count in zip("abc", points, strict=False))
    sweep = Sweep([11.0], theta_deg, phi_deg, parameters)
    rows = grid_points(sweep.axes[1:])
    values = exact(rows[:, 0], rows[:, 1], rows[:, 2:]).reshape(*sweep.shape, 2, 2)
    fields = {"provenance": Provenance("import"), "symmetry": Symmetry(True, True), **fields}
    return Database(sweep, values, (10.0, 10.0), **fields)


def changed(database, change):
    """`change` alters a copy of the values in place."""
    values = np.array(database.reflection)
    change(values)
    return replace(database, reflection=values)


def scattered(count=150, angles=((0, 0), (40, 0), (40, 90), (0, 90)), keep=lambda geometry: slice(None)):
    """Each angle has geometries of its own."""
    geometry = np.random.default_rng(3).uniform(-0.05, 1.05, (count * len(angles), 2)).clip(0, 1)
    theta, phi = np.repeat(np.array(angles, dtype=float), count, axis=0).T
    columns = np.full(len(theta), 11.0), theta, phi, geometry, exact(theta, phi, geometry)
    parameters = tuple(Parameter(name, [0, 1]) for name in "ab")
    kept = (column[keep(geometry)] for column in columns)
    return Samples(parameters, *kept, (10.0, 10.0), Provenance("import"), symmetry=Symmetry(True, True))
