"""Arrays, sources and a far field for the whole-array solver's tests and benchmarks."""

import numpy as np
from solver_cells import cell_of, layer, shape

from cellsurrogate.antenna.frames import ARRAY_FRAME, frame_along, ludwig3, unit_vectors
from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.base.units import wavenumber
from cellsurrogate.solver.green import specular_coupling
from cellsurrogate.solver.whole_array.array import WholeArray
from cellsurrogate.solver.whole_array.fields import plane_wave


def centres(cell, columns, rows=None):
    counts = np.array([columns, rows or columns])
    return (np.argwhere(np.ones(counts)) - (counts - 1) / 2) * cell.period_mm


def random_layout(axes, count, seed=0):
    random = np.random.default_rng(seed)
    return np.column_stack([random.uniform(axis[0], axis[-1], count) for axis in axes])


def feed(position_mm, q, frequency_ghz, ports=(0, 1)):
    """A cos^q feed aimed at the origin, scaled so that |E|² is gain / distance²."""
    position = np.array(position_mm, dtype=float)

    def field(x, y):
        rays = np.array([x, y, 0 * x]) - position[:, None]
        distance = np.linalg.norm(rays, axis=0)
        rays, frame = rays / distance, frame_along(-position)
        size = CosinePattern(q, q).field(frequency_ghz, np.arccos((frame[2] @ rays).clip(-1, 1)), 0 * x)[:, 0, 0]
        wave = size * np.exp(-1j * wavenumber(frequency_ghz) * distance) / distance
        incident = ludwig3(frame, rays)[list(ports), :2] * wave
        return incident, np.degrees(np.arccos(-rays[2])), np.degrees(np.arctan2(-rays[1], -rays[0]))

    return field


def bare_spectrum(cell, frequency_ghz, field, centres_mm, u, v, per_side=3):
    """The bare stack's reflection over these cells by physical optics: spectra of E and ηH, (p, 4, u, v)."""
    k0, (nodes, weights) = wavenumber(frequency_ghz), np.polynomial.legendre.leggauss(per_side)
    axes, places = zip(*(np.unique(own.round(6), return_inverse=True) for own in centres_mm.T), strict=True)
    present = np.zeros([len(axis) for axis in axes])
    present[places] = 1
    area = np.kron(present, np.outer(weights, weights)) * np.prod(cell.period_mm) / 4
    x, y = ((axis[:, None] + nodes * period / 2).ravel() for axis, period in zip(axes, cell.period_mm, strict=True))
    incident, theta, phi = field(x.repeat(len(y)), np.tile(y, len(x)))
    kx, ky = -np.sin(np.radians(theta)) * np.array([np.cos(np.radians(phi)), np.sin(np.radians(phi))])
    electric = np.einsum("mij,pjm->pim", specular_coupling(cell, k0, k0 * kx, k0 * ky)[0], incident)
    fields = np.concatenate([electric, _magnetic(electric, kx, ky)], axis=1).reshape(-1, 4, *area.shape) * area
    return np.exp(1j * k0 * np.outer(u, x)) @ fields @ np.exp(1j * k0 * np.outer(y, v))


def _magnetic(electric, u, v):
    ex, ey = electric.swapaxes(0, 1)
    w = np.sqrt(np.maximum(1 - u * u - v * v, 1e-9))
    return np.stack([-u * v * ex + (u * u - 1) * ey, (1 - v * v) * ex + u * v * ey], axis=1) / w


def far_field(array, solution, u, v, bare=None):
    """The Ludwig-3 x and y components on a grid, with |field|² the gain: (fields, 2, u, v), 0 beyond the horizon."""
    us, vs = np.meshgrid(u, v, indexing="ij")
    electric = array.radiation.on_grid(solution.currents, u, v)
    sums = np.concatenate([electric, _magnetic(electric, us, vs)], axis=1) + (0 if bare is None else bare)
    x, y = ludwig3(ARRAY_FRAME, unit_vectors(us.ravel(), vs.ravel())).reshape(2, 3, *us.shape)
    element = np.array([[y[1], -y[0], -x[1], x[0]], [-x[1], x[0], -y[1], y[0]]]) * (us**2 + vs**2 < 1)
    return 1j * wavenumber(array.frequency_ghz) / (4 * np.pi) * np.einsum("csuv,psuv->pcuv", element, sums)


def pencil_figures(fields, u, v, beyond_uv):
    """The gain in dBi, and the side lobes and the crosspolar peak relative to it, of (co and cross, u, v)."""
    co, cross = 20 * np.log10(np.abs(fields) + 1e-20)
    i, j = np.unravel_index(co.argmax(), co.shape)
    away = np.hypot(u[:, None] - u[i], v - v[j]) > beyond_uv
    return co[i, j], co[away].max() - co[i, j], cross.max() - co[i, j]


def uniform_reflection(cell, axes, geometry, frequency_ghz, theta_deg, phi_deg, side=20, **options):
    """R of equal cells, from a beam that fades out before their edge. Its central plane wave sees an endless array."""
    places = centres(cell, side)
    array = WholeArray(cell, axes, places, frequency_ghz, **options)
    wave = plane_wave(wavenumber(frequency_ghz), theta_deg, phi_deg, np.eye(2))
    waist_x, waist_y = np.array(cell.period_mm) * side / 5.5

    def beam(x, y):
        incident, theta, phi = wave(x, y)
        return incident * np.exp(-((x / waist_x) ** 2) - (y / waist_y) ** 2), theta, phi

    solution = array.solve(np.tile(geometry, (len(places), 1)), [array.excite(beam)])
    phase = wave(*places.T)[0][0, 0]
    return (solution.cell_fields / phase).sum(axis=-1).T / (beam(*places.T)[0][0, 0] / phase).sum()


def five_by_five(accuracy="standard"):
    """The patches of the openEMS reference, each side as long as its mesh makes it act: array, layout, plane wave."""
    cell = cell_of(12, layer(3, 2.2, shape("rectangle", ["a", "a"])), parameters=["a"])
    sides = np.array([11, 5, 8, 10, 7, 6, 9, 11, 5, 9, 10, 7, 6, 9, 11, 8, 11, 10, 7, 5, 5, 8, 7, 11, 10]) + 0.33
    array = WholeArray(cell, [np.unique(sides)], centres(cell, 5), 10, accuracy)
    return array, sides[:, None], plane_wave(wavenumber(10), 0, 0, [[1, 0]])
