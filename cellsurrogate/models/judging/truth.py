"""What models are judged against: the solver off the grid, or else samples that are withheld from them."""

import json
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress
from cellsurrogate.cells.outline import regions_of
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.sweep import Parameter, Sweep, grid_points, same_frequency
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.judging.accuracy import Probes
from cellsurrogate.models.protocol import query_points
from cellsurrogate.models.scattered import is_mixed, rows_by_angle, selected
from cellsurrogate.models.shelf import Shelf, digest_of
from cellsurrogate.models.solver import SolverModel
from cellsurrogate.solver.periodic.solver import REVISION

#: At each stored angle: the probes in all, and the most along one parameter.
_PROBES, _AXIS_PROBES = 144, 24
#: The points along each parameter of the coarser grids, as shares of the sweep's.
_GRID_SHARES = (0.8, 0.6, 0.5, 0.4, 0.3, 0.2, 0.14, 0.1)
_STRIDES = (4, 6, 8)
#: The share of scattered samples that the models get, and the smaller ones.
_KEPT_SHARE, _SAMPLE_SHARES = 0.85, (0.6, 0.4, 0.25, 0.15, 0.08, 0.04)


@dataclass(frozen=True, eq=False)
class AngleSet:
    """Stored angles, as a θ axis and a φ axis."""

    theta_deg: Floats
    phi_deg: Floats

    @property
    def pairs(self) -> Floats:
        return grid_points([self.theta_deg, self.phi_deg])


class Truth(Protocol):
    @property
    def name(self) -> str:
        """Either "solver" or "withheld"."""

    @property
    def given(self) -> Database | Samples:
        """What the models are made from."""

    def at_stored(self, frequency_ghz: float, angles: Floats) -> Probes:
        """Probes at each of the stored `angles`, (k, 2), and at sizes that no model was given."""

    def coarser(self, frequency_ghz: float, angles: AngleSet) -> Iterator[Database | Samples]:
        """Data for these angles alone, with ever fewer samples than `given` has."""


