"""What real metal and lumped loads add to the moment matrix: equations (9) and (10)."""

from collections.abc import Iterator

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.checks import bridge_of
from cellsurrogate.cells.curves.overlay import LOAD, METAL, NOTHING, Drawing, shifts_between
from cellsurrogate.solver import metal_loss
from cellsurrogate.solver.tiles.basis import Basis, Nodes, gauss, on_own_grid
from cellsurrogate.solver.tiles.maps import Tiles

_LEAST_NODES = 16


def metal_blocks(
    cell: Cell, layer: int, k0: float, drawing: Drawing, tiles: Tiles, things: Ints, basis: Basis
) -> Iterator[tuple[int, Complexes]]:
    """∫ Z J·J′ between the functions of each tile whose thing is metal, unless that is perfect."""
    if cell.layers[layer].conductor.is_perfect:
        return
    outline, lossy = drawing.outline, np.flatnonzero(things == METAL)
    edges = outline.arcs[outline.outside == NOTHING]
    if drawing.joins:
        edges = edges.copies(shifts_between(outline.arcs, edges, cell.lattice, max(cell.period_mm) / 2))
    # These nodes crowd once more, down to the distance at which a real edge bounds the current.
    angles, weights = gauss(max(_LEAST_NODES, 2 * int(basis.counts[lossy].max())))
    nodes, weights = np.sin(np.pi / 2 * angles), weights * np.pi / 2 * np.cos(np.pi / 2 * angles)
    mapped = tiles.at(nodes, nodes, lossy).reshape(3, len(lossy), -1)
    # An edge can be the nearest somewhere on a tile only if it is not much farther from its middle than another.
    middles = mapped[0].mean(axis=1, keepdims=True)
    apart, radii = edges.distance(middles), np.abs(mapped[0] - middles).max(axis=1, keepdims=True)
    rows, near = np.nonzero(apart <= apart.min(axis=1, keepdims=True, initial=np.inf) + 2 * radii)
    distances = np.full(mapped[0].shape, np.inf)
    np.minimum.at(distances, rows, edges[near, None].distance(mapped[0, rows]))
    areas = np.abs((mapped[1].conj() * mapped[2]).imag) + 1e-30
    density = metal_loss.in_space(cell, layer, k0, distances) * np.outer(weights, weights).ravel() / areas
    for tile, slopes, own in zip(lossy.tolist(), mapped[1:].transpose(1, 2, 0), density, strict=True):
        local = basis.locals[tile]
        current = on_own_grid(local, tuple(nodes)) * slopes[:, local.functions[:, 0]]
        parts = np.concatenate([current.real, current.imag])
        yield tile, (parts.T @ np.multiply(np.tile(own, 2)[:, None], parts, order="C").view(float)).view(complex)


def ports_of(drawing: Drawing, things: Ints, nodes: Nodes) -> tuple[Floats, Complexes]:
    """Each local function's current through each of a level's loads, and the shift from its tile to the load."""
    loads = [index for index, shape in enumerate(drawing.shapes) if shape.load]
    ports = np.zeros((len(loads), nodes.first[-1, 1]))
    shifts = np.zeros(ports.shape, dtype=complex)
    for row, index in enumerate(loads):
        direction, length_mm = bridge_of(drawing, index)
        for tile in np.flatnonzero(things == LOAD + index).tolist():
            (points, weights), own = nodes.of_tile(tile), slice(*nodes.first[tile : tile + 2, 1])
            ports[row, own] = (direction.real * weights[0] + direction.imag * weights[1]).sum(axis=0) / length_mm
            step = drawing.arcs.start[drawing.owner == index].mean() - points.mean(keepdims=True)
            shifts[row, own] = (step - drawing.lattice.reduced(step)) * drawing.joins
    return ports, shifts
