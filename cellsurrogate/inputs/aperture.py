"""The aperture that a spec describes: its board, checked, and the cells that find room on it."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import shapely

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.blank import Blank, Panel
from cellsurrogate.base.arrays import Bools, Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.cells.curves.arcs import SNAP_MM, Arcs, flattened
from cellsurrogate.cells.curves.checks import crossing_of
from cellsurrogate.cells.curves.polygons import CHORD_MM, discs
from cellsurrogate.design.board.metal import parts_of
from cellsurrogate.design.board.placing import filled, footprint, kept_on, panel_round
from cellsurrogate.models.domain import Domain
from cellsurrogate.specs.board import ApertureSpec, OutlineSpec
from cellsurrogate.specs.design import FabricationSpec

#: The clearance of copper from a routed edge, if a board is described and none is given.
EDGE_CLEARANCE_MM = 0.25


def aperture_of(spec: ApertureSpec, fabrication: FabricationSpec, domain: Domain) -> Aperture:
    named = spec.outline if isinstance(spec.outline, str) else "rectangle"
    lattice = Aperture(spec.cells or (1, 1), domain.period_mm, named, domain.cell.row_shift_mm if domain.cell else 0.0)
    margin, clearance = fabrication.margin_mm, fabrication.edge_clearance_mm
    outlines = _outlines(spec)
    if not (outlines or spec.keep_outs or spec.holes or clearance):
        return replace(lattice, blank=_plain_blank(lattice, fabrication, domain)) if margin else lattice
    clearance = EDGE_CLEARANCE_MM if clearance is None else clearance
    metal = footprint(domain.cell, domain.axes, domain.period_mm, fabrication.etch_compensation_mm)
    blank = _blank(spec, outlines or {"": panel_round(lattice, metal, margin, clearance)}, clearance)
    return (kept_on if spec.cells else filled)(blank, lattice, metal, margin if outlines else 0.0)


def leaving_out(aperture: Aperture, kept: Bools, fabrication: FabricationSpec, domain: Domain) -> Aperture:
    """The same board, bare where a cell is not kept."""
    return aperture.keeping(kept, aperture.blank or _plain_blank(aperture, fabrication, domain))


def _plain_blank(lattice: Aperture, fabrication: FabricationSpec, domain: Domain) -> Blank:
    metal = footprint(domain.cell, domain.axes, domain.period_mm, fabrication.etch_compensation_mm)
    return Blank((Panel("", panel_round(lattice, metal, fabrication.margin_mm, 0.0), np.empty((0, 4))),), is_plain=True)


def _outlines(spec: ApertureSpec) -> dict[str, Any]:
    """By the names of their panels. One board on its own has none."""
    if isinstance(spec.outline, OutlineSpec):
        with located("outline"):
            return {"": area_of(spec.outline)}
    outlines: dict[str, Any] = {}
    for index, panel in enumerate(spec.panels):
        with located(f"panels[{index}]"):
            name = panel.name or f"panel-{index + 1}"
            if name.lower() in map(str.lower, outlines):
                raise InputError(f"another panel is named '{name}' too. Give each a name of its own.")
            outlines[name] = area_of(panel)
    for (one, first), (other, second) in combinations(outlines.items(), 2):
        if (shared := first.intersection(second)).area > CHORD_MM**2:
            raise InputError(
                f"the panels '{one}' and '{other}' overlap at ({shared.centroid.x:.5g}, {shared.centroid.y:.5g}) mm. "
                "Set their centre_mm a panel and a hinge gap apart."
            )
    return outlines


def _blank(spec: ApertureSpec, outlines: dict[str, Any], clearance_mm: float) -> Blank:
    keep_outs = []
    for index, keep_out in enumerate(spec.keep_outs):
        with located(f"keep_outs[{index}]"):
            keep_outs.append(area := area_of(keep_out))
            if not shapely.intersects(area, list(outlines.values())).any():
                raise InputError(f"it lies off the board, {_extent(outlines)}. Check its centre_mm and its unit.")
            if keep_out.cut:
                outlines = {name: _cut(outline, area) for name, outline in outlines.items()}
    holes = _holes(spec, outlines)
    panels = [
        Panel(name, outline, holes[shapely.contains_xy(outline, *holes[:, :2].T)]) for name, outline in outlines.items()
    ]
    return Blank(tuple(panels), tuple(keep_outs), clearance_mm)


def _cut(outline: Any, area: Any) -> Any:
    parts = parts_of(outline.difference(area))
    if not len(parts):
        raise InputError("it cuts away a whole board, and with that every cell on it. Make it smaller.")
    if len(parts) > 1:
        raise InputError(f"it cuts a board into {len(parts)} pieces. Make it smaller, or give those as panels.")
    return parts[0]


def _holes(spec: ApertureSpec, outlines: dict[str, Any]) -> Floats:
    rows = [
        (*at, hole.diameter_mm, hole.clearance_mm, i) for i, hole in enumerate(spec.holes) for at in hole.centres_mm
    ]
    holes = np.array(rows).reshape(-1, 5)

    def refuse(row: Any, problem: str) -> InputError:
        return InputError(
            f"holes[{int(holes[row, 4])}]: the hole at ({holes[row, 0]:g}, {holes[row, 1]:g}) mm {problem}"
        )

    rims = discs(holes[:, 0] + 1j * holes[:, 1], holes[:, 2] / 2)
    for row in np.flatnonzero(~shapely.contains_properly(np.array([*outlines.values()])[:, None], rims).any(axis=0)):
        raise refuse(
            row, f"does not lie wholly on the board, {_extent(outlines)}. Move it, or cut a notch by a keep-out."
        )
    one, other = shapely.STRtree(rims).query(rims, predicate="intersects")
    for row in one[one > other]:
        raise refuse(row, "meets another. Part them, or make a slot with a keep-out that is cut.")
    return holes[:, :4]


def _extent(outlines: dict[str, Any]) -> str:
    return "which reaches from ({:.6g}, {:.6g}) to ({:.6g}, {:.6g}) mm".format(
        *shapely.total_bounds([*outlines.values()])
    )


def area_of(spec: OutlineSpec) -> Any:
    """A polygon, whose curves are fine chords."""
    turn, centre = np.exp(1j * np.radians(spec.rotation_deg)), complex(*spec.centre_mm)
    area = shapely.transform(_drawn(spec), lambda corners: (corners.view(complex) * turn + centre).view(float))
    return shapely.orient_polygons(area)


def _drawn(spec: OutlineSpec) -> Any:
    if spec.path:
        return _from_file(spec)
    if spec.corners_mm:
        if place := crossing_of(np.array(spec.corners_mm)):
            what = "enclose no area" if np.isnan(place[0]) else "cross at ({:.5g}, {:.5g}) mm".format(*place)
            raise InputError(f"its sides {what}. List the corners in their order round it.")
        return shapely.Polygon(spec.corners_mm)
    half = np.array(spec.size_mm) / 2 if spec.size_mm else np.full(2, spec.radius_mm)
    if half.min() < CHORD_MM:
        raise InputError(f"it is only {2 * half.min():g} mm across. Give its size in mm.")
    if spec.shape != "rectangle":
        return shapely.transform(
            discs(np.zeros(1, complex), half.max(keepdims=True))[0], lambda c: c * half / half.max()
        )
    (x, y), radius = half, spec.corner_radius_mm
    upper = np.array([[x, y - radius, np.pi / 2], [x - radius, y, 0], [radius - x, y, np.pi / 2], [-x, y - radius, 0]])
    return shapely.Polygon(flattened(np.concatenate([upper, upper * [-1, -1, 1]]), CHORD_MM))


def _from_file(spec: OutlineSpec) -> Any:
    from cellsurrogate.cells.curves.drawings import read_drawing

    assert spec.path is not None
    rings = read_drawing(spec.path, spec.unit, spec.layer, as_drawn=True)
    sides = [Arcs.of_rings([ring]) for ring in rings]
    is_outer = np.array([each[each.length > SNAP_MM].area.sum() > 0 for each in sides])
    if is_outer.sum() != 1:
        raise InputError(
            f"{spec.path}: it holds {is_outer.sum()} separate outlines. Keep one, or put each on a layer and name that."
        )
    areas = np.array([shapely.Polygon(flattened(ring, CHORD_MM)) for ring in rings])
    return _cut(areas[is_outer][0], shapely.union_all(areas[~is_outer])) if len(areas) > 1 else areas[0]
