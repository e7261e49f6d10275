"""What the solver asks of a piece of metal.

A piece's outline is the few numbers that fix its shape in one cell. Its currents are real mixtures of its basis
functions, given by a matrix (functions, currents). Slopes are derivatives with respect to the outline.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.solver.whole_array.lattice import Lattice, Window
from cellsurrogate.solver.whole_array.split import Gaussians


class Reactions(Protocol):
    """The reactions between the currents of two pieces through Gaussians, for n pairs of outlines."""

    def __call__(self, first: Floats, second: Floats) -> Complexes:
        """(n, first's currents, second's currents)"""

    def slopes(self, first: Floats, second: Floats, weights: Complexes, moving: Bools) -> tuple[Floats, Floats]:
        """Of Re Σ weights × reactions, for each side. `moving` marks the numbers of both outlines that are wanted."""


@dataclass(frozen=True, eq=False)
class Meeting:
    """How two pieces meet: the second's cell lies at `displacement_mm`, and the kernel ends at `reach_mm`.

    Where a piece meets itself in the moment matrix it `is_own`, and adds the impedance of its metal and loads.
    """

    displacement_mm: Floats
    gaussians: Gaussians
    reach_mm: float
    mixtures: tuple[Floats, Floats]
    is_own: bool = False


class Piece(Protocol):
    """Connected metal with a fixed set of basis functions, which move with the cell's geometry."""

    @property
    def level(self) -> int:
        """Its place among the metal levels."""

    @property
    def count(self) -> int:
        """Of its basis functions."""

    @property
    def box_mm(self) -> Floats:
        """(x and y, low and high) of all that it covers over the sweep, from the cell's centre."""

    @property
    def parameters(self) -> tuple[int, ...]:
        """The columns of a geometry on which its outline depends."""

    @property
    def is_smooth(self) -> bool:
        """Whether its reactions change smoothly between its geometries, so that they may be tabulated."""

    def outlines(self, geometry: Floats) -> Floats:
        """(n, parameters) -> (n, numbers)"""

    def reactions(self, other: "Piece", meeting: Meeting) -> Reactions: ...

    def seconds_with(self, other: "Piece") -> float:
        """Roughly what one core takes for the reactions of one pair."""

    def on_grid(self, outlines: Floats, mixture: Floats, windows: tuple[Window, Window]) -> Floats:
        """Its currents as weights on the windows' points: (n, currents, x and y component, columns, rows)."""

    def on_grid_slopes(
        self, outlines: Floats, mixture: Floats, windows: tuple[Window, Window], weights: Floats
    ) -> Floats:
        """Of Σ weights × on_grid: (n, numbers)."""


class Metal(Protocol):
    """All the metal of a sweep. Cells whose metal is cut up in the same way are a family, and have the same pieces."""

    @property
    def axes(self) -> tuple[Floats, ...]: ...

    @property
    def bounds_mm(self) -> Floats:
        """(x and y, low and high), round the boxes of all pieces of all families."""

    @property
    def has_spectral_loss(self) -> bool:
        """Whether the foil's loss is a term of the Green's function. If not, the pieces add it themselves."""

    @property
    def swept(self) -> dict[Hashable, Floats]:
        """The sweep's geometries in each family."""

    def families(self, layout: Floats) -> dict[Hashable, Ints]:
        """The cells of each."""

    def pieces(self, family: Hashable) -> list[Piece]: ...

    def touching(self, lattice: Lattice, layout: Floats) -> Bools:
        """Of each two cells whose metal meets, one."""
