"""The solver's plain twin: NumPy, one geometry at a time, with the equations of docs/theory/solver.md as written.

It takes the solver's basis functions and modes, and shares none of its arithmetic: the Green's function is evaluated
at every mode by nodal analysis, every transform comes from SciPy, and LAPACK solves the equations.
"""

import numpy as np
from scipy.special import jv

from cellsurrogate.cells.mesh import edges_of


class PlainSolver:
    """At one frequency and angle. The Green's function does not depend on the geometry, so it is found once."""

    def __init__(self, problem, theta_deg, phi_deg):
        self.cell, self.k0, self.functions = problem.cell, problem.k0, problem.basis.functions
        theta, phi = np.radians([theta_deg, phi_deg])
        # Off exact zero, where the transforms along the current are 0/0.
        self.specular = -self.k0 * np.sin(theta) * np.array([np.cos(phi), np.sin(phi)]) + 1e-10
        self.k = [k + modes.spacing * modes.orders for k, modes in zip(self.specular, problem.modes, strict=True)]
        self.centre = [modes.near for modes in problem.modes]
        x_tail, y_tail = (modes.tail[0] for modes in problem.modes)
        kx, ky = np.concatenate([self.k[0], x_tail]), np.concatenate([self.k[1], y_tail])
        green = dyadic(self.cell, self.k0, kx[:, None], ky[None, :])
        x_weights, y_weights = (
            [_weights(modes, k, power) for power in range(3)] for modes, k in zip(problem.modes, self.k, strict=True)
        )
        self.green = {
            (one, other, a, b): x_weights[2 - a - b] @ green[one, other, a, b] @ y_weights[a + b].T
            for one in self.cell.metal_levels
            for other in self.cell.metal_levels
            for a in range(2)
            for b in range(2)
        }
        self.to_top = dyadic(self.cell, self.k0, *self.specular)[-1]
        along = self.specular / np.hypot(*self.specular)
        tm = np.outer(along, along)
        self.air = np.cos(theta) * (np.eye(2) - tm) + tm / np.cos(theta)

    def matrix(self, geometry):
        """Z of (10), and each function's transform at the specular mode."""
        edges = edges_of(self.cell, np.array([geometry], dtype=float))[0].reshape(2, -1)
        x, y = (
            {profile: _transform(profile, edges[axis], self.k[axis]) for profile in profiles}
            for axis, profiles in enumerate([{f.x for f in self.functions}, {f.y for f in self.functions}])
        )
        groups = {}
        for index, function in enumerate(self.functions):
            groups.setdefault((function.level, function.direction), []).append(index)
        matrix = np.empty((len(self.functions),) * 2, dtype=complex)
        for test, source, block in self.blocks(x, y, groups):
            matrix[np.ix_(groups[test], groups[source])] = block
        return matrix, np.array([x[f.x][self.centre[0]] * y[f.y][self.centre[1]] for f in self.functions])

    def blocks(self, x, y, groups):
        """The block of Z between each two groups of functions. A group has one level and one direction."""
        transforms = {
            key: np.array([x[self.functions[i].x] for i in rows])[:, :, None]
            * np.array([y[self.functions[i].y] for i in rows])[:, None, :]
            for key, rows in groups.items()
        }
        for test in groups:
            tests = transforms[test].conj().reshape(len(groups[test]), -1)
            for source in groups:
                fields = self.green[test[0], source[0], test[1], source[1]] * transforms[source]
                yield test, source, tests @ fields.reshape(len(fields), -1).T

    def reflection(self, geometry):
        matrix, specular = self.matrix(geometry)
        radiation = np.array([self.to_top[f.level, :, f.direction] for f in self.functions])
        currents = np.linalg.solve(matrix, specular.conj()[:, None] * (radiation @ (2 * self.air)))
        return self.to_top[-1] @ (2 * self.air) - np.eye(2) - (specular[:, None] * radiation).T @ currents


def _transform(profile, edges, k):
    def charge(interval):
        low, high = edges[list(interval)]
        return jv(profile.order, k * (high - low) / 2) * np.exp(0.5j * k * (low + high))

    value = charge(profile.interval) - (charge(profile.onward) if profile.onward else 0)
    return value / k if profile.along else value


def _weights(modes, k, power):
    """The window (7) and the tail (8), as a matrix from G at the modes and the tail's points to G at the modes.

    `power` of the two profiles lie along the current, so their product falls by that many more powers of k.
    """
    window, amplitude = modes.window(k)
    points, weights = modes.tail
    return np.hstack([np.diag(window), np.outer(amplitude * k**power, weights / points**power)])


def dyadic(cell, k0, kx, ky):
    """The field on each level for a unit current on each level: (levels, levels, 2, 2, *modes)."""
    squared = kx**2 + ky**2
    te, tm = (_line_impedances(cell, k0, squared, is_tm)[:, :, None, None] for is_tm in (False, True))
    along = np.array(np.broadcast_arrays(kx, ky)) / np.sqrt(squared)
    across = np.array([-along[1], along[0]])
    return tm * along[:, None] * along + te * across[:, None] * across


def _line_impedances(cell, k0, squared, is_tm):
    """The inverse of the nodal admittance matrix of the stack."""

    def line(permittivity):
        kz = -1j * np.sqrt(squared - permittivity * k0**2 + 0j)
        return kz, k0 * permittivity / kz if is_tm else kz / k0

    count = len(cell.layers)
    nodal = np.zeros((*np.shape(squared), count + 1, count + 1), dtype=complex)
    nodal[..., 0, 0] = nodal[..., count, count] = line(1.0)[1]
    for below, layer in enumerate(cell.layers):
        kz, admittance = line(layer.permittivity * (1 - 1j * layer.loss_tangent))
        delay = np.exp(-1j * kz * layer.thickness_mm)
        for one, other in ((below, below + 1), (below + 1, below)):
            nodal[..., one, one] += admittance * (1 + delay**2) / (1 - delay**2)
            nodal[..., one, other] = -admittance * 2 * delay / (1 - delay**2)
    inverse = np.linalg.inv(nodal[..., 1:, 1:]) if cell.grounded else np.linalg.inv(nodal)[..., 1:, 1:]
    return np.moveaxis(inverse, (-2, -1), (0, 1))
