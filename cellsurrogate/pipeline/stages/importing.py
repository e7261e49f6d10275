"""The `import` stage."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from cellsurrogate.base.run import Run
from cellsurrogate.database.stores.store import save_database
from cellsurrogate.formats.sweeps.files.sources import sweep_files
from cellsurrogate.formats.sweeps.importer import Imported, import_files
from cellsurrogate.pipeline.stage import Stage
from cellsurrogate.report.database.facts import understood
from cellsurrogate.report.page import Block
from cellsurrogate.specs.importing import ImportSpec
from cellsurrogate.specs.table import SpecPath, files_named, listed


class ImportStage(Stage, ImportSpec):
    writes = ("database.zarr",)

    kind: Literal["import"]
    files: Annotated[tuple[SpecPath, ...], BeforeValidator(listed, str | list[str]), Field(min_length=1)]

    @property
    def store(self) -> str:
        return self.writes[0]

    @cached_property
    def _imported(self) -> Imported:
        return import_files(self.files, self)

    def inputs(self) -> list[Path]:
        _ = self._imported
        plate = sweep_files([self.metal_reference]) if self.metal_reference else []
        return [*sweep_files(self.files), *plate, *files_named(self.cell)]

    def telling_names(self) -> list[str]:
        files = self.inputs()
        has_folders = len({file.parent for file in sweep_files(self.files)}) > 1
        return [f"{file.parent.name * (has_folders or '=' in file.parent.name)}/{file.name}" for file in files]

    def run(self, folder: Path, run: Run, earlier: Mapping[str, Path]) -> list[Block]:
        save_database(self._imported.stored, folder / self.store)
        return understood(self._imported)
