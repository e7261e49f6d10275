"""Importing a million-row export, beside numpy.loadtxt on the same file.

The time runs from the file's name to the saved store. Memory is the peak of the whole command, in a process of its own.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import best_seconds, report

from cellsurrogate import import_sweep, save_database
from cellsurrogate.database.sweep import grid_points

COMMAND = """
import sys
from timing import peak_memory_gib
from cellsurrogate.cli.main import main
try:
    main(sys.argv[1:])
finally:
    print(peak_memory_gib())
"""


def trace(function, outgoing, incident, unit=""):
    return f'"{function}(S(FloquetPort1:{outgoing},FloquetPort1:{incident})) [{unit}]"'


def write(path, headers, formats, rows):
    with path.open("w") as file:
        file.write(",".join(headers) + "\n")
        for part in np.array_split(rows, 100):
            file.write((",".join(formats) + "\n") * len(part) % tuple(part.ravel().tolist()))


def one_mode(path):
    """Two sizes and frequency, in magnitude and phase."""
    lx, ly, f = grid_points([np.linspace(3, 9, 100), np.linspace(3, 9, 100), np.linspace(10, 12, 100)]).T
    headers = ['"lx [mm]"', '"ly [mm]"', '"Freq [GHz]"', trace("mag", 1, 1), trace("ang_deg", 1, 1, "deg")]
    write(path, headers, ["%.9g"] * 5, np.column_stack([lx, ly, f, 1 - 0.001 * ly, 170 - 3 * lx * f - ly]))


def two_modes(path):
    """The TE/TM matrix over scan angles, in real and imaginary parts, with its rows shuffled."""
    sizes = np.linspace(3, 9, 50)
    place = grid_points([np.linspace(4, 40, 10), np.linspace(0, 90, 4), sizes, sizes, np.linspace(10, 12, 10)])
    te, tm = (np.exp(-0.05j * place[:, column] * place[:, 4]) for column in (2, 3))
    cross = 0.1j * np.sqrt(te * tm)
    pairs = [(1, 1), (2, 1), (1, 2), (2, 2)]
    headers = ['"scan_theta [deg]"', '"scan_phi [deg]"', '"lx [mm]"', '"ly [mm]"', '"Freq [GHz]"']
    headers += [trace(part, *pair) for pair in pairs for part in ("re", "im")]
    rows = np.column_stack([place, np.column_stack([0.9 * te, cross, cross, 0.9 * tm]).view(float)])
    write(path, headers, ["%.9g"] * 5 + ["%.8E"] * 8, np.random.default_rng(0).permutation(rows))


def measure(name, make, folder):
    path, store = folder / "sweep.csv", folder / "sweep.zarr"
    make(path)
    ours, peer = best_seconds(
        lambda: save_database(import_sweep(path, period_mm=10), store, force=True),
        lambda: np.loadtxt(path, delimiter=",", skiprows=1),
        repeats=2,
    )
    detail = f"{ours:.2f} s against {peer:.2f} s; {path.stat().st_size / 1e6:.0f} MB"
    report(f"Import of a million rows, {name}: time over numpy.loadtxt's", ours / peer, at_most=5, detail=detail)
    command = [sys.executable, "-c", COMMAND, "import", path, "-o", store, "--period-mm", "10", "--force"]
    done = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True, check=True)
    report(f"Import of a million rows, {name}: peak memory", float(done.stdout.split()[-1]), " GiB", at_most=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure("one mode", one_mode, Path(scratch))
        measure("TE/TM matrix", two_modes, Path(scratch))
