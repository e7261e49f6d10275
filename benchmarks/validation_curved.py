"""Draw curved, joined, lossy and loaded cells over published curves, and print their figures of the validation page.

CELLSURROGATE_REFERENCE names the folder of the published data. Arguments pick cases by name; `load` needs openEMS.
"""

import csv
import os
import sys
from pathlib import Path

import numpy as np
from scipy.signal import find_peaks

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import published_curved as cases
import waveguide_fdtd as fdtd
from drawn_cells import PLANE, in_air, load, on_board, rectangle
from validation import OURS, THEIRS, save

from cellsurrogate.cells.conductor import FREE_SPACE_OHM
from cellsurrogate.report.figures import panels
from cellsurrogate.solver.periodic.solver import Solver


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1).T


def decibels(values):
    return 20 * np.log10(np.abs(values))


def nulls(frequencies, values, depth):
    """Where complex values pass closest to 0, from a ratio of two lines through the three samples round each dip."""
    found = []
    for at in find_peaks(-np.abs(values), height=-depth)[0]:
        f, near = frequencies[at - 1 : at + 2], values[at - 1 : at + 2]
        slope, offset, pole = np.linalg.solve(np.column_stack([f, np.ones(3), -near]), near * f)
        dense = np.linspace(f[0], f[-1], 1001)
        found.append(dense[np.abs((slope * dense + offset) / (dense + pole)).argmin()])
    return np.array(found)


def compare_nulls(name, ours, theirs):
    print(f"{name}: {ours.round(3)} GHz against {theirs.round(3)}: {(100 * (ours / theirs - 1)).round(2)} %")


