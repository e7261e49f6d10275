"""Mesh lines for the finite-difference time-domain method."""

import bisect
import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from cellsurrogate.base.arrays import Floats

_GROWTH = 1.35
# No two lines that edges ask for come closer than this share of the step, since the least cell sets the time step.
_CLOSEST = 0.55


def edge_lines(rings: Iterable[Floats], axis: int, step_mm: float) -> list[float]:
    """Lines a third of a step inside and two thirds outside the metal's edges, where a thin sheet keeps its true size.

    Rings are closed, (corners, 2), with the metal on their left. Where wishes clash, the longer edges have their way.
    """
    wishes: dict[tuple[float, float], float] = {}
    for ring in rings:
        for start, move in zip(ring[:-1], np.diff(ring, axis=0), strict=True):
            if abs(move[axis]) < 1e-6 < abs(move[1 - axis]):
                key = round(float(start[axis]), 6), math.copysign(1, move[1] if axis == 0 else -move[0])
                wishes[key] = wishes.get(key, 0) + abs(move[1 - axis])
    lines: list[float] = []
    for place, outward in sorted(wishes, key=lambda key: -wishes[key]):
        for line in (place - outward * step_mm / 3, place + outward * 2 * step_mm / 3):
            at = bisect.bisect(lines, line)
            if all(abs(line - other) >= _CLOSEST * step_mm for other in lines[max(at - 1, 0) : at + 1]):
                lines.insert(at, line)
    return lines


def filled(fixed: Iterable[float], wished: Iterable[float], step_mm: float) -> list[float]:
    """The fixed lines, the wished ones that keep clear of them, and enough between for no cell to pass the step."""
    lines = sorted(set(fixed))
    lines = sorted(lines + [own for own in wished if np.abs(np.subtract(lines, own)).min() >= _CLOSEST * step_mm])
    between = (
        np.linspace(low, high, math.ceil((high - low) / step_mm - 0.1) or 1, endpoint=False)
        for low, high in pairwise(lines)
    )
    return [*np.concatenate(list(between)).tolist(), lines[-1]]


def outward(step_mm: float, coarse_mm: float, distance_mm: float) -> list[float]:
    """Distances that grow from a fine step to a coarse one, until three coarse cells are made and `distance_mm` is."""
    steps = [step_mm]
    while sum(steps) < distance_mm or steps[-3:] != [coarse_mm] * 3:
        steps.append(min(steps[-1] * _GROWTH, coarse_mm))
    return np.cumsum(steps).tolist()
