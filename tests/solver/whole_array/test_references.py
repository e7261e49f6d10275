"""The whole array against an earlier, separate program of the same method, and against openEMS."""

import numpy as np
import pytest
from solver_cells import shipped
from whole_arrays import bare_spectrum, far_field, feed, five_by_five, pencil_figures

from cellsurrogate.solver.whole_array.array import WholeArray

#: The cell, the frequency, the feeds' q, where side lobes start, and each beam's feed, port, gain and side lobes.
ANTENNAS = {
    "pencil": ("patch", 11, 10, 0.135, [((-110, 0, 340), 0, 30.36, -24.0), ((-110, 0, 340), 1, 30.38, -23.6)]),
    "multibeam": (
        *("stacked-patch", 10, 1.3, 0.19),
        [((20, 0, 120), 0, 25.73, -18.3), ((0, 0, 120), 0, 25.78, -19.0), ((-20, 0, 120), 0, 25.65, -16.2)],
    ),
    "scanning": (
        *("ka-square-patch", 30, 12, 0.15),
        [
            ((-26.76, 0, 141.49), 0, 29.29, -21.9),
            ((-51.54, 0, 134.46), 0, 29.28, -22.6),
            ((-74.81, 0, 123.04), 0, 29.06, -21.8),
            ((-94.93, 0, 108.28), 0, 27.88, -15.7),
        ],
    ),
}


@pytest.mark.parametrize("name", ANTENNAS)
def test_gain_and_side_lobes_match_the_reference_in_a_few_iterations(reference, name):
    cell_name, frequency, q, beyond_uv, beams = ANTENNAS[name]
    (cell, axes), cosines = shipped(cell_name), np.linspace(-1, 1, 301)
    table = np.loadtxt(reference / "whole-array" / f"{name}-layout.csv", delimiter=",", skiprows=1)
    array = WholeArray(cell, axes, table[:, :2], frequency)
    feeds = [feed(position, q, frequency, [port]) for position, port, *_ in beams]
    solution = array.solve(table[:, 2:], [array.excite(own) for own in feeds])
    bare = np.concatenate([bare_spectrum(cell, frequency, own, table[:, :2], cosines, cosines) for own in feeds])
    fields = far_field(array, solution, cosines, cosines, bare)
    for own, (_, port, gain, side_lobes) in zip(fields, beams, strict=True):
        found = pencil_figures(own[::-1] if port else own, cosines, cosines, beyond_uv)
        assert found[0] == pytest.approx(gain, abs=0.1)
        assert found[1] == pytest.approx(side_lobes, abs=0.7)
    assert solution.iterations <= 20


def test_the_field_of_25_patches_matches_openems(reference):
    theta_deg, *parts = np.loadtxt(reference / "whole-array" / "openems-5x5.csv", delimiter=",", skiprows=1).T
    theirs = np.concatenate([parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]])
    (array, layout, wave), sines, zero = five_by_five(), np.sin(np.radians(theta_deg)), np.zeros(1)
    solution = array.solve(layout, [array.excite(wave)])
    ours = np.concatenate([far_field(array, solution, *cut)[0, 0].ravel() for cut in ((sines, zero), (zero, sines))])
    ours *= np.vdot(ours, theirs) / np.vdot(ours, ours)
    assert 20 * np.log10(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)) < -18