class KeptSolver(SolverModel):
    """The solver, with its answers kept on a shelf. `spared_seconds` is the processor time that this has saved."""

    def __init__(self, domain: Domain, accuracy: str, shelf: Shelf, progress: Progress) -> None:
        super().__init__(domain, accuracy, progress)
        assert domain.cell is not None
        self._identity = digest_of(json.dumps(domain.cell.to_table(), sort_keys=True), accuracy, REVISION, *domain.axes)
        self._shelf, self.spared_seconds = shelf, 0.0

    def reflection(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> Complexes:
        points = query_points(self.domain, theta_deg, phi_deg, geometry)
        key = digest_of(self._identity, float(frequency_ghz), *points)
        if kept := self._shelf.get(key):
            self.spared_seconds += float(kept["seconds"][0])
            return kept["reflection"]
        started = time.process_time()
        reflection = super().reflection(frequency_ghz, *points)
        self._shelf.put(key, {"reflection": reflection, "seconds": np.array([time.process_time() - started])})
        return reflection


@dataclass(frozen=True, eq=False)
class SolverTruth:
    given: Database | Samples
    solver: KeptSolver
    name = "solver"

    def at_stored(self, frequency_ghz: float, angles: Floats) -> Probes:
        """A small grid of random sizes for each angle: the solver shares its work along the lines of a grid."""
        bounds = self.solver.domain.bounds
        count = int(np.clip(round(_PROBES ** (1 / len(bounds))), 2, _AXIS_PROBES))
        random, grids = np.random.default_rng(0), []
        for _ in angles:
            shares = (np.arange(count) + random.random((len(bounds), count))) / count
            grids.append(grid_points(list(bounds[:, :1] + shares * np.diff(bounds))))
        theta, phi = angles.repeat(len(grids[0]), axis=0).T
        return self._probes(frequency_ghz, theta, phi, np.concatenate(grids))

    def at_any(self, frequency_ghz: float, theta_deg: Floats, phi_deg: Floats) -> Probes:
        """One random geometry for each angle, spread evenly along every parameter."""
        (low, high), random, count = self.solver.domain.bounds.T, np.random.default_rng(1), len(theta_deg)
        shares = np.array([(random.permutation(count) + random.random(count)) / count for _ in low]).T
        return self._probes(frequency_ghz, theta_deg, phi_deg, low + shares * (high - low))

    def _probes(self, frequency_ghz: float, theta_deg: Floats, phi_deg: Floats, geometry: Floats) -> Probes:
        kept = self.solver.domain.usable(geometry)
        return Probes.by(self.solver, frequency_ghz, theta_deg[kept], phi_deg[kept], geometry[kept])

    def coarser(self, frequency_ghz: float, angles: AngleSet) -> Iterator[Database | Samples]:
        if isinstance(self.given, Samples):
            ranks = _ranks(self.given, np.arange)
            yield from (selected(self.given, np.flatnonzero(ranks < share)) for share in _SAMPLE_SHARES)
            return
        cell, shapes = self.given.cell, {self.given.sweep.geometry_shape}
        assert cell is not None
        for share in _GRID_SHARES:
            parameters = tuple(_resampled(parameter, share) for parameter in self.given.sweep.parameters)
            sweep = Sweep(np.array([frequency_ghz]), angles.theta_deg, angles.phi_deg, parameters)
            if sweep.geometry_shape not in shapes:
                shapes.add(sweep.geometry_shape)
                points = grid_points(sweep.axes[1:])
                values = self.solver.reflection(frequency_ghz, points[:, 0], points[:, 1], points[:, 2:])
                regions = regions_of(cell, sweep.geometry_axes)
                yield replace(self.given, sweep=sweep, reflection=values.reshape(*sweep.shape, 2, 2), regions=regions)


def _resampled(parameter: Parameter, share: float) -> Parameter:
    """Fewer values, crowded where the parameter's own are."""
    size = len(parameter.values)
    places = np.linspace(0, size - 1, max(round(share * size), min(size, 4)))
    return replace(parameter, values=np.interp(places, np.arange(size), parameter.values))


class WithheldGrid:
    """The models get every second value of each parameter, and are judged at the rest of the grid."""

    name = "withheld"

    def __init__(self, whole: Database) -> None:
        self._whole, self.given = whole, _thinned(whole, 2)
        if self.given.sweep.shape == whole.sweep.shape:
            raise InputError(
                "there are too few samples to withhold any: no parameter has more than two values to interpolate "
                "between. Sweep more sizes."
            )

    def at_stored(self, frequency_ghz: float, angles: Floats) -> Probes:
        sweep = self._whole.sweep
        points = grid_points(sweep.geometry_axes)
        pairs = zip(points.T, self.given.sweep.geometry_axes, strict=True)
        withheld = ~np.all([np.isin(column, axis) for column, axis in pairs], axis=0)
        table = self._whole.at_frequency(frequency_ghz)[
            _places(sweep.theta_deg, angles[:, 0]), _places(sweep.phi_deg, angles[:, 1])
        ]
        values = table.reshape(len(angles), -1, 2, 2)[:, withheld].reshape(-1, 2, 2)
        theta, phi = angles.repeat(withheld.sum(), axis=0).T
        probes = Probes(frequency_ghz, theta, phi, np.tile(points[withheld], (len(angles), 1)), values)
        return probes.where(np.asarray(np.isfinite(values).all(axis=(1, 2))))

    def coarser(self, frequency_ghz: float, angles: AngleSet) -> Iterator[Database]:
        sweep, kept = self._whole.sweep, self.given.sweep
        rows, columns = _places(sweep.theta_deg, angles.theta_deg), _places(sweep.phi_deg, angles.phi_deg)
        values = self._whole.at_frequency(frequency_ghz)[np.ix_(rows, columns)][None]
        few = Sweep(np.array([frequency_ghz]), angles.theta_deg, angles.phi_deg, sweep.parameters)
        for stride in _STRIDES:
            coarse = _thinned(replace(self._whole, sweep=few, reflection=values), stride)
            if coarse.sweep.geometry_shape != kept.geometry_shape:
                kept = coarse.sweep
                yield coarse


def _places(axis: Floats, values: Floats) -> Ints:
    return np.abs(values[:, None] - axis).argmin(axis=1)


def _thinned(database: Database, stride: int) -> Database:
    """The ends of each axis stay, and so does every state of a discrete parameter."""
    sweep = database.sweep
    kept = [
        np.union1d(np.arange(0, len(p.values), 1 if p.discrete else stride), len(p.values) - 1)
        for p in sweep.parameters
    ]
    parameters = tuple(replace(p, values=p.values[each]) for p, each in zip(sweep.parameters, kept, strict=True))
    grid: tuple[Any, ...] = np.ix_(*kept)
    values = np.array([database.at_frequency(f)[:, :, *grid] for f in sweep.frequency_ghz])
    regions = None if database.regions is None else database.regions[grid]
    return replace(database, sweep=replace(sweep, parameters=parameters), reflection=values, regions=regions)


class WithheldSamples:
    """The models get most of the scattered samples of each angle, and are judged at the rest."""

    name = "withheld"

    def __init__(self, whole: Samples) -> None:
        # Angles that share their geometries withhold the same ones.
        self._whole, self._ranks = whole, _ranks(whole, lambda count: np.random.default_rng(0).permutation(count))
        self.given = selected(whole, np.flatnonzero(self._ranks < _KEPT_SHARE))

    def _at(self, frequency_ghz: float, angles: Floats) -> Bools:
        whole = self._whole
        there = np.isin(whole.theta_deg + 1j * whole.phi_deg, angles[:, 0] + 1j * angles[:, 1])
        return (there | is_mixed(whole)) & same_frequency(whole.frequency_ghz, frequency_ghz)

    def at_stored(self, frequency_ghz: float, angles: Floats) -> Probes:
        part = selected(self._whole, np.flatnonzero(self._at(frequency_ghz, angles) & (self._ranks >= _KEPT_SHARE)))
        return Probes(frequency_ghz, part.theta_deg, part.phi_deg, part.geometry, part.reflection)

    def coarser(self, frequency_ghz: float, angles: AngleSet) -> Iterator[Samples]:
        there = self._at(frequency_ghz, angles.pairs) | is_mixed(self._whole)
        for share in _SAMPLE_SHARES:
            yield selected(self._whole, np.flatnonzero(there & (self._ranks < share)))


def _ranks(samples: Samples, order: Callable[[int], Ints]) -> Floats:
    """From 0 to below 1 within each angle. If the angles are scattered, those that span them come first."""
    ranks, mixed = np.empty(len(samples.geometry)), is_mixed(samples)
    for rows in [np.arange(len(ranks))] if mixed else rows_by_angle(samples).values():
        ranks[rows] = order(len(rows)) / len(rows)
    if mixed:
        ranks[np.unique(samples.frequency_ghz, return_index=True)[1]] = 0
        ranks[[end(angles) for angles in (samples.theta_deg, samples.phi_deg) for end in (np.argmin, np.argmax)]] = 0
    return ranks
