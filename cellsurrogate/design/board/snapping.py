"""Rounding lengths to the grid of a board house. Angles, scales and the values of components are not lengths."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.expression import Length
from cellsurrogate.cells.shapes import Shape
from cellsurrogate.design.board.metal import is_joined


def snapped(cell: Cell, geometry: Floats, bounds: Floats, grid_mm: float) -> tuple[Cell, Floats]:
    """Round `geometry` (n, P) to the grid within `bounds` (P, 2), with a cell that rounds its sizes and widths too.

    A parameter that is part of no length, such as an angle or a voltage, is left as it is.
    """
    if not 0 < grid_mm < math.inf:
        raise InputError(f"grid_mm is {grid_mm:g}. Give a step above 0.")
    rounded = np.array(geometry, dtype=float)
    for index, (name, (low, high)) in enumerate(zip(cell.parameters, bounds, strict=True)):
        if cell.shapes and cell.units.get(name) != "mm":
            continue
        first, last = math.ceil(low / grid_mm - 1e-9), math.floor(high / grid_mm + 1e-9)
        if first > last:
            raise InputError(
                f"no multiple of grid_mm = {grid_mm:g} lies in the range of '{name}', {low:g} to {high:g} mm. "
                "Give a finer grid."
            )
        steps = np.clip(np.rint(rounded[:, index] / grid_mm), first, last)
        rounded[:, index] = np.clip(np.round(steps * grid_mm, 9), low, high)
    layers = list(cell.layers)
    for level in cell.metal_levels:
        shapes = layers[level].metal
        # Rounding sizes about centres that stay could part metal from the next cell's, from a load, or across a cut.
        if not (any(shape.load or shape.cut for shape in shapes) or is_joined(cell, level, rounded)):
            layers[level] = replace(
                layers[level], metal=tuple(_on_grid(s, grid_mm, cell.values(rounded)) for s in shapes)
            )
    return replace(cell, layers=tuple(layers)), rounded


def _on_grid(shape: Shape, grid_mm: float, values: dict[str, Floats]) -> Shape:
    def rounded(length: Length) -> Length:
        on_grid = replace(length, grid_mm=grid_mm)
        if np.any((on_grid(values) <= 0) & (replace(length, grid_mm=None)(values) > 0)):
            raise InputError(f"grid_mm = {grid_mm:g} rounds the length '{length.source}' to 0. Give a finer grid.")
        return on_grid

    sizes: dict[str, Any] = {key: rounded(own) for key in ("width_mm", "radius_mm") if (own := getattr(shape, key))}
    return replace(shape, size_mm=shape.size_mm and (rounded(shape.size_mm[0]), rounded(shape.size_mm[1])), **sizes)
