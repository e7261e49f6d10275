"""Which kind of pieces a cell's metal is, and what the solver refuses."""

from collections.abc import Sequence

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.grid import probe_geometries
from cellsurrogate.cells.outline import check_rows, joins_neighbours
from cellsurrogate.solver.metal_loss import is_foil
from cellsurrogate.solver.periodic.accuracy import LEVELS
from cellsurrogate.solver.periodic.solver import Solver
from cellsurrogate.solver.whole_array.lattice import Lattice
from cellsurrogate.solver.whole_array.pieces.boxes import BoxMetal
from cellsurrogate.solver.whole_array.pieces.curved import CurvedMetal
from cellsurrogate.solver.whole_array.pieces.protocol import Metal

# A layout may pass the ends of an axis by this share of its span.
_OVERSHOOT = 0.02


def metal_of(cell: Cell, axes: Sequence[Floats], k0: float, accuracy: str) -> Metal:
    if not cell.metal_levels:
        raise InputError("the cell has no metal, so the whole array has nothing to solve. Add a shape.")
    fits = len(axes) == len(cell.parameters) and all(np.ndim(axis) == 1 and len(axis) for axis in axes)
    if fits and joins_neighbours(cell, probe_geometries(axes, 256 if cell.is_rectilinear else 2)).any():
        raise InputError(
            "the cell's metal joins that of its neighbours, and the whole-array solver lets no current pass between "
            "cells. Make it smaller, or the period larger, or use the local analysis."
        )
    axes = Solver(cell, axes, accuracy).axes
    level = next(level for level in LEVELS if level.name == accuracy)
    if cell.is_rectilinear and all(is_foil(cell.layers[index].conductor) for index in cell.metal_levels):
        return BoxMetal(cell, axes, k0, level)
    return CurvedMetal(cell, axes, k0, level)


def check_layout(cell: Cell, metal: Metal, lattice: Lattice, layout: Floats) -> None:
    """Raise InputError unless this is a layout of the lattice within the sweep, whose cells keep apart."""
    if layout.shape != (shape := (len(lattice.sites), len(metal.axes))):
        raise InputError(f"the layout has the shape {layout.shape}. Give it the shape {shape}.")
    for name, axis, values in zip(cell.parameters, metal.axes, layout.T, strict=True):
        spare = _OVERSHOOT * np.ptp(axis) + 1e-3
        outside = ~((values >= axis.min() - spare) & (values <= axis.max() + spare))
        if outside.any():
            raise InputError(
                f"the layout has {name} = {values[outside][0]:g}, outside the sweep's {axis.min():g} to "
                f"{axis.max():g}. Keep it within, or widen the sweep."
            )
    check_rows(cell, layout)
    if (touching := metal.touching(lattice, layout)).any():
        x, y = lattice.centres_mm[touching.argmax()]
        raise InputError(
            f"the metal of the cell at ({x:g}, {y:g}) mm joins that of a neighbour, and the whole-array solver "
            "lets no current pass between cells. Make one of them smaller."
        )