def converged(folder):
    with (folder / "converged-curved.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    misses = {}
    for case, _, value, theta, phi, *parts in rows:
        own = Solver(cases.prototype_cell(case, float(value)), []).solve_grid(11, float(theta), float(phi), [])
        miss = np.abs(own.ravel() - np.array(parts, dtype=float).view(complex)).max()
        misses[case] = max(misses.get(case, 0), miss)
    print("Converged mode sums:", ", ".join(f"{case} {miss:.4f}" for case, miss in misses.items()))
    figure, (axes,) = panels(1, 2)
    for ax, case, radii in zip(
        axes, ("disc", "round-ring"), (np.linspace(2.2, 4.8, 60), np.linspace(2, 4.6, 90)), strict=True
    ):
        own = Solver(cases.prototype_cell(case, "r", ["r"]), [radii]).solve_grid(11, 30, 40, [radii])[:, 0, 0]
        theirs = np.array([[row[2], *row[5:7]] for row in rows if (row[0], row[3]) == (case, "30")], dtype=float)
        for part, column, style, name in ((own.real, 1, "-", "real"), (own.imag, 2, "--", "imaginary")):
            ax.plot(radii, part, linestyle=style, **{**OURS, "label": f"cellsurrogate, {name}"})
            ax.plot(theirs[:, 0], theirs[:, column], "C0o", label="plain mode sum" if column == 2 else None, **THEIRS)
    save(figure, "curved", ("radius of a disc, mm", "ρxx"), ("radius of a ring, mm", "ρxx"))


def grating(folder):
    ratios, *columns = table(folder / "cells" / "strip-grating.csv")
    exact = np.column_stack([columns[0] + 1j * columns[1], columns[4] + 1j * columns[5]])
    own = cases.strip_grating(ratios)
    print(f"Strip grating: within {np.abs(own - exact).max():.5f}")
    figure, (axes,) = panels(1, 2)
    for ax, part in zip(axes, (np.abs, lambda values: np.angle(values, deg=True)), strict=True):
        for column, (name, style) in enumerate((("across", "-"), ("along", "--"))):
            ax.plot(ratios, part(own[:, column]), linestyle=style, **{**OURS, "label": f"cellsurrogate, E {name}"})
            ax.plot(ratios[::2], part(exact[::2, column]), "C0o", label="exact" if column else None, **THEIRS)
    save(figure, "grating", ("period / wavelength", "|R|"), ("period / wavelength", "phase of R, degrees"))


def slotted_filter(folder):
    frequencies, level, phase, *_ = table(folder / "cells" / "cross-slot-filter-hfss.csv")
    theirs = 10 ** (level / 20) * np.exp(1j * np.radians(phase))
    dense = np.concatenate([np.arange(1, 7.5, 0.5), np.arange(7.5, 11, 0.1), np.arange(11, 20.1, 0.5)])
    own = cases.spectrum(cases.cross_slot_filter(), dense)[:, 0, 0]
    compare_nulls("Slotted filter", nulls(dense, own, 0.5), nulls(frequencies, theirs, 0.5))
    figure, (axes,) = panels(1, 2)
    for ax, part in zip(axes, (decibels, lambda values: 10 * np.log10(1 - np.abs(values) ** 2)), strict=True):
        ax.plot(dense, part(own), **OURS)
        ax.plot(frequencies[::3], part(theirs[::3]), marker="o", markersize=4, label="HFSS", **THEIRS)
    axes[0].set_xlim(7, 12)
    save(figure, "filter", ("frequency, GHz", "reflection, dB"), ("frequency, GHz", "transmission, dB"))


def ring_slots(folder):
    frequencies, level = table(folder / "cells" / "split-ring-slots.csv")
    theirs = np.array([2.44, 3.25, 4.51, 8.76, 10.07, 11.85])
    dense = np.unique(
        np.concatenate([np.arange(1, 14.1, 0.2), *(each * np.linspace(0.96, 1.03, 8) for each in theirs)])
    )
    dense = dense[np.diff(dense, prepend=0) > 0.01]
    own = cases.spectrum(cases.split_ring_slots(), dense)[:, 1, 1]
    compare_nulls("Split-ring slots", nulls(dense, own, 0.5), theirs)
    figure, ((ax,),) = panels(1, 1)
    ax.plot(dense, decibels(own), **OURS)
    ax.plot(frequencies, level, marker="o", markersize=3, label="CST", **THEIRS)
    save(figure, "ring-slots", ("frequency, GHz", "reflection, dB"))


def resistive_patch(folder):
    ohms, frequencies, magnitude = table(folder / "cells" / "resistive-patch.csv")
    dense = np.concatenate([np.arange(1, 24), np.arange(24, 29.95, 0.1), np.arange(30.2, 60, 0.7)])
    figure, ((ax,),) = panels(1, 1)
    for ohm in (0, 10, 30, 100):
        own, theirs = np.abs(cases.spectrum(cases.resistive_patch(ohm), dense)[:, 0, 0]), ohms == ohm
        top = frequencies[theirs][magnitude[theirs].argmax()]
        print(
            f"Patch of {ohm} ohms: {own.max():.3f} at {dense[own.argmax()]:.1f} GHz "
            f"against {magnitude[theirs].max():.3f} at {top:.1f}"
        )
        ax.plot(dense, own, **{**OURS, "label": None if ohm else OURS["label"]})
        ax.plot(frequencies[theirs], magnitude[theirs], marker="o", markersize=3, label=f"published, {ohm} Ω", **THEIRS)
    save(figure, "resistive-patch", ("frequency, GHz", "|R|"))


def rough_copper(folder):
    def impedance(frequencies, roughness_um, as_ground):
        keys = {"conductivity_s_per_m": 5.8e7, "roughness_um": roughness_um}
        cell = on_board(board={"thickness_mm": 1e-09}, ground=keys) if as_ground else in_air(PLANE, conductor=keys)
        own = cases.spectrum(cell, frequencies)[:, 0, 0]
        return FREE_SPACE_OHM * (1 + own) / (1 - own)

    with (folder / "cells" / "rough-copper.csv").open() as file:
        rows = np.array(
            [[*row[:2], *row[3:]] for row in csv.reader(file) if row[2] in ("smooth", "normal")], dtype=float
        )
    for as_ground, some in ((True, rows), (False, rows[rows[:, 0] == 10])):
        own = np.array([impedance([frequency], roughness, as_ground)[0] for frequency, roughness, *_ in some])
        misses = 100 * np.abs(np.column_stack([own.real, own.imag]) / some[:, 2:] - 1).max(axis=0)
        print(f"Rough copper as a {'ground' if as_ground else 'plane at 10 GHz'}: R and X within {misses.round(2)} %")
    figure, (axes,) = panels(1, 2)
    dense = np.geomspace(1, 1000, 31)
    for ax, part, column in zip(axes, (np.real, np.imag), (2, 3), strict=True):
        for roughness, style in ((0.5, "-"), (0, "--")):
            ax.loglog(
                dense,
                part(impedance(dense, roughness, True)),
                linestyle=style,
                **{**OURS, "label": f"cellsurrogate, {roughness} µm"},
            )
        ax.plot(rows[:, 0], rows[:, column], marker="o", label="MetalSurfaceImpedance.jl", **THEIRS)
    save(figure, "rough-copper", ("frequency, GHz", "resistance, Ω"), ("frequency, GHz", "reactance, Ω"))


def loaded(folder):
    board = {"thickness_mm": 1.575, "permittivity": 2.2, "loss_tangent": 0.0009}
    part = load(0.4, capacitance_pf="c", resistance_ohm=2000, circuit="parallel")
    cell = on_board(rectangle([9.4, 7]), rectangle([0.4, 8], cut=True), part, parameters="c", board=board, period_mm=13)
    frequencies, values = np.linspace(9, 13, 41), np.array([0.12, 0.22, 0.5])
    solver = Solver(cell, [values])
    own = np.array([solver.solve_grid(frequency, 0, 0, [values])[:, 0, 0] for frequency in frequencies]).T
    figure, (axes,) = panels(1, 2)
    for picofarads, ours in zip(values, own, strict=True):
        theirs = fdtd.reflection(fdtd.loaded_patch(0.05, 2000, picofarads * 1e-12), 0, frequencies, 2.5)[0]
        # Current fills openEMS's load evenly, and crowds to the sides of ours. A strip with even current has the mean
        # distance exp(-1.5) of its width in place of a quarter, and so more inductance: 0.009 nH here.
        nanohenries = 0.2 * 0.4 * np.log(0.25 / np.exp(-1.5))
        seen = picofarads / (1 - (2 * np.pi * frequencies) ** 2 * nanohenries * picofarads / 1000)
        even = np.array([solver.solve(f, 0, 0, [[c]])[0, 0, 0] for f, c in zip(frequencies, seen, strict=True)])
        misses = [np.abs(each - theirs).max() for each in (ours, even)]
        print(
            f"Load of {picofarads} pF: within {misses[0]:.3f} of openEMS, {misses[1]:.3f} with even current", flush=True
        )
        for ax, form in zip(axes, (lambda each: np.degrees(np.unwrap(np.angle(each))), np.abs), strict=True):
            ax.plot(frequencies, form(ours), **{**OURS, "label": OURS["label"] if picofarads == values[0] else None})
            ax.plot(frequencies[::2], form(theirs)[::2], marker="o", label=f"openEMS, {picofarads} pF", **THEIRS)
    save(figure, "load", ("frequency, GHz", "phase of ρxx, degrees"), ("frequency, GHz", "|ρxx|"))


CASES = {
    "converged": converged,
    "grating": grating,
    "filter": slotted_filter,
    "ring-slots": ring_slots,
    "resistive-patch": resistive_patch,
    "rough-copper": rough_copper,
    "load": loaded,
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or CASES:
        CASES[chosen](Path(os.environ["CELLSURROGATE_REFERENCE"]))
