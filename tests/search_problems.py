"""Standard test functions on the unit cube, over whole populations. Optima lie off the cube's centre."""

import numpy as np


def _shifted(x, half_range):
    return 2 * half_range * (x - np.linspace(0.25, 0.7, x.shape[1]))


def sphere(x):
    return (_shifted(x, 5.12) ** 2).sum(axis=1)


def rastrigin(x):
    z = _shifted(x, 5.12)
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def rosenbrock(x):
    z = 1 + _shifted(x, 2.048)
    return (100 * (z[:, 1:] - z[:, :-1] ** 2) ** 2 + (1 - z[:, :-1]) ** 2).sum(axis=1)


def schwefel_226(x):
    z = 1000 * x - 500
    return (418.9829 - z * np.sin(np.sqrt(np.abs(z)))).sum(axis=1)


def two_spheres(x):
    return np.column_stack([((x - 0.3) ** 2).sum(axis=1), ((x - 0.6) ** 2).sum(axis=1)])
