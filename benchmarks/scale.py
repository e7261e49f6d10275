"""A build of 100 times the usual 380,000 patch samples: its memory, and its rate beside the usual one's.

The large build takes 4.9 GB of temporary disk. `--times 10` is a quick check.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from timing import peak_memory_gib, report

from cellsurrogate.database.building.solver_job import build_database
from cellsurrogate.database.stores.store import open_database
from cellsurrogate.inputs.databases import load_database_spec

PATCH = load_database_spec(Path(__file__).parent.parent / "databases/patch.toml")


def patch_sweep(frequency_count):
    """152 angles × 50 × 50 sizes at each frequency, in a band where a sample costs the solver what it does at 11 GHz.

    Above 11.3 GHz the largest patches have a second resonance, and the solver takes more basis functions.
    """
    frequency_ghz = np.linspace(10.75, 11.25, frequency_count) if frequency_count > 1 else [11.0]
    angles = {"theta_deg": np.linspace(0, 45, 19), "phi_deg": np.linspace(0, 90, 8)}
    return replace(PATCH.sweep, frequency_ghz=frequency_ghz, **angles)


def build_rate(sweep, path, **options):
    """Samples a second, from the first check to the finished store."""
    start = time.perf_counter()
    build_database(PATCH.cell, sweep, path, force=True, **options)
    return sweep.sample_count / (time.perf_counter() - start)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=100, help="how many times the usual size")
    parser.add_argument("--container", choices=("zarr", "h5"), default="zarr")
    options = parser.parse_args()
    sweep = patch_sweep(options.times)
    with tempfile.TemporaryDirectory() as folder:
        usual, large = (Path(folder) / f"{name}.{options.container}" for name in ("usual", "large"))
        usual_rate = max(build_rate(patch_sweep(1), usual) for _ in range(3))
        large_rate = build_rate(sweep, large)
        start = time.perf_counter()
        open_database(large).at_frequency(sweep.frequency_ghz[-1])
        read_seconds = time.perf_counter() - start
    what = f"Build of {sweep.sample_count:,} samples"
    detail = f"{large_rate:,.0f} against {usual_rate:,.0f} samples/s, as .{options.container}"
    report(f"{what}: rate against 380,000 samples", large_rate / usual_rate, at_least=0.8, detail=detail)
    report(f"{what}: peak memory", peak_memory_gib(), " GiB", at_most=2)
    report("Opening that store and reading one frequency", 1e3 * read_seconds, " ms")


if __name__ == "__main__":
    main()
