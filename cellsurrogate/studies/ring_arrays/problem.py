"""The trade-off of a ring array as an objective for a search (Panduro et al., 2013, section 2)."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.studies.ring_arrays.array import RingArray
from cellsurrogate.studies.ring_arrays.coupling import coupling_matrix
from cellsurrogate.studies.ring_arrays.pattern import (
    RingFigures,
    cut_factors,
    cut_power_matrix,
    cut_samples,
    lobes,
    ring_figures,
    sphere_power_matrix,
)


@dataclass(frozen=True)
class RingProblem:
    """Calling it maps (population, variables) to the side-lobe level as a field ratio, and 1 / directivity.

    A free element has a weight w·exp(jδ), on top of the phase that steers the beam. The variables are the amplitudes
    w and then, with `phases`, the perturbations δ from −180° to 180°. If `symmetric`, the first half of each ring is
    free, and the element opposite gets the conjugate weight. `source_ohm` is None for elements without coupling.
    """

    array: RingArray
    beam_deg: float = 0.0
    phases: bool = True
    symmetric: bool = True
    amplitude_range: tuple[float, float] = (0.0, 1.0)
    source_ohm: complex | None = 50
    directivity: Literal["cut", "sphere"] = "cut"
    max_main_lobe_deg: float = 40.0

    def __post_init__(self) -> None:
        odd = [(ring + 1, count) for ring, count in enumerate(self.array.elements) if count % 2]
        if self.symmetric and odd:
            raise InputError(
                f"ring {odd[0][0]} has {odd[0][1]} elements, but the symmetry pairs each with the one opposite. "
                "Use even counts, or set symmetric = false."
            )
        least, most = self.amplitude_range
        if not 0 <= least < most:
            raise InputError(
                f"the amplitude range [{least:g}, {most:g}] is {'empty' if least >= most else 'partly negative'}. "
                "Give [least, most] with 0 ≤ least < most."
            )

    def __getstate__(self) -> dict[str, Any]:
        """Workers rebuild the cached matrices, which is quicker than sending them."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def free_elements(self) -> int:
        return self.array.count // 2 if self.symmetric else self.array.count

    @property
    def variables(self) -> int:
        return self.free_elements * (2 if self.phases else 1)

    @cached_property
    def excitation_basis(self) -> Complexes:
        """(variables, elements). Excitations are linear in the weights' `parts`, whatever the symmetry."""
        own = np.eye(self.array.count)
        opposite = 0 * own
        if self.symmetric:
            partners = self.array.rotation(180)
            free = partners > np.arange(self.array.count)
            own, opposite = own[free], own[partners[free]]
        basis = np.concatenate([own + opposite, 1j * (own - opposite)])[: self.variables]
        return basis * self.array.phase_factors(self.beam_deg).conj()

    @cached_property
    def coupling(self) -> Complexes:
        """Symmetric, from excitations to currents."""
        if self.source_ohm is None:
            return np.eye(self.array.count, dtype=complex)
        return coupling_matrix(self.array.distances(), self.source_ohm)

    @cached_property
    def current_basis(self) -> Complexes:
        return self.excitation_basis @ self.coupling

    @cached_property
    def power_form(self) -> Floats:
        """parts · form · parts is the mean of |AF|² over the cut or the sphere."""
        matrix = cut_power_matrix(self.array) if self.directivity == "cut" else sphere_power_matrix(self.array)
        return np.ascontiguousarray((self.current_basis.conj() @ matrix @ self.current_basis.T).real)

    @cached_property
    def _field_basis(self) -> Floats:
        """Real and imaginary parts side by side, so that a whole population takes one real matrix product."""
        return (self.current_basis @ cut_factors(self.array, self.beam_deg, cut_samples(self.array))).view(np.float64)

    def parts(self, members: Floats) -> Floats:
        """The real parts of the free weights and then, with `phases`, their imaginary parts."""
        least, most = self.amplitude_range
        amplitudes = least + (most - least) * members[:, : self.free_elements]
        if not self.phases:
            return amplitudes
        # Both cos δ and sin δ follow from tan(δ/2), and one tangent is much quicker than a sine and a cosine.
        tangent = np.tan(np.pi * (members[:, self.free_elements :] - 0.5))
        scaled = 2 * amplitudes / (1 + tangent**2)
        return np.concatenate([scaled - amplitudes, scaled * tangent], axis=1)

    def members(self, parts: Floats) -> Floats:
        """The inverse of `parts`, scaled to the top of the amplitude range. What lies below the range is raised."""
        weights = parts[:, : self.free_elements] + (1j * parts[:, self.free_elements :] if self.phases else 0)
        least, most = self.amplitude_range
        amplitudes = most * np.abs(weights) / np.abs(weights).max(axis=1, keepdims=True)
        both = np.concatenate([(amplitudes - least) / (most - least), np.angle(weights) / (2 * np.pi) + 0.5], axis=1)
        return both[:, : self.variables].clip(0, 1)

    def excitations(self, members: Floats) -> Complexes:
        return self.parts(members) @ self.excitation_basis

    def figures(self, currents: Complexes) -> RingFigures:
        return ring_figures(self.array, currents, self.beam_deg, self.max_main_lobe_deg)

    def __call__(self, members: Floats) -> Floats:
        parts = self.parts(members)
        found = lobes((parts @ self._field_basis).view(np.complex128), self.max_main_lobe_deg)
        mean = found.mean_power if self.directivity == "cut" else np.einsum("ij,ij->i", parts @ self.power_form, parts)
        powers = np.column_stack([found.side_lobe_power, mean])
        beam = found.beam_power[:, None]
        costs = np.divide(powers, beam, out=np.full_like(powers, np.inf), where=beam > 0)
        costs[:, 0] **= 0.5
        return costs
