"""Refusing impossible metal before anything is solved."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells import boxes
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.checks import check_joining, check_level, check_polygon
from cellsurrogate.cells.grid import batches, describe, grid_rows, own_axes, probe_geometries
from cellsurrogate.cells.mesh import TOUCH_MM

# Curved metal is drawn at about this many geometries of a level. The solver checks each other one as it comes to it.
_DRAWN_PROBES = 128


def check_geometry(cell: Cell, axes: Sequence[Floats]) -> None:
    """Raise InputError if a shape is impossible anywhere on the grid, or joins its neighbours on a part of it only."""
    for level in cell.metal_levels:
        layer = cell.layers[level]
        for index, shape in enumerate(layer.metal):
            used = shape.parameters | (shape.load.parameters if shape.load else set())
            for geometry in batches(own_axes(cell, axes, used), 1 + len(shape.lengths) // 8):
                _check_sizes(cell, level, index, geometry)
        if not _is_apart(cell, level, grid_rows(axes, 0, 1)):
            check_level(
                cell, level, probe_geometries(own_axes(cell, axes, cell.outline_parameters(level)), _DRAWN_PROBES)
            )
            continue
        first, second = np.triu_indices(len(layer.metal))
        gaps = boxes.image_gaps(boxes.envelopes(cell, axes, layer), first, second, cell.period_mm)[0]
        for pair in np.column_stack([first, second])[gaps <= TOUCH_MM].tolist():
            used = layer.metal[pair[0]].parameters | layer.metal[pair[1]].parameters
            for geometry in batches(own_axes(cell, axes, used), 16):
                _check_neighbours(cell, level, pair, geometry)


def check_rows(cell: Cell, geometry: Floats, apart: bool = False) -> None:
    """The same as check_geometry, for scattered geometries: (n, parameters). Rectangles that are `apart` never join."""
    check_sizes(cell, geometry)
    for level in cell.metal_levels if len(geometry) else ():
        layer = cell.layers[level]
        if not (apart or _is_apart(cell, level, geometry[:1])):
            check_level(cell, level, geometry[:: 1 + len(geometry) // _DRAWN_PROBES])
        elif boxes.meets_neighbour(replace(cell, layers=(layer,)), geometry).any():
            for pair in combinations_with_replacement(range(len(layer.metal)), 2):
                _check_neighbours(cell, level, pair, geometry)


def check_sizes(cell: Cell, geometry: Floats) -> None:
    """The part of check_rows that looks at each shape on its own."""
    for level, layer in enumerate(cell.layers):
        for index in range(len(layer.metal)):
            _check_sizes(cell, level, index, geometry)


def _is_apart(cell: Cell, level: int, geometry: Floats) -> bool:
    return (
        cell.is_rectilinear and not boxes.meets_neighbour(replace(cell, layers=(cell.layers[level],)), geometry).any()
    )


def _check_sizes(cell: Cell, level: int, index: int, geometry: Floats) -> None:
    shape, values = cell.layers[level].metal[index], cell.values(geometry)

    def refuse(bad: Bools, what: str, value: Floats, remedy: str) -> None:
        if bad.any():
            row = int(np.argmax(np.broadcast_to(bad, len(geometry))))
            number = np.broadcast_to(value, len(geometry))[row]
            raise InputError(f"{describe(cell, level, [index], geometry[row])}: {what} is {number:g}{remedy}")

    sizes: dict[str, Floats] = {}
    for key, length in (("rotation_deg", cell.rotation_deg), *shape.expressions()):
        value = length(values)
        if key == "corners_mm" and isinstance(length.source, float):
            continue
        if key in ("size_mm", "width_mm", "radius_mm", "scale"):
            bad = ~((value > TOUCH_MM) & np.isfinite(value))
            refuse(bad, key, value, ". Keep it finite and above 0 over the whole sweep.")
        else:
            refuse(~np.isfinite(value), key, value, ". Keep it finite over the whole sweep.")
        sizes[key] = np.minimum(sizes[key], value) if key in sizes else value
    if shape.kind == "ring":
        remedy = ", more than half the ring's side. Narrow the track or enlarge the ring."
        refuse(2 * sizes["width_mm"] > sizes["size_mm"] + TOUCH_MM, "width_mm", sizes["width_mm"], remedy)
    if shape.kind == "cross":
        remedy = ", more than the cross's size. Narrow the arms or lengthen them."
        refuse(sizes["width_mm"] > sizes["size_mm"] + TOUCH_MM, "width_mm", sizes["width_mm"], remedy)
    if shape.kind in ("round-ring", "arc"):
        remedy = ", more than the outer radius. Narrow the track or enlarge radius_mm."
        refuse(sizes["width_mm"] > sizes["radius_mm"] + TOUCH_MM, "width_mm", sizes["width_mm"], remedy)
    if shape.kind == "arc":
        span = sizes["to_deg"] - sizes["from_deg"]
        remedy = ". An arc runs from +x toward +y: keep that above 0 and up to 360, as from -30 to 30."
        refuse((span < 1e-3) | (span > 360 + 1e-9), "to_deg less from_deg", span, remedy)
    if shape.load:
        for key, part in (item for circuit in shape.load.circuits for item in circuit.parts.items()):
            value = part(values)
            refuse(~((value >= 0) & np.isfinite(value)), key, value, ". Keep it finite, and 0 or more.")
        if shape.load.state:
            state, count = values[shape.load.state], len(shape.load.circuits)
            refuse(~np.isin(state, range(count)), "the state", state, f". Number the {count} states from 0.")
    if shape.kind == "polygon":
        check_polygon(cell, level, index, geometry if shape.parameters else geometry[:1])


def _check_neighbours(cell: Cell, level: int, pair: Sequence[int], geometry: Floats) -> None:
    shapes = tuple(cell.layers[level].metal[index] for index in sorted(set(pair)))
    meets = boxes.meets_neighbour(replace(cell, layers=(replace(cell.layers[level], metal=shapes),)), geometry)
    check_joining(cell, level, sorted(set(pair)), geometry[meets])
