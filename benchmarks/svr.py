"""SVR prediction beside scikit-learn's, for the same ten models of one angle of the eight-dipole cell."""

from pathlib import Path

import numpy as np
from sklearn.svm import SVR
from timing import best_seconds, report

from cellsurrogate.database.database import Database, Provenance
from cellsurrogate.database.sweep import Sweep, grid_points
from cellsurrogate.inputs.databases import load_database_spec
from cellsurrogate.models.lookup.model import LookupModel, ten_channels
from cellsurrogate.models.svr.fitting import TOLERANCE, AngleFit, Regressor, tube_of
from cellsurrogate.models.svr.model import Node, SvrModel
from cellsurrogate.models.svr.training import SvrOptions, train_svr
from cellsurrogate.solver.periodic.solver import Solver

PLACE, POINTS = (11.85, 29.0, 35.0), 7052

plan = load_database_spec(Path(__file__).parents[1] / "databases" / "eight-dipole.toml")
axes = plan.sweep.geometry_axes
values = Solver(plan.cell, axes).solve_grid(*PLACE, axes)
sweep = Sweep(*([value] for value in PLACE), plan.sweep.parameters)
database = Database(sweep, values[None, None, None], plan.cell.period_mm, Provenance("solver"))
trained = train_svr(database, SvrOptions(gamma=0.2, c=10))
scales = trained.fits[Node(0, 0, 0)].regressors[0].scales

# scikit-learn fits ten models of its own, and ours is made of their support vectors.
grid, peers, coefficients = grid_points(axes), [], np.zeros((values.size // 4, 10))
for channel, outputs in enumerate(ten_channels(values).reshape(-1, 10).T):
    tube = tube_of(outputs, SvrOptions.epsilon)
    peers.append(SVR(gamma=1, C=10, epsilon=tube, tol=TOLERANCE * tube).fit(grid * scales, outputs))
    coefficients[peers[-1].support_, channel] = peers[-1].dual_coef_[0]
support, intercepts = coefficients.any(axis=1), np.array([peer.intercept_[0] for peer in peers])
fit = AngleFit((Regressor(0, scales, grid[support], coefficients[support], intercepts),), 0, 0, 0)
svr, lookup = SvrModel(trained.scope, {Node(0, 0, 0): fit}, trained.tuning), LookupModel(database)
points = np.random.default_rng(0).uniform(4, 10, (POINTS, 2))


def with_scikit_learn():
    return np.transpose([peer.predict(points * scales) for peer in peers])


outputs = with_scikit_learn()
theirs = outputs[:, 0:8:2] + 1j * outputs[:, 1:8:2]
theirs[:, ::3] *= outputs[:, 8:] / np.abs(theirs[:, ::3])
difference = np.abs(svr.reflection(*PLACE, points).reshape(-1, 4) - theirs).max()
assert difference < 1e-9, difference

(peer_s,) = best_seconds(with_scikit_learn, repeats=1)
svr_s, slopes_s, lookup_s = best_seconds(
    lambda: svr.reflection(*PLACE, points),
    lambda: svr.reflection_and_slopes(*PLACE, points),
    lambda: lookup.reflection(*PLACE, points),
    repeats=15,
)
detail = f"{svr_s / POINTS * 1e6:.2g} µs a point, {support.sum():,} support vectors; values agree to {difference:.0e}"
report("SVR prediction against scikit-learn", peer_s / svr_s, at_least=10, detail=detail)
report("N-linear lookup against SVR prediction", svr_s / lookup_s, at_least=10)
report("SVR cost with both slopes, over values alone", slopes_s / svr_s)
report("SVR training, one angle of 2,500 samples", trained.training_seconds, " s", detail="processor time")
