"""Cutting each face of an outline into few triangles and quadrilaterals, whose corners are its marks."""

from typing import NamedTuple

import numpy as np
import shapely

from cellsurrogate.solver.tiles.marks import Marks

#: A corner of a patch that is wider than this, in radians, is flat.
FLAT = np.radians(155)
# Two triangles become a quadrilateral if the sine of each of its corners is above this.
_MERGE = 0.45


class Edge(NamedTuple):
    """From one mark to another. On the outline both marks are of one side; elsewhere it is straight."""

    one: int
    other: int
    on_outline: bool


class Patch(NamedTuple):
    """Its edges run anticlockwise. `score` is the least sine of its corners.

    A "fan" is cut into sectors about its middle. An "ear" has a flat corner between its first two edges.
    """

    kind: str
    edges: tuple[Edge, ...]
    score: float


def patches_of(marks: Marks, rings: list[int]) -> list[Patch]:
    """The patches of one face. If its arcs are too long for any, it is one of the kind "none"."""
    loops = [
        [Edge(*span, True) for side in marks.outline.rings[ring].tolist() for span in marks.spans(side)]
        for ring in rings
    ]
    outline = tuple(edge for loop in loops for edge in loop)
    patches = _triangulated(marks, loops) or [Patch("none", outline, -1.0)]
    if len(loops) > 1 or len(outline) < 3:
        return patches
    fan = Patch("fan", outline, _fan_score(marks, outline))
    score, plain = min(patch.score for patch in patches), all(patch.kind == "quad" for patch in patches)
    if len(patches) == 1:
        return [fan] if fan.score > score + 0.2 else patches
    return [fan] if fan.score > (0.75 if plain and score > 0.5 else min(score, 0.5)) else patches


def _tangents(marks: Marks, edges: tuple[Edge, ...]) -> tuple[np.ndarray, np.ndarray]:
    """At the start and at the end of each."""
    chords = np.array([marks.place[edge.other] - marks.place[edge.one] for edge in edges])
    turns = [
        marks.arcs.turn[marks.side[one]] * (marks.share[other] - marks.share[one]) * on_outline
        for one, other, on_outline in edges
    ]
    half = np.exp(0.5j * np.array(turns))
    return chords / half, chords * half


def corner_angles(marks: Marks, edges: tuple[Edge, ...]) -> np.ndarray:
    """Inside the corner at the start of each edge, from 0 to 2π."""
    leaving, arriving = _tangents(marks, edges)
    return np.pi - np.angle(leaving / np.roll(arriving, 1))


def middle_weights(marks: Marks, edges: tuple[Edge, ...]) -> np.ndarray:
    """The share of each edge's start in the centroid of their outline."""
    lengths = np.array([abs(marks.place[edge.other] - marks.place[edge.one]) for edge in edges])
    return (lengths + np.roll(lengths, 1)) / (2 * lengths.sum())


def _fan_score(marks: Marks, edges: tuple[Edge, ...]) -> float:
    starts = np.array([marks.place[edge.one] for edge in edges])
    spokes = starts - middle_weights(marks, edges) @ starts
    leaving, arriving = _tangents(marks, edges)
    return float(np.sin(np.angle([leaving * spokes.conj(), arriving * np.roll(spokes, -1).conj()])).min())


def _triangulated(marks: Marks, loops: list[list[Edge]]) -> list[Patch]:
    if min(map(len, loops)) < 3:
        return []
    starts = [[(marks.place[edge.one].real, marks.place[edge.one].imag) for edge in loop] for loop in loops]
    polygon = shapely.Polygon(starts[0], starts[1:])
    if not polygon.is_valid or [ring.is_ccw for ring in shapely.get_rings(polygon)] != [True] + [False] * len(
        loops[1:]
    ):
        return []
    mark_at = {
        point: edge.one
        for points, loop in zip(starts, loops, strict=True)
        for point, edge in zip(points, loop, strict=True)
    }
    known = {
        (edge.one, after.one): edge for loop in loops for edge, after in zip(loop, loop[1:] + loop[:1], strict=True)
    }

    def edges_of(corners: list[int]) -> tuple[Edge, ...]:
        pairs = zip(corners, corners[1:] + corners[:1], strict=True)
        return tuple(known.get(pair, Edge(*pair, False)) for pair in pairs)

    parts = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(polygon)))
    triangles = [
        [mark_at[x, y] for x, y in each[:3]] for each in shapely.get_coordinates(parts).reshape(-1, 4, 2).tolist()
    ]
    if len({mark for each in triangles for mark in each}) < len(mark_at):
        return []
    apex = {(each[i], each[i - 2]): (index, each[i - 1]) for index, each in enumerate(triangles) for i in range(3)}
    pairs = []
    for (one, other), (index, left) in apex.items():
        if one < other and (other, one) in apex:
            mate, right = apex[other, one]
            edges = edges_of([one, right, other, left])
            sines = np.sin(corner_angles(marks, edges))
            pairs.append(
                (round(float(sines.min() + 0.1 * sines.mean()), 6), index, mate, Patch("quad", edges, sines.min()))
            )
    patches, left_over = [], set(range(len(triangles)))
    for _, index, mate, patch in sorted(pairs, key=lambda pair: -pair[0]):
        if patch.score > _MERGE and {index, mate} <= left_over:
            left_over -= {index, mate}
            patches.append(patch)
    return patches + [_triangle(marks, edges_of(triangles[index])) for index in sorted(left_over)]


def _triangle(marks: Marks, edges: tuple[Edge, ...]) -> Patch:
    angles = corner_angles(marks, edges)
    widest = int(np.argmax(angles))
    turned = tuple(edges[(widest - 1 + step) % 3] for step in range(3))
    if FLAT < angles[widest] < 1.1 * np.pi and [edge.on_outline for edge in turned] == [True, True, False]:
        return Patch("ear", turned, float(np.sin(np.delete(angles, widest)).min()))
    return Patch("triangle", edges, float(np.sin(angles).min()))
