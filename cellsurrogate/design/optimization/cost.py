"""The cost of a layout against its limits, and its exact derivatives.

The far field is linear in each cell's reflection, so the gradient for all cells takes one transposed transform for
each view, and no Jacobian is ever formed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cellsurrogate.antenna.array_factor import ArrayFactor
from cellsurrogate.antenna.far_field import FarField
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.design.reflectarray import View
from cellsurrogate.design.targets.limits import Limit, LimitMatrix


class Response(Protocol):
    """What the cost needs of a CellModel."""

    def reflection(self, frequency_ghz: float, theta_deg: Floats, phi_deg: Floats, geometry: Floats) -> Complexes: ...

    def reflection_and_slopes(
        self, frequency_ghz: float, theta_deg: Floats, phi_deg: Floats, geometry: Floats
    ) -> tuple[Complexes, Complexes]: ...


class Term(Protocol):
    """A part of the cost: Σ weight · residual², where a residual is an excess, or 0 if that is negative."""

    def excess(self, geometry: Floats) -> Floats: ...

    def linearised(self, geometry: Floats) -> "Linearised": ...


class Linearised(Protocol):
    @property
    def excess(self) -> Floats: ...

    def forward(self, step: Floats) -> Floats:
        """The change of the excess for a small step in the geometry."""

    def backward(self, weights: Floats) -> Floats:
        """The gradient of Σ weights · excess by the geometry."""


class ViewTerm:
    """The limits of one view, for all its polarisations. `correction` is added to the model's reflection, and
    `rest` to the cells' fields.
    """

    def __init__(self, view: View, response: Response, limits: Sequence[Limit]) -> None:
        self.view, self.response, self.rows = view, response, LimitMatrix(limits)
        self.correction: Complexes | float = 0.0
        self.rest: Complexes | float = 0.0
        u, v = self.rows.directions.real.copy(), self.rows.directions.imag.copy()
        self._array_factor = ArrayFactor(view.radiator.aperture, view.frequency_ghz, u, v)
        elements = [view.radiator.element(polarization, u, v) for polarization in view.illumination.polarizations]
        self._elements = np.ascontiguousarray(np.array(elements)[:, : self.rows.components])

    def sampled(self, fars: Sequence[FarField]) -> Complexes:
        """Far fields in the limits' directions: (polarisations, amplitudes)."""
        u, v = self.rows.directions.real, self.rows.directions.imag
        return np.nan_to_num([far.at(u, v)[: self.rows.components].ravel() for far in fars])

    def anchor(self, geometry: Floats) -> None:
        """Count all else that radiates, as it does for this layout."""
        reflection = self.response.reflection(*self.view.incidence, geometry) + self.correction
        fars = [replace(far, replaced=True) for far in self.view.far_fields(reflection) if far.others]
        self.rest = self.sampled(fars) if fars else 0.0

    def fields(self, reflection: Complexes) -> Complexes:
        """(..., cells, 2, 2) -> (..., polarisations, amplitudes)"""
        sums = self._array_factor(self.view.radiator.aperture.to_lattice(self.view.illumination.sources(reflection)))
        fields = self._elements[:, :, 0] * sums[..., None, 0, :]
        for source in range(1, 4):
            fields += self._elements[:, :, source] * sums[..., None, source, :]
        return fields.reshape(*fields.shape[:-2], -1)

    def fields_transposed(self, weights: Complexes) -> Complexes:
        """(polarisations, amplitudes) -> (cells, 2, 2)"""
        weights = weights.reshape(len(weights), self.rows.components, 1, -1)
        lattice = self._array_factor.transposed((self._elements * weights).sum(axis=1))
        return self.view.illumination.sources_transposed(self.view.radiator.aperture.from_lattice(lattice))

    def excess(self, geometry: Floats) -> Floats:
        """(..., cells, parameters) -> (..., polarisations, rows)"""
        frequency, theta, phi = self.view.incidence
        layouts = int(np.prod(geometry.shape[:-2]))
        flat = geometry.reshape(layouts * len(theta), geometry.shape[-1])
        reflection = self.response.reflection(frequency, np.tile(theta, layouts), np.tile(phi, layouts), flat)
        amplitudes = np.abs(self.fields(reflection.reshape(*geometry.shape[:-1], 2, 2) + self.correction) + self.rest)
        return self.rows.excess(amplitudes.reshape(-1, amplitudes.shape[-1])).reshape(*amplitudes.shape[:-1], -1)

    def linearised(self, geometry: Floats) -> "_LinearView":
        reflection, slopes = self.response.reflection_and_slopes(*self.view.incidence, geometry)
        fields = self.fields(reflection + self.correction) + self.rest
        amplitudes = np.abs(fields)
        return _LinearView(self, self.rows.excess(amplitudes), fields.conj() / (amplitudes + 1e-150), slopes)


@dataclass(frozen=True, eq=False)
class _LinearView:
    term: ViewTerm
    excess: Floats
    #: d|F| = Re(phasors · dF)
    phasors: Complexes
    slopes: Complexes

    def forward(self, step: Floats) -> Floats:
        change = self.term.fields(np.einsum("npij,np->nij", self.slopes, step))
        return (self.term.rows.matrix @ (self.phasors * change).real.T).T

    def on_fields(self, weights: Floats) -> Complexes:
        """(polarisations, amplitudes), such that d Σ weights · excess = Re Σ result · d fields."""
        return (self.term.rows.transposed @ weights.T).T * self.phasors

    def backward(self, weights: Floats) -> Floats:
        by_reflection = self.term.fields_transposed(self.on_fields(weights))
        # Re(a b) is the dot product of a with the conjugate of b, as pairs of reals.
        pairs = np.conj(by_reflection, order="C").reshape(-1, 4).view(float)
        return np.einsum("npk,nk->np", self.slopes.reshape(*self.slopes.shape[:2], 4).view(float), pairs)
