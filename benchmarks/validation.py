"""Draw the solver over published curves, into docs/images/, and print the figures of docs/theory/validation.md.

The environment variable CELLSURROGATE_REFERENCE names the folder of the published data.
"""

import os
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import published_cases as cases  # noqa: E402
from solver_cells import shipped  # noqa: E402

from cellsurrogate.cells.outline import regions_of  # noqa: E402
from cellsurrogate.report.figures import panels  # noqa: E402
from cellsurrogate.solver.periodic.solver import ACCURACIES, Solver  # noqa: E402

OURS = {"color": "black", "linewidth": 1.3, "label": "cellsurrogate"}
THEIRS = {"linestyle": "none", "fillstyle": "none"}


def save(figure, name, *labels):
    for axes, (x, y) in zip(figure.axes, labels, strict=True):
        axes.set(xlabel=x, ylabel=y)
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    (ROOT / "docs" / "images").mkdir(exist_ok=True)
    figure.savefig(ROOT / "docs" / "images" / f"validation-{name}.png", dpi=72)


def unwrapped_deg(reflection):
    return np.degrees(np.unwrap(np.angle(reflection)))


def square_patch(folder):
    sizes, magnitude, phase = cases.read_square_patch(folder)
    found, dense = cases.square_patch(sizes), np.linspace(3, 9.4, 129)
    miss = np.abs(unwrapped_deg(found) - phase).max()
    print(f"Square patch: phase within {miss:.1f}°, magnitude within {np.abs(np.abs(found) - magnitude).max():.4f}")
    figure, ((left, right),) = panels(1, 2)
    curve = cases.square_patch(dense)
    for axes, ours, theirs in ((left, unwrapped_deg(curve), phase), (right, np.abs(curve), magnitude)):
        axes.plot(dense, ours, **OURS)
        axes.plot(sizes, theirs, marker="o", label="HFSS", **THEIRS)
    save(figure, "patch", ("side, mm", "phase of ρxx, degrees"), ("side, mm", "|ρxx|"))


def strip(folder):
    theta, phi, expected = cases.read_strip(folder)
    print(f"Strip: complex values within {np.abs(cases.strip(theta, phi) - expected).max():.3f}")
    figure, ((left, right),) = panels(1, 2)
    dense = np.linspace(0, 62, 32)
    curve, shown = cases.strip(dense, np.full(len(dense), 60)), phi == 60
    for name, row, column, colour in (("TE", 0, 0, "C0"), ("TM", 1, 1, "C1"), ("TE to TM", 1, 0, "C2")):
        for axes, part in ((left, np.real), (right, np.imag)):
            axes.plot(dense, part(curve[:, row, column]), color=colour, label=name)
            axes.plot(theta[shown], part(expected[shown, row, column]), marker="o", color=colour, **THEIRS)
    left.plot([], marker="o", color="black", label="QUPES", **THEIRS)
    save(figure, "strip", ("θ at φ = 60°, degrees", "real part"), ("θ at φ = 60°, degrees", "imaginary part"))


def patch_in_ring(folder):
    figure, ((left, right),) = panels(1, 2)
    dense = np.linspace(2, 16.5, 117)
    phase = np.unwrap(cases.wrapped_deg(cases.patch_in_ring_phase_deg(dense)), period=360)
    left.plot(dense, phase, **OURS)
    for (program, (sizes, theirs)), marker in zip(cases.read_patch_in_ring(folder).items(), "os^", strict=True):
        miss = cases.wrapped_deg(cases.patch_in_ring_phase_deg(sizes) - theirs)
        print(f"Patch in a ring: within {np.abs(miss).max():.1f}° of {program}")
        left.plot(sizes, theirs, marker=marker, label=program, **THEIRS)
        right.plot(sizes, miss, marker=marker, fillstyle="none")
    save(figure, "patch-in-ring", ("ring's side, mm", "phase, degrees"), ("ring's side, mm", "ours − theirs, degrees"))


