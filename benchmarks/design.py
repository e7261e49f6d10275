"""Layout design, the array pattern and the optimiser, on the 7,052 cells of designs/europe.toml."""

import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import phased_array
from threadpoolctl import threadpool_limits
from timing import best_seconds, peak_memory_gib, report

from cellsurrogate.antenna import array_factor
from cellsurrogate.base.run import Run
from cellsurrogate.base.units import wavelength_mm, wavenumber
from cellsurrogate.design.layout.matching import design_layout
from cellsurrogate.design.optimization.descent import descend
from cellsurrogate.design.optimization.freedom import Freedom, layout_problem, with_best_offset
from cellsurrogate.design.synthesis.phases import phase_problem, phase_request, starting_phase
from cellsurrogate.inputs.design import check_design
from cellsurrogate.models.lookup.model import LookupModel
from cellsurrogate.specs.design import DesignSpec

job = check_design(DesignSpec.load(Path(__file__).parents[1] / "designs/europe.toml")).prepare(Run())
antenna, cubic, lookup = job.antenna, job.model, LookupModel(job.result.stored)
aperture, view = antenna.aperture, antenna.views[0]
phase = descend(phase_problem(antenna, starting_phase(antenna)), "gradient", 600).geometry[:, 0]
request = with_best_offset(antenna, lookup, phase_request(antenna, phase), lookup.domain)
geometry = design_layout(lookup, request).geometry


def layout():
    # Repeated lookups find their part of the table in the cache, which makes the unit as small as it can be.
    (one,) = best_seconds(lambda: lookup.reflection(*view.incidence, geometry), repeats=50)
    (whole,) = best_seconds(lambda: design_layout(lookup, request), repeats=20)
    detail = f"{whole * 1e3:.1f} ms; one lookup {one * 1e3:.2f} ms"
    report("Layout design, in lookups of the whole aperture", whole / one, "", at_most=60, detail=detail)


def pattern():
    far = view.far_fields(lookup.reflection(*view.incidence, geometry))[0]
    lattice, frequency = aperture.to_lattice(far.sources), view.frequency_ghz
    spacing = np.array(aperture.period_mm) / wavelength_mm(frequency)
    u, v, sums = array_factor.by_fft(aperture, frequency, lattice[0], (256, 256))
    start = time.perf_counter()
    direct = [
        phased_array.array_factor_uv(
            *np.meshgrid(us, v, indexing="ij"), aperture.x_mm, aperture.y_mm, far.sources[0], wavenumber(frequency)
        )
        for us in np.split(u, 64)  # At once, it would take 18 GiB.
    ]
    direct_s = time.perf_counter() - start
    np.testing.assert_allclose(sums, np.concatenate(direct), atol=1e-9 * np.abs(sums).max())
    ours, theirs, whole = best_seconds(
        lambda: array_factor.by_fft(aperture, frequency, lattice[0], (256, 256)),
        lambda: phased_array.array_factor_fft(lattice[0], *spacing, 256, 256),
        lambda: far.by_fft((256, 256)),
        repeats=30,
    )
    pace = f"{ours * 1e3:.2f} ms"
    report(
        "Array pattern on 256 × 256, against phased-array-modeling's direct sum",
        direct_s / ours,
        at_least=100,
        detail=pace,
    )
    report("The same, against its FFT", theirs / ours, at_least=1, detail=pace)
    detail = f"{whole * 1e3:.1f} ms: four such sums, and the polarisation"
    report(
        "Co- and crosspolar gain on 256 × 256, against its one direct sum",
        direct_s / whole,
        at_least=100,
        detail=detail,
    )


def problem_of(antenna, geometry):
    return layout_problem(antenna, cubic, geometry, Freedom(cubic.domain, np.arange(len(geometry))))


def gradient():
    problem = problem_of(antenna, geometry)
    x = np.zeros(len(problem.variables.lower))
    with threadpool_limits(1, "blas"):
        alone, both = best_seconds(
            lambda: problem.cost(problem.excesses(x)), lambda: problem.cost_and_gradient(x), repeats=30
        )
    detail = f"{both * 1e3:.1f} ms for {len(x):,} variables"
    report("Cost with its gradient, over the cost alone", both / alone, at_most=3, detail=detail)
    for method, most in (("gradient", 600), ("intersection", 60)):
        outcome = descend(problem_of(antenna, geometry), method, most)
        detail = f"{len(outcome.history) - 1} iterations"
        report(f"Optimisation to every goal, by {method}", outcome.seconds, " s", at_most=30, detail=detail)
    report("Peak memory so far", peak_memory_gib(), " GiB", at_most=1.5)


def scaling():
    """The same coverage from an antenna √10 times as wide, so there are ten times the directions as well."""
    places = np.array([antenna.beams[0].feed.position_mm]) * 10**0.5
    large = replace(antenna, aperture=replace(aperture, cells=(272, 259))).with_feeds_at(places)
    seconds, sizes, peaks = [], [], []
    for each in (antenna, large):
        start = design_layout(lookup, phase_request(each, starting_phase(each))).geometry
        outcome = min((descend(problem_of(each, start), "gradient", 12) for _ in range(3)), key=lambda o: o.seconds)
        seconds.append(outcome.seconds / (len(outcome.history) - 1))
        tracemalloc.start()
        descend(problem_of(replace(each), start), "gradient", 3)
        sizes.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
        peaks.append(peak_memory_gib())
    detail = f"{seconds[0] * 1e3:.0f} ms to {seconds[1] * 1e3:.0f} ms"
    report(f"Time per iteration at {large.aperture.count:,} cells", seconds[1] / seconds[0], at_most=15, detail=detail)
    detail = f"{sizes[0]:.0f} MiB to {sizes[1]:.0f} MiB, without the model's table"
    report("The optimiser's own arrays at that size", sizes[1] / sizes[0], detail=detail)
    report("The process's peak memory at that size", peaks[1] / peaks[0], at_most=10, detail=f"{peaks[1]:.2f} GiB")


def start_up():
    command = [sys.executable, "-m", "cellsurrogate", "--help"]
    (seconds,) = best_seconds(lambda: subprocess.run(command, capture_output=True, check=True))
    report("`cellsurrogate --help`", seconds, " s")


for name in sys.argv[1:] or ("layout", "gradient", "scaling", "pattern", "start_up"):
    globals()[name]()
