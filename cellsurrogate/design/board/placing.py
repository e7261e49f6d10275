"""Which cells a board has room for: those whose metal, at every size of the sweep, clears all edges and keep-outs."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import shapely

from cellsurrogate.antenna.aperture import MAX_CELLS, Aperture
from cellsurrogate.antenna.blank import Blank, Panel
from cellsurrogate.base.arrays import Bools, Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.arcs import SNAP_MM, Arcs
from cellsurrogate.cells.grid import probe_geometries
from cellsurrogate.cells.shapes import is_zero
from cellsurrogate.design.board.drawing import outline_round
from cellsurrogate.design.board.metal import is_joined

_PROBES = 256
_HEADINGS: Complexes = np.exp(2j * np.pi * np.arange(64) / 64)


def footprint(cell: Cell | None, axes: Sequence[Floats], period_mm: tuple[float, float], grown_mm: float = 0.0) -> Any:
    """A convex polygon about a cell's centre that holds its metal at every geometry, or else its slots in a plane.

    It is the cell's own rectangle if the shapes are not known, or join their neighbours'.
    """
    brick = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j])
    brick = (brick.real * period_mm[0] + 1j * brick.imag * period_mm[1]) / 2
    reaches = [_reach(brick)] if cell is None or not cell.metal_levels else []
    for level in cell.metal_levels if cell else ():
        assert cell is not None
        geometry, layer = probe_geometries(axes, _PROBES), cell.layers[level]
        if not layer.has_plane and is_joined(cell, level, geometry):
            reaches.append(_reach(brick))
            continue
        pairs = zip(layer.metal, cell.outlines(level, geometry), strict=True)
        rings = [ring for shape, own in pairs if shape.cut == layer.has_plane for ring in own]
        if rings:
            arcs = Arcs.of_rings(rings)
            arcs = arcs[arcs.length > SNAP_MM]
            bent = arcs[arcs.turn != 0]
            reach = _reach(np.concatenate([arcs.start, bent.nearest(1e9 * _HEADINGS[:, None]).ravel()]))
            # What turns may take any angle between those of the sweep.
            turns = any(cell.units.get(name) == "deg" for name in cell.outline_parameters(level))
            reaches.append(np.maximum(reach, turns * reach.max()) + max(grown_mm, 0) * _corner_growth(cell))
    reach = np.max([np.full(len(_HEADINGS), SNAP_MM), *reaches], axis=0)
    step = np.angle(_HEADINGS[1])
    corners = _HEADINGS * (reach + 1j * (np.roll(reach, -1) - reach * math.cos(step)) / math.sin(step))
    return shapely.simplify(shapely.convex_hull(shapely.multipoints(corners[:, None].view(float))), SNAP_MM / 10)


def _reach(points: Complexes) -> Floats:
    """How far they lie along each heading."""
    hull = shapely.get_coordinates(shapely.convex_hull(shapely.linestrings(points[:, None].view(float))))
    return (hull.view(complex) * _HEADINGS.conj()).real.max(axis=0)


def _corner_growth(cell: Cell) -> Floats:
    """How far a right-angled corner moves along each heading, when its edges move by 1."""
    upright = is_zero(cell.rotation_deg) and all(is_zero(shape.rotation_deg) for shape in cell.shapes)
    return np.abs(_HEADINGS.real) + np.abs(_HEADINGS.imag) if upright else np.full(len(_HEADINGS), math.sqrt(2))


def panel_round(aperture: Aperture, metal: Any, margin_mm: float, clearance_mm: float) -> Any:
    """The aperture's rectangle or ellipse, clear of its cells by the margin, and of their `metal` by both lengths."""
    centres = aperture.x_mm + 1j * aperture.y_mm
    own = np.array(metal.bounds) + max(clearance_mm - margin_mm, 0) * np.array([-1, -1, 1, 1])
    boxes = np.concatenate([aperture.bricks_mm, np.tile(centres[:, None].view(float), 2) + own])
    return outline_round(aperture.outline, centres, boxes, margin_mm)


