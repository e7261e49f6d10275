"""The layered Green's function, as TE and TM transmission lines. Equations are docs/theory/solver.md's.

Impedances are relative to that of free space.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.cells.cell import Cell

# A mode that grazes exactly has an infinite admittance. This much decay, relative to k0, gives the limit.
_LEAST_DECAY = 1e-7


def _line(permittivity: complex, k0: float, transverse_squared: Floats) -> tuple[Complexes, Complexes]:
    """The decay constant γ, and the TE and TM admittances on a new first axis: equation (2)."""
    gamma = np.sqrt(transverse_squared - permittivity * k0**2 + 0j)
    gamma = np.where(np.abs(gamma) < _LEAST_DECAY * k0, _LEAST_DECAY * k0, gamma)
    return gamma, np.stack([gamma * (-1j / k0), (1j * k0 * permittivity) / gamma])


def impedances(cell: Cell, levels: Sequence[int], k0: float, transverse_squared: Floats) -> Complexes:
    """The voltage on one level for a unit current on another, by (3): (levels, levels, TE and TM, *modes).

    Level i is the top face of layer i, and `levels` rise.
    """
    air = _line(1.0, k0, transverse_squared)[1]
    sections = []
    for layer in cell.layers:
        gamma, admittance = _line(layer.permittivity * (1 - 1j * layer.loss_tangent), k0, transverse_squared)
        decay = np.exp(-gamma * layer.thickness_mm)
        sech = 2 * decay / (1 + decay**2)
        sections.append((admittance, np.tanh(gamma * layer.thickness_mm), sech))

    downward = []
    load = None if cell.grounded else air
    if not cell.ground.is_perfect:
        load = np.full_like(air, 1 / cell.ground.impedance(k0))
    for admittance, tanh, _ in sections:
        load = admittance / tanh if load is None else (load + admittance * tanh) / (1 + load * tanh / admittance)
        downward.append(load)

    upward = [air]
    transfer: list[Complexes] = []
    for admittance, tanh, sech in sections[:0:-1]:
        divisor = 1 / (1 + upward[0] * tanh / admittance)
        transfer.insert(0, sech * divisor)
        upward.insert(0, (upward[0] + admittance * tanh) * divisor)

    result = np.empty((len(levels), len(levels), *air.shape), dtype=complex)
    for row, source in enumerate(levels):
        voltage, reached = 1 / (downward[source] + upward[source]), source
        for column in range(row, len(levels)):
            for step in transfer[reached : levels[column]]:
                voltage = voltage * step
            reached = levels[column]
            result[row, column] = result[column, row] = voltage
    return result


def potentials(cell: Cell, k0: float, kx: Floats | Complexes, ky: Floats) -> Complexes:
    """A and Φ of (4) between the metal levels: (2, levels, levels, *modes)."""
    squared: Any = kx**2 + ky**2
    te, tm = np.moveaxis(impedances(cell, cell.metal_levels, k0, squared), 2, 0)
    # At k = 0 the two lines are one, and Φ meets no charge.
    return np.stack([te, (tm - te) / np.where(np.abs(squared) > 1e-12 * k0**2, squared, np.inf)])


def specular_coupling(cell: Cell, k0: float, kx: Floats, ky: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """The terms of (11), as matrices on (x, y), for specular wavenumbers of shape (angles,).

    They are the bare stack's reflection (angles, 2, 2); the field on each metal level for a unit incident field; and
    the field at the top face for a unit current on each metal level, both (angles, levels, 2, 2).
    """
    levels = sorted({*cell.metal_levels, len(cell.layers) - 1})
    squared = kx**2 + ky**2
    to_top = impedances(cell, levels, k0, squared)[-1]
    azimuth = np.arctan2(ky, kx)
    vectors = np.array([[-np.sin(azimuth), np.cos(azimuth)], [np.cos(azimuth), np.sin(azimuth)]])
    projectors = vectors[:, :, None] * vectors[:, None]
    drive = np.einsum("lpn,pijn->nlij", 2 * _line(1.0, k0, squared)[1] * to_top, projectors)
    radiation = np.einsum("lpn,pijn->nlij", to_top, projectors)
    count = len(cell.metal_levels)
    return drive[:, -1] - np.eye(2), drive[:, :count], radiation[:, :count]
