"""Scattered samples as a model sees them: sets of geometries at stored angles, within a box."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.outline import regions_of
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.sweep import Parameter, Sweep, grid_points
from cellsurrogate.models.completion import completed
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.svr.pieces import pieces_of, spacing_of

#: The grid that stands in for the box has up to this many points along a parameter, and in all.
_AXIS_POINTS, _GRID_POINTS = 101, 30_000
#: A geometry further than this many mean steps from every sample is barred.
_REACH = 2.5
#: Samples whose angles fill less of their θ × φ grid than this are scattered in angle too.
_LEAST_FILLED = 0.25


def fine_parameters(parameters: Sequence[Parameter]) -> tuple[Parameter, ...]:
    """The same ranges, with enough values for the phase tables of layout design."""
    count = max(min(int(_GRID_POINTS ** (1 / len(parameters))), _AXIS_POINTS), 3)
    return tuple(
        p if p.discrete or not 1 < len(p.values) < count else replace(p, values=np.linspace(*p.bounds, count))
        for p in parameters
    )


def sweep_of(samples: Database | Samples) -> Sweep:
    if isinstance(samples, Database):
        return samples.sweep
    frequency, theta, phi = (np.unique(axis) for axis in (samples.frequency_ghz, samples.theta_deg, samples.phi_deg))
    return Sweep(frequency, theta, phi, fine_parameters(samples.parameters))


def domain_of(samples: Database | Samples) -> Domain:
    if isinstance(samples, Database):
        return Domain.of(samples)
    sweep = sweep_of(samples)
    labels = None if samples.cell is None else regions_of(samples.cell, sweep.geometry_axes)
    return Domain(samples.period_mm, sweep.parameters, sweep.frequency_ghz, samples.cell, labels)


def rows_by_angle(samples: Samples) -> dict[tuple[int, ...], Ints]:
    """The rows of each (frequency, θ, φ) that has any, by the indices in `sweep_of`."""
    columns = (samples.frequency_ghz, samples.theta_deg, samples.phi_deg)
    indices = np.array([np.unique(column, return_inverse=True)[1] for column in columns])
    order = np.lexsort(indices[::-1])
    groups = np.split(order, np.flatnonzero(np.diff(indices[:, order]).any(axis=0)) + 1)
    return {tuple(indices[:, rows[0]].tolist()): rows for rows in groups}


def selected(samples: Samples, rows: Ints) -> Samples:
    names = ("frequency_ghz", "theta_deg", "phi_deg", "geometry", "reflection")
    return replace(samples, **{name: getattr(samples, name)[rows] for name in names})


def covered(domain: Domain, geometries: Sequence[Floats]) -> Domain:
    """The domain less what lies far from the samples of any one angle, where a regression could only guess."""
    from scipy.spatial import KDTree

    points = grid_points(domain.axes)
    pieces, barred = pieces_of(domain, points), np.zeros(len(points), dtype=bool)
    for geometry in {each.tobytes(): each[domain.usable(each)] for each in geometries}.values():
        own = pieces_of(domain, geometry)
        barred |= ~np.isin(pieces, own)
        for piece in np.unique(own):
            near, within = geometry[own == piece], pieces == piece
            finest = np.maximum(np.ptp(domain.bounds, axis=1) / _AXIS_POINTS, 1e-12)
            steps = np.where(np.ptp(near, axis=0) > 0, spacing_of(near), finest)
            distance, _ = KDTree(near / steps).query(points[within] / steps, distance_upper_bound=_REACH)
            barred[within] |= np.isinf(distance)
    return domain.without(barred.reshape([len(axis) for axis in domain.axes]))


@dataclass(frozen=True)
class CompletedSamples:
    samples: Samples
    assumptions: tuple[str, ...] = ()
    crosspolar_known: bool = True


def completed_samples(samples: Samples) -> CompletedSamples:
    """What `completed` does for a grid. It is given the samples of each angle as the values of one parameter."""
    sweep, rows = sweep_of(samples), rows_by_angle(samples)
    if len(rows) < _LEAST_FILLED * np.prod(sweep.shape[:3]) or len(rows) == len(samples.geometry) > 1:
        raise InputError(
            f"there are too few samples at each angle: {len(samples.geometry)} lie at {len(rows)} different angles and "
            "frequencies. An SVR is trained for one angle at a time, so solve many geometries at each of a few."
        )
    places = np.multiply.outer(sweep.theta_deg, np.exp(1j * np.radians(sweep.phi_deg)))
    taken, borrowed = np.full((*sweep.shape[:3], max(map(len, rows.values()))), -1), 0
    for index in np.ndindex(sweep.shape[:3]):
        donor = index
        if index not in rows:
            donor = min(
                (key for key in rows if key[0] == index[0]), key=lambda k: abs(places[k[1:]] - places[index[1:]])
            )
            borrowed += 1
        taken[index][: len(rows[donor])] = rows[donor]
    values = np.where(taken[..., None, None] < 0, np.nan, samples.reflection[taken])
    numbered = replace(sweep, parameters=(Parameter("row", np.arange(taken.shape[-1], dtype=float)),))
    whole = completed(Database(numbered, values, samples.period_mm, replace(samples.provenance, source="import")))
    wide = whole.database.sweep
    taken = np.broadcast_to(taken, wide.shape)
    frequency, theta, phi = (axis[taken >= 0] for axis in np.meshgrid(*wide.axes, indexing="ij")[:3])
    filled = replace(
        samples,
        frequency_ghz=frequency,
        theta_deg=theta,
        phi_deg=phi,
        geometry=samples.geometry[taken[taken >= 0]],
        reflection=np.asarray(whole.database.reflection)[taken >= 0],
    )
    nearest = [f"{borrowed} stored angles have no samples, and take those of the nearest that has."] * bool(borrowed)
    return CompletedSamples(filled, (*nearest, *whole.assumptions), whole.crosspolar_known)
