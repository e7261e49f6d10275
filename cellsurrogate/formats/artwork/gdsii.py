"""One GDSII library with one flat cell. Its user unit is 1 µm."""

import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cellsurrogate.design.board.clearance import ring_corners

#: The most that a GDSII record holds.
_MAX_CORNERS = 8190


def write_gdsii(path: Path, polygons_by_layer: Mapping[int, Any], title: str) -> None:
    import gdstk

    reach_mm = max(np.abs(shapely.get_coordinates(shapes)).max(initial=0) for shapes in polygons_by_layer.values())
    # Coordinates are 32-bit, so whole nanometres reach 2.1 m.
    step_um = 1e-3
    while reach_mm * 1e3 / step_um >= 2**31 - 1:
        step_um *= 10
    name = re.sub(r"[^A-Za-z0-9_]+", "_", title).strip("_")[:32] or "board"
    library = gdstk.Library(name, unit=1e-6, precision=step_um * 1e-6)
    cell = library.new_cell("BOARD")
    for layer, polygons in polygons_by_layer.items():
        corners, ring_starts, polygon_starts = ring_corners(polygons)
        points, starts, firsts = (
            (corners @ np.array([1e3, 1e3j])).tolist(),
            ring_starts.tolist(),
            polygon_starts.tolist(),
        )
        rings = [gdstk.Polygon(points[a : b - 1], layer) for a, b in pairwise(starts)]
        for outer, end in pairwise(firsts):
            # GDSII has no holes: a cut of no width joins each to its outline.
            holes = rings[outer + 1 : end]
            cell.add(*(gdstk.boolean(rings[outer], holes, "not", step_um, layer) if holes else [rings[outer]]))
    library.write_gds(path, max_points=_MAX_CORNERS)
