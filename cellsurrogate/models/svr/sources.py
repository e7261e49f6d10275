"""Where an SVR's samples come from: a grid, scattered samples, or the solver at random geometries."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.sweep import grid_points
from cellsurrogate.models.angles import AngleGrid
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.lookup.model import LookupModel
from cellsurrogate.models.pieces import pieces_of
from cellsurrogate.models.reach import covered
from cellsurrogate.models.scattered import check_not_mixed, domain_of, fine_parameters, rows_by_angle, sweep_of
from cellsurrogate.models.shelf import digest_of
from cellsurrogate.models.svr.model import Node, SvrScope
from cellsurrogate.solver.periodic.solver import REVISION, Solver

#: A piece that chance leaves with fewer random samples than this gets its grid points too.
_FEW = 8


@dataclass(frozen=True, eq=False)
class Given:
    geometry: Floats
    reflection: Complexes

    @property
    def key(self) -> str:
        return digest_of(self.geometry, self.reflection)

    def solved(self) -> "Given":
        return self


@dataclass(frozen=True, eq=False)
class Unsolved:
    """Samples that are solved where they are fitted. `place` is GHz, θ and φ."""

    geometry: Floats
    solver: Solver
    place: tuple[float, float, float]

    @property
    def key(self) -> str:
        cell = json.dumps([self.solver.cell.to_table(), self.solver.accuracy, REVISION], sort_keys=True)
        return digest_of(self.geometry, cell, self.place, *self.solver.axes)

    def solved(self) -> Given:
        return Given(self.geometry, self.solver.solve(*self.place, self.geometry))


Batch: TypeAlias = Given | Unsolved


@dataclass(frozen=True, eq=False)
class Source:
    scope: SvrScope
    batch: Callable[[Node], Batch]


def stored_source(stored: Database | Samples) -> Source:
    return _grid_source(stored) if isinstance(stored, Database) else _scattered_source(stored)


def _grid_source(database: Database) -> Source:
    sweep = database.sweep
    angles = AngleGrid(sweep.theta_deg, sweep.phi_deg, database.symmetry)
    scope = SvrScope(Domain.of(database), LookupModel(database).domain, angles)
    points = grid_points(sweep.geometry_axes)
    kept, table = scope.known.usable(points), lru_cache(1)(database.at_frequency)

    def batch(node: Node) -> Given:
        return Given(points[kept], table(scope.place(node)[0])[node.theta, node.phi].reshape(-1, 2, 2)[kept])

    return Source(scope, batch)


def _scattered_source(samples: Samples) -> Source:
    check_not_mixed(samples)
    sweep, whole, rows = sweep_of(samples), domain_of(samples), rows_by_angle(samples)
    # A sample beside a jump cannot be told to lie on one side or the other.
    kept = whole.usable(samples.geometry)
    known = covered(whole, [samples.geometry[each] for each in rows.values()])
    scope = SvrScope(whole, known, AngleGrid(sweep.theta_deg, sweep.phi_deg, samples.symmetry))

    def batch(node: Node) -> Given:
        own = rows.get(node, np.empty(0, dtype=int))
        return Given(samples.geometry[own[kept[own]]], samples.reflection[own[kept[own]]])

    return Source(scope, batch)


def solver_source(database: Database | Samples, count: int, seed: int) -> Source:
    """`count` random geometries in place of the database's grid, the same at each of its angles."""
    accuracy, sweep, domain = database.provenance.accuracy, sweep_of(database), domain_of(database)
    if database.cell is None or accuracy is None:
        raise InputError(
            'source = "solver" needs a database that was built with the solver, and this one was not. '
            'Use source = "database".'
        )
    solver, geometry = Solver(database.cell, domain.axes, accuracy), random_geometry(domain, count, seed)
    if domain.labels is None:
        domain = replace(domain, parameters=fine_parameters(domain.parameters))
    scope = SvrScope(domain, domain, AngleGrid(sweep.theta_deg, sweep.phi_deg, database.symmetry))
    return Source(scope, lambda node: Unsolved(geometry, solver, scope.place(node)))


def random_geometry(domain: Domain, count: int, seed: int) -> Floats:
    """A scrambled Halton set, which leaves no large gaps. It overhangs by half a step, so that some land on the rim."""
    from scipy.stats import qmc

    low, high = domain.bounds.T
    overhang = 0.5 / count ** (1 / len(low))
    shares = qmc.Halton(len(low), rng=np.random.default_rng(seed)).random(count) * (1 + 2 * overhang) - overhang
    geometry = low + shares.clip(0, 1) * (high - low)
    geometry = geometry[domain.usable(geometry)]
    if domain.labels is not None:
        points = grid_points(domain.axes)
        pieces = pieces_of(domain, points)
        drawn = np.bincount(pieces_of(domain, geometry), minlength=pieces.max() + 1)
        geometry = np.concatenate([geometry, points[drawn[pieces] < _FEW]])
    return np.unique(geometry, axis=0)
