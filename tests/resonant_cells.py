"""A lossless, reciprocal cell in closed form: two coupled resonators, seen through a transmission line."""

import numpy as np

from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.database import Provenance, Samples
from cellsurrogate.database.sweep import Parameter
from cellsurrogate.models.domain import even_shares

SIZES = (Parameter("a", [0, 1]), Parameter("b", [0, 1]))
MIRRORS = Symmetry(True, True)


def to_amplitudes(theta_deg, phi_deg, count):
    """Takes a tangential field to one whose square is its power."""
    theta, phi = (np.radians(np.broadcast_to(angle, count)) for angle in (theta_deg, phi_deg))
    along = np.column_stack([np.cos(phi), np.sin(phi)])
    return np.eye(2) + (1 / np.cos(theta) - 1)[:, None, None] * along[:, :, None] * along[:, None]


def resonant(frequency_ghz, theta_deg, phi_deg, a, b=None):
    a, b = np.broadcast_arrays(np.atleast_1d(a), a if b is None else b)
    u, v = (np.sin(np.radians(theta_deg)) * turn(np.radians(phi_deg)) for turn in (np.cos, np.sin))
    x, y = (9 * np.log((0.6 + own + 0.05 * other) * frequency_ghz / 11) for own, other in ((a, b), (b, a)))
    cross = 2 * u * v * np.sqrt(1 + a * b)
    reactance = 1j * np.array([[x + u * u, cross], [cross, y + v * v]]).transpose(2, 0, 1)
    forth = to_amplitudes(theta_deg, phi_deg, len(a))
    scattering = np.linalg.solve(np.eye(2) + reactance, np.eye(2) - reactance)
    return np.linalg.solve(forth, scattering @ forth) * np.exp(-0.4j * np.sin(a + b))[:, None, None]


def samples_at(geometry, frequency_ghz=11.0, theta_deg=25.0, phi_deg=30.0, noise_deg=0.0, seed=0):
    place = [np.broadcast_to(each, len(geometry)).astype(float) for each in (frequency_ghz, theta_deg, phi_deg)]
    noise = np.radians(noise_deg) * np.random.default_rng(seed).normal(size=(len(geometry), 2, 2))
    values = resonant(*place, *geometry.T) * np.exp(1j * noise)
    return Samples(SIZES[: geometry.shape[1]], *place, geometry, values, (10, 10), Provenance("import"), None, MIRRORS)


def spread(count, dimensions, seed=0):
    """Even shares that reach both ends of every range."""
    shares = even_shares(count, dimensions, seed)
    return (shares - shares.min(axis=0)) / np.ptp(shares, axis=0)


def error_db(model, frequency_ghz=11.0, theta_deg=25.0, phi_deg=30.0):
    """The overall error at 500 random sizes."""
    geometry = np.random.default_rng(9).random((500, len(model.domain.parameters)))
    misses = model.reflection(frequency_ghz, theta_deg, phi_deg, geometry)
    misses -= resonant(frequency_ghz, theta_deg, phi_deg, *geometry.T)
    return 10 * np.log10((np.abs(misses) ** 2).mean(axis=0).max())
