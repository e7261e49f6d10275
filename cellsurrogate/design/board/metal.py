"""The copper of one level over a whole board, as an array of disjoint shapely polygons.

Rectangles along the axes are merged as boxes. Other shapes are united and cut exactly within each cell, as the solver
has them, and then drawn as fine chords, in which tracing.py finds the arcs again.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import shapely

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.checks import check_sizes
from cellsurrogate.cells.curves.arcs import SNAP_MM, Arcs
from cellsurrogate.cells.curves.overlay import Drawing
from cellsurrogate.cells.curves.polygons import CHORD_MM, chorded
from cellsurrogate.cells.mesh import distinct_rows
from cellsurrogate.cells.outline import joins_neighbours
from cellsurrogate.cells.shapes import Shape, is_zero

#: Corners are rounded to 1 nm, the resolution of the files, so that edges which should meet do.
DECIMALS = 6


class Metal(NamedTuple):
    """`contacts` are the places, as x + jy, at which `touching` cells meet a neighbour's metal.

    `boxes` (n, 4) are the rectangles that it was merged from, if it has nothing else.
    """

    polygons: Any
    contacts: Complexes
    touching: int
    boxes: Floats | None = None


def _is_boxes(cell: Cell, layer: int) -> bool:
    """Whether a level's copper is rectangles along the axes, on any lattice."""
    return is_zero(cell.rotation_deg) and all(s.is_rectilinear or s.load for s in cell.layers[layer].metal)


def is_joined(cell: Cell, layer: int, geometry: Floats) -> bool:
    """Whether a level is meant to join from cell to cell: it then does so at every size."""
    own = replace(cell, layers=(replace(cell.layers[layer], metal=_copper(cell, layer)),))
    extremes = geometry[np.r_[0, geometry.argmin(axis=0), geometry.argmax(axis=0)]]
    return all(joins_neighbours(own, row[None])[0] for row in extremes)


def level_metal(cell: Cell, layer: int, centres: Complexes, geometry: Floats, sheet: Any) -> Metal:
    """`sheet` is the area that a plane covers."""
    if _is_boxes(cell, layer):
        return _box_metal(cell, layer, centres, geometry)
    check_sizes(cell, geometry)
    shapes = _copper(cell, layer)
    if cell.layers[layer].has_plane:
        after = shapes[max(index for index, shape in enumerate(shapes) if shape.kind == "plane") + 1 :]
        return Metal(_slotted(sheet, cell, after, centres, geometry), np.empty(0, complex), 0)
    polygons, owners = _motifs(cell, shapes, centres, geometry)
    pairs = _near_pairs(polygons, owners)
    if not pairs.size:
        return Metal(polygons, np.empty(0, complex), 0)
    places = shapely.get_coordinates(shapely.get_point(shapely.shortest_line(*polygons[pairs[:, :1]]), 0))
    return Metal(parts_of(_welded(polygons)), places.view(complex)[:, 0], len(np.unique(owners[pairs])))


def offset_metal(metal: Metal, offset_mm: float) -> Any:
    """Its polygons with every edge moved outward, and corners kept sharp."""
    if metal.boxes is not None and offset_mm > 0:
        grown = np.round(metal.boxes + offset_mm * np.array([-1, -1, 1, 1]), DECIMALS)
        return _merged(grown, _touching(grown))
    # Shrinking the shapes one by one would part those that abut.
    moved = shapely.buffer(metal.polygons, offset_mm, join_style="mitre")
    moved = parts_of(moved if metal.boxes is None else shapely.set_precision(moved, 10**-DECIMALS))
    if offset_mm > 0 and _near_pairs(moved, np.arange(len(moved))).size:
        return parts_of(shapely.simplify(shapely.union_all(moved), 0))
    return moved


def parts_of(areas: Any) -> Any:
    """The polygons that have an area, with the metal on the left of every edge."""
    parts = shapely.get_parts(areas)
    return shapely.orient_polygons(parts[shapely.area(parts) > 0])


def place(x_mm: float, y_mm: float, layer: int) -> str:
    return f"at ({x_mm:.2f}, {y_mm:.2f}) mm on cell.layers[{layer}]"


