"""A grid or scattered samples as the rows that a rational model is fitted to."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.sweep import Parameter, grid_points
from cellsurrogate.models.angles import AngleGrid
from cellsurrogate.models.completion import LAST_THETA_DEG
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.rational.chart import Chart, Incidence, Rows
from cellsurrogate.models.scattered import domain_of, fine_parameters, sweep_of
from cellsurrogate.models.scope import Scope
from cellsurrogate.models.shelf import digest_of

#: Of a larger database, about this many samples are drawn to choose from.
_POOL = 30_000
#: Samples nearer than about this share of every range are one sample.
_SAME = 1e-4
#: Two solves of one sample may differ by this much.
_REPEATABLE = 0.2
_LEAST_LINES = 4
_FLIP = np.array([[1, -1], [-1, 1]])


@dataclass(frozen=True, eq=False)
class Given:
    """`reflection` is 0 for the coefficients that are not `known`, (2, 2). `scope.known` bars a grid's holes."""

    scope: Scope
    incidence: Incidence
    rows: Rows
    reflection: Complexes
    known: Bools
    spread_over_theta: bool
    scattered: bool
    trusted: bool

    @property
    def key(self) -> str:
        arrays, attributes = self.scope.contents()
        described = json.dumps(attributes, sort_keys=True), self.incidence, self.scattered, self.trusted
        return digest_of(*described, *arrays.values(), self.rows.table, self.reflection, self.known)


def rows_of(samples: Samples) -> Rows:
    columns = samples.frequency_ghz, samples.theta_deg, samples.phi_deg, samples.geometry
    return Rows(*(np.asarray(column, dtype=float) for column in columns))


def row_text(parameters: Sequence[Parameter], rows: Rows, index: int) -> str:
    sizes = [each.text(value) for each, value in zip(parameters, rows.geometry[index], strict=True)]
    angles = f"θ = {rows.theta_deg[index]:g}°, φ = {rows.phi_deg[index]:g}°"
    return ", ".join([*sizes, f"{rows.frequency_ghz[index]:g} GHz", angles])


def given_by(stored: Database | Samples) -> Given:
    if not isinstance(stored, Database | Samples):
        raise InputError(f"a model cannot be made of {stored!r:.60}. Give what open_database or open_samples returns.")
    if isinstance(stored, Samples) and not (len(stored.geometry) and np.isfinite(rows_of(stored).table).all()):
        raise InputError("there are no samples, or one lies at a size or an angle that is not finite. Mend the rows.")
    whole, sweep = domain_of(stored), sweep_of(stored)
    if whole.labels is None and whole.parameters:
        whole = replace(whole, parameters=fine_parameters(whole.parameters))
    rows, reflection = (rows_of(stored), stored.reflection) if isinstance(stored, Samples) else _drawn(stored)
    finite = np.isfinite(reflection)
    known = finite.sum(axis=0) > finite.sum(axis=0).max() / 2
    if not known.diagonal().any():
        raise InputError("no sample has a value of ρxx or ρyy. Give at least one of them.")
    kept = finite[:, known].all(axis=1) & whole.usable(rows.geometry)
    spread = sweep.theta_deg.tolist() == [0, LAST_THETA_DEG]
    with_phi = len(np.unique(sweep.phi_deg % 360)) > 1 and bool(sweep.theta_deg.any())
    incidence = Incidence(stored.symmetry, len(sweep.theta_deg) > 1 and not spread, with_phi)
    scope = Scope(whole, whole, AngleGrid(_thinned(sweep.theta_deg), _thinned(sweep.phi_deg), stored.symmetry))
    if isinstance(stored, Database) and not kept.all():
        scope = replace(scope, known=_less_holes(Domain.of(stored), rows.geometry[kept], rows.geometry[~kept]))
        scope = replace(scope, whole=replace(whole, parameters=scope.known.parameters))
    values = np.where(known, np.asarray(reflection, dtype=complex)[kept], 0)
    return Given(
        scope,
        incidence,
        rows[kept],
        values,
        known,
        spread,
        isinstance(stored, Samples),
        stored.provenance.source == "solver",
    )


