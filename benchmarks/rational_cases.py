"""The cells on which the rational model is measured, and their samples."""

import warnings
from pathlib import Path

import numpy as np

import cellsurrogate as cs
from cellsurrogate.database.merging import with_rows
from cellsurrogate.inputs.databases import plan_of
from cellsurrogate.models.sampling.solvers import with_our_solver

ROOT = Path(__file__).parents[1]
warnings.simplefilter("ignore", UserWarning)


def with_rectangles(name, *sizes):
    cell = cs.DatabaseSpec.load(ROOT / "databases" / name).cell.given()
    metal = [[{"shape": "rectangle", "size_mm": size}] for size in sizes]
    return {**cell, "layers": [{**layer, "metal": own} for layer, own in zip(cell["layers"], metal, strict=True)]}


class Case:
    def __init__(self, cell, frequency_ghz, theta_deg, phi_deg, **ranges):
        sweep = {"frequency_ghz": frequency_ghz, "theta_deg": theta_deg, "phi_deg": phi_deg, "geometry": ranges}
        self.spec = cs.DatabaseSpec(cell=cell, sweep=sweep, sampling={})
        plan = plan_of(self.spec)
        self.job = with_our_solver(plan.cell, plan.sweep, plan.accuracy, plan.goal)
        self.dimensions = len(self.job.ranges.bounds)

    def at(self, shares, noise_deg=0.0, seed=0):
        """Samples at shares of the frequency, θ, φ and the sizes."""
        low, high = self.job.ranges.bounds.T
        table = low + shares * (high - low)
        noise = np.radians(noise_deg) * np.random.default_rng(seed).normal(size=(len(table), 2, 2))
        values = self.job.solve(table).values * np.exp(1j * noise)
        return with_rows(self.job.outline, table, values)

    def random(self, count, noise_deg=0.0, seed=0):
        """Stretched to reach the ends of every range."""
        shares = np.random.default_rng(seed).random((count, self.dimensions))
        return self.at((shares - shares.min(axis=0)) / np.ptp(shares, axis=0), noise_deg, seed)

    def grid(self, points, noise_deg=0.0, seed=0):
        sizes = np.meshgrid(*[np.linspace(0, 1, points)] * (self.dimensions - 3), indexing="ij")
        return self.at(np.column_stack([0 * sizes[0].ravel()] * 3 + [each.ravel() for each in sizes]), noise_deg, seed)

    def chosen(self, count, path=None):
        return cs.build_database(self.spec.replace(sampling={"max_error_db": -100, "max_samples": count}), path)

    def truth(self, count):
        return self.at(np.random.default_rng(2026).random((count, self.dimensions)))


def query_of(samples):
    return samples.frequency_ghz[0], samples.theta_deg, samples.phi_deg, samples.geometry


def errors_db(model, truth):
    """The relative ℓ² error of the direct and of the cross terms, and the overall error, wherever it answers."""
    squares = np.nanmean(np.abs(model.reflection(*query_of(truth)) - truth.reflection) ** 2, axis=0).ravel()
    powers = np.mean(np.abs(truth.reflection) ** 2, axis=0).ravel() + 1e-300
    ratios = squares[::3].sum() / powers[::3].sum(), squares[1:3].sum() / powers[1:3].sum()
    return 10 * np.log10(np.add([*ratios, squares.max() / powers[::3].mean()], 1e-300))


_DIPOLES = cs.DatabaseSpec.load(ROOT / "databases" / "eight-dipole.toml").cell
PATCH = Case(with_rectangles("patch.toml", "size"), 11, 0, 0, size=[3, 9.6])
DIPOLES = Case(_DIPOLES, 11.85, 25, 30, tx=[4, 10], ty=[4, 10])
ALL_ANGLES = Case(_DIPOLES, 11.85, [0, 45], [0, 90], tx=[4, 10], ty=[4, 10])
_STACK = with_rectangles("eight-dipole.toml", ["a", "b"], ["c", "d"])
STACK = Case(_STACK, 11.85, 25, 30, a=[4, 10], b=[4, 10], c=[3, 9], d=[3, 9])