def _copper(cell: Cell, layer: int) -> tuple[Shape, ...]:
    return tuple(shape for shape in cell.layers[layer].metal if not shape.load)


def _box_metal(cell: Cell, layer: int, centres: Complexes, geometry: Floats) -> Metal:
    own = [shape.rectangles(cell.values(geometry), len(geometry)) for shape in _copper(cell, layer)]
    boxes = np.round(np.concatenate(own, axis=1) + np.tile(centres[:, None, None].view(float), 2), DECIMALS)
    sides = boxes[..., 2:] - boxes[..., :2]
    for index in np.flatnonzero(~np.all((sides >= 0) & np.isfinite(sides), axis=(1, 2)))[:1]:
        sizes = ", ".join(f"{name} = {value:g}" for name, value in zip(cell.parameters, geometry[index], strict=True))
        raise InputError(
            f"a shape {place(centres[index].real, centres[index].imag, layer)} has a negative or undefined size for "
            f"{sizes}. Keep the layout within the sweep's range."
        )
    has_area = np.all(sides > 0, axis=2)
    boxes, owners = boxes[has_area], np.nonzero(has_area)[0]
    pairs = _touching(boxes)
    between = pairs[:, owners[pairs[0]] != owners[pairs[1]]]
    contacts = (boxes[between, :2].max(axis=0) + boxes[between, 2:].min(axis=0)) / 2
    return Metal(_merged(boxes, pairs), contacts @ np.array([1, 1j]), len(np.unique(owners[between])), boxes)


def _touching(boxes: Floats) -> Ints:
    """(2, pairs) of indices. A box's diagonal stands in for it, since the tree compares bounding boxes."""
    diagonals = shapely.linestrings(boxes.reshape(-1, 2, 2))
    pairs = shapely.STRtree(diagonals).query(diagonals)
    return pairs[:, pairs[0] < pairs[1]]


def _merged(boxes: Floats, pairs: Ints) -> Any:
    polygons = shapely.box(*boxes.T)
    if not pairs.size:
        return polygons
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    _, group = connected_components(coo_array((np.ones(pairs.shape[1]), pairs), (len(boxes),) * 2), directed=False)
    order = np.argsort(group, kind="stable")
    sizes = np.bincount(group)[group[order]]
    unions = [
        shapely.union_all(polygons[order[sizes == n]].reshape(-1, n), axis=1) for n in np.unique(sizes[sizes > 1])
    ]
    joined = shapely.get_parts(shapely.simplify(np.concatenate(unions), 0))
    return np.concatenate([polygons[order[sizes == 1]], shapely.orient_polygons(joined)])


def _near_pairs(polygons: Any, owners: Ints) -> Ints:
    """(2, pairs): those of different owners that touch."""
    pairs = _touching(shapely.bounds(polygons) + SNAP_MM * np.array([-1, -1, 1, 1]))
    pairs = pairs[:, owners[pairs[0]] != owners[pairs[1]]]
    return pairs[:, _within(polygons[pairs[0]], polygons[pairs[1]], 2 * SNAP_MM)]


def _within(first: Any, second: Any, distance_mm: float) -> Bools:
    shapely.prepare(first)
    found = shapely.dwithin(first, second, distance_mm)
    shapely.destroy_prepared(first)
    return np.asarray(found)


def _welded(polygons: Any) -> Any:
    """Their union, without the hairlines that rounding leaves between edges that abut."""
    united = shapely.union_all(shapely.buffer(polygons, 2 * SNAP_MM, join_style="mitre"))
    return shapely.simplify(shapely.buffer(united, -2 * SNAP_MM, join_style="mitre"), SNAP_MM / 2)


