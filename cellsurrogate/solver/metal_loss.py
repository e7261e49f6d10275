"""How much of a foil's surface impedance a thin sheet's current meets. docs/theory/curved-metal.md, "Real metal".

Near an edge, current runs on both faces, which halves the loss; far from it, on the face toward the ground. It also
grows without bound at a thin edge, and is cut off at the distance that gives a real edge's loss.
"""

import math

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.conductor import Conductor

# The stopping distance of a square edge, as a share of its thickness.
_STOP = 1 / (4 * math.pi * math.exp(math.pi))
# A resistive sheet bounds its own current. This only keeps the integrals finite.
_RESISTIVE_STOP_MM = 1e-5


def is_foil(metal: Conductor) -> bool:
    """Whether it conducts so well that current still crowds at its edges as on perfect metal."""
    return metal.is_perfect or metal.is_cladding


def _height_mm(cell: Cell, level: int, k0: float) -> float:
    """The scale on which current leaves one face: the distance to the ground or a plane, or else that of a wave."""
    depths = np.cumsum([layer.thickness_mm for layer in cell.layers])
    planes = [depth for depth, layer in zip(depths, cell.layers, strict=True) if layer.has_plane] + [
        0.0
    ] * cell.grounded
    return min([1 / k0, *(abs(depths[level] - plane) for plane in planes if plane != depths[level])])


def in_space(cell: Cell, level: int, k0: float, edge_distance_mm: Floats) -> Complexes:
    """The impedance that the current meets at each distance from the nearest edge: equation (9)."""
    metal, distance = cell.layers[level].conductor, np.minimum(edge_distance_mm, 1e9)
    one_face, both = metal.impedance(k0), metal.two_faced_impedance(k0)
    stop = _STOP * metal.thickness_mm if metal.conductivity_s_per_m else _RESISTIVE_STOP_MM
    one_sidedness = distance / (distance + 1.35 * _height_mm(cell, level, k0))
    return (both + (one_face - both) * one_sidedness) * distance / (distance + stop)


def in_spectrum(cell: Cell, k0: float, k: Floats) -> Complexes:
    """The same for a foil, as a term of each metal level's own A of the Green's function: (levels, *modes)."""
    terms = []
    for level in cell.metal_levels:
        metal = cell.layers[level].conductor
        one_face, both = metal.impedance(k0), metal.two_faced_impedance(k0)
        cut_off = 1 + k * 4 * math.exp(np.euler_gamma) * _STOP * metal.thickness_mm
        terms.append((both + (one_face - both) * np.exp(-4 * k * _height_mm(cell, level, k0))) / cut_off)
    return np.array(terms)
