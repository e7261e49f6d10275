"""A few characteristic currents for each piece, learnt from a small array of the same cell with its whole basis."""

import math
from collections.abc import Sequence

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.solver.green import specular_coupling
from cellsurrogate.solver.whole_array.convolution import Convolution
from cellsurrogate.solver.whole_array.coupling import Couplings
from cellsurrogate.solver.whole_array.krylov import gmres
from cellsurrogate.solver.whole_array.matrix import MomentMatrix, for_each
from cellsurrogate.solver.whole_array.pieces.protocol import Meeting, Piece
from cellsurrogate.solver.whole_array.placement import Placement, parts_of
from cellsurrogate.solver.whole_array.preconditioner.inverse import CellInverse
from cellsurrogate.solver.whole_array.split import Split

_FIELDS = 6
_WAVES = 4
_STEPS = 12


def trial_shape(geometries: int, functions: int) -> tuple[int, int]:
    """The small array's, for a family with this many geometries in the sweep, and basis functions in a cell."""
    return (4, 4) if geometries <= 8 else (6, 5) if functions > 150 else (8, 8)


def trial_layout(geometries: Floats, shape: tuple[int, int]) -> Floats:
    """Geometries that lie far apart, in an order that puts some beside their like and the rest beside any."""
    # The last geometry of a sweep is usually the largest, so it meets itself across the narrowest gaps in one corner.
    corner = (np.indices(shape) < min(shape) // 2).all(axis=0).ravel()
    count = int((~corner).sum())
    unit = (geometries - geometries.min(axis=0)) / np.maximum(np.ptp(geometries, axis=0), 1e-12)
    chosen, distance = [len(unit) - 1], np.full(len(unit), np.inf)
    while len(chosen) < min(count, len(unit)):
        distance = np.minimum(distance, np.linalg.norm(unit - unit[chosen[-1]], axis=1))
        chosen.append(int(distance.argmax()))
    others = np.random.default_rng(0).permutation(np.resize(chosen, count))
    half = others[: count // 2]
    half[:] = half[np.argsort(-unit[half].sum(axis=1), kind="stable")]
    order = np.full(len(corner), chosen[0])
    order[~corner] = others
    return geometries[order]


def orthonormal_currents(split: Split, piece: Piece, geometry: Floats) -> Floats:
    """All of a piece's currents, each of unit energy on average over some geometries: (functions, currents)."""
    unit = np.eye(piece.count)
    outlines = piece.outlines(geometry[:: max(1, len(geometry) // 8)])
    energy = piece.reactions(piece, Meeting(np.zeros(2), split.energy(), split.reach_mm, (unit, unit)))
    mean = energy(outlines, outlines).real.mean(axis=0)
    scale = np.diag(mean) ** -0.5
    values, vectors = np.linalg.eigh(scale[:, None] * mean * scale)
    kept = values > 1e-10 * values[-1]
    return scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])


def _trial_fields(convolution: Convolution) -> Complexes:
    """Plane waves of unit power in all, and weaker ones that run along the board as guided waves do."""
    random, split, (x, y) = np.random.default_rng(0), convolution.split, convolution.grid.axes_mm
    count, levels = _FIELDS * _WAVES, len(split.cell.metal_levels)
    angle = np.arange(count) * math.pi * (3 - math.sqrt(5))
    directions = np.array([np.cos(angle), np.sin(angle)])
    incident = 0.9 * split.k0 * np.sqrt(random.permutation(count) / count) * directions
    guided = np.linspace(split.k0, 1.2 * convolution.grid.densest, count) * directions
    strengths = np.exp(2j * np.pi * random.random((1 + levels, count, 2))) / math.sqrt(2 * _WAVES)
    drive = np.einsum("wlij,wj->wli", specular_coupling(split.cell, split.k0, *incident)[1], strengths[0])
    fields = 0
    for k, amplitudes in ((incident, drive), (guided, 0.3 * strengths[1:].swapaxes(0, 1))):
        waves = np.exp(-1j * np.outer(k[0], x))[:, :, None] * np.exp(-1j * np.outer(k[1], y))[:, None]
        fields = fields + (amplitudes[..., None, None] * waves[:, None, None]).reshape(
            _FIELDS, _WAVES, levels, 2, len(x), -1
        )
    return np.sum(fields, axis=1).astype(np.complex64)


def characteristic_currents(
    convolution: Convolution, pieces: Sequence[Piece], geometry: Floats, dropped: float
) -> list[Floats]:
    """For each piece, the fewest mixtures of its functions that miss no more than `dropped` in any cell: (7).

    `convolution` is the small array's, and `geometry` its layout.
    """
    lattice = convolution.grid.lattice
    whole = [orthonormal_currents(convolution.split, piece, geometry) for piece in pieces]
    parts = parts_of(pieces, whole, np.arange(len(geometry)), geometry, geometry)
    matrix = MomentMatrix(
        convolution, Couplings(convolution.split, lattice.vectors_mm, tabulated=False), Placement(lattice, (parts,))
    )
    wanted = for_each(matrix.projection.gather, _trial_fields(convolution))
    # Only the currents' shapes matter here, and these settle long before their strengths.
    currents = gmres(matrix, CellInverse(matrix), wanted, tolerance=1e-2, limit=_STEPS, room=_STEPS).vectors
    currents = currents[:, :, lattice.places] / math.sqrt(_FIELDS * abs(np.linalg.det(lattice.vectors_mm)))
    mixtures = []
    for part in parts:
        samples = np.concatenate([currents.real, currents.imag])[:, part.channels].swapaxes(0, 1).astype(float)
        shapes = np.linalg.svd(samples.reshape(len(samples), -1), full_matrices=False)[0]
        energy = (np.tensordot(shapes, samples, (0, 0)) ** 2).sum(axis=1)
        missed = np.cumsum(energy[::-1], axis=0)[::-1].max(axis=1)
        mixtures.append(part.mixture @ shapes[:, : max(1, (missed > dropped).sum())])
    return mixtures
