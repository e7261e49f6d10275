"""How a load lies across its gap. Only the part of it between two faces of metal carries current."""

from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.curves.arcs import SNAP_MM, Arcs

# A face of a gap is within 50° of square to the current.
_FACING = 0.64
# The gap's length may differ from its mean by this share at the load's sides.
_UNEVEN = 0.25
_SLACK = 0.04


class Bridge(NamedTuple):
    """The current's direction as x + jy, and the gap's mean length."""

    direction: complex
    length_mm: float


def _faces(contacts: Arcs, direction: complex) -> tuple[Arcs, Arcs]:
    """The contacts behind and ahead that face each other, turned so that the current runs along +x."""
    turned = Arcs(contacts.start / direction, contacts.end / direction, contacts.turn)
    rise = turned.tangent(0.5).imag
    behind, ahead = turned[rise < -_FACING], turned[rise > _FACING]
    shared = np.minimum(behind.start.imag[:, None], ahead.end.imag) - np.maximum(
        behind.end.imag[:, None], ahead.start.imag
    )
    facing = (shared > 10 * SNAP_MM) & (ahead.middle.real > behind.middle.real[:, None])
    return behind[facing.any(axis=1)], ahead[facing.any(axis=0)]


def grown(ring: Floats) -> Floats:
    """A load's rectangle a little larger, so that it finds the ends of faces that it all but covers."""
    return ring + _SLACK * (ring - ring.mean(axis=0))


def fitted(corners: Complexes, contacts: Arcs) -> Floats | None:
    """A load's rectangle cut down to its gap, as a ring whose first side runs along the current. None if there is none.

    `corners` are those of the grown rectangle, and `contacts` the sides at which that meets metal, on their right.
    """
    best, ring = 0.0, None
    for side in np.diff(corners[:3]):
        direction = complex(side / abs(side))
        behind, ahead = _faces(contacts, direction)
        if not len(behind):
            continue
        low = max(behind.end.imag.min(), ahead.start.imag.min())
        high = min(behind.start.imag.max(), ahead.end.imag.max())
        across = (corners / direction).imag
        slack = np.ptp(across) * _SLACK / (2 + 2 * _SLACK)
        low, high = low + slack * (low < across.min() + SNAP_MM), high - slack * (high > across.max() - SNAP_MM)
        # It ends on a straight face, and reaches well into a round one.
        own, back, front = (
            (corners / direction).real,
            behind.at([[0.0], [0.5], [1.0]]).real,
            ahead.at([[0.0], [0.5], [1.0]]).real,
        )
        start = max((back - behind.length * np.abs(behind.turn) / 8).min(), own.min())
        stop = min((front + ahead.length * np.abs(ahead.turn) / 8).max(), own.max())
        if high - low > best:
            points = direction * (np.array([start, stop, stop, start]) + 1j * np.array([low, low, high, high]))
            best, ring = high - low, np.column_stack([points.real, points.imag, np.zeros(4)])
    return ring


def bridge(rectangle: Arcs, contacts: Arcs, free: Arcs, area_mm2: float) -> Bridge:
    """Of a fitted load, from the contacts, the free sides and the area of the part that metal leaves bare."""
    if not area_mm2:
        raise InputError("the load bridges no gap: it lies wholly on metal. Cut a gap under it, or move it.")
    direction, width = complex(rectangle.tangent(0.5)[0]), float(rectangle.length[1])
    behind, ahead = _faces(contacts, direction)
    if not len(behind):
        raise InputError(
            "the load bridges no gap: it must meet metal at two opposite sides, and "
            f"{'it does not' if len(contacts) else 'it meets none'}. Lengthen, move or turn it."
        )
    if (ahead.end - ahead.start).imag.sum() > 1.01 * width:
        raise InputError("the load lies across more than one gap. Shorten it, and give each gap a load of its own.")
    length = area_mm2 / width
    if contacts.length.sum() - behind.length.sum() - ahead.length.sum() > 0.05 * length:
        raise InputError("the load meets metal along its sides too, which shorts it. Make it narrower than the gap.")
    runs = (free.end - free.start) / direction
    sides = np.array([np.maximum(sign * runs.real, 0).sum() for sign in (1, -1)])
    if np.abs(runs.imag).sum() > 0.02 * width or np.abs(sides / length - 1).max() > _UNEVEN:
        raise InputError(
            f"the gap under the load is uneven: {sides[0]:.3g} and {sides[1]:.3g} mm long at its sides, and "
            f"{length:.3g} mm on average. Make the load narrower, or give the gap parallel faces."
        )
    return Bridge(direction, length)
