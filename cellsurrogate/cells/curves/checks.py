"""What only the drawn metal shows to be impossible, with a sketch of it for the message."""

import re
from collections.abc import Sequence

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.arcs import SNAP_MM
from cellsurrogate.cells.curves.bridges import Bridge, bridge
from cellsurrogate.cells.curves.overlay import LOAD, MAX_REACH_PERIODS, METAL, NOTHING, Drawing, bounds_of
from cellsurrogate.cells.grid import describe

_SKETCH_COLUMNS = 48


def sketch(drawing: Drawing, mark: complex | None = None) -> str:
    """One cell in characters, to end a message. A feature finer than a character is drawn a character wide."""
    period_x, period_y = drawing.lattice.period_mm
    step = max(period_x, period_y) / _SKETCH_COLUMNS
    columns, rows = max(round(period_x / step), 1), max(round(period_y / step / 2), 1)

    def places(points: np.ndarray) -> tuple[Ints, Ints]:
        points = drawing.lattice.reduced(points)
        row, column = (0.5 - points.imag / period_y) * rows, (0.5 + points.real / period_x) * columns
        return row.astype(int).clip(0, rows - 1), column.astype(int).clip(0, columns - 1)

    x, y = (np.arange(columns) + 0.5) / columns - 0.5, 0.5 - (np.arange(rows) + 0.5) / rows
    points = np.add(x * period_x, 1j * y[:, None] * period_y).ravel()
    picture = np.array([".", "#", "L"])[np.minimum(drawing.things_at(points), LOAD)].reshape(rows, columns)
    for index, shape in enumerate(drawing.shapes):
        if shape.load:
            picture[places(drawing.arcs[drawing.owner == index].at(np.linspace(0, 1, 9)[:, None]).ravel())] = "L"
    if mark is not None:
        picture[places(np.array([mark]))] = "X"
    key = ", ".join(text for text in ("# metal", "L load", "X the place") if text[0] in picture) or "no metal"
    return "".join(f"\n  {''.join(row)}" for row in picture) + f"\n  {period_x:g} × {period_y:.4g} mm; {key}"


def crossing_of(corners: Floats) -> tuple[float, float] | None:
    """Where a closed line through (n, 2) crosses or touches itself, or (nan, nan) if it has no area."""
    import shapely

    polygon = shapely.Polygon(corners) if len(corners) > 2 else None
    if polygon is not None and polygon.is_valid and polygon.area > SNAP_MM * polygon.length:
        return None
    place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon) or "")
    return (float(place[1]), float(place[2])) if place else (np.nan, np.nan)


def check_polygon(cell: Cell, level: int, index: int, geometry: Floats) -> None:
    import shapely

    shape = cell.layers[level].metal[index]
    (rings,) = shape.outline(cell.values(geometry), len(geometry))
    polygons = shapely.polygons(rings[..., :2])
    for row in np.flatnonzero(~shapely.is_valid(polygons) | (shapely.area(polygons) <= SNAP_MM**2))[:1]:
        x, y = crossing_of(rings[row, :, :2]) or (np.nan, np.nan)
        where = describe(cell, level, [index], geometry[row])
        if np.isnan(x):
            raise InputError(f"{where}: the corners enclose no area. Give three or more that are not in line.")
        # Each lobe is drawn, whichever way round it runs.
        lobes = shapely.get_parts(shapely.orient_polygons(shapely.make_valid(polygons[row], method="structure")))
        drawn = [np.pad(lobe.exterior.coords[:-1], ((0, 0), (0, 1))) for lobe in lobes if lobe.area]
        raise InputError(
            f"{where}: the outline crosses or touches itself at ({x:.4g}, {y:.4g}) mm. List the corners in their order "
            f"round it, and make a hole with a cut.{sketch(Drawing([shape], [drawn], cell.lattice), complex(x, y))}"
        )


def check_joining(cell: Cell, level: int, indices: Sequence[int], joined: Floats) -> None:
    """Refuse the first of some geometries, whose metal joins its neighbours' while that of others does not."""
    if len(joined):
        raise InputError(
            f"{describe(cell, level, indices, joined[0])}: the metal meets that of the neighbouring cell, as period_mm "
            f"is {[round(period, 6) for period in cell.period_mm]}. Make it smaller, or the period larger. Metal that "
            "is meant to join must do so over the whole sweep."
        )


def check_level(cell: Cell, level: int, geometry: Floats) -> None:
    drawings = zip(geometry, Drawing.each(cell, level, geometry), strict=True)
    joins = np.array([checked(cell, level, row, drawing).joins for row, drawing in drawings])
    if not joins.all():
        check_joining(cell, level, [], geometry[joins])


def checked(cell: Cell, level: int, geometry: Floats, drawing: Drawing) -> Drawing:
    """The drawing of one geometry, (parameters,), if it leaves metal and each of its loads bridges a gap."""
    period = max(cell.period_mm)
    low, high = bounds_of(drawing.arcs) if len(drawing.arcs) else (0j, 0j)
    if (reach := max(abs(low), abs(high))) > MAX_REACH_PERIODS * period:
        raise InputError(
            f"{describe(cell, level, [], geometry)}: the shapes reach {reach:.4g} mm from the cell's centre, and the "
            f"period is {period:g} mm. Check their unit, their scale and their centre."
        )
    try:
        outline = drawing.outline
    except InputError as error:
        raise InputError(f"{describe(cell, level, [], geometry)}: {error}{sketch(drawing)}") from None
    if not (outline.inside == METAL).any():
        cuts = [index for index, shape in enumerate(drawing.shapes) if shape.cut]
        raise InputError(
            f"{describe(cell, level, cuts[-2:], geometry)}: "
            + ("the cut leaves no metal. A cut takes away from the shapes before it" if cuts else "there is no metal")
            + (': make it smaller, or put it after them. For a slot, start with { shape = "plane" }.' if cuts else ".")
        )
    for index, shape in enumerate(drawing.shapes):
        earlier = [each for each in drawing.shapes[:index] if not each.load]
        if (shape.cut and not earlier) or (shape.kind == "plane" and earlier):
            raise InputError(
                f"{describe(cell, level, [index], geometry)}: a cut takes away from the shapes before it, and a plane "
                "covers them. List the plane or the metal first, and its cuts after it."
            )
    oversize = max((high - low).real - cell.period_mm[0], (high - low).imag - cell.period_mm[1]) > SNAP_MM
    if oversize and not drawing.has_plane and (outline.outside == outline.inside).all():
        raise InputError(
            f"{describe(cell, level, [], geometry)}: the metal meets that of the neighbouring cells, and covers the "
            f'whole level, as period_mm is {list(cell.period_mm)}. Make it smaller, or use the shape "plane".'
        )
    for index, shape in enumerate(drawing.shapes):
        if shape.load:
            try:
                bridge_of(drawing, index)
            except InputError as error:
                raise InputError(f"{describe(cell, level, [index], geometry)}: {error}{sketch(drawing)}") from None
    return drawing


def bridge_of(drawing: Drawing, index: int) -> Bridge:
    """Of the load that is shape `index`."""
    outline = drawing.outline
    own = outline.inside == LOAD + index
    free, area = outline.arcs[own & (outline.outside == NOTHING)], float(outline.arcs.area[own].sum())
    return bridge(drawing.arcs[drawing.owner == index], drawing.contacts(index), free, area)
