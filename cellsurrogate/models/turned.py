"""A cell that is swept at one rotation, used at any."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Bools, Complexes, Floats
from cellsurrogate.cells.expression import Length
from cellsurrogate.database.sweep import Parameter
from cellsurrogate.models.domain import Domain, Limit
from cellsurrogate.models.protocol import CellModel, query_points

ASSUMPTION = (
    "The cell is known at one rotation. A turned cell is taken to reflect as if its lattice turned with it, so the "
    "model does not see how turning changes the coupling between neighbours."
)
_TURNS_DEG = np.linspace(-180, 180, 25)
_STEP_DEG = 1e-3


def turned_domain(domain: Domain) -> Domain:
    """With a last parameter that turns all the metal about the cell's centre."""
    name, cell = "rotation_deg", domain.cell
    while name in (parameter.name for parameter in domain.parameters):
        name = f"cell_{name}"
    if cell:
        turn = Length(f"({cell.rotation_deg.source}) + {name}")
        cell = replace(cell, parameters=(*cell.parameters, name), rotation_deg=turn)
    return replace(
        domain,
        parameters=(*domain.parameters, Parameter(name, _TURNS_DEG, "deg")),
        cell=cell,
        labels=None if domain.labels is None else np.repeat(domain.labels[..., None], len(_TURNS_DEG), axis=-1),
        limits=tuple(map(_AtAnyTurn, domain.limits)),
    )


def all_round(incidence: tuple[float, Floats, Floats]) -> tuple[float, Floats, Floats]:
    """The angles at which the unturned cell must be known: these θ, at every φ."""
    frequency_ghz, theta_deg, _ = incidence
    theta, phi = np.meshgrid(np.linspace(theta_deg.min(), theta_deg.max(), 46), np.arange(-180.0, 180, 2.5))
    return frequency_ghz, theta.ravel(), phi.ravel()


@dataclass(frozen=True)
class _AtAnyTurn:
    limit: Limit

    @property
    def bounds(self) -> Floats:
        return np.vstack([self.limit.bounds, _TURNS_DEG[[0, -1]]])

    def allows(self, geometry: Floats, leeway: bool = False) -> Bools:
        return self.limit.allows(geometry[:, :-1], leeway)


class TurnedModel:
    """R(θ, φ, ψ) = Q R(θ, φ − ψ) Qᵀ, where Q turns by ψ from +x toward +y."""

    def __init__(self, unturned: CellModel) -> None:
        self.unturned, self.name, self.domain = unturned, unturned.name, turned_domain(unturned.domain)

    def reflection(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> Complexes:
        theta, phi, sizes = query_points(self.domain, theta_deg, phi_deg, geometry)
        return _turned(self.unturned.reflection(frequency_ghz, theta, phi - sizes[:, -1], sizes[:, :-1]), sizes[:, -1])

    def reflection_and_slopes(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> tuple[Complexes, Complexes]:
        theta, phi, sizes = query_points(self.domain, theta_deg, phi_deg, geometry)
        own, turn = sizes[:, :-1], sizes[:, -1]
        values, slopes = self.unturned.reflection_and_slopes(frequency_ghz, theta, phi - turn, own)
        values = _turned(values, turn)
        # A model gives no slopes by its angles, so that by the turn is a difference.
        further = self.reflection(frequency_ghz, theta, phi, np.column_stack([own, turn + _STEP_DEG]))
        return values, np.concatenate([_turned(slopes, turn[:, None]), (further - values)[:, None] / _STEP_DEG], axis=1)


def _turned(matrices: Complexes, turn_deg: Floats) -> Complexes:
    """Q M Qᵀ. Only the symmetric part without a trace turns, and by twice the angle."""
    along, across = (matrices[..., 0, 0] - matrices[..., 1, 1]) / 2, (matrices[..., 0, 1] + matrices[..., 1, 0]) / 2
    cosine, sine = np.cos(np.radians(2 * turn_deg)) - 1, np.sin(np.radians(2 * turn_deg))
    along, across = cosine * along - sine * across, sine * along + cosine * across
    return matrices + np.stack([along, across, across, -along], axis=-1).reshape(matrices.shape)