def _slotted(sheet: Any, cell: Cell, shapes: Sequence[Shape], centres: Complexes, geometry: Floats) -> Any:
    """A plane, less the openings that the shapes after it make."""
    if not all(shape.cut for shape in shapes):
        each = [(shape.cut, *_motifs(cell, [replace(shape, cut=False)], centres, geometry)) for shape in shapes]
        cuts = [(polygons, owners) for is_cut, polygons, owners in each if is_cut]
        added = [(polygons, owners) for is_cut, polygons, owners in each if not is_cut]
        if any(_reach_across(*one, *other) for one in added for other in cuts):
            # Metal lies in a neighbour's opening, so the shapes take their turns over the whole board.
            metal = sheet
            for is_cut, polygons, _ in each:
                metal = (metal.difference if is_cut else metal.union)(_welded(polygons))
            return parts_of(metal.intersection(sheet))
    openings, owners = _motifs(cell, [replace(shape, cut=not shape.cut) for shape in shapes], centres, geometry)
    is_apart = not _near_pairs(openings, owners).size
    return parts_of(sheet.difference(shapely.multipolygons(openings) if is_apart else _welded(openings)))


def _reach_across(polygons: Any, owners: Ints, others: Any, other_owners: Ints) -> bool:
    one, other = shapely.STRtree(others).query(polygons, predicate="intersects")
    return bool((owners[one] != other_owners[other]).any())


def _motifs(cell: Cell, shapes: Sequence[Shape], centres: Complexes, geometry: Floats) -> tuple[Any, Ints]:
    """What the shapes make in each cell, as polygons in their places, and the cell that each belongs to."""
    used = frozenset().union(*(shape.parameters for shape in shapes))
    rows, kinds = distinct_rows(geometry[:, [name in used for name in cell.parameters]])
    with np.errstate(invalid="ignore"):
        rings = [shape.outline(cell.values(geometry[rows]), len(rows)) for shape in shapes]
    polygons, counts = _apart(shapes, rings) or _overlaid(cell, shapes, rings, len(rows))
    owners = np.repeat(np.arange(len(geometry)), counts[kinds])
    within = np.arange(len(owners)) - (np.cumsum(counts[kinds]) - counts[kinds])[owners]
    placed = polygons[(np.cumsum(counts) - counts)[kinds][owners] + within]
    turns = np.exp(1j * np.radians(np.broadcast_to(cell.rotation_deg(cell.values(geometry)), len(geometry))))
    of_corner = owners.repeat(shapely.get_num_coordinates(placed))

    def moved(corners: Floats) -> Floats:
        return np.asarray(corners.view(complex) * turns[of_corner, None] + centres[of_corner, None]).view(float)

    return shapely.transform(placed, moved), owners


def _apart(shapes: Sequence[Shape], rings: Sequence[Sequence[Floats]]) -> tuple[Any, Ints] | None:
    """The polygons of each geometry and their numbers, if every shape is one of its own, so that none needs uniting."""
    if not shapes or any(shape.cut or shape.kind == "file" for shape in shapes):
        return None
    each, count = [], len(rings[0][0])
    for own in rings:
        arcs = Arcs.of_rings(own)
        ring = len(own) * np.arange(count)[:, None] + np.repeat(np.arange(len(own)), [one.shape[1] for one in own])
        flat = Arcs(arcs.start.ravel(), arcs.end.ravel(), arcs.turn.ravel())
        each.append(chorded(flat, ring.ravel(), np.arange(count).repeat(len(own))))
    # An arc that has closed meets itself.
    closed = (
        shape.kind == "arc" and np.abs(own[0][:, 0, 2]).max() > np.pi - 1e-6
        for shape, own in zip(shapes, rings, strict=True)
    )
    if any(closed) or any(_within(*pair, 2 * CHORD_MM).any() for pair in combinations(each, 2)):
        return None
    return np.column_stack(each).ravel(), np.full(count, len(shapes))


def _overlaid(cell: Cell, shapes: Sequence[Shape], rings: Sequence[Sequence[Floats]], count: int) -> tuple[Any, Ints]:
    sides, pieces, counts = [], [], np.zeros(count, dtype=int)
    for row in range(count if shapes else 0):
        motif = Drawing(shapes, [[ring[row] for ring in own] for own in rings], cell.lattice).motif
        counts[row] = len(motif.faces)
        sides += [motif.arcs[motif.rings[ring]] for face in motif.faces for ring in face]
        pieces += [len(face) for face in motif.faces]
    if not sides:
        return np.empty(0, dtype=object), counts
    ring = np.repeat(np.arange(len(sides)), [len(each) for each in sides])
    return chorded(Arcs.joined(sides), ring, np.repeat(np.arange(len(pieces)), pieces)), counts
