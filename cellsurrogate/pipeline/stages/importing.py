"""The `import` stage, and the checked options that it shares with the command."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, StrictBool, field_validator

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.database.database import Database
from cellsurrogate.database.stores.store import save_database, save_samples
from cellsurrogate.formats.sweeps.files.sources import sweep_files
from cellsurrogate.formats.sweeps.importer import Imported, import_files
from cellsurrogate.formats.sweeps.options import Angles, Flip, Holes, ImportOptions, Mode, SymmetryName, TimeConvention
from cellsurrogate.pipeline.stage import Run, Stage
from cellsurrogate.report.database.facts import describe
from cellsurrogate.report.page import Block, Table
from cellsurrogate.specs.database import CellSpec
from cellsurrogate.specs.table import Spec, SpecPath, parse_spec, read_toml

_SHOWN_READINGS = 24


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _words(value: Any) -> list[Any]:
    return [word.lower().replace("-", "_") if isinstance(word, str) else word for word in _listed(value)]


def _pair(value: Any) -> Any:
    return _listed(value) * 2 if len(_listed(value)) == 1 else value


class ImportKeys(Spec):
    """The options of `import`, under the same names. docs/import.md explains each."""

    period_mm: Annotated[tuple[PositiveFloat, PositiveFloat], BeforeValidator(_pair)] | None = None
    frequency_ghz: PositiveFloat | None = None
    theta_deg: Annotated[float, Field(ge=0, lt=90)] | None = None
    phi_deg: float | None = None
    columns: tuple[str, ...] = ()
    rename: dict[str, str] = Field(default_factory=dict)
    ignore: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    unit: dict[str, str] = Field(default_factory=dict)
    discrete: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    dimensions: tuple[str, ...] = ()
    modes: Annotated[tuple[Mode, ...], BeforeValidator(_words)] = ()
    flip: Annotated[tuple[Flip, ...], BeforeValidator(_words)] = ()
    angles: Angles | None = None
    time_convention: TimeConvention | None = None
    deembed_mm: float | None = None
    metal_reference: SpecPath | None = None
    symmetry: Annotated[tuple[SymmetryName, ...], BeforeValidator(_words)] = ()
    cell: SpecPath | None = None
    holes: Holes | None = None
    allow_gain: StrictBool = False

    @field_validator("modes")
    @classmethod
    def _one_pair(cls, modes: tuple[Mode, ...]) -> tuple[Mode, ...]:
        if len(modes) > 1 and sorted(modes) not in (["te", "tm"], ["x", "y"]):
            raise InputError("give the first mode, or both in their order: te,tm or tm,te or x,y or y,x.")
        return modes

    def to_options(self) -> ImportOptions:
        given = {name: getattr(self, name) for name in ImportKeys.model_fields if name not in ("unit", "cell")}
        return ImportOptions(**given, units=self.unit, cell=None if self.cell is None else _cell_table(self.cell))


def _cell_table(path: Path) -> Mapping[str, Any]:
    """The `[cell]` table of any spec. Its other tables are not looked at."""
    with located(path):
        document = read_toml(path)
        if "cell" not in document:
            raise InputError("it has no [cell] table. Give the period and the layers, as in a database spec.")
        with located("cell"):
            spec = parse_spec(document["cell"], CellSpec, path.parent)
    layers = [{**dict(layer), "metal": [dict(shape) for shape in layer.metal]} for layer in spec.layers]
    return {**dict(spec), "layers": layers}


def import_to(files: Sequence[Path], keys: ImportKeys, path: Path, force: bool = False) -> list[Block]:
    """Import and save. Returns what was understood and assumed."""
    imported = import_files(files, keys.to_options())
    if isinstance(imported.stored, Database):
        save_database(imported.stored, path, force=force)
    else:
        save_samples(imported.stored, path, force=force)
    return _understood(imported)


def _understood(imported: Imported) -> list[Block]:
    rows = list(imported.readings[:_SHOWN_READINGS])
    if rest := len(imported.readings) - len(rows):
        rows.append((f"{rest:,} more", ""))
    blocks: list[Block] = [Table("What the files hold", ("Column or setting", "Read as"), rows)]
    for block in describe(imported.stored):
        # The source's description repeats the table above.
        if isinstance(block, Table):
            block = Table(block.caption, block.columns, [row for row in block.rows if row[0] != "Source"])
        blocks.append(block)
    return blocks


class ImportStage(Stage, ImportKeys):
    writes: ClassVar[tuple[str, ...]] = ("database.zarr",)

    kind: Literal["import"]
    files: Annotated[tuple[SpecPath, ...], BeforeValidator(_listed), Field(min_length=1)]

    def inputs(self) -> list[Path]:
        import_files(self.files, self.to_options())
        plate = sweep_files([self.metal_reference]) if self.metal_reference else []
        return [*sweep_files(self.files), *plate, *([self.cell] if self.cell else [])]

    def run(self, folder: Path, run: Run) -> list[Block]:
        return import_to(self.files, self, folder / "database.zarr")
