"""Filling and solving the moment equations for a batch of geometries. Equations are docs/theory/solver.md's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.lanes import aligned_zeros, padded
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.mesh import distinct_rows
from cellsurrogate.solver import metal_loss
from cellsurrogate.solver.green import potentials, specular_coupling
from cellsurrogate.solver.periodic.basis import Basis
from cellsurrogate.solver.periodic.elimination import scattered_fields
from cellsurrogate.solver.periodic.floquet import Modes
from cellsurrogate.solver.periodic.mode_sums import apply_green, pair_sums

# A batch is split until its tables of mode sums fit in this.
_TABLE_BYTES = 96 << 20


@dataclass(frozen=True, eq=False)
class Problem:
    """One mesh at one frequency, with its basis and its modes along x and y."""

    cell: Cell
    k0: float
    basis: Basis
    modes: tuple[Modes, Modes]

    def reflection(self, specular: Floats, edges: Floats) -> Complexes:
        """R of (11), for specular wavenumbers (n, 2) and the edges (n, 2, edges) of n geometries: (n, 2, 2)."""
        firsts, angle = distinct_rows(specular)
        (x_rows, x_of), (y_rows, y_of) = (distinct_rows(np.column_stack([angle, edges[:, axis]])) for axis in range(2))
        x_bytes, y_bytes = self._outline_bytes
        if len(x_rows) * x_bytes + len(y_rows) * y_bytes > _TABLE_BYTES and len(edges) > 1:
            order = np.argsort(x_of if len(x_rows) >= len(y_rows) else y_of, kind="stable")
            result = np.empty((len(edges), 2, 2), dtype=complex)
            for half in np.array_split(order, 2):
                result[half] = self.reflection(specular[half], edges[half])
            return result

        kx, ky = specular[firsts].T
        green = self._green(kx, ky)
        x_sums, x_specular = pair_sums(self.basis.x, self.modes[0], kx, angle[x_rows], edges[x_rows, 0], self._width)
        y_sums, y_specular = pair_sums(self.basis.y, self.modes[1], ky, angle[y_rows], edges[y_rows, 1], green.shape[2])
        y_green = aligned_zeros(*y_sums.shape[:3], self._width)
        apply_green(green, angle[y_rows], self.basis.y.pairs, y_sums, y_green)
        bare, drive, radiation = specular_coupling(self.cell, self.k0, kx, ky)
        samples: Ints = np.stack([angle, x_of, y_of], axis=1)
        fields = scattered_fields(self.basis, samples, (x_sums, y_green), (x_specular, y_specular), drive, radiation)
        return bare[angle] + fields

    @property
    def _width(self) -> int:
        return padded(self.modes[0].near_count + self.modes[0].node_count + 1)

    @cached_property
    def _outline_bytes(self) -> tuple[int, int]:
        """What the tables of one outline take, along x and along y."""
        x, y = (
            16 * len(axis.pairs) * self._width + len(modes.orders) * (16 * len(axis.charges) + 24 * modes.node_count)
            for axis, modes in zip((self.basis.x, self.basis.y), self.modes, strict=True)
        )
        return x, 2 * y + 96 * len(self.cell.metal_levels) ** 2 * self._width**2

    @cached_property
    def _far_green(self) -> Complexes:
        """The part of the Green's function that is the same at every angle."""
        return self._components(None, None)

    def _green(self, kx: Floats, ky: Floats) -> Floats:
        """G of (10): (angles, components, y nodes, real and imaginary, x nodes)."""
        x, y = self.modes
        near_x, near_y = x.wavenumbers(kx)[:, : x.near_count], y.wavenumbers(ky)[:, : y.near_count]
        far = np.broadcast_to(self._far_green, (len(kx), *self._far_green.shape[1:]))
        green = np.block(
            [[self._components(near_x, near_y), self._components(None, near_y)], [self._components(near_x, None), far]]
        )
        split = aligned_zeros(*green.shape[:3], 2, self._width)
        split[..., 0, : green.shape[3]], split[..., 1, : green.shape[3]] = green.real, green.imag
        return split

    def _components(self, near_x: Floats | None, near_y: Floats | None) -> Complexes:
        """Gxx, Gxy and Gyy of (4) for each pair of levels: (angles, components, y, x).

        An axis has the given near modes (angles, modes), or else its far nodes. There the sums are those of charges,
        so the factors of k move out of the Green's function.
        """
        kx, ky = (
            np.concatenate([modes.nodes, modes.tail[0]])[None] if near is None else near
            for near, modes in zip((near_x, near_y), self.modes, strict=True)
        )
        kx, ky = kx[:, None, :], ky[:, :, None]
        rows, columns = np.tril_indices(len(self.cell.metal_levels))
        vector, scalar = potentials(self.cell, self.k0, kx, ky)[:, rows, columns]
        if not self.cell.has_perfect_metal:
            vector[rows == columns] += metal_loss.in_spectrum(self.cell, self.k0, np.hypot(kx, ky))
        x_factor, y_factor = 1.0 if near_x is None else kx, 1.0 if near_y is None else ky
        xx = vector * (kx**-2.0 if near_x is None else 1.0) + x_factor**2 * scalar
        yy = vector * (ky**-2.0 if near_y is None else 1.0) + y_factor**2 * scalar
        green = np.stack([xx, x_factor * y_factor * scalar, yy], axis=1).reshape(-1, *xx.shape[1:]).swapaxes(0, 1)
        if near_x is None:
            green = _with_tail(green, self.modes[0])
        if near_y is None:
            green = _with_tail(green.swapaxes(2, 3), self.modes[1]).swapaxes(2, 3)
        return green


def _with_tail(green: Complexes, modes: Modes) -> Complexes:
    """Replace the values at the tail's wavenumbers, on the last axis, by their integral (8)."""
    tail = (green[..., modes.node_count :] * modes.tail[1]).sum(axis=-1, keepdims=True)
    return np.concatenate([green[..., : modes.node_count], tail], axis=-1)
