"""The metal of a sweep as pieces: the one place that knows which kinds of piece there are, and what they can model."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.grid import probe_geometries
from cellsurrogate.cells.mesh import TOUCH_MM, Mesh, edges_of, meshes, owners
from cellsurrogate.cells.outline import check_rows, joins_neighbours
from cellsurrogate.solver.periodic.accuracy import LEVELS
from cellsurrogate.solver.periodic.plan import Plan
from cellsurrogate.solver.periodic.solver import Solver
from cellsurrogate.solver.whole_array.lattice import Lattice
from cellsurrogate.solver.whole_array.pieces.protocol import Piece
from cellsurrogate.solver.whole_array.pieces.tiles import TiledPiece

# A layout may pass the ends of an axis by this share of its span.
_OVERSHOOT = 0.02


def _check_modelled(cell: Cell, probes: Floats) -> None:
    if not cell.metal_levels:
        raise InputError("the cell has no metal, so the whole array has nothing to solve. Add a shape.")
    if joins_neighbours(cell, probes).any():
        raise InputError(
            "the cell's metal joins that of its neighbours, and the whole-array solver lets no current pass between "
            "cells. Make it smaller, or the period larger, or use the local analysis."
        )
    for lacking, what in (
        (not cell.is_rectilinear, "curves, turns, cuts, loads or shifted rows"),
        (any(not cell.layers[level].conductor.is_perfect for level in cell.metal_levels), "the loss of printed metal"),
    ):
        if lacking:
            raise InputError(f"the whole-array solver does not model {what}. Use the local analysis for this cell.")


class Metal:
    """Cells whose metal is cut up in the same way are a family, and have the same pieces."""

    def __init__(self, cell: Cell, axes: Sequence[Floats], k0: float, accuracy: str) -> None:
        if len(axes) == len(cell.parameters) and all(np.size(axis) for axis in axes):
            _check_modelled(cell, probe_geometries(axes, 256))
        self.cell, self.axes, self._k0 = cell, Solver(cell, axes, accuracy).axes, k0
        self._level = next(level for level in LEVELS if level.name == accuracy)
        self._probes = probe_geometries(self.axes)
        self._plan, self._edges = Plan(cell, self._probes), edges_of(cell, self._probes)
        self.vectors_mm = np.diag(np.array(cell.period_mm, dtype=float))

    @cached_property
    def bounds_mm(self) -> Floats:
        """(x and y, low and high) of all metal over the sweep."""
        return np.column_stack([self._edges.min(axis=(0, 2, 3)), self._edges.max(axis=(0, 2, 3))])

    @property
    def swept(self) -> dict[Hashable, Floats]:
        """The sweep's geometries in each family."""
        return {mesh: self._probes[rows] for mesh, rows in self._plan.meshes.items()}

    def families(self, layout: Floats) -> dict[Hashable, Ints]:
        """The cells of each."""
        return dict(meshes(self.cell, edges_of(self.cell, layout)).items())

    def pieces(self, family: Hashable) -> list[Piece]:
        mesh: Mesh = family  # type: ignore[assignment]
        functions, modes = self._plan.discretisation(mesh, self._k0, self._level)
        cutoffs = np.array([own.cutoff for own in modes])
        return [TiledPiece.of(self.cell, piece, functions, cutoffs, self._edges) for piece in mesh]

    def check(self, lattice: Lattice, layout: Floats) -> None:
        """Raise InputError unless this is a layout of the lattice within the sweep, whose cells keep apart."""
        if layout.shape != (len(lattice.sites), len(self.axes)):
            raise InputError(
                f"the layout has the shape {layout.shape}. Give it the shape {len(lattice.sites), len(self.axes)}."
            )
        for name, axis, values in zip(self.cell.parameters, self.axes, layout.T, strict=True):
            spare = _OVERSHOOT * np.ptp(axis) + 1e-3
            outside = ~((values >= axis.min() - spare) & (values <= axis.max() + spare))
            if outside.any():
                raise InputError(
                    f"the layout has {name} = {values[outside][0]:g}, outside the sweep's {axis.min():g} to "
                    f"{axis.max():g}. Keep it within, or widen the sweep."
                )
        check_rows(self.cell, layout)
        if (touching := self.touching(lattice, layout)).any():
            x, y = lattice.centres_mm[touching.argmax()]
            raise InputError(
                f"the metal of the cell at ({x:g}, {y:g}) mm joins that of a neighbour, and the whole-array solver "
                "lets no current pass between cells. Make one of them smaller."
            )

    def touching(self, lattice: Lattice, layout: Floats) -> Bools:
        """The cells whose metal meets that of a later one."""
        edges, found = edges_of(self.cell, layout), np.zeros(len(layout), dtype=bool)
        levels = np.array([level for level, _ in owners(self.cell)])
        low, high = edges[..., 0], edges[..., 1]
        for offset in lattice.offsets_within(high.max(axis=(0, 2)) - low.min(axis=(0, 2)) + TOUCH_MM)[1:]:
            (first, second), shift = lattice.pairs(offset), np.array(offset) @ lattice.vectors_mm
            least, most = low.min(axis=0).T, high.max(axis=0).T
            possible = (np.maximum(least + shift - most[:, None], least[:, None] - most - shift) <= TOUCH_MM).all(
                axis=2
            )
            for one, other in np.argwhere(possible & (levels[:, None] == levels)):
                ahead = low[second, :, other] + shift - high[first, :, one]
                behind = low[first, :, one] - high[second, :, other] - shift
                found[first] |= (np.maximum(ahead, behind) <= TOUCH_MM).all(axis=1)
        return found
