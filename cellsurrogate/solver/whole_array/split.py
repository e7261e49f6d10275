"""The Green's function as a few Gaussians that die within a short reach, plus a remainder that a grid can carry."""

import math
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.cells.cell import Cell
from cellsurrogate.solver import metal_loss
from cellsurrogate.solver.green import impedances

#: The remainder is negligible beyond this share of the grid's highest wavenumber.
BAND = 0.7
# A Gaussian is left out where it adds less than this share of the Green's function.
_NEGLIGIBLE = 1e-4


def potentials_at(cell: Cell, k0: float, k: Floats | Complexes, *, with_loss: bool) -> Complexes:
    """A and Φ between the metal levels, at radial wavenumbers off zero: (2, levels, levels, wavenumbers)."""
    squared = k * k
    te, tm = np.moveaxis(impedances(cell, cell.metal_levels, k0, squared), 2, 0)  # type: ignore[arg-type]
    potentials = np.stack([te, (tm - te) / squared])
    if with_loss and not cell.has_perfect_metal:
        own = np.arange(len(te))
        potentials[0, own, own] += metal_loss.in_spectrum(cell, k0, k)  # type: ignore[arg-type]
    return potentials


@dataclass(frozen=True, eq=False)
class Gaussians:
    """A and Φ as Σ `amplitudes` exp(−`spreads` k²), which is (2, terms) and (terms,) in mm², the widest first.

    They hold nothing above the wavenumber `highest`.
    """

    spreads: Floats
    amplitudes: Complexes
    highest: float = math.inf


@dataclass(frozen=True, eq=False)
class Split:
    """Equation (2). `amplitudes` is (A and Φ, levels, levels, terms). `with_loss` puts that of foils into A."""

    cell: Cell
    k0: float
    pitch_mm: float
    reach_mm: float
    spreads: Floats
    amplitudes: Complexes
    with_loss: bool

    @classmethod
    def of(cls, cell: Cell, k0: float, pitch_mm: float, reach_mm: float, *, with_loss: bool) -> "Split":
        """Least squares: the Gaussians match the Green's function above the band, and vanish beyond the reach."""
        band = BAND * math.pi / pitch_mm
        k = band * np.exp(np.arange(0, 12, 0.04))
        steps = np.minimum(0.55 + 0.07 * np.arange(40), 0.95)
        spreads = reach_mm**2 / 13 * np.exp(-np.concatenate([[0], np.cumsum(steps)]))
        spreads = spreads[spreads * k[-1] ** 2 > 0.3]
        distances, within = np.linspace(reach_mm, 3 * reach_mm, 60), np.linspace(0, band, 20)
        above = np.exp(-np.outer(k**2, spreads))
        beyond = np.exp(-np.outer(distances**2, 0.25 / spreads)) / (2 * spreads * band)
        beyond *= np.sqrt(distances * (distances[1] - distances[0]))[:, None]
        # Two weak wishes settle what the rest leaves open: little within the band, and amplitudes of a natural size.
        unwanted = np.vstack([beyond, 2e-5 * np.exp(-np.outer(within**2, spreads))])
        natural = 1e-6 * np.diag(1 / (band * np.sqrt(spreads)))

        exact = potentials_at(cell, k0, k, with_loss=with_loss)
        depth = np.cumsum([layer.thickness_mm for layer in cell.layers])[list(cell.metal_levels)]
        amplitudes = np.zeros((*exact.shape[:3], len(spreads)), dtype=complex)
        for kind, one, other in np.ndindex(*exact.shape[:3]):
            size = np.sqrt(np.abs(exact[kind, one, one] * exact[kind, other, other]))
            weight = 0.2 * size[0] / size / np.hypot(1, k * pitch_mm / 300)
            used = spreads >= (depth[one] - depth[other]) ** 2 / 50
            rows = np.vstack([weight[:, None] * above, unwanted, natural])[:, used] * np.sqrt(spreads[used])
            wanted = np.concatenate([weight * exact[kind, one, other], np.zeros(len(rows) - len(k))])
            if used.any():
                amplitudes[kind, one, other, used] = np.linalg.lstsq(rows, wanted, 1e-13)[0] * np.sqrt(spreads[used])
        return cls(cell, k0, pitch_mm, reach_mm, spreads, amplitudes, with_loss)

    def remainder(self, k: Floats | Complexes) -> Complexes:
        """What the Gaussians leave of A and Φ: (2, levels, levels, wavenumbers)."""
        whole = potentials_at(self.cell, self.k0, k, with_loss=self.with_loss)
        return whole - self.amplitudes @ np.exp(-np.outer(self.spreads, k * k))

    def between(self, one: int, other: int, gap_mm: float) -> Gaussians:
        """The terms that are felt across a gap in the plane, between two metal levels given by their places."""
        own = np.abs(np.einsum("kllr->klr", self.amplitudes))
        # Each narrow term carries the Green's function at its own scale, and the wide ones that at the band's edge.
        scale = np.median(own / np.sqrt(self.spreads), axis=2).min(axis=1)
        size = np.outer(scale, np.sqrt(np.minimum(self.spreads, self.pitch_mm**2)))
        room = np.log(np.maximum((np.abs(self.amplitudes[:, one, other]) / size).max(axis=0) / _NEGLIGIBLE, 1))
        felt = np.flatnonzero(room > gap_mm**2 / (4 * self.spreads))
        kept = slice(felt[-1] + 1 if len(felt) else 0)
        highest = np.sqrt(np.maximum(room[kept] - 2, 1) / self.spreads[kept]).max(initial=0)
        return Gaussians(self.spreads[kept], self.amplitudes[:, one, other, kept], highest)

    def energy(self) -> Gaussians:
        """A positive kernel, whose reactions are the magnetic plus the electric energy of a current."""
        permittivity = (1 + max(layer.permittivity for layer in self.cell.layers)) / 2
        factors = [self.k0, 1 / (self.k0 * permittivity)]
        return Gaussians(self.spreads, np.outer(factors, np.sqrt(self.spreads)).astype(complex))
