"""Making data for one polarisation or one angle usable for a design, under assumptions that are spelt out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes
from cellsurrogate.base.errors import InputError
from cellsurrogate.database.database import Database
from cellsurrogate.database.sweep import Sweep, same_frequency
from cellsurrogate.models.azimuths import at_every_azimuth

LAST_THETA_DEG = 89.999
_MOST_FREQUENCY_STEP_DEG = 45
NO_CROSSPOLAR = "The model's crosspolar figures are therefore unknown."


@dataclass(frozen=True)
class Completed:
    database: Database
    assumptions: tuple[str, ...] = ()
    crosspolar_known: bool = True


def widened(sweep: Sweep) -> Sweep:
    """An axis of one angle becomes one of all angles."""
    theta = sweep.theta_deg if len(sweep.theta_deg) > 1 else np.array([0, LAST_THETA_DEG])
    return replace(sweep, theta_deg=theta, phi_deg=sweep.phi_deg if len(sweep.phi_deg) > 1 else np.array([0.0, 360.0]))


def completed(database: Database) -> Completed:
    """Holes at single geometries stay as they are: designs go round them."""
    sweep, wide = database.sweep, widened(database.sweep)
    if database.provenance.source == "solver" and wide.shape == sweep.shape:
        return Completed(database)
    values = np.array([database.at_frequency(frequency) for frequency in sweep.frequency_ghz])
    assumptions = [*_fill_direct(values, database), *_fill_angles(values, sweep)]
    if len(sweep.phi_deg) == 1 and (turned := at_every_azimuth(database, values)) is not None:
        wide = replace(wide, phi_deg=turned.phi_deg)
        assumptions += [turned.assumption, *_of_one_theta(sweep), NO_CROSSPOLAR]
        return Completed(replace(database, sweep=wide, reflection=turned), tuple(assumptions), False)
    cross = values[..., [0, 1], [1, 0]]
    is_lacking = (np.isnan(cross) & np.isfinite(values[..., [0, 1], [0, 1]])).any()
    if is_lacking or (len(sweep.phi_deg) == 1 and not _are_the_cells_own(cross, sweep)):
        values[..., [0, 1], [1, 0]] = 0
        assumptions.append("The cross terms ρxy and ρyx are not known at every angle and size, so they are taken as 0.")
    assumptions += _of_one_theta(sweep)
    if len(sweep.phi_deg) == 1 and sweep.theta_deg.any():
        assumptions.append(
            f"ρxx and ρyy for φ = {sweep.phi_deg[0]:g}° are taken to hold at every azimuth, though TE and TM change "
            "places as the plane of incidence turns. Sweep φ too."
        )
    if not assumptions:
        return Completed(replace(database, reflection=values))
    whole = replace(database, sweep=wide, reflection=np.broadcast_to(values, (*wide.shape, 2, 2)))
    return Completed(whole, (*assumptions, NO_CROSSPOLAR), False)


def _are_the_cells_own(cross: Complexes, sweep: Sweep) -> bool:
    """Whether cross terms come from turned metal. Those of a slanting wave change with φ, and grow as sin²θ."""
    bound = min(0.1 + 3 * np.sin(np.radians(sweep.theta_deg[0])) ** 2, 0.7)
    return bool(np.mean(np.abs(cross[:, 0]) > bound) > 0.1)


def _of_one_theta(sweep: Sweep) -> list[str]:
    text = f"The data for θ = {sweep.theta_deg[0]:g}° are taken to hold at every angle of incidence."
    return [text] * (len(sweep.theta_deg) == 1)


def frequency_warnings(database: Database, frequencies_ghz: Sequence[float]) -> list[str]:
    """For each frequency that lies between two stored ones which are too far apart to interpolate."""
    stored, warnings = database.sweep.frequency_ghz, []
    for frequency in (f for f in frequencies_ghz if not same_frequency(stored, f).any()):
        below, above = stored[np.searchsorted(stored, frequency) - 1 :][:2]
        turn = (database.at_frequency(above) * database.at_frequency(below).conj())[..., [0, 1], [0, 1]]
        if (step_deg := np.degrees(np.nanpercentile(np.abs(np.angle(turn)), 95))) > _MOST_FREQUENCY_STEP_DEG:
            warnings.append(
                f"The phase turns by {step_deg:.0f}° and more from {below:g} to {above:g} GHz, so what is interpolated "
                f"at {frequency:g} GHz may be far off. Add that frequency to the sweep."
            )
    return warnings


def _fill_direct(values: Complexes, database: Database) -> list[str]:
    """Where one direct coefficient is missing at a whole angle, take it from the other."""
    parameters, assumptions = database.sweep.parameters, []
    swapped = len(parameters) == 2 and np.array_equal(parameters[0].values, parameters[1].values)
    for missing, name, other in ((0, "ρxx", "ρyy"), (1, "ρyy", "ρxx")):
        target, source = values[..., missing, missing], values[..., 1 - missing, 1 - missing]
        absent = _absent(target) & ~_absent(source)
        if absent.any():
            target[absent] = (source.swapaxes(-1, -2) if swapped else source)[absent]
            how = f" with {parameters[0].name} and {parameters[1].name} exchanged" if swapped else ""
            assumptions.append(
                f"Where {name} is not known it is taken as {other}{how}, as for a cell that is alike along x and y."
            )
    return assumptions


def _fill_angles(values: Complexes, sweep: Sweep) -> list[str]:
    absent = _absent(values[..., 0, 0])
    places = np.multiply.outer(sweep.theta_deg, np.exp(1j * np.radians(sweep.phi_deg)))
    for frequency, table, gaps in zip(sweep.frequency_ghz, values, absent, strict=True):
        if gaps.all():
            raise InputError(f"the database has no direct coefficient at {frequency:g} GHz. Use another frequency.")
        table[gaps] = table[~gaps][np.abs(places[gaps][:, None] - places[~gaps]).argmin(axis=1)]
    return [f"{absent.sum()} stored angles have no data, and take those of the nearest that has."] * int(absent.any())


def _absent(coefficient: Complexes) -> Bools:
    """(frequency, θ, φ): where no geometry has a value."""
    return np.asarray(np.isnan(coefficient).reshape(*coefficient.shape[:3], -1).all(axis=-1))