def cross(folder):
    theirs = cases.read_cross(folder)
    dense = np.linspace(1, 26, 251)
    ours = cases.cross_magnitude(dense)
    print(f"Cross: resonance at {cases.resonance_ghz(dense, ours):.2f} GHz, theirs {cases.resonance_ghz(*theirs):.2f}")
    figure, ((axes,),) = panels(1, 1)
    axes.plot(dense, ours, **OURS)
    axes.plot(*theirs, marker="o", markersize=4, label="Barlevy", **THEIRS)
    save(figure, "cross", ("frequency, GHz", "|ρxx|"))


def double_ring():
    cell, (sizes,) = shipped("double-ring")
    solver, regions = Solver(cell, [sizes]), regions_of(cell, [sizes])
    figure, ((band, loss), (te, tm)) = panels(2, 2, 3.0)

    def draw(axes, values, colour, label):
        for region in np.unique(regions):
            own = regions == region
            axes.plot(sizes[own], values[own], color=colour, label=None if region else label)

    for frequency, colour in ((13.1, "C0"), (13.88, "black"), (14.3, "C3")):
        normal = solver.solve(frequency, 0, 0, sizes[:, None])[:, 0, 0]
        phase, loss_db = unwrapped_deg(normal), -20 * np.log10(np.abs(normal))
        print(f"Double ring, {frequency} GHz: {np.ptp(phase):.0f}° of phase, loss up to {loss_db.max():.3f} dB")
        draw(band, phase, colour, f"{frequency} GHz")
        draw(loss, loss_db, colour, None)

    normal = solver.solve(13.88, 0, 0, sizes[:, None])[:, 0, 0]
    for theta, colour in ((15, "C2"), (25, "C1"), (45, "C4")):
        oblique = solver.solve(13.88, theta, 0, sizes[:, None])
        for axes, name, values in ((te, "TE", oblique[:, 1, 1]), (tm, "TM", oblique[:, 0, 0])):
            change, loss_db = np.degrees(np.angle(values / normal)), -20 * np.log10(np.abs(values))
            draw(axes, change, colour, f"θ = {theta}°")
            low, median, high = np.percentile(change, [0, 50, 100])
            print(
                f"Double ring, {name} at {theta}°: phase moves by {low:.0f}° to {high:.0f}°, median {median:.0f}°; "
                f"loss up to {loss_db.max():.2f} dB at l = {sizes[loss_db.argmax()]}"
            )
    te.legend()
    names = (
        "phase at θ = 0, degrees",
        "loss at θ = 0, dB",
        "TE: change of phase, degrees",
        "TM: change of phase, degrees",
    )
    save(figure, "double-ring", *(("l, mm", name) for name in names))


def convergence():
    """On 40 random points of each shipped grid, at random angles."""
    for name, frequency_ghz in (("patch", 11), ("eight-dipole", 11.85), ("patch-in-ring", 10), ("double-ring", 13.88)):
        cell, axes = shipped(name)
        random = np.random.default_rng(0)
        theta, phi = random.uniform(0, [40, 90], (40, 2)).T
        geometry = np.column_stack([random.choice(axis, 40) for axis in axes])
        for accuracy in ACCURACIES:
            solver = Solver(cell, axes, accuracy)
            unknowns = max(len(solver.problem(frequency_ghz, sizes).basis.functions) for sizes in geometry)
            change = solver.convergence(frequency_ghz, theta, phi, geometry)
            print(f"{name}, {accuracy}: {unknowns} unknowns; the next level changes ρ by up to {change:.4f}")


if __name__ == "__main__":
    if "CELLSURROGATE_REFERENCE" not in os.environ:
        sys.exit("Set CELLSURROGATE_REFERENCE to the folder of the published data.")
    for case in (square_patch, strip, patch_in_ring, cross):
        case(Path(os.environ["CELLSURROGATE_REFERENCE"]))
    double_ring()
    convergence()
