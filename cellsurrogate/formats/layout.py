"""layout.csv: `x_mm` and `y_mm` of each cell's centre, then one column per geometry parameter and follower."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.base.errors import InputError, located, suggestion
from cellsurrogate.database.followers import Follower
from cellsurrogate.database.sweep import Parameter, with_followers
from cellsurrogate.formats.results import write_csv
from cellsurrogate.formats.text.decoding import as_text_cell
from cellsurrogate.formats.text.numerals import number, quantity
from cellsurrogate.formats.text.table import Column, Table, read_table
from cellsurrogate.formats.text.unit_names import split_unit, unit_named

# A row may lie this part of the cell spacing from its cell's centre, as after rounding in a spreadsheet.
_POSITION_TOLERANCE = 0.02


def write_layout(path: Path, x_mm: Floats, y_mm: Floats, geometry: Floats, parameters: Sequence[Parameter]) -> None:
    """`x_mm` and `y_mm` are (n,), and `geometry` is (n, parameters). States with names are written by name."""
    described = with_followers(parameters, geometry)
    columns = [_digits(x_mm), _digits(y_mm), *(parameter_cells(*pair) for pair in described)]
    write_csv(path, ["x_mm", "y_mm", *(parameter.name for parameter, _ in described)], zip(*columns, strict=True))


def parameter_cells(parameter: Parameter | Follower, values: Floats) -> list[str]:
    """A parameter's values as the cells of a CSV file."""
    if parameter.labels:
        return [as_text_cell(parameter.labels[round(value)]) for value in values.tolist()]
    return _digits(values)


def read_layout(path: Path, x_mm: Floats, y_mm: Floats, parameters: Sequence[Parameter]) -> Floats:
    """The geometry (n, parameters) of the cells at `x_mm`, `y_mm`, for any order of the file's rows and columns.

    It is NaN for a cell that the file leaves out.
    """
    table = read_table(path)
    with located(path):
        return _geometry(table, x_mm, y_mm, parameters)


def layout_from_columns(
    columns: Mapping[str, ArrayLike], x_mm: Floats, y_mm: Floats, parameters: Sequence[Parameter]
) -> Floats:
    """The same for columns in memory. Messages count their rows as lines, from 0."""
    arrays = {name: np.asarray(values) for name, values in columns.items()}
    if (
        len(shapes := {array.shape for array in arrays.values()}) != 1
        or len(shape := shapes.pop()) != 1
        or not shape[0]
    ):
        raise InputError("its columns are not lists of one length. Give each a value for every cell.")
    table = Table(tuple(map(_as_column, arrays, arrays.values())), np.arange(shape[0]))
    return _geometry(table, x_mm, y_mm, parameters)


def _as_column(name: str, values: NDArray[Any]) -> Column:
    if values.dtype.kind in "iuf":
        return Column(name, values.astype(float))
    texts = tuple(map(str, values))
    return Column(name, np.array([number(text) for text in texts]), texts)


def _geometry(table: Table, x_mm: Floats, y_mm: Floats, parameters: Sequence[Parameter]) -> Floats:
    taken: list[int] = []
    names = [parameter.name for parameter in parameters]
    x, y = (_column(table, axis, taken, others=names) for axis in ("x_mm", "y_mm"))
    columns = [_column(table, name, taken, others=names) for name in names]
    positions = np.column_stack([_in_unit(table, x, "mm"), _in_unit(table, y, "mm")])
    rows, given = _rows_of_cells(positions, np.column_stack([x_mm, y_mm]), table.lines)
    if not (parameters or given.all()):
        raise InputError(
            f"it has {len(rows)} of {len(given)} cells, which are all alike. Leave cells out by keep-outs."
        )
    geometry = np.empty((len(rows), len(parameters)))
    for place, (column, parameter) in enumerate(zip(columns, parameters, strict=True)):
        geometry[:, place] = (_states if parameter.labels else _sizes)(table, column, parameter)[rows]
    for follower, values in with_followers(parameters, geometry)[len(parameters) :]:
        if follower.name in table.headers and not follower.labels:
            _check_follows(table, rows, follower, values)
    whole = np.full((len(given), len(parameters)), np.nan)
    whole[given] = geometry
    return whole


def _check_follows(table: Table, rows: Ints, follower: Parameter | Follower, expected: Floats) -> None:
    """An edited follower describes a cell that the database does not hold."""
    given = _in_unit(table, table.headers.index(follower.name), follower.unit)[rows]
    slack = 0.02 * np.ptp(follower.values) + 1e-3 * np.abs(expected)
    if len(wrong := np.flatnonzero(np.abs(given - expected) > slack)):
        raise InputError(
            f"line {table.lines[rows[wrong[0]]]}{_more(wrong)}: {follower.name} is {given[wrong[0]]:.6g}, but in the "
            f"database it follows from the other columns, as {expected[wrong[0]]:.6g}. Correct or remove it."
        )


def _digits(values: Floats) -> list[str]:
    return [f"{value + 0.0:.12g}" for value in values.tolist()]


