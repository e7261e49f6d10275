"""The shapes that a user gives for an imported sweep, and what they tell about it."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.survey import maps_to_itself
from cellsurrogate.cells.outline import check_geometry, check_rows, is_boxes, probe_geometries, symmetry_of
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.cells.tables import EXPRESSION_KEYS, parameters_of
from cellsurrogate.formats.sweeps.findings import Findings
from cellsurrogate.formats.sweeps.points import Points
from cellsurrogate.specs.database import CellSpec
from cellsurrogate.specs.importing import ImportSpec
from cellsurrogate.specs.table import parse_spec, read_toml


def drawn_parameters(table: Mapping[str, Any] | None) -> set[str]:
    """The names that the shapes of a `[cell]` table use."""
    return parameters_of(table or {})


def drawn_units(table: Mapping[str, Any] | None) -> dict[str, str]:
    """Those of the parameters that the cell uses as angles, scales or components' values, by their lowered names."""
    if table is None:
        return {}
    with located("--cell"):
        cell = Cell.from_table(table, sorted(parameters_of(table)))
    return {name.lower(): unit for name, unit in cell.units.items() if unit != "mm"}


def drawn_cell(table: Mapping[str, Any], points: Points, is_grid: bool, findings: Findings) -> Cell:
    axes = points.axes[3:]
    with located("--cell"):
        cell = Cell.from_table(table, [axis.name for axis in axes], {axis.name: axis.labels for axis in axes})
        if is_grid:
            check_geometry(cell, [axis.levels for axis in axes])
        else:
            check_rows(cell, points.geometry)
    drawn = drawn_parameters(table)
    for axis in axes:
        if axis.name in drawn and axis.labels and axis.name not in cell.states:
            raise InputError(f"--cell: the shapes use {axis.name}, whose states are names. Use lengths alone.")
        if axis.unit and (unit := cell.units.get(axis.name)) not in (None, axis.unit):
            raise InputError(
                f"--cell: the shapes use {axis.name} as a value in {unit or 'plain numbers'}, and the files give it in "
                f"{axis.unit}. Correct the one or the other."
            )
        if axis.name not in drawn and axis.unit == "mm":
            findings.warn(f"No shape uses the length {axis.name}, so artwork will not follow it.")
    return cell


def symmetries(
    cell: Cell | None, drawn: set[str], points: Points, options: ImportSpec, findings: Findings
) -> tuple[Symmetry, bool]:
    """The stated symmetry or else that of the shapes, and whether a quarter turn leaves every geometry as it is."""
    if options.symmetry:
        is_square = "square" in options.symmetry
        findings.assume(f"The cell has the stated symmetry: {', '.join(options.symmetry)}.")
        return Symmetry(*(is_square or name in options.symmetry for name in vars(Symmetry()))), is_square
    # A parameter that the cell does not use may be a diode or a varactor, which would break its symmetry.
    if cell is None or not {axis.name for axis in points.axes[3:]} <= drawn:
        return Symmetry(), False
    axes = [axis.levels for axis in points.axes[3:]]
    symmetry = symmetry_of(cell, axes)
    is_square = symmetry.mirror_x and symmetry.mirror_y and _is_its_own_transpose(cell, axes)
    if symmetry.names:
        findings.assume(
            f"The cell has the symmetry of its shapes: {'square' if is_square else ', '.join(symmetry.names)}."
        )
    return symmetry, is_square


def _is_its_own_transpose(cell: Cell, axes: Sequence[Floats]) -> bool:
    if not is_boxes(cell, axes):
        return maps_to_itself(cell, probe_geometries(axes, 16), np.array([[0, 1], [1, 0]]))
    geometry = probe_geometries(axes, 64)
    for level in cell.metal_levels:
        boxes = cell.rectangles(level, geometry)
        distances = np.abs(boxes[:, :, None] - boxes[:, None, :, [1, 0, 3, 2]]).max(axis=-1)
        if distances.min(axis=-1).max() > 1e-9:
            return False
    return cell.period_mm[0] == cell.period_mm[1]


def with_followers_spelt_out(table: Any, points: Points) -> Any:
    """A `[cell]` table in which each size that follows an axis is a function of that axis."""
    if isinstance(table, Mapping):
        return {
            key: value
            if isinstance(value, str) and key not in EXPRESSION_KEYS
            else with_followers_spelt_out(value, points)
            for key, value in table.items()
        }
    if isinstance(table, list | tuple):
        return [with_followers_spelt_out(value, points) for value in table]
    for axis in points.axes[3:] if isinstance(table, str) else ():
        for follower in (each for each in axis.followers if len(each.along) == 1 and not each.labels):
            spelt = f"interp({axis.name}, {axis.levels.tolist()}, {follower.values.tolist()})"
            table = re.sub(rf"(?<![\w.]){follower.name}\b(?!\.)", spelt, table)
    return table


def cell_table(cell: Path | CellSpec | None) -> Mapping[str, Any] | None:
    """Of a file, the `[cell]` table. Its other tables are not looked at."""
    if not isinstance(cell, Path):
        return None if cell is None else cell.given()
    with located(cell):
        document = read_toml(cell)
        if "cell" not in document:
            raise InputError("it has no [cell] table. Give the period and the layers, as in a database spec.")
        with located("cell"):
            return parse_spec(document["cell"], CellSpec, cell.parent).given()
