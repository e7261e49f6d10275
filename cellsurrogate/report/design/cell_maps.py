"""A value for each cell, drawn where the cell lies."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.base.arrays import Floats


def draw_cells(
    axes: Any, aperture: Aperture, values: Floats, *, vmin: Any = None, vmax: Any = None, **colours: Any
) -> Any:
    """Each cell's own rectangle, in the colour of its value."""
    bricks = aperture.bricks_mm
    (left, bottom), (right, top) = bricks[:, :2].min(axis=0), bricks[:, 2:].max(axis=0)
    if aperture.places is None and aperture.row_offsets_mm is None:
        width, height = aperture.size_mm
        extent, lattice = (-width / 2, width / 2, -height / 2, height / 2), aperture.to_lattice(values, np.nan).T
        return axes.imshow(
            lattice, origin="lower", extent=extent, interpolation="nearest", vmin=vmin, vmax=vmax, **colours
        )
    corners = bricks[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
    cells = PolyCollection(list(corners), array=values, clim=(vmin, vmax), linewidths=0, antialiaseds=False, **colours)
    axes.add_collection(cells, autolim=False)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    return cells
