"""Where in a cell its currents along x, and along y, are centred."""

from collections.abc import Sequence

import numpy as np
import shapely

from cellsurrogate.base.arrays import Floats
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.polygons import metal_polygons
from cellsurrogate.cells.outline import joins_neighbours

#: Less than this share of the period turns no phase by more than a degree or two.
_NEGLIGIBLE = 0.005


def current_centres_mm(cell: Cell, axes: Sequence[Floats]) -> Floats | None:
    """(2, 2): for currents along x and then along y, over the range of `axes`. None if both are the cell's centre.

    Each piece of metal counts with the cube of its length along the current, as its polarisability does.
    """
    geometry = np.array([np.quantile(axis, [0.1, 0.3, 0.5, 0.7, 0.9], method="nearest") for axis in axes])
    geometry = geometry.reshape(len(axes), 5).T
    if not cell.metal_levels or joins_neighbours(cell, geometry).any():
        return None
    pieces = np.concatenate(
        [shapely.get_parts(metal_polygons(cell, level, geometry, 1e-2)) for level in cell.metal_levels]
    )
    if not len(pieces):
        return None
    low, high = np.split(shapely.bounds(pieces), 2, axis=1)
    weights = (high - low).T ** 3
    centres = weights @ (low + high) / 2 / weights.sum(axis=1, keepdims=True)
    return centres if np.abs(centres).max() > _NEGLIGIBLE * min(cell.period_mm) else None
