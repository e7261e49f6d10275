"""From a layout to the metal that is drawn: snapping, merging, the board's outline, and the finest features."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import shapely

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.shapes import Shape
from cellsurrogate.design.board.clearance import Narrows, narrowest_gap, narrowest_track

#: Corners are rounded to 1 nm, the resolution of the files, so that edges which should meet do.
DECIMALS = 6

_ELLIPSE_CORNERS = 720


@dataclass(frozen=True, eq=False)
class MetalLevel:
    """The metal on top of `cell.layers[layer]`: an array of disjoint shapely polygons, outlines anticlockwise."""

    layer: int
    polygons: Any

    @property
    def area_mm2(self) -> float:
        return float(shapely.area(self.polygons).sum())

    @cached_property
    def track_and_gap(self) -> tuple[Narrows, Narrows]:
        return narrowest_track(self.polygons), narrowest_gap(self.polygons)


@dataclass(frozen=True, eq=False)
class Board:
    """What is drawn, etch compensation included. `levels` go from the ground plane up.

    `problems` are the ways in which this metal differs from the cells that were analysed.
    """

    cell: Cell
    outline: Any
    levels: tuple[MetalLevel, ...]
    etch_compensation_mm: float = 0.0
    problems: tuple[str, ...] = ()

    @property
    def size_mm(self) -> tuple[float, float]:
        x_min, y_min, x_max, y_max = self.outline.bounds
        return x_max - x_min, y_max - y_min

    def copper_name(self, level: MetalLevel | None) -> str:
        """A board house counts copper from the top: L1, L2 and so on. None is the ground plane."""
        return f"L{len(self.levels) + 1 - (0 if level is None else self.levels.index(level) + 1)}"


@dataclass(frozen=True)
class Feature:
    """A track or a gap, with its middle and the index of the layer that it lies on."""

    width_mm: float
    x_mm: float
    y_mm: float
    layer: int

    def __str__(self) -> str:
        return f"{self.width_mm:.4g} mm {_place(self.x_mm, self.y_mm, self.layer)}"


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


def snapped(cell: Cell, geometry: Floats, bounds: Floats, grid_mm: float) -> tuple[Cell, Floats]:
    """Round `geometry` (n, P) to the grid within `bounds` (P, 2), with a cell that rounds its sizes and widths too.

    A parameter that no shape uses, such as a voltage, is left as it is.
    """
    if not 0 < grid_mm < math.inf:
        raise InputError(f"grid_mm is {grid_mm:g}. Give a step above 0.")
    shapes = [shape for layer in cell.layers for shape in layer.metal]
    used = {name for shape in shapes for length in shape.lengths for name in length.parameters}
    rounded = np.array(geometry, dtype=float)
    for index, (name, (low, high)) in enumerate(zip(cell.parameters, bounds, strict=True)):
        if shapes and name not in used:
            continue
        first, last = math.ceil(low / grid_mm - 1e-9), math.floor(high / grid_mm + 1e-9)
        if first > last:
            raise InputError(
                f"no multiple of grid_mm = {grid_mm:g} lies in the range of '{name}', {low:g} to {high:g} mm. "
                "Give a finer grid."
            )
        steps = np.clip(np.rint(rounded[:, index] / grid_mm), first, last)
        rounded[:, index] = np.clip(np.round(steps * grid_mm, 9), low, high)
    values = dict(zip(cell.parameters, rounded.T, strict=True))
    layers = [
        replace(layer, metal=tuple(_on_grid(shape, grid_mm, values) for shape in layer.metal)) for layer in cell.layers
    ]
    return replace(cell, layers=tuple(layers)), rounded


def draw_board(
    cell: Cell,
    x_mm: Floats,
    y_mm: Floats,
    geometry: Floats,
    *,
    outline: Literal["rectangle", "ellipse"] = "rectangle",
    margin_mm: float = 0.0,
    etch_compensation_mm: float = 0.0,
) -> Board:
    """The board of cells with centres (n,) and `geometry` (n, P).

    The outline clears every cell and all metal by `margin_mm`. `etch_compensation_mm` moves each metal edge outward.
    """
    if outline not in ("rectangle", "ellipse"):
        raise InputError(f"the outline is '{outline}'. {suggestion(outline, ['rectangle', 'ellipse'])}")
    if not 0 <= margin_mm < math.inf:
        raise InputError(f"margin_mm is {margin_mm:g}. Give 0 or more.")
    if not abs(etch_compensation_mm) < min(cell.period_mm) / 4:
        raise InputError(f"etch_compensation_mm is {etch_compensation_mm:g}. Give less than a quarter of the period.")
    if not cell.metal_levels:
        raise InputError("the cell has no shapes, so there is no metal to draw. Describe its layers and shapes.")
    centres = np.column_stack([x_mm, y_mm, x_mm, y_mm])
    extents = [centres + np.outer([-0.5, 0.5], cell.period_mm).ravel()]
    levels, problems = [], []
    for layer in cell.metal_levels:
        boxes, owners = _boxes(cell, layer, centres, geometry)
        pairs = _touching(boxes)
        problems += _bridges(boxes, owners, pairs, layer)
        level = MetalLevel(layer, _merged(boxes, pairs))
        if etch_compensation_mm:
            problems += _lost_features(level, etch_compensation_mm)
            level = MetalLevel(layer, _compensated(boxes, level.polygons, etch_compensation_mm))
        levels.append(level)
        extents.append(boxes + max(etch_compensation_mm, 0) * np.array([-1, -1, 1, 1]))
    middle = (centres[:, :2].min(axis=0) + centres[:, :2].max(axis=0)) / 2
    edge = _outline(outline, middle, np.concatenate(extents), margin_mm)
    return Board(cell, edge, tuple(levels), etch_compensation_mm, tuple(problems))


def smallest_features(board: Board) -> SmallestFeatures:
    """Over the whole board as it is drawn: gaps count between cells, within them and across holes."""

    def smallest(kind: int) -> Feature | None:
        narrows, layer = min((level.track_and_gap[kind], level.layer) for level in board.levels)
        width_mm = round(narrows.width_mm, DECIMALS)
        return Feature(width_mm, narrows.x_mm, narrows.y_mm, layer) if math.isfinite(width_mm) else None

    return SmallestFeatures(smallest(0), smallest(1))


def _on_grid(shape: Shape, grid_mm: float, values: dict[str, Floats]) -> Shape:
    size_x, size_y, *width = (
        replace(length, grid_mm=grid_mm) for length in (*shape.size_mm, shape.width_mm) if length is not None
    )
    for length in (size_x, size_y, *width):
        if np.any((length(values) <= 0) & (replace(length, grid_mm=None)(values) > 0)):
            raise InputError(f"grid_mm = {grid_mm:g} rounds the length '{length.source}' to 0. Give a finer grid.")
    return replace(shape, size_mm=(size_x, size_y), width_mm=width[0] if width else None)


def _boxes(cell: Cell, layer: int, centres: Floats, geometry: Floats) -> tuple[Floats, Ints]:
    """The rectangles (k, 4) that have an area, and the cell that each belongs to."""
    boxes = np.round(cell.rectangles(layer, geometry) + centres[:, None], DECIMALS)
    sides = boxes[..., 2:] - boxes[..., :2]
    for index in np.flatnonzero(~np.all((sides >= 0) & np.isfinite(sides), axis=(1, 2)))[:1]:
        sizes = ", ".join(f"{name} = {value:g}" for name, value in zip(cell.parameters, geometry[index], strict=True))
        x_mm, y_mm = centres[index, :2]
        raise InputError(
            f"a shape {_place(x_mm, y_mm, layer)} has a negative or undefined size for {sizes}. "
            "Keep the layout within the sweep's range."
        )
    has_area = np.all(sides > 0, axis=2)
    return boxes[has_area], np.nonzero(has_area)[0]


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


def _compensated(boxes: Floats, polygons: Any, offset_mm: float) -> Any:
    if offset_mm > 0:
        grown = np.round(boxes + offset_mm * np.array([-1, -1, 1, 1]), DECIMALS)
        return _merged(grown, _touching(grown))
    # Shrinking the rectangles one by one would part those that abut.
    shrunk = shapely.set_precision(shapely.buffer(polygons, offset_mm, join_style="mitre"), 10**-DECIMALS)
    parts = shapely.get_parts(shrunk)
    return shapely.orient_polygons(parts[~shapely.is_empty(parts)])


def _bridges(boxes: Floats, owners: Ints, pairs: Ints, layer: int) -> list[str]:
    between = pairs[:, owners[pairs[0]] != owners[pairs[1]]]
    if not between.size:
        return []
    first = boxes[between[:, 0]]
    x_mm, y_mm = (first[:, :2].max(axis=0) + first[:, 2:].min(axis=0)) / 2
    return [
        f"The metal of {len(np.unique(owners[between])):,} cells touches a neighbour's and is drawn joined, "
        f"first {_place(x_mm, y_mm, layer)}. Unless that is meant, narrow the range of sizes."
    ]


def _lost_features(level: MetalLevel, offset_mm: float) -> list[str]:
    # Edges move along the axes, so two corners meet once the larger of their two offsets is used up.
    narrows = (narrowest_gap if offset_mm > 0 else narrowest_track)(level.polygons, norm=math.inf)
    if narrows.width_mm > 2 * abs(offset_mm) + 10**-DECIMALS / 2:
        return []
    feature = Feature(narrows.width_mm, narrows.x_mm, narrows.y_mm, level.layer)
    lost = "closes the gap or hole" if offset_mm > 0 else "removes the track"
    return [f"An etch compensation of {offset_mm:g} mm {lost} of {feature}. Reduce it, or widen the feature."]


def _outline(kind: str, middle: Floats, boxes: Floats, margin_mm: float) -> Any:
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


def _place(x_mm: float, y_mm: float, layer: int) -> str:
    return f"at ({x_mm:.2f}, {y_mm:.2f}) mm on cell.layers[{layer}]"
