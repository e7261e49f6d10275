"""Curved cells against openEMS, a plain mode sum and the dense solve; and the errors of each accuracy level.

Arguments pick parts by name. `fdtd` needs the program openEMS, and takes a few minutes.
"""

import shutil
import sys
import tempfile
import time
import tomllib
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import plain_arcs  # noqa: E402
import waveguide_fdtd as fdtd  # noqa: E402
from drawn_cells import PLANE, arc, disc, load, on_board, polygon, rectangle, round_ring  # noqa: E402
from timing import best_seconds, peak_memory_gib, report  # noqa: E402

import cellsurrogate as cs  # noqa: E402
from cellsurrogate.solver.periodic.solver import ACCURACIES, Solver  # noqa: E402

ARCS = [(4, 1, 15, 165), (4, 1, 195, 345)]
ONE = np.empty((1, 0))


def star(corners, outer, inner):
    points = np.resize([outer, inner], corners) * np.exp(2j * np.pi * np.arange(corners) / corners)
    return polygon(*np.column_stack([points.real, points.imag]).tolist())


U_SLOT = [rectangle([6, 7]), rectangle([3, 0.4], (0, -2), cut=True)]
U_SLOT += [rectangle([0.4, 4], (x, -0.2), cut=True) for x in (-1.3, 1.3)]
HALVES = [rectangle([6.6, 6]), rectangle([0.6, 7], cut=True)]
#: Each on the square patch's board, with a frequency on its resonance.
CELLS = {
    "disc": ([disc(3.55)], 10.6),
    "round ring": ([round_ring(2.9, 0.5)], 10.6),
    "split ring": ([arc(4, 0.6, 20, 340)], 8.4),
    "turned dipole": ([rectangle([7.5, 1], rotation_deg=30)], 10.6),
    "crescent": ([disc(3.5), disc(3, centre_mm=(1.5, 0), cut=True)], 8.4),
    "hexagon": ([star(6, 3.8, 3.8)], 11.4),
    "five-pointed star": ([star(10, 4.5, 2)], 10.6),
    "twelve-pointed star": ([star(24, 4.2, 2.8)], 10.6),
    "patch with a U slot": (U_SLOT, 8.4),
    "slot in a plane": ([PLANE, rectangle([8, 0.5], cut=True, rotation_deg=20)], 10.6),
    "loaded patch": ([*HALVES, load([0.6, 0.5], capacitance_pf=0.02)], 10.6),
}


def unknowns(solver, frequency_ghz):
    return solver._tiles.largest_basis(frequency_ghz, solver._level).size


def split_ring_sample():
    """The seconds of one core for a sample of 40 angles × 37 turns, set-up included, and R when it is not turned."""
    cell = on_board(*(arc(*each) for each in ARCS), parameters=["turn"], rotation_deg="turn")
    axes, theta, phi = [np.linspace(0, 180, 37)], np.linspace(0, 40, 5), np.linspace(0, 157.5, 8)
    (seconds,) = best_seconds(lambda: Solver(cell, axes).solve_angles(11, theta, phi, axes), repeats=2)
    return seconds / (40 * 37), Solver(cell, axes).solve(11, 0, 0, [[0]])[0]


def against_mode_sum():
    """The plain sum gets the fewest modes that bring it within each of two tolerances."""
    seconds, ours = split_ring_sample()
    exact = Solver(on_board(*(arc(*each) for each in ARCS)), [], "fine").solve(11, 0, 0, ONE)[0]
    counts = iter((10, 14, 20, 28, 40, 56, 80, 112, 160))
    for tolerance, target in ((0.015, None), (0.005, 100)):
        for modes in counts:
            plain = partial(plain_arcs.reflection, ARCS, 10, (1.524, 3.66 * (1 - 0.004j)), [11], modes, along=6)
            if (miss := np.abs(plain()[0] - exact).max()) < tolerance:
                break
        (theirs,) = best_seconds(plain, repeats=2)
        detail = f"{1e3 * seconds:.2f} ms, off by {np.abs(ours - exact).max():.4f}; "
        detail += f"plain {theirs:.2f} s with {modes} modes each way, off by {miss:.4f}"
        what = f"A split ring in a sweep against a plain mode sum good to {tolerance}"
        report(what, theirs / seconds, at_least=target, detail=detail)


