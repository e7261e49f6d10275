"""The lookups beside SciPy and interpn: ten channels at random points of a 19 × 8 × 50 × 50 table."""

import interpn
import numpy as np
from scipy.interpolate import RegularGridInterpolator
from timing import best_seconds, report

from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.database import Database, Provenance
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.models.lookup.model import CubicModel, LookupModel, ten_channels

POINTS = 200_000

random = np.random.default_rng(0)
axes = [np.linspace(0, 45, 19), np.linspace(0, 90, 8), np.linspace(4, 10, 50), np.linspace(4, 10, 50)]
sweep = Sweep([11.85], axes[0], axes[1], (Parameter("tx", axes[2]), Parameter("ty", axes[3])))
# The time does not depend on the values.
values = random.normal(size=(*sweep.shape, 2, 4)).view(complex)
database = Database(sweep, values, (12, 12), Provenance("solver"), symmetry=Symmetry(True, True))
linear, cubic = LookupModel(database), CubicModel(database)
table = ten_channels(values[0])
scattered = np.stack([random.uniform(axis[0], axis[-1], POINTS) for axis in axes], axis=1)
stored = scattered.copy()
stored[:, :2] = axes[0][7], axes[1][3]

for case, points, first, part, target in (
    ("one stored angle", stored, 2, table[7, 3], 5),
    ("angles interpolated", scattered, 0, table, 3),
):
    query = (11.85, points[:, 0].copy(), points[:, 1].copy(), points[:, 2:].copy())
    rows, columns = points[:, first:].copy(), [column.copy() for column in points.T[first:]]
    channels = [np.ascontiguousarray(part[..., channel]) for channel in range(10)]
    scipy = RegularGridInterpolator(axes[first:], part)

    def with_interpn(columns=columns, first=first, channels=channels):
        return [interpn.interpn(columns, axes[first:], channel, grid_kind="regular") for channel in channels]

    ours = ten_channels(linear.reflection(*query))[:, [2, 3, 4, 5, 8, 9]]
    for peer in (scipy(rows), np.transpose(with_interpn())):
        np.testing.assert_allclose(ours, peer[:, [2, 3, 4, 5, 8, 9]], atol=1e-11)
    linear_s, scipy_s, interpn_s, cubic_s = best_seconds(
        lambda query=query: linear.reflection(*query),
        lambda scipy=scipy, rows=rows: scipy(rows),
        with_interpn,
        lambda query=query: cubic.reflection(*query),
        repeats=9,
    )
    pace = f"{linear_s / POINTS * 1e9:.0f} ns a point"
    report(f"N-linear lookup against SciPy, {case}", scipy_s / linear_s, at_least=20, detail=pace)
    report(f"N-linear lookup against interpn, {case}", interpn_s / linear_s, at_least=target, detail=pace)
    report(f"Cubic cost over N-linear, {case}", cubic_s / linear_s, at_most=5 if first else None)
