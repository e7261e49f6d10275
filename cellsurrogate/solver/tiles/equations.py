"""The moment equations of samples that share a basis: each at its own angle, and for any values of its loads."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.base.lanes import padded
from cellsurrogate.cells.conductor import FREE_SPACE_OHM
from cellsurrogate.cells.lattice import points_within
from cellsurrogate.solver.green import specular_coupling
from cellsurrogate.solver.tiles.moments import Moments
from cellsurrogate.solver.tiles.product import multiply
from cellsurrogate.solver.tiles.split import Split


class Incidences(NamedTuple):
    """For each angle: its modes as kx + j ky and as `orders`, the specular one first, and green.specular_coupling.

    `weights` are (angles, levels, levels, modes × TE and TM), and are 0 beyond the cutoff.
    """

    k: Complexes
    orders: Ints
    weights: Complexes
    bare: Complexes
    drive: Complexes
    radiation: Complexes

    @classmethod
    def of(cls, split: Split, specular: Floats) -> "Incidences":
        orders, steps = points_within(split.cell.lattice.reciprocal, split.cutoff + split.k0)
        k = (specular[:, 0] + 1j * specular[:, 1])[:, None] + steps
        beyond = np.abs(k) >= split.cutoff
        first = np.argsort(beyond, axis=1, kind="stable")[:, : len(steps) - beyond.sum(axis=1).min()]
        k = np.take_along_axis(k, first, axis=1)
        weights = np.moveaxis(split.mode_weights(k) * (np.abs(k) < split.cutoff)[..., None], 2, 0)
        coupling = specular_coupling(split.cell, split.k0, *specular.T)
        return cls(k, orders[first], weights.reshape(*weights.shape[:3], -1), *coupling)

    def taken(self, angles: Ints) -> "Incidences":
        return Incidences(*(each[angles] for each in self))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Solved:
    """For each sample, the unknowns that the two incident fields drive, and then those of a voltage across each load.

    `response` is what each of these gives: the two reflected fields, and then the current through each load.
    """

    area_mm2: float
    bare: Complexes
    unknowns: Complexes
    response: Complexes

    def drives(self, samples: Ints, loads_ohm: Complexes) -> Complexes:
        """The incident fields, and the voltages that they raise across loads (n, loads): (n, 2 + loads, 2)."""
        count = loads_ohm.shape[1]
        drives = np.tile(np.eye(2 + count, 2, dtype=complex), (len(samples), 1, 1))
        if count:
            loaded = loads_ohm[..., None] * (self.area_mm2 / FREE_SPACE_OHM) * self.response[samples, 2:]
            drives[:, 2:] = -np.linalg.solve(np.eye(count) + loaded[..., 2:], loaded[..., :2])
        return drives

    def reflection(self, samples: Ints, loads_ohm: Complexes) -> Complexes:
        """Equation (10): (n, 2, 2)."""
        return self.bare[samples] - self.response[samples, :2] @ self.drives(samples, loads_ohm)


def phases(specular: Complexes, shifts: Complexes) -> Complexes:
    """By how much a current is turned in the cell at a shift."""
    return np.exp(-1j * (specular.conj() * shifts).real)


def solve(samples: Sequence[Moments], incidences: Incidences) -> Solved:
    """Sample i meets angle i."""
    basis, lattice, specular = samples[0].basis, samples[0].split.cell.lattice, incidences.k[:, :1]
    count, size, modes, first = len(samples), basis.size, incidences.k.shape[1], basis.first
    factors, along = basis.sign * phases(specular, basis.shift), np.exp(1j * np.angle(incidences.k))
    steps = np.array([complex(*step) for step in lattice.reciprocal])
    spectra, matrix = np.zeros((count, size, 2 * modes), dtype=complex), np.empty((count, size, size), dtype=complex)
    room = np.zeros((3, int(np.diff(first[:, :2], axis=0).max()) * padded(2 * modes)))
    turns = np.empty((2, 2 * int(np.abs(incidences.orders).max()) + 1), dtype=complex)
    for index, sample in enumerate(samples):
        wave = specular[index, 0], steps, incidences.orders[index], along[index]
        _spectra(
            sample.nodes.points,
            sample.nodes.weights,
            first,
            *wave,
            basis.unknown,
            factors[index],
            room,
            turns,
            spectra[index],
        )
    level_of = np.empty(size, dtype=int)
    level_of[basis.unknown] = np.repeat(samples[0].levels, np.diff(first[:, 1]))
    bounds = np.searchsorted(level_of, np.arange(incidences.weights.shape[1] + 1))
    for level, (low, high) in enumerate(pairwise(bounds)):
        weights = incidences.weights[:, level, level_of if len(bounds) > 2 else [0]]
        np.matmul(spectra[:, low:high].conj(), (spectra * weights).swapaxes(1, 2), out=matrix[:, low:high])
    for index, sample in enumerate(samples):
        assert sample.others
        for blocks in (sample.own, sample.others):
            _add_blocks(*blocks, specular[index, 0], first, basis.unknown, factors[index], matrix[index])

    across_x, across_y = -along[:, :1].imag, along[:, :1].real
    te, tm = spectra[..., 0], spectra[..., 1]
    transforms = np.stack([across_x * te + across_y * tm, across_y * te - across_x * tm], axis=-1)[..., None]
    ports = np.zeros((count, size, len(samples[0].ports)), dtype=complex)
    for index, sample in enumerate(samples if ports.size else ()):
        through = sample.ports * phases(specular[index], sample.port_shifts) * factors[index]
        np.add.at(ports[index], basis.unknown, through.T)
    drives = (transforms.conj() * incidences.drive[:, level_of]).sum(axis=2)
    outputs = (transforms * incidences.radiation[:, level_of]).sum(axis=2)
    unknowns = np.linalg.solve(matrix, np.concatenate([drives, ports.conj()], axis=2))
    response = np.concatenate([outputs, ports], axis=2).swapaxes(1, 2) @ unknowns
    return Solved(lattice.area_mm2, incidences.bare, unknowns, response)


@bare_kernel
def _spectra(
    points: Complexes,
    weights: Floats,
    first: Ints,
    specular: complex,
    steps: Complexes,
    orders: Ints,
    along: Complexes,
    unknown: Ints,
    factors: Complexes,
    room: Floats,
    turns: Complexes,
    out: Complexes,
) -> None:
    """Add each unknown's transform at each mode, across and along its wavenumber."""
    modes, most, waves = len(orders), turns.shape[1] // 2, room[2]
    width = (2 * modes + 7) // 8 * 8
    for tile in range(len(first) - 1):
        nodes, functions = first[tile + 1, 0] - first[tile, 0], first[tile + 1, 1] - first[tile, 1]
        for node in range(nodes):
            point = points[first[tile, 0] + node].conjugate()
            turns[0, most], turns[1, most] = _turn((specular * point).real), 1
            for axis in range(2):
                step = _turn((steps[axis] * point).real)
                for order in range(most):
                    turns[axis, most + order + 1] = turns[axis, most + order] * step
                    turns[axis, most - order - 1] = turns[axis, most - order] * step.conjugate()
            line = waves[node * width :]
            for mode in range(modes):
                wave = turns[0, np.uintp(most + orders[mode, 0])] * turns[1, np.uintp(most + orders[mode, 1])]
                line[2 * mode], line[2 * mode + 1] = wave.real, wave.imag
        for axis in range(2):
            own = weights[first[tile, 2] + axis * nodes * functions :]
            multiply(own, (1, functions), waves, width, room[axis], width, (functions, 2 * modes, nodes))
        for function in range(functions):
            row, factor = out[unknown[first[tile, 1] + function]], factors[first[tile, 1] + function]
            x, y = room[0, function * width :], room[1, function * width :]
            for mode in range(modes):
                cos, sin, real, imag = along[mode].real, along[mode].imag, 2 * mode, 2 * mode + 1
                row[real] += factor * complex(cos * y[real] - sin * x[real], cos * y[imag] - sin * x[imag])
                row[imag] += factor * complex(cos * x[real] + sin * y[real], cos * x[imag] + sin * y[imag])


