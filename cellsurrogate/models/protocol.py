"""The one way in which designs see a cell."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.models.domain import Domain


class CellModel(Protocol):
    """A cell's reflection matrix at any incidence and geometry within its domain. Outside, it raises InputError."""

    @property
    def name(self) -> str:
        """As `model` in a design spec has it."""

    @property
    def domain(self) -> Domain: ...

    def reflection(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> Complexes:
        """(n,), (n,), (n, parameters) -> (n, 2, 2). One angle or one geometry may stand for all n."""

    def reflection_and_slopes(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> tuple[Complexes, Complexes]:
        """The reflection, and its derivative by each parameter: (n, 2, 2), (n, parameters, 2, 2)."""


def query_points(
    domain: Domain, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """The arguments of a model as contiguous arrays of shapes (n,), (n,) and (n, parameters)."""
    theta, phi, sizes = (np.asarray(values, dtype=float) for values in (theta_deg, phi_deg, geometry))
    count = len(domain.parameters)
    if sizes.ndim < 2:
        sizes = sizes.reshape((-1, 1) if count == 1 else (1, -1))
    if sizes.ndim != 2 or sizes.shape[1] != count:
        names = ", ".join(parameter.name for parameter in domain.parameters)
        raise InputError(f"geometry has the shape {np.shape(geometry)}. Give (n, {count}), with the columns: {names}.")
    if theta.shape == phi.shape == sizes.shape[:1]:
        return np.ascontiguousarray(theta), np.ascontiguousarray(phi), np.ascontiguousarray(sizes)
    try:
        (n,) = np.broadcast_shapes(theta.shape, phi.shape, sizes.shape[:1])
    except ValueError:
        raise InputError(
            f"theta_deg, phi_deg and geometry have the shapes {theta.shape}, {phi.shape} and {sizes.shape}. "
            "Give (n,), (n,) and (n, parameters)."
        ) from None
    return np.full(n, theta), np.full(n, phi), np.full((n, count), sizes)
