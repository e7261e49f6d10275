"""Databases and scattered samples on disk, in a layout that xarray opens as it is. See docs/guide/databases.md."""

from collections.abc import Mapping
from dataclasses import fields
from os import PathLike
from typing import Any

import numpy as np

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.database import Database, Provenance, Samples
from cellsurrogate.database.stores.container import Variable
from cellsurrogate.database.stores.group import (
    DamagedStoreError,
    Group,
    StoredArray,
    open_arrays,
    open_group,
    save_arrays,
    save_group,
    write_group,
)
from cellsurrogate.database.stores.target import Target, check_target
from cellsurrogate.database.sweep import Parameter, Sweep

__all__ = [
    "check_target",
    "contents",
    "damage_at",
    "damage_in",
    "open_arrays",
    "open_database",
    "open_samples",
    "open_stored",
    "save_arrays",
    "save_database",
    "write_database",
]

CONVENTIONS = (
    "Time dependence exp(+j omega t). Theta and phi give the direction that the wave comes from. "
    "reflection[..., reflected, incident] takes the incident tangential (Ex, Ey) to the reflected one at the top face "
    "of the stack, so that bare metal is -I. NaN is not known."
)
_UNITS = {"frequency": "GHz", "theta": "degree", "phi": "degree"}
_MATRIX = ("reflected", "incident")


def save_database(
    database: Database | Samples, path: str | PathLike[str], *, force: bool = False, progress: Progress = silent
) -> None:
    """Write a .zarr or .h5 store. `force` replaces an older store, which stays until the new one is whole."""
    save_group(path, "samples" if isinstance(database, Samples) else "database", *contents(database, progress), force)


def contents(stored: Database | Samples, progress: Progress = silent) -> tuple[dict[str, Variable], dict[str, Any]]:
    """The arrays and the attributes of its store."""
    return _samples_contents(stored) if isinstance(stored, Samples) else _database_contents(stored, progress)


def write_database(database: Database, target: Target, progress: Progress) -> None:
    """`save_database` for a writer that already holds the target."""
    write_group(target, "database", *_database_contents(database, progress))


def _samples_contents(samples: Samples) -> tuple[dict[str, Variable], dict[str, Any]]:
    columns = (samples.frequency_ghz, samples.theta_deg, samples.phi_deg, *np.asarray(samples.geometry).T)
    variables = {
        name: Variable(np.asarray(column, dtype=float), ("sample",), {"units": unit})
        for (name, unit), column in zip(_units(samples.parameters).items(), columns, strict=True)
    }
    reflection = np.asarray(samples.reflection, dtype=complex)
    variables["reflection"] = Variable(reflection, ("sample", *_MATRIX), {"coordinates": " ".join(variables)})
    tables = [{**parameter.to_table(), "values": parameter.values.tolist()} for parameter in samples.parameters]
    return variables | _components(), {**_attributes(samples), "parameters": tables}


def open_stored(path: str | PathLike[str]) -> Database | Samples:
    group = open_group(path)
    if group.kind not in ("database", "samples"):
        raise InputError(f"{path}: holds a store of the kind '{group.kind}', not a database. Give a database.")
    try:
        return _database(group) if group.kind == "database" else _samples(group)
    except DamagedStoreError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise DamagedStoreError(
            f"{path}: its attributes do not fit its arrays ({error}). Restore it from a copy, or make it again."
        ) from error


def open_database(path: str | PathLike[str]) -> Database:
    """Open a .zarr or .h5 store. Its values are read, and checked, as they are sliced."""
    stored = open_stored(path)
    if isinstance(stored, Samples):
        raise InputError(f"{path}: holds scattered samples, not a grid. Open it with open_samples.")
    return stored


def open_samples(path: str | PathLike[str]) -> Samples:
    """Open a store of scattered samples."""
    stored = open_stored(path)
    if isinstance(stored, Database):
        raise InputError(f"{path}: holds a grid, not scattered samples. Open it as a database.")
    return stored


def damage_in(path: str | PathLike[str]) -> list[str]:
    """Read every chunk of a store, and name each one that is missing or fails its checksum."""
    return [problem for array in open_group(path).arrays.values() for problem in array.damage()]


def damage_at(database: Database, index: int) -> list[str]:
    """The same for one frequency of an opened database."""
    return database.reflection.damage(index) if isinstance(database.reflection, StoredArray) else []


def _units(parameters: tuple[Parameter, ...]) -> dict[str, str]:
    return _UNITS | {parameter.name: parameter.unit for parameter in parameters}


def _components() -> dict[str, Variable]:
    return {name: Variable(np.array(["x", "y"]), (name,)) for name in _MATRIX}


def _attributes(stored: Database | Samples) -> dict[str, Any]:
    return {
        "conventions": CONVENTIONS,
        "period_mm": [float(period) for period in stored.period_mm],
        "cell": stored.cell and stored.cell.to_table(),
        "cell_parameters": stored.cell and stored.cell.parameters,
        "symmetry": stored.symmetry.names,
        "provenance": vars(stored.provenance),
    }


def _database_contents(database: Database, progress: Progress) -> tuple[dict[str, Variable], dict[str, Any]]:
    sweep = database.sweep
    units = _units(sweep.parameters)
    variables = {
        name: Variable(axis, (name,), {"units": unit})
        for (name, unit), axis in zip(units.items(), sweep.axes, strict=True)
    }
    reflection = database.reflection
    if isinstance(reflection, np.ndarray):
        reflection = reflection.astype(complex, copy=False)
    variables |= _components() | {"reflection": Variable(reflection, (*units, *_MATRIX), progress=progress)}
    if database.regions is not None:
        variables["region"] = Variable(np.asarray(database.regions), tuple(units)[3:])
    return variables, {**_attributes(database), "parameters": [each.to_table() for each in sweep.parameters]}


def _description(attributes: Mapping[str, Any]) -> tuple[tuple[float, float], Provenance, Cell | None, Symmetry]:
    period_x, period_y = attributes["period_mm"]
    known = {field.name for field in fields(Provenance)}
    origin: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in attributes["provenance"].items()
        if name in known
    }
    cell = attributes["cell"] and Cell.from_table(attributes["cell"], attributes["cell_parameters"])
    return (period_x, period_y), Provenance(**origin), cell, Symmetry(**dict.fromkeys(attributes["symmetry"], True))


def _database(group: Group) -> Database:
    arrays = group.arrays
    parameters = tuple(Parameter.from_table(table, arrays[table["name"]]) for table in group.attributes["parameters"])
    sweep = Sweep(arrays["frequency"][:], arrays["theta"][:], arrays["phi"][:], parameters)
    if arrays["reflection"].dimensions != (*_units(parameters), *_MATRIX):
        raise ValueError(f"reflection has the dimensions {arrays['reflection'].dimensions}")
    regions = np.asarray(arrays["region"]) if "region" in arrays else None
    return Database(sweep, arrays["reflection"], *_description(group.attributes), regions)


def _samples(group: Group) -> Samples:
    parameters = tuple(Parameter.from_table(table, table["values"]) for table in group.attributes["parameters"])
    columns = np.array([group.arrays[name][:] for name in _units(parameters)])
    frequency, theta, phi = columns[:3]
    geometry, reflection = columns[3:].T.copy(), group.arrays["reflection"][:]
    return Samples(parameters, frequency, theta, phi, geometry, reflection, *_description(group.attributes))
