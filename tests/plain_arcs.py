"""A plain mode sum for arcs on one slab, in NumPy. It shares neither basis nor Green's function with the solver.

The Chebyshev currents of a rectangle are bent onto each arc, and summed over every mode within a radius.
"""

import numpy as np

from cellsurrogate.base.units import wavenumber


def spectra(kx, ky, radius, width, start_deg, stop_deg, along=10, across=3):
    """Of the currents on one arc: (functions, x and y, kx × ky)."""
    half, reach = np.radians(stop_deg - start_deg) / 2, np.abs(kx).max()
    counts = int(0.6 * reach * radius * half + along + 12), int(0.3 * reach * width + across + 3)
    s, t = (np.pi * (np.arange(count) + 0.5) / count for count in counts)
    turn, rho = np.exp(1j * (np.radians(start_deg) + half * (1 + np.cos(s)))), radius - width / 2 * (1 - np.cos(t))
    points = turn[:, None] * rho
    waves_x, waves_y = np.exp(1j * kx[:, None] * points.real[:, None]), np.exp(1j * points.imag[..., None] * ky)
    lengthwise = [(np.sin(p * s) * np.sin(s)) * 1j * half * turn for p in range(1, along + 1)]
    crosswise = [np.cos(p * s) * width / 2 * turn for p in range(along + 1)]
    parts = [(np.cos(q * t) * rho, lengthwise) for q in range(across)]
    parts += [(np.sin(q * t) * np.sin(t), crosswise) for q in range(1, across)]
    found = []
    for over_t, over_s in parts:
        summed = ((waves_x * over_t) @ waves_y).reshape(len(s), -1)
        weights = np.stack([np.real(over_s), np.imag(over_s)], axis=1).reshape(-1, len(s))
        found.append((weights @ summed.view(float)).view(complex).reshape(len(over_s), 2, -1))
    return np.concatenate(found) / np.prod(counts)


def reflection(arcs, period, slab, frequencies_ghz, modes, slots=False, extrapolated=False, **orders):
    """R at normal incidence: (frequencies, 2, 2). `slab` is its thickness and its complex permittivity.

    The arcs are metal on a grounded slab, or else slots in a plane on a free one. The sum's error falls as 1 / modes,
    which `extrapolated` takes away.
    """
    k = 2 * np.pi / period * np.arange(-modes, modes + 1)
    vectors = (k[:, None] + 1j * k).ravel()
    kept = np.flatnonzero(np.abs(vectors) <= k[-1])
    kept = kept[np.argsort(np.abs(vectors[kept]), kind="stable")]
    size, along = np.abs(vectors[kept]), np.exp(1j * np.angle(vectors[kept]))
    x, y = np.concatenate([spectra(k, k, *arc, **orders)[..., kept] for arc in arcs]).swapaxes(0, 1)
    x, y = (-y, x) if slots else (x, y)
    waves, specular = (
        (along.real * y - along.imag * x, along.real * x + along.imag * y),
        np.column_stack([x[:, 0], y[:, 0]]),
    )
    whole, half = (np.cos(np.pi / 2 * np.clip(1.5 * scale * size / k[-1] - 0.5, 0, 1)) ** 2 for scale in (1, 2))
    counted = 2 * whole - half if extrapolated else 1
    found = []
    for k0 in wavenumber(np.asarray(frequencies_ghz)):
        air, dense = (np.sqrt(size**2 - each * k0**2 + 0j) for each in (1, slab[1]))
        tanh, matrix = np.tanh(dense * slab[0]), 0
        for wave, outer, inner in zip(
            waves, (air / (1j * k0), 1j * k0 / air), (dense / (1j * k0), 1j * k0 * slab[1] / dense), strict=True
        ):
            total = outer + (inner * (outer + inner * tanh) / (inner + outer * tanh) if slots else inner / tanh)
            matrix = matrix + (wave.conj() * (counted * (total if slots else 1 / total))) @ wave.T
        response = specular.T @ np.linalg.solve(matrix, 2 * specular.conj())
        found.append((response if slots else 2 * np.eye(2) / total[0] - response / total[0] ** 2) - np.eye(2))
    return np.array(found)
