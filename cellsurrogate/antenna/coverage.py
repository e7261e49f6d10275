"""The directions that a beam must serve or spare: polygons or bare stations in (u, v)."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from cellsurrogate.antenna.geostationary import GeostationaryView
from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError

MAX_SAMPLES = 4_000_000

#: One piece of a coverage: its outline of shape (k, 2), or a list of that outline and then those of its holes.
Part: TypeAlias = ArrayLike | Sequence[ArrayLike]

_EDGE_TOLERANCE = 1e-9
_CIRCLE_POINTS = 48


@dataclass(frozen=True)
class Coverage:
    """`region` is a shapely Polygon or MultiPolygon in (u, v), or a MultiPoint of stations."""

    region: Any

    @property
    def is_stations(self) -> bool:
        return bool(shapely.get_dimensions(self.region) == 0)

    @property
    def centre(self) -> tuple[float, float]:
        """The centroid in (u, v)."""
        return self.region.centroid.x, self.region.centroid.y

    @property
    def outlines(self) -> list[Floats]:
        """Closed lines of shape (k, 2), holes included. A station is a line of one point."""
        parts = shapely.get_parts(self.region)
        return [shapely.get_coordinates(line) for line in (parts if self.is_stations else shapely.get_rings(parts))]

    @property
    def solid_angle_sr(self) -> float:
        """0 for stations."""
        total = 0.0
        for line in Coverage(shapely.orient_polygons(self.region.segmentize(1e-3))).outlines:
            # Green's theorem turns ∬ du dv / w into ∮ (u dv − v du) / (1 + w).
            (u, v), (du, dv) = (line[1:] + line[:-1]).T / 2, np.diff(line, axis=0).T
            total += np.sum((u * dv - v * du) / (1 + np.sqrt(np.maximum(1 - u**2 - v**2, 0))))
        return float(total)

    def samples(self, step: float) -> tuple[Floats, Floats]:
        """(u, v) of the grid points inside, then of every vertex and of edge points at most `step` apart."""
        if self.is_stations:
            u, v = shapely.get_coordinates(self.region).T.copy()
            return u, v
        u_min, v_min, u_max, v_max = self.region.bounds
        if not 0 < step < math.inf or (u_max - u_min + step) * (v_max - v_min + step) > MAX_SAMPLES * step**2:
            raise InputError(
                f"a step of {step:g} in (u, v) does not sample the coverage in {MAX_SAMPLES:,} points. "
                "Give a larger, finite step."
            )
        u, v = np.meshgrid(
            step * np.arange(math.ceil(u_min / step), math.floor(u_max / step) + 1),
            step * np.arange(math.ceil(v_min / step), math.floor(v_max / step) + 1),
        )
        inside = shapely.contains_xy(shapely.multipolygons(shapely.get_parts(self.region)), u, v)
        edge = np.concatenate([line[:-1] for line in Coverage(self.region.segmentize(step)).outlines])
        return np.concatenate([u[inside], edge[:, 0]]), np.concatenate([v[inside], edge[:, 1]])

    def widened(self, margin_deg: float) -> "Coverage":
        """With every direction that lies within `margin_deg` of it: holes shrink, and stations become discs."""
        if not 0 <= margin_deg < 90:
            raise InputError(f"the pointing error is {margin_deg:g}°. Give an angle from 0 to below 90°.")
        if margin_deg == 0:
            return self
        margin = math.radians(margin_deg)
        pieces = [] if self.is_stations else [self.region]
        for line in Coverage(self.region.simplify(margin / 500).segmentize(0.02)).outlines:
            cones = _cones(line, margin)
            if np.any(cones[..., 2] < 0):
                raise InputError(
                    f"a pointing error of {margin_deg:g}° takes the coverage beyond the visible region. Reduce it."
                )
            swept = cones if self.is_stations else np.concatenate([cones[:-1], cones[1:]], axis=1)
            pieces.extend(shapely.convex_hull(shapely.linestrings(swept[..., :2])))
        return Coverage(shapely.union_all(pieces).simplify(margin / 1000))


@dataclass(frozen=True, eq=False)
class Stations:
    """Directions with goals of their own, each of shape (n,). A negative weight makes the goal an upper limit.

    `component` says what the goal is for: "x", "y", "rhcp", "lhcp" or "total".
    """

    u: Floats
    v: Floats
    goal_db: Floats
    weight: Floats
    component: tuple[str, ...]

    @property
    def coverage(self) -> Coverage:
        """The stations that are to be served."""
        served = self.weight > 0
        if not served.any():
            raise InputError("no station has a weight above 0, so there is nothing to serve. Check the weights.")
        return coverage_from_points(self.u[served], self.v[served])


def coverage_from_points(u: ArrayLike, v: ArrayLike) -> Coverage:
    points = np.column_stack([u, v]).astype(float)
    if not len(points):
        raise InputError("the coverage has no stations. Give at least one.")
    _check_visible(points)
    return Coverage(shapely.multipoints(points))


def coverage_from_uv(parts: Sequence[Part]) -> Coverage:
    """The union of `parts`, whose corners are (u, v)."""
    outlines = _outlines(parts)
    _check_visible(np.concatenate([line for part in outlines for line in part]))
    return Coverage(_union(outlines))


def coverage_from_lonlat(parts: Sequence[Part], view: GeostationaryView, *, served: bool = True) -> Coverage:
    """The union of `parts`, whose corners are (longitude, latitude) in degrees, with edges straight in those.

    A zone that is to be spared (`served=False`) may lie anywhere, so its distance from the aim point is no sign of
    swapped columns.
    """
    outlines = _outlines(parts)
    corners = np.concatenate([line for part in outlines for line in part])
    _check_on_earth(corners, view)
    if served:
        _check_not_swapped(corners, view)
    ground = _union([[view.unwrapped(line) for line in part] for part in outlines]).segmentize(0.1)
    if np.any(view.directions(shapely.get_coordinates(ground))[:, 2] <= 0):
        raise InputError("the coverage reaches behind the array, beyond the visible region. Reduce aim_theta_deg.")
    # 1e-5 in (u, v) is 0.0006°. Only the points that a curved edge needs are left.
    region = shapely.transform(ground, lambda points: view.directions(points)[:, :2]).simplify(1e-5)
    return Coverage(shapely.make_valid(region, method="structure", keep_collapsed=False))


def _cones(centres_uv: Floats, half_angle_rad: float) -> Floats:
    """(k, 2) -> (k, points, 3): unit vectors on a polygon that encloses the cone round each direction."""
    u, v = centres_uv.T
    w = np.sqrt(np.maximum(1 - u**2 - v**2, 0))
    axis = np.column_stack([u, v, w])
    along_x = np.column_stack([1 - u * u / (1 + w), -u * v / (1 + w), -u])
    turn = np.linspace(0, 2 * np.pi, _CIRCLE_POINTS, endpoint=False)[:, None]
    outward = np.cos(turn) * along_x[:, None] + np.sin(turn) * np.cross(axis, along_x)[:, None]
    angle = half_angle_rad / math.cos(math.pi / _CIRCLE_POINTS)
    return math.cos(angle) * axis[:, None] + math.sin(angle) * outward


def _outlines(parts: Sequence[Any]) -> list[list[Floats]]:
    outlines = []
    for number, part in enumerate(parts, 1):
        try:
            lines = [np.array(line, dtype=float) for line in ([part] if np.ndim(part[0]) == 1 else part)]
        except (TypeError, ValueError, LookupError, OverflowError):
            lines = []
        if not lines or not all(line.shape[1:] == (2,) and np.isfinite(line).all() for line in lines):
            raise InputError(f"part {number} of the coverage is not a list of corners. Give two finite numbers each.")
        if any(len(np.unique(line, axis=0)) < 3 for line in lines):
            raise InputError(f"part {number} of the coverage has an outline of under 3 corners. Give at least 3.")
        outlines.append(lines)
    if not outlines:
        raise InputError("the coverage has no polygon. Give at least one.")
    return outlines


def _union(outlines: Sequence[Sequence[Floats]]) -> Any:
    polygons = [shapely.Polygon(part[0], part[1:]) for part in outlines]
    for number, polygon in enumerate(polygons, 1):
        if polygon.is_valid:
            continue
        if (parted := _parted_where_it_touches(outlines[number - 1])) is not None:
            polygons[number - 1] = parted
            continue
        name = "the polygon" if len(polygons) == 1 else f"part {number} of the polygon"
        place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
        near = f" near ({float(place[1]):.4g}, {float(place[2]):.4g})" if place else ""
        if polygon.convex_hull.area < 1e-12 * polygon.length**2:
            raise InputError(f"{name} has no area: its corners lie on one line. Check the corners.")
        if all(ring.is_simple for ring in shapely.get_rings(polygon)):
            raise InputError(
                f"a hole of {name} lies outside it, or crosses its edge or another hole,{near}. Move the hole inside."
            )
        raise InputError(
            f"{name} crosses itself{near}. List the corners in order round the edge, and separate areas as parts."
        )
    return polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)


def _parted_where_it_touches(lines: Sequence[Floats]) -> Any:
    """The area of an outline and its holes that touch themselves or each other. None if one crosses, or has no area.

    A line that only touches itself goes round every place once or not at all, and always the same way round. Its
    signed area is then the area that it encloses.
    """
    areas = []
    for line in lines:
        x, y = (line - line[0]).T
        signed = abs(np.dot(x, np.roll(y, -1)) - np.dot(y, np.roll(x, -1))) / 2
        pieces = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.Polygon(line))))
        areas.append(shapely.union_all(pieces[shapely.get_dimensions(pieces) == 2]))
        # A coastline may cross itself by a rounding error.
        if not areas[-1].area or abs(areas[-1].area - signed) > 1e-4 * signed:
            return None
    rest = areas[0].difference(shapely.union_all(areas[1:]))
    is_inside = abs(areas[0].area - sum(hole.area for hole in areas[1:]) - rest.area) < 1e-4 * rest.area
    return rest if is_inside else None


def _check_visible(points: Floats) -> None:
    outside = ~(np.hypot(*points.T) <= 1 + _EDGE_TOLERANCE)
    if outside.any():
        u, v = points[outside][0]
        hint = " If these are longitudes and latitudes, give the satellite's slot." if max(abs(u), abs(v)) > 2 else ""
        raise InputError(
            f"the point (u, v) = ({u:g}, {v:g}) lies beyond the visible region, u² + v² ≤ 1. "
            f"Give u = sinθ cosφ and v = sinθ sinφ.{hint}"
        )


def _check_on_earth(corners: Floats, view: GeostationaryView) -> None:
    # What a satellite sees is convex in longitude and latitude, so the corners decide.
    hidden = ~view.sees(corners)
    if not hidden.any():
        return
    longitude, latitude = corners[hidden][0]
    point = f"the point at longitude {longitude:g}°, latitude {latitude:g}°"
    if abs(latitude) > 90 or abs(longitude) > 360:
        cause, remedy = "is not on the Earth", "Give longitude, then latitude, in degrees."
    else:
        cause = f"lies beyond the Earth's edge as seen from longitude {view.slot_longitude_deg:g}°"
        remedy = "Check the slot, and that west and south are negative."
    if view.sees(corners[:, ::-1]).all():
        remedy = "Longitude and latitude look swapped: the other way round, the whole coverage is visible. Swap them."
    raise InputError(f"{point} {cause}. {remedy}")


def _check_not_swapped(corners: Floats, view: GeostationaryView) -> None:
    aim = shapely.Point(view.unwrapped(np.array([view.aim_lonlat_deg]))[0])
    given_deg, swapped_deg = (
        shapely.multipoints(view.unwrapped(points)).convex_hull.distance(aim) for points in (corners, corners[:, ::-1])
    )
    if given_deg > 2 and swapped_deg < given_deg / 4 and view.sees(corners[:, ::-1]).all():
        raise InputError(
            f"longitude and latitude look swapped: the coverage lies {given_deg:.0f}° from the aim point "
            f"{list(view.aim_lonlat_deg)}, and {swapped_deg:.0f}° the other way round. "
            "Give longitude first in both, or move the aim point onto the coverage."
        )