def kept_on(blank: Blank, lattice: Aperture, metal: Any, margin_mm: float) -> Aperture:
    """The cells of one lattice that find room on any panel."""
    centres = lattice.x_mm + 1j * lattice.y_mm
    kept = np.logical_or.reduce([_fit(blank.pattern_area(panel, margin_mm), centres, metal) for panel in blank.panels])
    if not kept.any():
        raise _no_room(blank, centres, metal, margin_mm)
    return lattice.keeping(kept, blank)


def filled(blank: Blank, lattice: Aperture, metal: Any, margin_mm: float) -> Aperture:
    """Each panel with a lattice of its own, of the kind of `lattice`, centred so that most cells find room."""
    tried = [_centred(blank, panel, lattice, metal, margin_mm) for panel in blank.panels]
    pairs = zip(blank.panels, tried, strict=True)
    kept = np.concatenate([own[_fit(blank.pattern_area(panel, margin_mm), own, metal)] for panel, own in pairs])
    if not len(kept):
        raise _no_room(blank, np.concatenate(tried), metal, margin_mm)
    return lattice.at(kept.real, kept.imag, blank)


def _centred(blank: Blank, panel: Panel, lattice: Aperture, metal: Any, margin_mm: float) -> Complexes:
    """Keep-outs and holes have no say, so that panels of one outline have the same lattice."""
    (period_x, period_y), area = lattice.period_mm, _without_holes(blank, panel, margin_mm)
    low, high = np.reshape(panel.outline.bounds, (2, 2))
    middle = (low + high - np.reshape(metal.bounds, (2, 2)).sum(axis=0)) / 2
    columns, rows = np.ceil((high - low) / lattice.period_mm / 2) + 1
    if 4 * columns * rows > 1.1 * MAX_CELLS:
        raise InputError(
            "the board is {:g} × {:g} mm, which takes over {:,} cells. Check its unit.".format(*(high - low), MAX_CELLS)
        )
    column, row = np.mgrid[-columns : columns + 1, -rows : rows + 1].reshape(2, -1)
    points = complex(*middle) + column * period_x + (row * lattice.row_shift_mm) % period_x + 1j * row * period_y
    starts = [x * period_x + 1j * y * period_y for x, y in product((0, -0.5), repeat=2)]
    return points + max(starts, key=lambda start: _fit(area, points + start, metal).sum())


def _without_holes(blank: Blank, panel: Panel, margin_mm: float) -> Any:
    return panel.outline.buffer(-max(blank.edge_clearance_mm, margin_mm), join_style="mitre")


def _fit(area: Any, centres: Complexes, metal: Any) -> Bools:
    corners = shapely.get_coordinates(metal)
    area = area.buffer(10 * SNAP_MM, join_style="mitre")
    shapely.prepare(area)
    fits = shapely.contains_xy(area, centres.real, centres.imag)
    deep = area.buffer(-1.05 * np.hypot(*corners.T).max())
    near = np.flatnonzero(fits & ~shapely.contains_xy(deep, centres.real, centres.imag))
    fits[near] = shapely.contains(area, shapely.polygons(centres[near, None, None].view(float) + corners))
    return np.asarray(fits)


def _no_room(blank: Blank, centres: Complexes, metal: Any, margin_mm: float) -> InputError:
    fitting = [_fit(_without_holes(blank, panel, margin_mm), centres, metal) for panel in blank.panels]
    centres = centres[np.logical_or.reduce(fitting)]
    if not len(centres):
        x_min, y_min, x_max, y_max = blank.area.bounds
        width, height = np.ptp(np.reshape(metal.bounds, (2, 2)), axis=0)
        return InputError(
            f"no cell fits on the board, which reaches from ({x_min:g}, {y_min:g}) to ({x_max:g}, {y_max:g}) mm: a "
            f"cell takes {width:.4g} × {height:.4g} mm, and stays {max(blank.edge_clearance_mm, margin_mm):g} mm from "
            "the edge. Check the outline's size, centre and unit."
        )
    placed = shapely.polygons(centres[:, None, None].view(float) + shapely.get_coordinates(metal))
    alone = [index for index, area in enumerate(blank.keep_outs) if shapely.intersects(area, placed).all()]
    cause = f"keep_outs[{alone[0]}] removes" if alone else "together, the keep-outs and holes remove"
    return InputError(
        f"{cause} every one of the {len(centres):,} cells. A keep-out is the area that stays free of cells, not the "
        "one that holds them: make it smaller, or give it as the outline."
    )
