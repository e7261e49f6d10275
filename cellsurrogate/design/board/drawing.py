"""From a layout to the board that is drawn: its outline, its copper and components, and its finest features."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import shapely

from cellsurrogate.antenna.blank import Blank, Panel
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.overlay import bounds_of
from cellsurrogate.cells.curves.polygons import CHORD_MM
from cellsurrogate.design.board import curved_clearance
from cellsurrogate.design.board.assembly import Component, components
from cellsurrogate.design.board.clearance import Narrows, narrowest_gap, narrowest_track
from cellsurrogate.design.board.metal import DECIMALS, Metal, is_joined, level_metal, offset_metal, parts_of, place
from cellsurrogate.design.board.tracing import Rings, traced

_ELLIPSE_CORNERS = 720
_OUTWARD = np.array([-1, -1, 1, 1])


@dataclass(frozen=True, eq=False)
class MetalLevel:
    """The metal on top of `cell.layers[layer]`: an array of disjoint shapely polygons, outlines anticlockwise.

    Their edges lie along the axes if they are `boxes`. Otherwise some may be the chords of arcs.
    """

    layer: int
    polygons: Any
    boxes: bool = True

    @cached_property
    def rings(self) -> Rings:
        return Rings.of(self.polygons) if self.boxes else traced(self.polygons)

    @property
    def area_mm2(self) -> float:
        return float(shapely.area(self.polygons).sum()) if self.boxes else self.rings.area_mm2

    @cached_property
    def track_and_gap(self) -> tuple[Narrows, Narrows]:
        return self.narrowest(across_metal=True), self.narrowest(across_metal=False)

    def narrowest(self, across_metal: bool, norm: float = 2) -> Narrows:
        """`norm` measures the diagonals between boxes."""
        if self.boxes:
            return (narrowest_track if across_metal else narrowest_gap)(self.polygons, norm)
        return curved_clearance.narrowest(self.rings, across_metal)


@dataclass(frozen=True, eq=False)
class Board:
    """What is drawn, etch compensation included. `levels` go from the ground plane up.

    `problems` are the ways in which this metal differs from the cells that were analysed.
    """

    cell: Cell
    blank: Blank
    levels: tuple[MetalLevel, ...]
    etch_compensation_mm: float = 0.0
    problems: tuple[str, ...] = ()
    components: tuple[Component, ...] = ()

    @cached_property
    def outline(self) -> Any:
        """Of all its panels."""
        outlines = [panel.outline for panel in self.blank.panels]
        return outlines[0] if len(outlines) == 1 else shapely.multipolygons(outlines)

    @property
    def size_mm(self) -> tuple[float, float]:
        if not self.blank.is_plain:
            low, high = bounds_of(traced(parts_of(self.outline)).arcs)
            return round((high - low).real, DECIMALS), round((high - low).imag, DECIMALS)
        x_min, y_min, x_max, y_max = self.outline.bounds
        return x_max - x_min, y_max - y_min

    @cached_property
    def panels(self) -> tuple["Board", ...]:
        """Each panel as a board of its own."""
        return (self,) if len(self.blank.panels) == 1 else tuple(map(self._on, self.blank.panels))

    def copper_name(self, level: MetalLevel | None) -> str:
        """A board house counts copper from the top: L1, L2 and so on. None is the ground plane."""
        return f"L{len(self.levels) + 1 - (0 if level is None else self.levels.index(level) + 1)}"

    def _on(self, panel: Panel) -> "Board":
        levels = [
            replace(
                level,
                polygons=level.polygons[shapely.intersects(panel.outline, shapely.point_on_surface(level.polygons))],
            )
            for level in self.levels
        ]
        own = [each for each in self.components if shapely.intersects_xy(panel.outline, each.x_mm, each.y_mm)]
        return replace(self, blank=replace(self.blank, panels=(panel,)), levels=tuple(levels), components=tuple(own))


@dataclass(frozen=True)
class Feature:
    """A track or a gap, with its middle and the index of the layer that it lies on."""

    width_mm: float
    x_mm: float
    y_mm: float
    layer: int

    def __str__(self) -> str:
        return f"{self.width_mm:.4g} mm {place(self.x_mm, self.y_mm, self.layer)}"


@dataclass(frozen=True)
class SmallestFeatures:
    """None where the board has no metal, or no two edges that face each other."""

    track: Feature | None
    gap: Feature | None

    def violations(self, min_track_mm: float | None, min_gap_mm: float | None) -> tuple[str, ...]:
        """A sentence for each limit that is broken."""
        checks = (("track", self.track, min_track_mm), ("gap", self.gap, min_gap_mm))
        return tuple(
            f"The smallest {name}, {feature}, is below the limit of {limit:g} mm."
            for name, feature, limit in checks
            if feature and limit and feature.width_mm < limit - 10**-DECIMALS
        )


def draw_board(
    cell: Cell,
    x_mm: Floats,
    y_mm: Floats,
    geometry: Floats,
    *,
    outline: Literal["rectangle", "ellipse"] | Blank = "rectangle",
    margin_mm: float = 0.0,
    etch_compensation_mm: float = 0.0,
) -> Board:
    """The board of cells with centres (n,) and `geometry` (n, P).

    An outline that is only named clears every cell and all metal by `margin_mm`. `etch_compensation_mm` moves each
    metal edge outward.
    """
    if isinstance(outline, str) and outline not in ("rectangle", "ellipse"):
        raise InputError(f"the outline is '{outline}'. {suggestion(outline, ['rectangle', 'ellipse'])}")
    if not 0 <= margin_mm < math.inf:
        raise InputError(f"margin_mm is {margin_mm:g}. Give 0 or more.")
    if not abs(etch_compensation_mm) < min(cell.period_mm) / 4:
        raise InputError(f"etch_compensation_mm is {etch_compensation_mm:g}. Give less than a quarter of the period.")
    if not cell.metal_levels:
        raise InputError("the cell has no shapes, so there is no metal to draw. Describe its layers and shapes.")
    centres = x_mm + 1j * y_mm
    extents = [np.tile(centres[:, None].view(float), 2) + np.outer([-0.5, 0.5], cell.period_mm).ravel()]
    # A plane is drawn past every edge, and then trimmed.
    reach = 2 * (np.abs(extents[0]).max() + margin_mm + 4 * max(cell.period_mm))
    reach = reach if isinstance(outline, str) else reach + np.abs(outline.area.bounds).max()
    levels, problems, joined = [], [], []
    for layer in cell.metal_levels:
        metal = level_metal(cell, layer, centres, geometry, shapely.box(-reach, -reach, reach, reach))
        level = MetalLevel(layer, metal.polygons, metal.boxes is not None)
        joined.append(cell.layers[layer].has_plane or (metal.touching > 0 and is_joined(cell, layer, geometry)))
        if metal.touching and not joined[-1]:
            problems.append(
                f"The metal of {metal.touching:,} cells touches a neighbour's and is drawn joined, first "
                f"{place(metal.contacts[0].real, metal.contacts[0].imag, layer)}. Narrow the range of sizes."
            )
        if etch_compensation_mm:
            problems += _lost_features(level, etch_compensation_mm)
            level = replace(level, polygons=offset_metal(metal, etch_compensation_mm))
        levels.append(level)
        extents += [_extents(metal, cell.layers[layer].has_plane) + max(etch_compensation_mm, 0) * _OUTWARD]
    if isinstance(outline, str):
        edge = outline_round(outline, centres, np.concatenate(extents), margin_mm)
        outline = Blank((Panel("", edge, np.empty((0, 4))),), is_plain=True)
    for index, level in enumerate(levels):
        if not outline.is_plain or cell.layers[level.layer].has_plane:
            levels[index], trimmed = _trimmed(level, outline, cell.layers[level.layer].has_plane)
            problems += [] if joined[index] else trimmed
    parts = components(cell, centres, geometry)
    return Board(cell, outline, tuple(levels), etch_compensation_mm, tuple(problems), parts)


def smallest_features(board: Board) -> SmallestFeatures:
    """Over the whole board as it is drawn: gaps count between cells, within them and across holes."""

    def smallest(kind: int) -> Feature | None:
        narrows, layer = min((level.track_and_gap[kind], level.layer) for level in board.levels)
        width_mm = round(narrows.width_mm, DECIMALS)
        return Feature(width_mm, narrows.x_mm, narrows.y_mm, layer) if math.isfinite(width_mm) else None

    return SmallestFeatures(smallest(0), smallest(1))


def outline_round(kind: str, centres: Complexes, boxes: Floats, margin_mm: float) -> Any:
    """A rectangle or an ellipse about the middle of the cells, which clears boxes (n, 4) by the margin."""
    middle = np.array([part.min() + part.max() for part in (centres.real, centres.imag)]) / 2
    farthest = np.maximum(np.abs(boxes[:, :2] - middle), np.abs(boxes[:, 2:] - middle))
    half = farthest.max(axis=0)
    if kind == "rectangle":
        polygon = shapely.box(*(middle - half - margin_mm), *(middle + half + margin_mm))
    else:
        # The polygon's sides are tangent to the ellipse through the farthest corner.
        radii = half * np.hypot(*(farthest / half).T).max() / math.cos(math.pi / _ELLIPSE_CORNERS) + 10**-DECIMALS
        turn = np.linspace(0, 2 * np.pi, _ELLIPSE_CORNERS, endpoint=False)
        ellipse = shapely.Polygon(middle + radii * np.column_stack([np.cos(turn), np.sin(turn)]))
        polygon = ellipse.buffer(margin_mm, join_style="mitre")
    return shapely.orient_polygons(shapely.transform(polygon, lambda corners: np.round(corners, DECIMALS)))


def _extents(metal: Metal, is_plane: bool) -> Floats:
    """Boxes (n, 4) that the board must hold. A plane counts by its openings."""
    if metal.boxes is not None:
        return metal.boxes
    rings = shapely.get_rings(metal.polygons)
    if is_plane:
        # The sheet's own edge is the farthest of all.
        rings = np.delete(rings, np.abs(shapely.bounds(rings)).max(axis=1).argmax())
    hull = shapely.convex_hull(shapely.geometrycollections(rings))
    return np.tile(shapely.get_coordinates(hull), 2) + CHORD_MM * _OUTWARD


def _trimmed(level: MetalLevel, blank: Blank, is_plane: bool) -> tuple[MetalLevel, list[str]]:
    """Without the copper that comes too near an edge or a hole, or lies in a keep-out. A plane covers keep-outs."""
    areas = [(blank.copper_area if is_plane else blank.pattern_area)(panel) for panel in blank.panels]
    loose = shapely.buffer(areas, 2 * CHORD_MM, join_style="mitre")
    shapely.prepare(loose)
    whole = shapely.contains(loose[:, None], level.polygons).any(axis=0)
    if whole.all():
        return level, []
    cut = parts_of(shapely.intersection(np.array(areas)[:, None], level.polygons[~whole]).ravel())
    first = level.polygons[~whole][0].centroid
    return MetalLevel(level.layer, np.concatenate([level.polygons[whole], cut]), False), [
        f"{(~whole).sum():,} pieces of metal come too near an edge, a hole or a keep-out and are trimmed, first "
        f"{place(first.x, first.y, level.layer)}. Narrow the range of sizes."
    ]


def _lost_features(level: MetalLevel, offset_mm: float) -> list[str]:
    # The edges of boxes move along the axes, so two corners meet once the larger of their two offsets is used up.
    narrows = level.narrowest(across_metal=offset_mm < 0, norm=math.inf)
    if narrows.width_mm > 2 * abs(offset_mm) + 10**-DECIMALS / 2:
        return []
    feature = Feature(narrows.width_mm, narrows.x_mm, narrows.y_mm, level.layer)
    lost = "closes the gap or hole" if offset_mm > 0 else "removes the track"
    return [f"An etch compensation of {offset_mm:g} mm {lost} of {feature}. Reduce it, or widen the feature."]
