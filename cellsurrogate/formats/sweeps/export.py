"""A database as CSV, .mat or .tep."""

import csv
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.followers import Follower
from cellsurrogate.database.sweep import Parameter, Sweep, grid_points, with_followers
from cellsurrogate.formats.layout import parameter_cells
from cellsurrogate.formats.sweeps.files.tep import tep_text
from cellsurrogate.formats.sweeps.findings import listed
from cellsurrogate.formats.sweeps.grid import MAX_GRID_SAMPLES
from cellsurrogate.formats.sweeps.modes import modes_from_fields
from cellsurrogate.formats.text.decoding import as_text_cell
from cellsurrogate.formats.text.numerals import number

INCIDENCE = ("frequency_ghz", "theta_deg", "phi_deg")
_VALUES = tuple(f"{part}_{pair}" for pair in ("xx", "xy", "yx", "yy") for part in ("re", "im"))
_BATCH_ROWS = 2**15


def check_output(path: Path, suffixes: Sequence[str], force: bool) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name does not say what to write. End it in {' or '.join(suffixes)}.")
    if path.is_dir() or (path.exists() and not force):
        remedy = "Choose another name." if path.is_dir() else "Give --force to replace it, or choose another name."
        raise InputError(f"{path}: is there already. {remedy}")


def export_database(stored: Database | Samples, path: Path, at: Mapping[str, str]) -> None:
    """In the format of the suffix. `at` keeps one stored value of each parameter that it names."""
    if isinstance(stored, Database):
        stored = _selected(stored, at)
    elif at or path.suffix.lower() == ".tep":
        raise InputError("scattered samples have no grid to take one geometry from. Export all, as .csv or .mat.")
    with drafted(path) as draft:
        if path.suffix.lower() == ".csv":
            _write_csv(stored, draft)
        elif path.suffix.lower() == ".mat":
            _write_mat(stored, draft)
        elif isinstance(stored, Database):
            draft.write_text(_tep(stored, path.stem), encoding="ascii")


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A file that takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_size(count: int, remedy: str) -> None:
    if count > MAX_GRID_SAMPLES:
        raise InputError(f"there are {count:,} samples to write, and the limit is {MAX_GRID_SAMPLES:,}. {remedy}")


def _selected(database: Database, at: Mapping[str, str]) -> Database:
    sweep = database.sweep
    names = [parameter.name for parameter in sweep.parameters]
    for name in at.keys() - set(names):
        raise InputError(f"--at names '{name}', which is no parameter of the database. {suggestion(name, names)}")
    kept = [_place(p, at[p.name]) if p.name in at else slice(None) for p in sweep.parameters]
    parameters = tuple(
        Parameter(
            p.name, np.zeros(1) if p.labels and p.name in at else p.values[cut], p.unit, p.discrete, p.labels[cut]
        )
        for p, cut in zip(sweep.parameters, kept, strict=True)
    )
    if not any(p.labels and p.name in at for p in sweep.parameters):
        parameters = tuple(
            replace(new, followers=old.followers) for new, old in zip(parameters, sweep.parameters, strict=True)
        )
    part = Sweep(sweep.frequency_ghz, sweep.theta_deg, sweep.phi_deg, parameters)
    check_size(part.sample_count, "Keep fewer with --at.")
    reflection = np.asarray(database.reflection[(slice(None),) * 3 + tuple(kept)], dtype=complex)
    return Database(part, reflection, database.period_mm, database.provenance, database.cell, database.symmetry)


def _place(parameter: Parameter, text: str) -> slice:
    if parameter.labels:
        if text not in parameter.labels:
            raise InputError(f"--at: '{text}' is no state of {parameter.name}. {suggestion(text, parameter.labels)}")
        index = parameter.labels.index(text)
    else:
        distance = np.abs(parameter.values - number(text))
        index = int(np.argmin(distance))
        # Six digits, as the values are printed, are enough to name one.
        if not distance[index] <= 1e-5 * np.abs(parameter.values).max():
            nearest = listed(f"{value:g}" for value in np.sort(parameter.values[np.argsort(distance)[:2]]))
            raise InputError(
                f"--at: the database lacks {parameter.name} = {text}. Use a stored value, such as {nearest}."
            )
    return slice(index, index + 1)


def header(parameter: Parameter | Follower) -> str:
    if parameter.unit == "mm" and not parameter.labels:
        return f"{parameter.name}_mm"
    return parameter.name if parameter.labels else f"{parameter.name} [{parameter.unit or '1'}]"


def _write_csv(stored: Database | Samples, path: Path) -> None:
    if isinstance(stored, Database):
        parameters = stored.sweep.parameters
        batches = grid_batches(stored.sweep.axes, np.asarray(stored.reflection))
    else:
        parameters = stored.parameters
        place = np.column_stack([stored.frequency_ghz, stored.theta_deg, stored.phi_deg, stored.geometry])
        batches = iter([np.column_stack([place, _parts(stored.reflection)])])

    def widened(batch: Floats) -> Floats:
        incidence, geometry, values = np.split(batch, [3, 3 + len(parameters)], axis=1)
        return np.column_stack([incidence, *(column for _, column in with_followers(parameters, geometry)), values])

    described: list[Parameter | Follower] = [*parameters, *(each for p in parameters for each in p.followers)]
    write_table(path, [*INCIDENCE, *map(header, described), *_VALUES], described, map(widened, batches))


