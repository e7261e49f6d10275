"""How the incident field reaches the metal through the stack, and how the currents' field leaves it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.solver.green import specular_coupling
from cellsurrogate.solver.whole_array.lattice import Grid

#: Takes x and y in mm, each (m,), to the tangential E of p incident fields at the top face, (p, 2, m), and the θ and φ
#: in degrees from which they come there.
IncidentField: TypeAlias = Callable[[Floats, Floats], tuple[Complexes, Floats, Floats]]

_POINTS_AT_ONCE = 16384
# The radiating grid has this many points to a wavelength, and this many more beyond the metal.
_PER_WAVELENGTH = 3
_SPARE = 6


def plane_wave(k0: float, theta_deg: float, phi_deg: float, tangential: Complexes) -> IncidentField:
    """Waves from (θ, φ) whose tangential E at the origin are the rows of `tangential`, (p, 2)."""
    theta, phi = math.radians(theta_deg), math.radians(phi_deg)

    def field(x: Floats, y: Floats) -> tuple[Complexes, Floats, Floats]:
        phase = np.exp(1j * k0 * math.sin(theta) * (x * math.cos(phi) + y * math.sin(phi)))
        return np.asarray(tangential)[..., None] * phase, np.full(len(x), theta_deg), np.full(len(x), phi_deg)

    return field


def _sampled(field: IncidentField, k0: float, x: Floats, y: Floats) -> tuple[Complexes, Floats]:
    """The field, and its wavenumbers (2, m)."""
    incident, theta_deg, phi_deg = field(x, y)
    incident = np.asarray(incident, dtype=complex)
    if incident.ndim != 3 or incident.shape[1:] != (2, len(x)) or not len(incident):
        raise InputError(f"the incident field has the shape {incident.shape}. Give it the shape (p, 2, {len(x)}).")
    if not (np.isfinite(incident).all() and (np.abs(theta_deg) < 90).all() and np.isfinite(phi_deg).all()):
        raise InputError("the incident field is not finite, or comes from θ of 90° or more. Light the board's front.")
    theta, phi = (np.broadcast_to(np.radians(angle), len(x)) for angle in (theta_deg, phi_deg))
    return incident, -k0 * np.sin(theta) * np.array([np.cos(phi), np.sin(phi)])


@dataclass(frozen=True, eq=False)
class Excitation:
    """p incident fields on one array. At each point the stack passes them on as the plane wave that they are there."""

    grid: Grid
    #: (p, levels, 2, columns, rows): the field on the metal levels of the bare stack.
    drive: Complexes
    #: At the cells' centres: the wavenumbers (2, n), and the bare stack's reflected field (p, 2, n).
    wavenumbers: Floats
    reflected: Complexes

    @classmethod
    def of(cls, cell: Cell, k0: float, grid: Grid, field: IncidentField) -> "Excitation":
        x, y = (points.ravel() for points in np.meshgrid(*grid.axes_mm, indexing="ij"))
        drives = []
        for start in range(0, len(x), _POINTS_AT_ONCE):
            incident, k = _sampled(field, k0, x[start : start + _POINTS_AT_ONCE], y[start : start + _POINTS_AT_ONCE])
            through = specular_coupling(cell, k0, *k)[1]
            drives.append(np.einsum("mlij,pjm->plim", through, incident).astype(np.complex64))
        drive = np.ascontiguousarray(np.concatenate(drives, axis=-1))
        incident, k = _sampled(field, k0, *grid.lattice.centres_mm.T)
        reflected = np.einsum("nij,pjn->pin", specular_coupling(cell, k0, *k)[0], incident)
        return cls(grid, drive.reshape(*drive.shape[:3], *grid.shape), k, reflected)


@dataclass(frozen=True, eq=False)
class Radiation:
    """The far field of the metal, through point currents on a coarse grid that is centred on the origin.

    Currents are (..., levels, 2, columns, rows). A spectrum is ∫ E exp(+jk(ux + vy)) dx dy of the tangential field
    that they make at the top face. The bare stack's own reflection is no part of it.
    """

    cell: Cell
    k0: float
    grid: Grid

    @property
    def pitch_mm(self) -> float:
        return 2 * math.pi / self.k0 / _PER_WAVELENGTH

    @cached_property
    def axes_mm(self) -> tuple[Floats, Floats]:
        counts = (math.ceil(np.abs(fine).max() / self.pitch_mm) + _SPARE for fine in self.grid.axes_mm)
        x, y = (np.arange(-count, count + 1) * self.pitch_mm for count in counts)
        return x, y

    @cached_property
    def _coarsening(self) -> tuple[Floats, Floats]:
        """For each axis, the least-squares fit (coarse, fine) that keeps every wave that can leave the board."""
        x, y = (
            np.linalg.solve(self._overlap(coarse, coarse) + 1e-11 * np.eye(len(coarse)), self._overlap(coarse, fine))
            for coarse, fine in zip(self.axes_mm, self.grid.axes_mm, strict=True)
        )
        return x, y

    def _overlap(self, one: Floats, other: Floats) -> Floats:
        return np.sinc(1.02 * self.k0 / np.pi * np.subtract.outer(one, other))

    def coarsened(self, fine: Complexes) -> Complexes:
        """From the solver's grid to this one."""
        x, y = self._coarsening
        return x @ fine @ y.T

    def refined(self, weights: Complexes) -> Complexes:
        """The transpose of `coarsened`."""
        x, y = self._coarsening
        return x.T @ weights @ y

    def transfer(self, u: Floats, v: Floats) -> Complexes:
        """From the spectrum of each level's current to that of the field: (m,), (m,) -> (m, levels, 2, 2)."""
        return -specular_coupling(self.cell, self.k0, self.k0 * u, self.k0 * v)[2]

    def _steering(self, u: Floats, v: Floats) -> tuple[Complexes, Complexes]:
        x, y = (
            np.exp(1j * self.k0 * np.outer(cosines, axis)) for cosines, axis in zip((u, v), self.axes_mm, strict=True)
        )
        return x, y

    def at(self, currents: Complexes, u: Floats, v: Floats) -> Complexes:
        """The spectrum in m directions: (..., 2, m)."""
        sums = np.empty((*currents.shape[:-2], len(u)), dtype=complex)
        for part in _batches(len(u)):
            x, y = self._steering(u[part], v[part])
            sums[..., part] = ((x @ currents) * y).sum(axis=-1)
        return np.einsum("mlij,...ljm->...im", self.transfer(u, v), sums)

    def on_grid(self, currents: Complexes, u: Floats, v: Floats) -> Complexes:
        """The spectrum on a grid of directions: (..., 2, u, v)."""
        x, y = self._steering(u, v)
        transfer = self.transfer(u.repeat(len(v)), np.tile(v, len(u))).reshape(len(u), len(v), -1, 2, 2)
        return np.einsum("uvlij,...ljuv->...iuv", transfer, x @ currents @ y.T)

    def transposed(self, weights: Complexes, u: Floats, v: Floats) -> Complexes:
        """Weights on the currents, such that Σ result × currents = Σ weights × at(currents, u, v)."""
        on_sums = np.einsum("mlij,...im->...ljm", self.transfer(u, v), weights)
        result = np.zeros((*on_sums.shape[:-1], *map(len, self.axes_mm)), dtype=complex)
        for part in _batches(len(u)):
            x, y = self._steering(u[part], v[part])
            result += x.T @ (on_sums[..., part, None] * y)
        return result


def _batches(count: int) -> list[slice]:
    return [slice(start, start + 1024) for start in range(0, count, 1024)]
