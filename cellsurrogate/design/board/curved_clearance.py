"""The narrowest metal and the narrowest gap among outlines of lines and arcs.

A width is a chord that meets the outline squarely at both ends, as the jaws of a caliper do. So the tip of a triangle
is no track of width 0, and a disc's width is its diameter. A corner meets squarely what lies between its two normals.
"""

import math

import numpy as np
import shapely

from cellsurrogate.base.arrays import Bools, Complexes, Ints
from cellsurrogate.cells.curves.arcs import SNAP_MM, Arcs
from cellsurrogate.design.board.clearance import Narrows
from cellsurrogate.design.board.tracing import Rings

_FIRST_REACH_MM = 0.125
_SQUARE_RAD = 2e-3
_PAIRS_AT_ONCE = 1 << 15


def narrowest(rings: Rings, across_metal: bool) -> Narrows:
    """Of infinite width if no two edges face each other."""
    best, arcs = Narrows(math.inf), rings.arcs
    if not len(arcs):
        return best
    points = arcs.at(np.linspace(0, 1, 9)[:, None])
    slack = (arcs.length * np.abs(arcs.turn) / 512)[:, None] * [-1, -1, 1, 1]
    boxes = np.column_stack([f(part, axis=0) for f in (np.min, np.max) for part in (points.real, points.imag)]) + slack
    tree, reach = shapely.STRtree(shapely.linestrings(boxes.reshape(-1, 2, 2))), _FIRST_REACH_MM
    tried = np.empty(0, dtype=int)
    while True:
        one, other = tree.query(shapely.linestrings((boxes + reach * np.array([-1, -1, 1, 1])).reshape(-1, 2, 2)))
        pairs = one * len(arcs) + other
        new, tried = np.setdiff1d(pairs, tried, assume_unique=True), pairs
        for part in np.array_split(new, 1 + len(new) // _PAIRS_AT_ONCE):
            best = min(best, _shortest_chord(rings, *np.divmod(part, len(arcs)), 1j if across_metal else -1j, best))
        if best.width_mm <= reach or reach > 2 * np.ptp(boxes):
            return best
        reach = min(2 * reach, best.width_mm)


def _shortest_chord(rings: Rings, one: Ints, other: Ints, side: complex, best: Narrows) -> Narrows:
    """Chords start at a corner or the middle of `one`, or on the line to the centre of `other`."""
    a, b = rings.arcs[one], rings.arcs[other]
    with np.errstate(all="ignore"):
        shares = [np.zeros(len(a)), np.full(len(a), 0.5), np.nan_to_num(a.foot(_centres(b)), nan=0.5).clip(0, 1)]
        for share, opposite in (*((share, False) for share in shares), (shares[1], True)):
            here = a.at(share)
            # Across a disc or a round hole, the other end is the farthest point and not the nearest.
            other_share = b.foot(2 * _centres(a) - here if opposite else here).clip(0, 1)
            there = b.at(other_share)
            width = np.abs(there - here)
            kept = np.flatnonzero((width > 4 * SNAP_MM) & (width < best.width_mm))
            heading = (there - here)[kept] / width[kept]
            square = _is_square(rings, one[kept], share[kept], heading, side)
            kept, heading = kept[square], heading[square]
            kept = kept[_is_square(rings, other[kept], other_share[kept], -heading, side)]
            if len(kept):
                index = kept[width[kept].argmin()]
                middle = complex(here[index] + there[index]) / 2
                best = Narrows(float(width[index]), middle.real, middle.imag)
    return best


def _centres(arcs: Arcs) -> Complexes:
    """NaN for a line."""
    return arcs.middle + 1j * arcs.tangent(0.5) / np.where(arcs.turn != 0, arcs.curvature, np.nan)


def _is_square(rings: Rings, sides: Ints, share: np.ndarray, heading: Complexes, side: complex) -> Bools:
    """Whether chords leave the outline squarely, to its left if `side` is j, and to its right if it is −j."""
    arcs = rings.arcs[sides]
    own, slack = arcs.tangent(share), SNAP_MM / arcs.length
    before = np.where(share <= slack, rings.arcs[rings.previous[sides]].tangent(1), own)
    after = np.where(share >= 1 - slack, rings.arcs[rings.following[sides]].tangent(0), own)
    first, second = (np.angle(heading / (side * tangent)) for tangent in (before, after))
    between = (np.minimum(first, second) <= _SQUARE_RAD) & (np.maximum(first, second) >= -_SQUARE_RAD)
    # Where the outline turns toward the chord, that must also stay within the corner.
    closes = (after / before / side).real > 0
    within = np.maximum(np.abs(first), np.abs(second)) <= np.pi / 2 + _SQUARE_RAD
    return between & (np.abs(first - second) < np.pi) & (within | ~closes)
