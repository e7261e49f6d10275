import numpy as np
import pytest
from solver_cells import shipped
from whole_arrays import centres, feed, random_layout

from cellsurrogate.solver.whole_array.array import WholeArray


@pytest.mark.parametrize(("name", "frequency"), [("patch", 11), ("eight-dipole", 11.85)])
def test_the_gradient_matches_finite_differences(name, frequency):
    cell, axes = shipped(name)
    array, layout = WholeArray(cell, axes, centres(cell, 3, 4), frequency), random_layout(axes, 12)
    lit, random = [array.excite(feed((-20, 5, 60), 3, frequency))], np.random.default_rng(1)
    u, v = random.uniform(-0.6, 0.6, (2, 9))
    weights, step = random.normal(size=(2, 2, 9, 2)) @ [1, 1j], 1e-2 * random.normal(size=layout.shape)

    def cost(layout):
        return (weights * array.radiation.at(array.solve(layout, lit, tolerance=1e-5).currents, u, v)).sum().real

    gradient = array.solve(layout, lit, tolerance=1e-5).gradient(array.radiation.transposed(weights, u, v))
    assert (gradient * step).sum() == pytest.approx((cost(layout + step) - cost(layout - step)) / 2, rel=5e-3)
