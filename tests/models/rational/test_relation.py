import numpy as np
from resonant_cells import samples_at, spread

from cellsurrogate.models.rational.relation import Points, Relation, Smoothness


def test_cross_validation_in_closed_form_is_that_of_refitting():
    """The plain twin conditions the process on every equation but those of one group."""
    places, smoothness = spread(14, 2), Smoothness((0.5, 0.7), 1e-6, 0.6)
    groups, reflection = np.array([0, 1, 2, 2, 3, 4, 4, 4, 5, 6, 7, 8, 8, 9]), samples_at(places).reflection
    points = Points(places, np.linspace(0.5, 1, 14))
    (found,) = Relation(points, reflection, smoothness, np.ones(14)).left_out([groups])
    kernel, equations = smoothness.kernel(points, points), smoothness.equations(points, reflection)
    prior = np.kron(kernel, np.eye(4))
    for sample in range(14):
        rows = [np.kron(np.eye(14)[i], g[i]) for g in equations for i in np.flatnonzero(groups != groups[sample])]
        held = np.array([*rows, *np.kron(np.full(14, 1 / 14), np.eye(2, 4))])
        covariance = held @ prior @ held.conj().T + np.diag([1e-6] * len(rows) + [0, 0])
        w = (prior @ held.conj().T @ np.linalg.solve(covariance, np.eye(len(held))[-2])).reshape(14, 4)[sample]
        np.testing.assert_allclose(found.misfit[sample], equations[:, sample] @ w, atol=1e-8)
        np.testing.assert_allclose(found.q[sample], (w * smoothness.sizes(points)[sample])[:2], atol=1e-8)