def _drawn(database: Database) -> tuple[Rows, Complexes]:
    """One frequency is read at a time."""
    sweep, random = database.sweep, np.random.default_rng(0)
    size, tables, values = sweep.sample_count // len(sweep.frequency_ghz), [], []
    for frequency in sweep.frequency_ghz:
        count = min(size, max(_POOL // len(sweep.frequency_ghz), 100))
        drawn = np.sort(random.choice(size, count, replace=False))
        places = np.unravel_index(drawn, sweep.shape[1:])
        columns = [axis[place] for axis, place in zip(sweep.axes[1:], places, strict=True)]
        tables.append(np.column_stack([np.full(count, frequency), *columns]))
        values.append(database.at_frequency(frequency).reshape(-1, 2, 2)[drawn])
    return Rows.of(np.concatenate(tables)), np.concatenate(values)


def _less_holes(domain: Domain, solved: Floats, unsolved: Floats) -> Domain:
    """Bars the geometries that have no value at any angle."""
    holes = set(map(bytes, unsolved)) - set(map(bytes, solved))
    barred = np.array([bytes(point) in holes for point in grid_points(domain.axes)])
    return domain.without(barred.reshape([len(axis) for axis in domain.axes]))


def _thinned(angles_deg: Floats) -> Floats:
    """Scattered angles cover their range, and the few degrees that a mirror plane may lie beyond it."""
    return angles_deg if len(angles_deg) <= 25 else np.linspace(angles_deg[0], angles_deg[-1], 13)


@dataclass(frozen=True, eq=False)
class Distinct:
    """The samples of one piece, each place once. `repeats` counts the rows that were given more than once."""

    rows: Rows
    reflection: Complexes
    repeats: int
    clashes: list[str]


def distinct(chart: Chart, rows: Rows, reflection: Complexes, parameters: Sequence[Parameter]) -> Distinct:
    """Averages repeats, and the images that symmetry or normal incidence makes of one sample."""
    points = chart.points(rows)
    firsts, kinds = _kinds(np.rint(points.places / _SAME))
    flips = np.where((points.odd * points.odd[firsts][kinds] < 0)[:, None, None], _FLIP, 1)
    misses = np.abs(reflection * flips - reflection[firsts][kinds]).max(axis=(1, 2))
    copies, same = _kinds(np.column_stack([kinds, rows.theta_deg.round(2), rows.phi_deg.round(2)]))
    gaps = np.abs(reflection - reflection[copies][same]).max(axis=(1, 2))
    if gaps.max() > _REPEATABLE:
        raise InputError(
            f"the sample at {row_text(parameters, rows, int(gaps.argmax()))} is repeated, with values that differ by "
            f"{gaps.max():.2g}. Remove the wrong one, or give the parameter that tells them apart."
        )
    # Near twins are not averaged, since the response itself differs between them.
    twins = (np.abs(points.places - points.places[firsts][kinds]) < 1e-9).all(axis=1) & (misses <= _REPEATABLE)
    sums = np.zeros((len(firsts), 2, 2), dtype=complex)
    np.add.at(sums, kinds[twins], (reflection * flips)[twins])
    sums /= np.bincount(kinds[twins])[:, None, None]
    clashes = [row_text(parameters, rows, index) for index in np.flatnonzero(misses > _REPEATABLE).tolist()]
    return Distinct(rows[firsts], sums, len(rows) - len(copies), clashes)


def groupings_of(rows: Rows, least: int) -> list[Ints]:
    """The ways in which cross-validation leaves samples out together, since a twin would make any fit look good.

    The first numbers the geometries, or the samples if there are fewer than `least` of those. On a grid, ρxx at one
    size is as good as known from the rest of its line, so each size that is gridded numbers the lines too.
    """
    firsts, kinds = _kinds(rows.geometry)
    lines = [np.unique(column, return_inverse=True)[1] for column in rows.geometry.T]
    gridded = [each for each in lines if _LEAST_LINES <= each.max() + 1 <= len(firsts) / 2]
    return [kinds if len(firsts) >= least else np.arange(len(rows)), *gridded]


def _kinds(table: Floats) -> tuple[Ints, Ints]:
    """The first row of each kind, in their order, and the kind of each row."""
    keyed = np.column_stack([np.zeros(len(table)), table])
    _, firsts, kinds = np.unique(keyed, axis=0, return_index=True, return_inverse=True)
    return np.sort(firsts), np.argsort(np.argsort(firsts))[kinds.ravel()]
