"""A sweep from another tool, under the options of an import."""

import glob
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.formats.sweeps.importer import Imported, import_files
from cellsurrogate.formats.sweeps.options import ImportOptions
from cellsurrogate.specs.database import CellSpec
from cellsurrogate.specs.importing import ImportSpec
from cellsurrogate.specs.table import parse_spec, read_toml


def imported(files: Sequence[Path], spec: ImportSpec) -> Imported:
    """Each of `files` is a file, a folder or a pattern, since not every shell expands those."""
    found = [match for file in files for match in _matches(file)]
    given = {name: getattr(spec, name) for name in ImportSpec.model_fields if name not in ("unit", "cell")}
    return import_files(found, ImportOptions(**given, units=spec.unit, cell=_cell_table(spec.cell)))


def _matches(file: Path) -> list[Path]:
    return [file] if file.exists() else sorted(map(Path, glob.glob(str(file)))) or [file]


def _cell_table(cell: Path | CellSpec | None) -> Mapping[str, Any] | None:
    """Of a file, the `[cell]` table. Its other tables are not looked at."""
    if not isinstance(cell, Path):
        return None if cell is None else cell.given()
    with located(cell):
        document = read_toml(cell)
        if "cell" not in document:
            raise InputError("it has no [cell] table. Give the period and the layers, as in a database spec.")
        with located("cell"):
            return parse_spec(document["cell"], CellSpec, cell.parent).given()