def _parts(reflection: Complexes) -> Floats:
    values = reflection.reshape(-1, 4)
    return np.where(np.isnan(values), complex(math.nan, math.nan), values).view(float)


def grid_batches(axes: Sequence[Floats], reflection: Complexes | None) -> Iterator[Floats]:
    shape = [len(axis) for axis in axes]
    for start in range(0, math.prod(shape), _BATCH_ROWS):
        places = np.unravel_index(np.arange(start, min(start + _BATCH_ROWS, math.prod(shape))), shape)
        columns = [axis[place] for axis, place in zip(axes, places, strict=True)]
        yield np.column_stack(columns if reflection is None else [*columns, _parts(reflection[places])])


def write_table(
    path: Path, names: Sequence[str], parameters: Sequence[Parameter | Follower], batches: Iterator[Floats]
) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text_cell, names))
        for batch in batches:
            if not any(parameter.labels for parameter in parameters):
                row_format = ",".join(["%.12g"] * len(names)) + "\n"
                file.write((row_format * len(batch) % tuple(batch.ravel().tolist())).replace("nan", ""))
                continue
            columns = [[f"{value:.12g}".replace("nan", "") for value in column] for column in batch.T.tolist()]
            for place, parameter in enumerate(parameters, start=3):
                columns[place] = parameter_cells(parameter, batch[:, place])
            writer.writerows(zip(*columns, strict=True))


def _write_mat(stored: Database | Samples, path: Path) -> None:
    """A grid's `reflection` has the dimensions listed in `dimensions`, then reflected and incident x, y."""
    from scipy.io import savemat

    if isinstance(stored, Database):
        parameters, axes = stored.sweep.parameters, stored.sweep.axes
    else:
        parameters, axes = (
            stored.parameters,
            (stored.frequency_ghz, stored.theta_deg, stored.phi_deg, *stored.geometry.T),
        )
    names = [*INCIDENCE, *(parameter.name for parameter in parameters)]
    for name in names[3:]:
        if not (name.isascii() and name[0].isalpha()) or name in (*INCIDENCE, "dimensions", "units", "period_mm"):
            raise InputError(f"the parameter '{name}' cannot name a MATLAB variable here. Export to .csv instead.")
    variables: dict[str, object] = dict(zip(names, axes, strict=True))
    for parameter, axis in zip(parameters, axes[3:], strict=True):
        if parameter.labels:
            variables[parameter.name] = np.array(parameter.labels, dtype=object)[axis.round().astype(int)]
    if any(parameter.followers for parameter in parameters):
        geometry = grid_points(axes[3:]) if isinstance(stored, Database) else stored.geometry
        shape = stored.reflection.shape[:-2]
        for follower, values in with_followers(parameters, geometry)[len(parameters) :]:
            cells = np.array(follower.labels, object)[values.astype(int)] if follower.labels else values
            variables["_".join(filter(None, [follower.name, follower.unit]))] = np.resize(cells, shape)
    units = ["GHz", "deg", "deg", *(parameter.unit or "1" for parameter in parameters)]
    variables |= {"dimensions": np.array(names, dtype=object), "units": np.array(units, dtype=object)}
    variables |= {"reflection": np.asarray(stored.reflection), "period_mm": np.array(stored.period_mm)}
    with path.open("wb") as file:
        savemat(file, variables, oned_as="column")


def _tep(database: Database, name: str) -> str:
    sweep = database.sweep
    if swept := [parameter for parameter in sweep.parameters if len(parameter.values) > 1]:
        example = " ".join(f"--at {p.name}={p.labels[0] if p.labels else f'{p.values[0]:g}'}" for p in swept)
        raise InputError(f"a .tep file holds one geometry. Choose it, as in {example}.")
    if database.cell is not None and not database.cell.grounded:
        raise InputError("a .tep file needs the transmission of a cell without ground, which is not stored. Use .csv.")
    for axis, values in (("θ", sweep.theta_deg), ("φ", sweep.phi_deg)):
        if not np.allclose(values, np.linspace(values[0], values[-1], len(values)), rtol=0, atol=1e-6):
            raise InputError(
                f"a .tep file needs evenly spaced angles, and {axis} is not. Sweep it evenly, or use .csv."
            )
    reflection = np.asarray(database.reflection).reshape(-1, 2, 2)
    if np.isnan(reflection).any():
        raise InputError("a .tep file needs all four coefficients, and some are unknown. Use .csv or .mat.")
    _, theta, phi = grid_points(sweep.axes[:3]).T
    scattering = modes_from_fields(reflection, theta, phi).reshape(*sweep.shape[:3], 2, 2)
    return tep_text(name, sweep.frequency_ghz, sweep.theta_deg, sweep.phi_deg, scattering)
