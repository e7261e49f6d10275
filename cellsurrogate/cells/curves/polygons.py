"""The united and cut metal of many geometries, as exact rings or as shapely's polygons."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.arcs import Arcs, chords, flattened
from cellsurrogate.cells.curves.overlay import Drawing
from cellsurrogate.cells.mesh import distinct_rows

#: Connected metal: its outer ring, anticlockwise, and then its holes, clockwise. Rings are those of arcs.py.
Piece = list[Floats]

#: Boards are drawn with chords that leave their arcs by this much at most.
CHORD_MM = 1e-3


def metal_pieces(cell: Cell, level: int, geometry: Floats) -> list[list[Piece]]:
    """The pieces of each of (n, parameters), about the cell's centre and without the loads.

    Metal that joins its neighbours' is given within the lattice's window, as it lies among copies of itself.
    """
    moving = [name in cell.outline_parameters(level) for name in cell.parameters]
    rows, kinds = distinct_rows(geometry[:, moving])
    found = []
    for drawing in Drawing.each(cell, level, geometry[rows], loads=False):
        outline = drawing.outline
        found.append([[outline.arcs[outline.rings[ring]].as_ring() for ring in face] for face in outline.faces])
    return [found[kind] for kind in kinds]


def polygon_of(piece: Sequence[Floats], tolerance_mm: float = 1e-4) -> Any:
    outer, *holes = (flattened(ring, tolerance_mm) for ring in piece)
    return shapely.Polygon(outer, holes)


def metal_polygons(cell: Cell, level: int, geometry: Floats, tolerance_mm: float = 1e-4) -> Any:
    """An array (n,) of MultiPolygons, whose sides leave the arcs by `tolerance_mm` at most."""
    each = metal_pieces(cell, level, geometry)
    distinct = {id(pieces): pieces for pieces in each}
    made = {key: shapely.MultiPolygon([polygon_of(one, tolerance_mm) for one in own]) for key, own in distinct.items()}
    return np.array([made[id(pieces)] for pieces in each], dtype=object)


def chorded(arcs: Arcs, ring: Ints, piece: Ints) -> Any:
    """Many polygons at once. `ring` counts each side's ring, and `piece` each ring's polygon, outer rings first.

    A ring that has shrunk to a point is left out.
    """
    points, side = chords(arcs, CHORD_MM)
    if not len(points):
        return np.empty(0, dtype=object)
    kept, index = np.unique(ring[side], return_inverse=True)
    rings = shapely.linearrings(points.real, points.imag, indices=index)
    return shapely.polygons(rings, indices=np.unique(piece[kept], return_inverse=True)[1])


def discs(centres: Complexes, radii_mm: Floats) -> Any:
    ends = centres[:, None] + radii_mm[:, None] * [1, -1]
    arcs = Arcs(ends.ravel(), ends[:, ::-1].ravel(), np.full(ends.size, np.pi))
    return chorded(arcs, np.arange(ends.size) // 2, np.arange(len(ends)))
