"""Narrowing the geometries that a layout may use."""

from collections.abc import Mapping

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.expression import Length
from cellsurrogate.cells.outline import clearance_mm
from cellsurrogate.database.sweep import grid_points
from cellsurrogate.design.board.drawing import snapped
from cellsurrogate.models.domain import Domain


def restricted(domain: Domain, bounds: Mapping[str, tuple[float, float]], min_clearance_mm: float | None) -> Domain:
    """Keeps the grid points within `bounds` whose pieces of metal are at least `min_clearance_mm` apart."""
    if not bounds and not min_clearance_mm:
        return domain
    names, points = [parameter.name for parameter in domain.parameters], grid_points(domain.axes)
    barred = ~domain.usable(points)
    for name, (low, high) in bounds.items():
        if name not in names:
            raise InputError(f"bounds: the database has no parameter '{name}'. {suggestion(name, names)}")
        column = points[:, names.index(name)]
        barred |= (column < low - 1e-9) | (column > high + 1e-9)
    if min_clearance_mm:
        if domain.cell is None:
            raise InputError("min_clearance_mm needs the cell's shapes. Import the data with --cell, or use bounds.")
        barred |= clearance_mm(domain.cell, points) < min_clearance_mm - 1e-9
    if barred.all():
        raise InputError("no geometry of the database lies within the bounds and the clearance. Relax them.")
    return domain.without(barred.reshape([len(axis) for axis in domain.axes]))


def on_fabrication_grid(domain: Domain, geometry: Floats, grid_mm: float) -> tuple[Cell | None, Floats]:
    """Lengths rounded to the grid, and the cell as it is then drawn.

    No length leaves its usable box, so one that has no point of the grid there stays as it is.
    """
    lower, upper = domain.boxes(geometry)
    first, last = np.ceil(lower / grid_mm - 1e-9), np.floor(upper / grid_mm + 1e-9)
    free = np.array([parameter.unit == "mm" for parameter in domain.parameters], dtype=bool) & (first <= last)
    rounded = np.where(free, np.round(np.clip(np.rint(geometry / grid_mm), first, last) * grid_mm, 9), geometry)
    if domain.cell is None:
        return None, rounded
    return snapped(domain.cell, rounded, domain.bounds, grid_mm)[0], rounded


def unmodelled_rounding_mm(drawn: Cell | None, geometry: Floats) -> float:
    """The most by which a length of a snapped cell differs from what its parameters give."""
    if drawn is None:
        return 0.0
    values = dict(zip(drawn.parameters, geometry.T, strict=True))
    lengths = [length for layer in drawn.layers for shape in layer.metal for length in shape.lengths]
    return max((float(np.abs(each(values) - Length(each.source)(values)).max()) for each in lengths), default=0.0)