def against_fdtd():
    if not shutil.which("openEMS"):
        print("| A split ring in a sweep against openEMS | | | not installed | |")
        return
    seconds, ours = split_ring_sample()
    times, details = [], []
    for axis, name in enumerate("xy"):
        for step_mm in (0.2, 0.14, 0.1, 0.06, 0.045):
            (theirs,), spent = fdtd.reflection(fdtd.split_ring(step_mm), axis, [11], 1.6)
            if (miss := abs(theirs - ours[axis, axis])) < 0.05:
                break
        times.append(spent)
        details.append(f"{name} on a mesh of {step_mm} mm, off by {miss:.3f}")
    detail = f"{1e3 * seconds:.2f} ms against {sum(times):.0f} s; {'; '.join(details)}"
    report("A split ring in a sweep against openEMS", sum(times) / seconds, at_least=1000, detail=detail)


def against_dense_solve():
    for name in ("hexagon", "five-pointed star", "twelve-pointed star"):
        (shape,), frequency = CELLS[name]
        solver = Solver(on_board({**shape, "scale": "s"}, parameters=["s"]), [np.array([0.9, 1])])
        count = unknowns(solver, frequency)
        matrix = np.random.default_rng(0).normal(size=(count, 2 * count)).view(complex)
        dense, whole, again = best_seconds(
            lambda m=matrix: np.linalg.solve(m, m[:, :2]),
            lambda s=solver, f=frequency: s.solve(f, 25, 30, [[0.95]]),
            lambda s=solver, f=frequency: s.solve_grid(f, 25, 30, [np.array([0.97])]),
            repeats=9,
        )
        detail = f"{count} unknowns; {1e3 * whole:.1f} ms from its corners, against {1e3 * dense:.1f} ms"
        report(f"One solve of a {name} against the dense solve of its size", whole / dense, at_most=5, detail=detail)
        report("The same at a further angle", again / dense, at_most=5, detail=f"{1e3 * again:.1f} ms")


def shipped(name):
    return tomllib.loads((ROOT / "databases" / f"{name}.toml").read_text(encoding="utf-8"))


def whole_jobs():
    spec = shipped("round-rings")
    spec["sweep"] = {
        "frequency_ghz": 11,
        "theta_deg": {"start": 0, "stop": 45, "points": 8},
        "phi_deg": {"start": 0, "stop": 90, "points": 5},
        "geometry": {"r": {"start": 2, "stop": 6.2, "points": 60}},
    }
    Solver(on_board(disc(3)), []).solve(11, 0, 0, ONE)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        cs.build_database(spec, Path(folder) / "rings.zarr")
        seconds = time.perf_counter() - start
    report(
        "Build of two round rings, 40 angles × 60 sizes",
        seconds,
        " s",
        at_most=20,
        detail="copper; every sample solved",
    )

    random, cell = np.random.default_rng(0), cs.CellSpec(**shipped("split-ring")["cell"]).to_cell(("turn",))
    start = time.perf_counter()
    angles = random.uniform(0, 40, 1000), random.uniform(0, 360, 1000)
    Solver(cell, [np.linspace(0, 180, 37)]).solve(11, *angles, random.uniform(0, 180, (1000, 1)))
    report("Check of 1,000 turned split rings at their own angles", time.perf_counter() - start, " s", at_most=10)
    report("Peak memory of both", peak_memory_gib(), " GiB", at_most=2)

    cell, values = cs.CellSpec(**shipped("varactor")["cell"]).to_cell(("c",)), np.linspace(0.05, 1, 1000)
    solver = Solver(cell, [values])

    def solve(some):
        # Another frequency first, so that nothing of the geometry is remembered.
        for frequency in (10.9, 11):
            solver.solve_grid(frequency, 20, 30, [some])

    with threadpool_limits(1):
        one, many = (each / 2 for each in best_seconds(lambda: solve(values[:1]), lambda: solve(values)))
    report("1,000 values of a varactor against one", many / one, detail=f"{1e3 * one:.0f} ms for one")


def levels():
    for name, (metal, frequency) in CELLS.items():
        solvers = [Solver(on_board(*metal), [], accuracy) for accuracy in ACCURACIES]
        changes = [f"{each.convergence(frequency, 20, 40, ONE):.3f} ({unknowns(each, frequency)})" for each in solvers]
        print(f"| {name} | {' | '.join(changes)} |", flush=True)


PARTS = {
    "jobs": whole_jobs,
    "dense": against_dense_solve,
    "modes": against_mode_sum,
    "fdtd": against_fdtd,
    "levels": levels,
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or PARTS:
        with threadpool_limits(None if chosen == "jobs" else 1):
            PARTS[chosen]()
