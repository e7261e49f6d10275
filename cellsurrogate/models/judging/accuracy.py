"""A model's errors at points where the truth is known."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats
from cellsurrogate.models.protocol import CellModel

#: A coefficient whose RMS is below this is zero by symmetry, and has no relative error.
_ZERO = 1e-9


@dataclass(frozen=True, eq=False)
class Probes:
    """The true `reflection`, (n, 2, 2), at n angles and geometries."""

    frequency_ghz: float
    theta_deg: Floats
    phi_deg: Floats
    geometry: Floats
    reflection: Complexes

    @classmethod
    def by(
        cls, judge: CellModel, frequency_ghz: float, theta_deg: Floats, phi_deg: Floats, geometry: Floats
    ) -> "Probes":
        truth = judge.reflection(frequency_ghz, theta_deg, phi_deg, geometry)
        return cls(frequency_ghz, theta_deg, phi_deg, geometry, truth)

    @property
    def query(self) -> tuple[float, Floats, Floats, Floats]:
        """The arguments of a CellModel."""
        return self.frequency_ghz, self.theta_deg, self.phi_deg, self.geometry

    def where(self, kept: Bools) -> "Probes":
        angles = self.theta_deg[kept], self.phi_deg[kept]
        return Probes(self.frequency_ghz, *angles, self.geometry[kept], self.reflection[kept])

    def within(self, model: CellModel) -> "Probes":
        return self.where(model.domain.usable(self.geometry))


@dataclass(frozen=True)
class Errors:
    """`xx_db` to `yy_db` are 20 log(‖model − truth‖ / ‖truth‖), and NaN for a coefficient that is zero.

    `overall_db` is the largest RMS error of the four, over the RMS of the direct coefficients: what a tolerance is
    held against. The phase errors are those of ρxx and ρyy together.
    """

    points: int
    xx_db: float
    xy_db: float
    yx_db: float
    yy_db: float
    overall_db: float
    rms_phase_deg: float
    worst_phase_deg: float


def errors_of(model: CellModel, probes: Probes) -> Errors:
    """At those of the probes that lie within the model's domain."""
    probes = probes.within(model)
    if not len(probes.geometry):
        return Errors(0, *[np.nan] * 7)
    found, truth = model.reflection(*probes.query).reshape(-1, 4), probes.reflection.reshape(-1, 4)
    error, power = (np.abs(found - truth) ** 2).mean(axis=0), (np.abs(truth) ** 2).mean(axis=0)
    power[power < _ZERO**2] = np.nan
    ratios = np.append(error / power, error.max() / power[::3].mean())
    phases = np.degrees(np.abs(np.angle(found * truth.conj())))[:, ::3]
    decibels = 10 * np.log10(np.maximum(ratios, 1e-30))
    return Errors(len(truth), *map(float, [*decibels, np.sqrt(np.mean(phases**2)), phases.max()]))


@dataclass(frozen=True, eq=False)
class ErrorMap:
    """RMS errors in dB, [coefficient, *bins], over one or two parameters. The mean is over the rest, and the angles."""

    parameters: tuple[int, ...]
    edges: tuple[Floats, ...]
    error_db: Floats


def error_map(model: CellModel, probes: Probes) -> ErrorMap:
    probes = probes.within(model)
    counts = [len(np.unique(column)) for column in probes.geometry.T]
    shown = tuple(sorted(np.argsort(counts, kind="stable")[::-1][:2].tolist()))
    most = int(np.clip((len(probes.geometry) / 8) ** (1 / len(shown)), 4, 40))
    edges = []
    for index in shown:
        values = np.unique(probes.geometry[:, index])
        # Few values, as of withheld grid points, each get a bin of their own.
        middles = np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:] + 1e-9])
        edges.append(middles if len(values) <= 1.5 * most else np.linspace(values[0], values[-1], most + 1))
    squares = np.abs(model.reflection(*probes.query) - probes.reflection).reshape(-1, 4).T ** 2
    places = probes.geometry[:, shown]
    count = np.histogramdd(places, edges)[0]
    means = [np.histogramdd(places, edges, weights=row)[0] / np.where(count, count, np.nan) for row in squares]
    return ErrorMap(shown, tuple(edges), 10 * np.log10(np.maximum(means, 1e-30)))
