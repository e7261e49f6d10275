"""Published cells with curves, slots and lossy metal. Their curves are in the folder `cells` of the reference data."""

import numpy as np
from drawn_cells import PLANE, arc, disc, in_air, on_board, rectangle, round_ring

from cellsurrogate.base.units import LIGHT_SPEED_MM_GHZ
from cellsurrogate.cells.cell import Cell
from cellsurrogate.solver.periodic.solver import Solver


def prototype_cell(case, value, parameters=()):
    """The cells of converged-curved.csv."""
    shapes = {
        "round-ring": round_ring(value, 0.5),
        "arc": arc(4, 0.6, 20, 340, rotation_deg=value),
        "rectangle": rectangle([7.5, 1], rotation_deg=value),
    }
    return on_board(
        shapes.get(case, disc(value)), parameters=parameters, lattice="triangular" if "triangular" in case else None
    )


def spectrum(cell, frequencies_ghz, accuracy="standard"):
    """R at normal incidence: (frequencies, 2, 2)."""
    solver = Solver(cell, [], accuracy)
    return np.array([solver.solve_grid(frequency, 0, 0, []) for frequency in frequencies_ghz])


def strip_grating(period_over_wavelength):
    """R for a field across and along strips that are half as wide as their period: (n, 2)."""
    values = spectrum(in_air(rectangle([5, 10])), period_over_wavelength * LIGHT_SPEED_MM_GHZ / 10)
    return np.diagonal(values, axis1=1, axis2=2)


def weinstein(period_over_wavelength):
    """The same, exactly: Collin, Field Theory of Guided Waves, problem 10.6."""
    x, n = period_over_wavelength[:, None] / 2, np.arange(1, 100_000)
    phase = (np.arcsin(x / (n - 0.5)) - np.arcsin(x / n)).sum(axis=1)
    across = -1j * np.sin(phase) * np.exp(-1j * phase)
    return np.column_stack([across, -1 - across])


def split_ring_slots():
    """Fabian-Gongora et al., IEEE Access 9 (2021), Fig. 3. The field is along y."""
    metal = [PLANE]
    for radius, side in ((4.8, -1), (4.25, 1), (3.7, -1)):
        metal += [round_ring(radius + 0.15, 0.3, cut=True), rectangle([0.3, 0.5], (0, side * radius))]
    board = {"thickness_mm": 0.13, "permittivity": 10.2, "loss_tangent": 0.0023}
    return on_board(*metal, board=board, period_mm=10.8, grounded=False)


def cross_slot_filter():
    """Two planes with cross-shaped slots, from the examples of PSSFSS."""
    cross = {"shape": "cross", "size_mm": 8, "width_mm": 1.4}
    sheet = [PLANE, {**cross, "cut": True}, {**cross, "size_mm": 7.54, "width_mm": 0.94}]
    outer, inner = {"thickness_mm": 11, "permittivity": 1.3}, {"thickness_mm": 6, "permittivity": 1.9}
    layers = [{**outer, "metal": sheet}, {**inner, "metal": sheet}, outer]
    return Cell.from_table({"period_mm": 8.61, "grounded": False, "layers": layers}, [])


def resistive_patch(ohm):
    """Barlevy and Rahmat-Samii, Electromagnetics 17 (1997) 41."""
    return in_air(rectangle(5), conductor={"sheet_resistance_ohm": ohm})