def _column(table: Table, name: str, taken: list[int], others: Sequence[str]) -> int:
    """The column called `name`: exactly, or else without its unit, or else in another letter case."""
    bare = name.removesuffix("_mm")
    free = {
        index: header
        for index, header in enumerate(table.headers)
        if index not in taken and (header == name or header not in others)
    }
    stems = {index: split_unit(header)[0] for index, header in free.items()}
    for found in (
        [index for index in free if free[index] == name],
        [index for index in free if stems[index] in (name, bare)],
        [index for index in free if {free[index].lower(), stems[index].lower()} & {name.lower(), bare.lower()}],
    ):
        if len(found) > 1:
            raise InputError(f"columns {found[0] + 1} and {found[1] + 1} both give '{name}'. Keep one of them.")
        if found:
            taken.append(found[0])
            return found[0]
    held = f"the columns are: {', '.join(table.headers)}" if any(table.headers) else "no header fits the rows"
    raise InputError(f"there is no column '{name}'; {held}. Head the columns {', '.join(['x_mm', 'y_mm', *others])}.")


def _in_unit(table: Table, column: int, base: str) -> Floats:
    cells = table.columns[column]
    word = split_unit(cells.header)[1]
    readings = [quantity(text, table.decimal_mark) for text in cells.texts or ()]
    if readings and all(readings) and len(words := {reading[1] for reading in readings if reading}) == 1:
        word, values = words.pop(), np.array([reading[0] for reading in readings if reading])
    else:
        values = table.numbers(column)
    unit = unit_named(word)
    if not word or word == base:
        return values
    if unit is None or unit.base != base:
        raise InputError(f"column '{table.headers[column]}' is in {word}. Give it in {base or 'plain numbers'}.")
    return values * unit.scale


def _rows_of_cells(positions: Floats, centres: Floats, lines: Ints) -> tuple[Ints, Bools]:
    """The rows in the order of their cells, and which cells have one."""
    from scipy.spatial import KDTree

    tree = KDTree(centres)
    spacing = tree.query(centres[:1], k=2)[0][0, 1] if len(centres) > 1 else 1.0
    distance, cells = tree.query(np.clip(positions, -1e12, 1e12))
    if len(foreign := np.flatnonzero(distance > _POSITION_TOLERANCE * spacing)):
        row = foreign[0]
        raise InputError(
            f"line {lines[row]}: the aperture has no cell at {_place(positions[row])}; the nearest is at "
            f"{_place(centres[cells[row]])}{_more(foreign)}. Check the spec's aperture and the cell's period."
        )
    counts = np.bincount(cells, minlength=len(centres))
    if len(repeated := np.flatnonzero(counts > 1)):
        first, second = lines[cells == repeated[0]][:2]
        raise InputError(
            f"lines {first} and {second} both give the cell at {_place(centres[repeated[0]])}{_more(repeated)}. "
            "Keep one row for each cell."
        )
    return np.argsort(cells), counts > 0


def _sizes(table: Table, column: int, parameter: Parameter) -> Floats:
    values = _in_unit(table, column, parameter.unit)
    low, high = parameter.bounds
    if parameter.discrete:
        allowed = parameter.values[np.searchsorted((parameter.values[1:] + parameter.values[:-1]) / 2, values)]
        rule = f"is none of its states. Use one of: {', '.join(f'{value:g}' for value in parameter.values)}"
    else:
        allowed = np.clip(values, low, high)
        rule = f"lies outside the database's range of {low:g} to {high:g}. Correct it, or widen the sweep"
    if len(wrong := np.flatnonzero(np.abs(values - allowed) > 1e-6 * max(abs(low), abs(high)))):
        raise InputError(
            f"line {table.lines[wrong[0]]}{_more(wrong)}: {parameter.name} = {values[wrong[0]]:.8g} {rule}."
        )
    return allowed


def _states(table: Table, column: int, parameter: Parameter) -> Floats:
    cells = table.columns[column]
    # A name such as "01" reaches us as a number, and a spreadsheet rewrites it as one.
    index_of: dict[str | float, int] = {number(label): index for index, label in enumerate(parameter.labels)}
    index_of |= {label.lower(): index for index, label in enumerate(parameter.labels)}
    index_of |= {label: index for index, label in enumerate(parameter.labels)}
    states = np.empty(len(table.lines))
    for row, value in enumerate(cells.numbers.tolist()):
        text = cells.texts[row] if cells.texts else f"{value:g}".replace("nan", "")
        state = next((index_of[key] for key in (text, text.lower(), value) if key in index_of), None)
        if state is None:
            raise InputError(
                f"line {table.lines[row]}: '{text}' is no state of {parameter.name}. "
                + suggestion(text, parameter.labels)
            )
        states[row] = parameter.values[state]
    return states


def _place(position: Floats) -> str:
    return f"({position[0]:g}, {position[1]:g}) mm"


def _more(cases: Ints) -> str:
    return f" (and {len(cases) - 1} more)" if len(cases) > 1 else ""
