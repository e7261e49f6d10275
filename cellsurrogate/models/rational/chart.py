"""The coordinates in which a cell's response is smooth, and in which its symmetry holds by construction."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.models.rational.relation import Points

#: Stands in for an angle that the data do not depend on. No coordinate vanishes there.
_ANY_DEG = 45.0


@dataclass(frozen=True, eq=False)
class Rows:
    """Where a cell is solved or asked about: three arrays (n,), and `geometry`, (n, parameters)."""

    frequency_ghz: Floats
    theta_deg: Floats
    phi_deg: Floats
    geometry: Floats

    def __len__(self) -> int:
        return len(self.geometry)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Rows":
        return Rows(self.frequency_ghz[rows], self.theta_deg[rows], self.phi_deg[rows], self.geometry[rows])

    @property
    def table(self) -> Floats:
        """(n, 3 + parameters)."""
        return np.column_stack([self.frequency_ghz, self.theta_deg, self.phi_deg, self.geometry])

    @classmethod
    def of(cls, table: Floats) -> "Rows":
        return cls(table[:, 0], table[:, 1], table[:, 2], table[:, 3:])


@dataclass(frozen=True)
class Incidence:
    """How the angles enter. Data of one θ or one φ, and data that were spread from one, do not vary with it."""

    symmetry: Symmetry
    with_theta: bool
    with_phi: bool

    def coordinates(self, rows: Rows) -> tuple[Floats, Floats]:
        """(n, ·): the frequency, the angles under the symmetry, and the sizes; then the cross terms' factor."""
        sine = np.sin(np.radians(rows.theta_deg if self.with_theta else np.full(len(rows), _ANY_DEG)))
        phi = np.radians(rows.phi_deg if self.with_phi else _ANY_DEG)
        u, v, symmetry = sine * np.cos(phi), sine * np.sin(phi), self.symmetry
        odd = (u if symmetry.mirror_x else 1) * (v if symmetry.mirror_y else np.ones(len(rows)))
        if symmetry.names == ("half_turn",):
            angles = [u * u, v * v, u * v]
        else:
            angles = [u * u if symmetry.mirror_x else u, v * v if symmetry.mirror_y else v]
        if not self.with_phi:
            angles = [sine**2 if symmetry.half_turn else sine]
        elif not self.with_theta and symmetry.half_turn:
            angles = angles[1:]
        return np.column_stack([rows.frequency_ghz, *angles, rows.geometry]), odd


@dataclass(frozen=True, eq=False)
class Chart:
    """Takes the `columns` of an Incidence's coordinates that vary, from `low` over `span`, to the unit cube."""

    incidence: Incidence
    columns: Ints
    low: Floats
    span: Floats
    largest_odd: float

    @classmethod
    def around(cls, incidence: Incidence, rows: Rows) -> "Chart":
        coordinates, odd = incidence.coordinates(rows)
        low, span = coordinates.min(axis=0), np.ptp(coordinates, axis=0)
        columns, largest = np.flatnonzero(span > 1e-9 * np.maximum(np.abs(low), 1e-3)), float(np.abs(odd).max())
        return cls(incidence, columns, low[columns], span[columns], largest if largest > 1e-9 else 1.0)

    def points(self, rows: Rows) -> Points:
        coordinates, odd = self.incidence.coordinates(rows)
        places = np.ascontiguousarray((coordinates[:, self.columns] - self.low) / self.span)
        return Points(places, odd / self.largest_odd)

    def rates(self, rows: Rows) -> Floats:
        """(parameters, coordinates): the slope of each place by each geometry parameter."""
        width = self.incidence.coordinates(rows[:0])[0].shape[1]
        return np.ascontiguousarray(np.eye(width)[width - rows.geometry.shape[1] :, self.columns] / self.span)
