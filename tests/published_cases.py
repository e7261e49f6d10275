"""Published cases: their cells, and readers of the curves in the folder that CELLSURROGATE_REFERENCE names."""

import numpy as np
from solver_cells import cell_of, layer, shape, shipped

from cellsurrogate.solver.periodic.solver import Solver

#: From the top face of the stack to the reference plane of Li, Jiao and Zhao's curves.
PATCH_IN_RING_OFFSET_DEG = 168.1


def wrapped_deg(phase_deg):
    return (np.asarray(phase_deg) + 180) % 360 - 180


def square_patch(sizes_mm, accuracy="standard"):
    """ρxx of the shipped patch at 11 GHz and normal incidence."""
    return Solver(*shipped("patch"), accuracy).solve(11, 0, 0, np.column_stack([sizes_mm, sizes_mm]))[:, 0, 0]


def read_square_patch(folder):
    """Size in mm, magnitude and phase in degrees, by HFSS."""
    return np.loadtxt(folder / "hfss-square-patch.csv", delimiter=",", skiprows=1).T


def strip(theta_deg, phi_deg, accuracy="standard"):
    """A free-standing strip's reflection on TICRA's modes, TE and TM of unit power: (angles, 2, 2)."""
    cell = cell_of(50, layer(1, 1, shape("rectangle", [40, 2])), grounded=False)
    reflection = Solver(cell, [], accuracy).solve(3, theta_deg, phi_deg, np.empty((len(theta_deg), 0)))
    phi, root = np.radians(phi_deg), np.sqrt(np.cos(np.radians(theta_deg)))
    to_modes = np.array([[np.sin(phi) * root, -np.cos(phi) * root], [np.cos(phi) / root, np.sin(phi) / root]])
    return to_modes.transpose(2, 0, 1) @ reflection @ np.linalg.inv(to_modes.transpose(2, 0, 1))


def read_strip(folder):
    """θ and φ in degrees, and the reflection (angles, 2, 2), by QUPES."""
    lines = (folder / "ticra_tools_dipole.tep").read_text(encoding="utf-8").splitlines()
    values = np.array([line.split()[1:9] for line in lines if line.startswith("[SFront]")], dtype=float)
    phi_deg, theta_deg = np.mgrid[0:360:60, 0:90:30].reshape(2, -1)
    return theta_deg, phi_deg, values.view(complex).reshape(-1, 2, 2).swapaxes(1, 2)


def patch_in_ring_phase_deg(sizes_mm, accuracy="standard"):
    reflection = Solver(*shipped("patch-in-ring"), accuracy).solve(10, 0, 0, np.asarray(sizes_mm)[:, None])
    return np.degrees(np.angle(reflection[:, 0, 0])) + PATCH_IN_RING_OFFSET_DEG


def read_patch_in_ring(folder):
    """Each program's sizes in mm and phases in degrees."""
    files = {"HFSS": ("ansoft_digitized", 0), "CST": ("cst_digitized", 0), "PSSFSS": ("pssfss_from_svg", 1)}
    return {
        program: np.loadtxt(folder / f"li2009_{name}.csv", delimiter=",", skiprows=header).T
        for program, (name, header) in files.items()
    }


def cross_magnitude(frequencies_ghz, accuracy="standard"):
    cell = cell_of(10, layer(3, 2, shape("cross", 6.875, width=0.625)), grounded=False)
    solver = Solver(cell, [], accuracy)
    return np.array([abs(solver.solve_grid(frequency, 0, 0, [])[0, 0]) for frequency in frequencies_ghz])


def read_cross(folder):
    """Frequency in GHz and magnitude, from Barlevy's dissertation."""
    return np.loadtxt(folder / "barlevy_diss_eps2.csv", delimiter=",").T


def resonance_ghz(frequencies_ghz, magnitude):
    """The top of a parabola through the points of the first peak that lie above 0.95."""
    peak = (magnitude > 0.95) & (frequencies_ghz < 20)
    curvature, slope, _ = np.polyfit(frequencies_ghz[peak], magnitude[peak], 2)
    return -slope / (2 * curvature)
