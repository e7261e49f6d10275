"""A codebook of 1,000 beams for 1,024 cells of one bit, beside a design for each beam and beside metasurface-py.

The peer is timed if METASURFACE_PYTHON names an interpreter that has it. It has no feed, so it steers ideal cells
under a plane wave, and takes its figures from a grid of 2° by 2°.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from timing import best_seconds, report

import cellsurrogate as cs
from cellsurrogate.database.database import Provenance

SCAN = {"theta_deg": np.linspace(2, 56, 25), "phi_deg": np.arange(40) * 9.0}
SEPARATE = [(10, 0), (25, 45), (40, 200), (55, 300)]
PEER = """
import time
import numpy as np
from metasurface_py.core.types import AngleGrid
from metasurface_py.elements import DiscretePhaseSpace, PhaseOnlyCell
from metasurface_py.em import far_field_pattern, peak_gain_db, sidelobe_level, steering_phase
from metasurface_py.geometry import RectangularLattice
from metasurface_py.surfaces import Metasurface

lattice = RectangularLattice(32, 32, 0.013, 0.013)
surface = Metasurface(lattice, PhaseOnlyCell(DiscretePhaseSpace(1)))
sky = AngleGrid(np.radians(np.arange(0, 91, 2.0)), np.radians(np.arange(0, 360, 2.0)))
states, figures = [], []
for theta, phi in np.radians([(10, 0), (25, 45), (40, 200), (55, 300)]):
    start = time.perf_counter()
    state = surface.set_state(steering_phase(lattice, theta, phi, 11e9)).quantize()
    states.append(time.perf_counter() - start)
    pattern = far_field_pattern(surface, state, 11e9, sky)
    peak_gain_db(pattern), sidelobe_level(pattern, theta, phi)
    figures.append(time.perf_counter() - start)
print(min(states), min(figures))
"""


def one_bit():
    def solve(frequency_ghz, theta_deg, phi_deg, state):
        return np.eye(2) * np.exp(1j * (np.pi * state - 0.4 * np.sin(np.radians(theta_deg)) ** 2))

    sweep = cs.Sweep([11], np.linspace(0, 60, 7), [0, 90], (cs.Parameter("state", [0, 1], "", discrete=True),))
    values = np.array([solve(*point) for point in np.stack(np.meshgrid(*sweep.axes, indexing="ij"), -1).reshape(-1, 4)])
    return cs.Database(
        sweep, values.reshape(1, 7, 2, 2, 2, 2), (13.0, 13.0), Provenance("callable"), symmetry=cs.Symmetry(True, True)
    )


def spec(database, theta_deg=20, phi_deg=0, **keys):
    target = {"kind": "pencil", "theta_deg": theta_deg, "phi_deg": phi_deg}
    beams = [{"feed": {"position_mm": [-80, 0, 380], "q": 8}, "target": target}]
    fixed = {"frequency_ghz": [11], "polarizations": ["x"], "aperture": {"cells": [32, 32]}}
    return {"database": database, **fixed, "beams": beams, **keys}


def saved(given):
    with tempfile.TemporaryDirectory() as folder:
        cs.design_antenna(given).save(Path(folder) / "out")


if __name__ == "__main__":
    database = one_bit()
    book, each = spec(database, codebook=SCAN), [spec(database, *direction) for direction in SEPARATE]
    together, apart = best_seconds(
        lambda: cs.design_antenna(book), lambda: list(map(cs.design_antenna, each)), repeats=3
    )
    apart /= len(each)
    report("Codebook of 1,000 beams with their figures, in memory", together, " s", at_most=10)
    detail = f"{together:.2f} ms against {1000 * apart:.0f} ms"
    report("A beam of it against a design of its own, in memory", 1000 * apart / together, at_least=100, detail=detail)
    written, alone = best_seconds(lambda: saved(book), lambda: saved(each[0]), repeats=1)
    detail = f"{written:.2f} ms against {1000 * alone:.0f} ms"
    report("The same, with every file and the report", 1000 * alone / written, at_least=100, detail=detail)
    if python := os.environ.get("METASURFACE_PYTHON"):
        states, figures = map(
            float, subprocess.run([python, "-c", PEER], capture_output=True, check=True).stdout.split()
        )
        detail = f"{together:.2f} ms against {1000 * figures:.0f} ms, of which {1000 * states:.2f} ms for its states"
        report("A beam with its figures, against metasurface-py", 1000 * figures / together, detail=detail)
