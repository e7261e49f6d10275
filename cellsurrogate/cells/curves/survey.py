"""Gaps, jumps and symmetries of metal of any outline."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.arcs import SNAP_MM, Arcs, nearest_points
from cellsurrogate.cells.curves.overlay import LOAD, NOTHING, Drawing, shifts_between
from cellsurrogate.cells.grid import grid_rows, probe_geometries
from cellsurrogate.cells.mesh import distinct_rows

# A larger grid is searched for jumps only if this many of its points show one.
_JUMP_PROBES = 1024
_SYMMETRY_MM = 2e-5


class Gap(NamedTuple):
    """Its width, and its middle as x + jy."""

    width_mm: float
    place: complex


def edge_loops(drawing: Drawing) -> tuple[Arcs, Ints, Ints]:
    """The metal's free edges, the loop that each is part of, and each loop's turns.

    A loop is followed through the next cells. It turns 1 round a piece, -1 round a hole, and 0 along an endless strip.
    """
    outline = drawing.outline
    edges = outline.arcs[outline.outside == NOTHING]
    if not len(edges):
        return edges, outline.ring[:0], outline.ring[:0]
    onward = drawing.lattice.has_point(edges.end[:, None] - edges.start, 4 * SNAP_MM)
    bend = np.angle(edges.tangent(0) / edges.tangent(1)[:, None])
    following = np.where(onward, bend, -np.inf).argmax(axis=1)
    loop = np.full(len(edges), -1)
    for side in range(len(edges)):
        label = loop.max() + 1
        while loop[side] < 0:
            loop[side], side = label, following[side]
    turning = np.bincount(loop, edges.turn + bend[np.arange(len(edges)), following])
    return edges, loop, np.rint(turning / (2 * np.pi)).astype(int)


def narrowest(drawing: Drawing, gaps_only: bool = True) -> Gap:
    """The least distance between separate pieces, or else between any two loops of edges, across metal as well."""
    edges, group, _ = edge_loops(drawing)
    if not len(edges):
        return Gap(math.inf, 0j)
    if gaps_only and not drawing.joins:
        outline = drawing.outline
        face_of = {ring: face for face, rings in enumerate(outline.faces) for ring in rings}
        group = np.array([face_of[ring] for ring in outline.ring[outline.outside == NOTHING].tolist()])
    best = Gap(math.inf, 0j)
    for shift in shifts_between(edges, edges, drawing.lattice, max(drawing.lattice.period_mm)):
        moved = edges.copies(np.array([shift]))
        least = np.abs(edges.middle[:, None] - moved.middle) - (edges.length[:, None] + edges.length) / 2
        counts = (least < best.width_mm) & ((group[:, None] != group) | (shift != 0 and not drawing.joins))
        if (shift.imag, shift.real) < (0, 0) or not counts.any():
            continue
        rows, columns = counts.any(axis=1), counts.any(axis=0)
        here, there = (ends[counts[np.ix_(rows, columns)]] for ends in nearest_points(edges[rows], moved[columns]))
        width = np.abs(here - there)
        if gaps_only and drawing.joins:
            width[drawing.things_at((here + there) / 2) != NOTHING] = np.inf
        if width.min() < best.width_mm:
            best = Gap(float(width.min()), complex((here + there)[width.argmin()] / 2))
    return best


def clearance_mm(cell: Cell, geometry: Floats) -> Floats:
    result = np.full(len(geometry), np.inf)
    for level in cell.metal_levels:
        moving = [name in cell.outline_parameters(level) for name in cell.parameters]
        rows, kinds = distinct_rows(geometry[:, moving])
        widths = [narrowest(drawing).width_mm for drawing in Drawing.each(cell, level, geometry[rows], loads=False)]
        result = np.minimum(result, np.array(widths)[kinds])
    return result


def _topology(drawing: Drawing) -> object:
    """The turns of its loops, and where there are several pieces, the shapes of which each is made."""
    turns, outline = np.sort(edge_loops(drawing)[2]).tobytes(), drawing.outline
    if drawing.joins or len(outline.faces) < 2:
        return turns
    face_of = np.empty(len(outline.rings), dtype=int)
    for face, rings in enumerate(outline.faces):
        face_of[rings] = face
    pieces: list[set[int]] = [set() for _ in outline.faces]
    for index in (index for index, shape in enumerate(drawing.shapes) if not (shape.cut or shape.load)):
        sides = drawing.arcs[drawing.owner == index]
        within = outline.arcs.subtended((sides.middle + 10j * SNAP_MM * sides.tangent(0.5))[:, None])
        for face in np.flatnonzero((within @ np.eye(len(pieces))[face_of[outline.ring]] > np.pi).any(axis=0)).tolist():
            pieces[face].add(index)
    return turns, frozenset(map(frozenset, pieces))


def topologies(cell: Cell, level: int, axes: Sequence[Floats]) -> Ints | None:
    """A label for each point of the grid, from its numbers of pieces, holes and strips. None if they never change."""
    known: dict[object, int] = {}

    def labels(geometry: Floats) -> Ints:
        drawings = Drawing.each(cell, level, geometry, loads=False)
        return np.array([known.setdefault(_topology(drawing), len(known)) for drawing in drawings])

    found = labels(probe_geometries(axes, _JUMP_PROBES))
    if len(known) == 1:
        return None
    return found if len(found) == math.prod(map(len, axes)) else labels(grid_rows(axes))


def maps_to_itself(cell: Cell, geometry: Floats, matrix: Floats | Ints) -> bool:
    """Whether every geometry keeps its metal and loads under a 2 × 2 mirror or turn, about some point."""

    def mapped(points: Complexes) -> Complexes:
        return np.stack([points.real, points.imag], axis=-1) @ (matrix[0] + 1j * matrix[1])

    if not cell.lattice.has_point(mapped(cell.lattice.vectors_mm.view(complex)), _SYMMETRY_MM).all():
        return False
    for drawings in zip(*(Drawing.each(cell, level, geometry) for level in cell.metal_levels), strict=True):
        patterned = [drawing for drawing in drawings if (drawing.outline.outside != drawing.outline.inside).any()]
        if not patterned:
            continue
        marks = _landmarks(patterned[0])
        shifts = (marks - mapped(marks[:2, None])).ravel()
        for drawing in patterned:
            # Loads of the same values are one kind of thing.
            loads = [shape.load for shape in drawing.shapes]
            kinds = np.array([*range(LOAD), *(LOAD + loads.index(load) for load in loads)])
            edges, shares = drawing.outline.arcs, np.array([0.5, 0.11, 0.93])[:, None]
            sides = _SYMMETRY_MM * np.array([1j, -1j])[:, None, None]
            points = (edges.at(shares) + sides * edges.tangent(shares)).ravel()
            for some in (points[:: 1 + len(points) // 8], points):
                images = drawing.things_at((mapped(some) + shifts[:, None]).ravel()).reshape(len(shifts), len(some))
                shifts = shifts[(kinds[images] == kinds[drawing.things_at(some)]).all(axis=1)]
        if not len(shifts):
            return False
    return True


def _landmarks(drawing: Drawing) -> Complexes:
    """Points that a symmetry must take to each other. The first two are tried as the ones that it moves."""
    outline = drawing.outline
    edges = outline.arcs[outline.outside != outline.inside]
    round_ = np.abs(edges.turn) > 1e-3
    centres = edges.middle[round_] + 1j * edges.tangent(0.5)[round_] / edges.curvature[round_]
    # A corner is no landmark where the window has only cut a side in two.
    onward = drawing.lattice.has_point(edges.end[:, None] - edges.start, 4 * SNAP_MM)
    straight_on = (onward & (np.abs(edges.tangent(0) - edges.tangent(1)[:, None]) < 1e-6)).any(axis=0)
    marks = np.concatenate([centres, edges.start[~straight_on]])
    return marks if len(marks) else edges.middle
