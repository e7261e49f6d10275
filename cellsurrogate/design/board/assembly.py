"""The components that a board's loads stand for, and where each is placed."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.arcs import Arcs
from cellsurrogate.cells.curves.checks import bridge_of
from cellsurrogate.cells.curves.overlay import Drawing


@dataclass(frozen=True)
class Component:
    """`rotation_deg` is the direction of its current, from +x toward +y. `values` are by the keys of loads.PARTS."""

    layer: int
    shape: int
    x_mm: float
    y_mm: float
    rotation_deg: float
    circuit: str
    state: str
    values: dict[str, float]


def components(cell: Cell, centres: Complexes, geometry: Floats) -> tuple[Component, ...]:
    """Cell by cell, and within one from the top level down."""
    each, values = [], cell.values(geometry)
    for level in reversed(cell.metal_levels):
        loads = {index: shape.load for index, shape in enumerate(cell.layers[level].metal) if shape.load}
        outlines = cell.outlines(level, geometry) if loads else []
        for index, load in loads.items():
            sides = Arcs.of_rings(outlines[index])
            axes = sides.tangent(0.5)[:, :2]
            first = bridge_of(next(Drawing.each(cell, level, geometry[:1])), index).direction
            turns = np.round(np.angle(axes[:, np.abs(axes[0] - first).argmin()], deg=True), 6) % 360
            states = np.rint(values[load.state]).astype(int) if load.state else np.zeros(len(geometry), dtype=int)
            parts = [
                {key: np.broadcast_to(part(values), len(geometry)).tolist() for key, part in circuit.parts.items()}
                for circuit in load.circuits
            ]
            own = []
            for row, (place, state) in enumerate(
                zip((centres + sides.start.mean(axis=1)).tolist(), states, strict=True)
            ):
                circuit, set_to = load.circuits[state], {key: part[row] for key, part in parts[state].items()}
                where = level, index, place.real, place.imag, float(turns[row])
                own.append(Component(*where, circuit.circuit, circuit.name, set_to))
            each.append(own)
    return tuple(component for own in zip(*each, strict=True) for component in own)
