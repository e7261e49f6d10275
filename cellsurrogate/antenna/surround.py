"""The board less its cells' own rectangles, as points with areas, over which the bare stack's reflection is summed.

An area is positive for a margin, a keep-out or a cell that is left out. It is negative where a cell's rectangle reaches
over an edge or a hole, since nothing reflects there.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from cellsurrogate.antenna.aperture import Aperture, Places
from cellsurrogate.base.arrays import Floats

#: A period is at most about two thirds of a wavelength, so points lie a sixth of one apart or less.
_POINTS_A_PERIOD = 4
_MOST_POINTS_ACROSS = 1500
_SLIVER_MM2 = 1e-6


class Surround(NamedTuple):
    points: Aperture
    areas_mm2: Floats


@lru_cache(4)
def surround_of(aperture: Aperture) -> Surround | None:
    """None if the board ends where the cells do."""
    if aperture.blank is None:
        return None
    board, bricks = aperture.blank.area, _bricks_area(aperture)
    low, high = np.reshape(shapely.total_bounds([board, bricks]), (2, 2))
    pitch = max(min(aperture.period_mm) / _POINTS_A_PERIOD, (high - low).max() / _MOST_POINTS_ACROSS)
    counts = np.ceil((high - low) / pitch).astype(int) + 3
    first = (low + high - (counts - 1) * pitch) / 2
    areas = np.zeros(counts)
    for sign, region in ((1, board.difference(bricks)), (-1, bricks.difference(board))):
        pieces = _diced(_diced(shapely.get_parts(region), 0, first[0], pitch), 1, first[1], pitch)
        # Each piece is shared among the four points round it, so that its centroid stays where it is.
        corner, share = np.divmod((shapely.get_coordinates(shapely.centroid(pieces)) - first) / pitch, 1)
        for step in np.ndindex(2, 2):
            weights = sign * shapely.area(pieces) * np.where(step, share, 1 - share).prod(axis=1)
            np.add.at(areas, tuple((corner.astype(int) + step).T), weights)
    present = np.abs(areas) > _SLIVER_MM2
    if not present.any():
        return None
    x, y = (start + pitch * np.arange(count) for start, count in zip(first, counts, strict=True))
    places = Places(x, y, np.zeros(len(y)), present)
    return Surround(Aperture((len(x), len(y)), (pitch, pitch), places=places), areas[present])


def _bricks_area(aperture: Aperture) -> Any:
    """The union of the cells' own rectangles."""
    boxes = np.round(aperture.bricks_mm, 7)
    boxes = boxes[np.lexsort((boxes[:, 0], boxes[:, 1]))]
    starts = np.flatnonzero(np.r_[True, (np.abs(boxes[1:, :2] - boxes[:-1][:, [2, 1]]) > 1e-6).any(axis=1)])
    return shapely.union_all(shapely.box(*boxes[starts, :2].T, *boxes[np.roll(starts, -1) - 1, 2:].T))


def _diced(polygons: Any, axis: int, first: float, pitch: float) -> Any:
    """Their parts between lines that lie halfway between the points along one axis."""
    polygons = polygons[shapely.area(polygons) > _SLIVER_MM2]
    bounds = shapely.bounds(polygons)
    low, high = np.rint((bounds[:, axis::2] - first) / pitch).astype(int).T
    counts = high - low + 1
    which = np.repeat(np.arange(len(polygons)), counts)
    line = np.arange(len(which)) - (np.cumsum(counts) - counts - low)[which]
    strips = bounds[which] + [-1, -1, 1, 1]
    strips[:, axis::2] = first + pitch * (line[:, None] + [-0.5, 0.5])
    parts = shapely.get_parts(shapely.intersection(polygons[which], shapely.box(*strips.T)))
    return parts[shapely.area(parts) > _SLIVER_MM2]
