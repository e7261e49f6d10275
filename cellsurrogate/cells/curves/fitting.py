"""Finding the arcs in an outline that a file gives as many short lines."""

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.cells.curves.arcs import SNAP_MM, Arcs

#: Lines that bend by more than this, in radians, meet at a true corner.
_MOST_BEND = np.radians(12)
#: An arc leaves the lines that it replaces by at most this share of its ring's size.
_TOLERANCE = 1e-3
_LEAST_SIDES = 4


def with_arcs(ring: Floats) -> Floats:
    """The ring with each run of gently bending lines replaced by few arcs, which keep its ends and its area."""
    arcs = Arcs.of_rings([ring])
    arcs = Arcs.of_rings([ring[arcs.length > SNAP_MM]]) if (arcs.length > SNAP_MM).sum() > 1 else arcs[:0]
    if len(arcs) < 2 * _LEAST_SIDES:
        return arcs.as_ring()
    before = arcs[np.arange(len(arcs)) - 1]
    bend = np.abs(np.angle(arcs.tangent(0) / before.tangent(1)))
    uneven = np.abs(np.log(arcs.length / before.length)) > np.log(4)
    breaks = (bend > _MOST_BEND) | uneven | (arcs.turn != 0) | (before.turn != 0)
    tolerance = _TOLERANCE * max(np.ptp(ring[:, 0]), np.ptp(ring[:, 1]))
    if not breaks.any():
        breaks[[0, len(arcs) // 2]] = True
    runs = np.split(np.roll(np.arange(len(arcs)), -np.argmax(breaks)), (np.flatnonzero(breaks) - np.argmax(breaks))[1:])
    return np.concatenate([_fitted(arcs[run], tolerance) for run in runs])


def _fitted(lines: Arcs, tolerance: float) -> Floats:
    if len(lines) < _LEAST_SIDES:
        return lines.as_ring()
    chord = lines.end[-1] - lines.start[0]
    if abs(chord) > 0.3 * lines.length.sum():
        bulge = ((lines.start - lines.start[0]).conj() * (lines.end - lines.start[0])).imag.sum() / 2
        turn = np.zeros(1)
        for _ in range(30):
            area = Arcs(np.zeros(1) + 0j, np.array([chord]), turn).area
            slope = (Arcs(np.zeros(1) + 0j, np.array([chord]), turn + 1e-6).area - area) / 1e-6
            turn = np.clip(turn + (bulge - area) / slope, -5, 5)
        arc = Arcs(lines.start[:1], lines.end[-1:], np.where(np.abs(turn) > 1e-6, turn, 0))
        if arc.distance(np.concatenate([lines.start, lines.middle])).max() <= tolerance:
            return arc.as_ring()
    half = len(lines) // 2
    return np.concatenate([_fitted(lines[:half], tolerance), _fitted(lines[half:], tolerance)])