@bare_kernel
def _turn(angle: float) -> complex:
    return complex(np.cos(angle), np.sin(angle))


@bare_kernel
def _add_blocks(
    pairs: Ints,
    shifts: Complexes,
    values: Complexes,
    specular: complex,
    first: Ints,
    unknown: Ints,
    factors: Complexes,
    matrix: Complexes,
) -> None:
    """Add each block and its mirror image. That of a tile with itself is its own mirror image."""
    start = 0
    for pair in range(len(pairs)):
        phase, sources = (
            _turn(-(specular.conjugate() * shifts[pair]).real),
            first[pairs[pair, 1] + 1, 1] - first[pairs[pair, 1], 1],
        )
        for mirrored in range(1 if pairs[pair, 0] == pairs[pair, 1] and shifts[pair] == 0 else 2):
            test, source = pairs[pair, mirrored], pairs[pair, 1 - mirrored]
            row_step, column_step = (1, sources) if mirrored else (sources, 1)
            low, high = first[source, 1], first[source + 1, 1]
            columns, right = unknown[low:high], factors[low:high]
            for u in range(first[test + 1, 1] - first[test, 1]):
                factor = factors[first[test, 1] + u].conjugate() * (phase.conjugate() if mirrored else phase)
                line, block = matrix[unknown[first[test, 1] + u]], values[start + u * row_step :]
                for v in range(high - low):
                    line[np.uintp(columns[v])] += factor * right[v] * block[np.uintp(v * column_step)]
        start += sources * (first[pairs[pair, 0] + 1, 1] - first[pairs[pair, 0], 1])
