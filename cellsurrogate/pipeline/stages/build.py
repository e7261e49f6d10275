"""Getting the database that a spec names, and the `build` stage."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Literal

from cellsurrogate.base.errors import located
from cellsurrogate.database.blocks import Stacked
from cellsurrogate.database.building.cache import cache_folder, cached_database
from cellsurrogate.database.building.journal import SAMPLE_BYTES
from cellsurrogate.database.database import Database
from cellsurrogate.database.stores.store import open_database, save_database
from cellsurrogate.database.stores.target import check_space
from cellsurrogate.database.sweep import Sweep
from cellsurrogate.pipeline.stage import Run, Stage
from cellsurrogate.report.database.facts import summary
from cellsurrogate.report.page import Block
from cellsurrogate.specs.database import load_database_spec
from cellsurrogate.specs.table import SpecPath

__all__ = ["BuildStage", "cache_folder", "obtain_database"]


def obtain_database(path: Path, run: Run, frequencies_ghz: Sequence[float] | None = None) -> Database:
    """Open a store, or build a .toml spec in the cache. The result has just `frequencies_ghz`, rising, or else all."""
    if path.suffix.lower() == ".toml":
        plan = load_database_spec(path)
        with located(path):
            _, sweep = _narrowed(plan.sweep, frequencies_ghz)
            return cached_database(plan.cell, sweep, plan.accuracy, run.workers, run.progress)
    database = open_database(path)
    with located(path):
        indices, sweep = _narrowed(database.sweep, frequencies_ghz)
    return replace(database, sweep=sweep, reflection=Stacked([(database.reflection, index) for index in indices]))


def _narrowed(sweep: Sweep, frequencies_ghz: Sequence[float] | None) -> tuple[list[int], Sweep]:
    asked = sweep.frequency_ghz.tolist() if frequencies_ghz is None else frequencies_ghz
    indices = sorted({sweep.frequency_index(frequency_ghz) for frequency_ghz in asked})
    return indices, replace(sweep, frequency_ghz=sweep.frequency_ghz[indices])


class BuildStage(Stage):
    """Solves in the cache, so that it resumes, and so that a design of the same spec solves nothing again."""

    writes: ClassVar[tuple[str, ...]] = ("database.zarr", "database.h5")

    kind: Literal["build"]
    spec: SpecPath
    container: Literal["zarr", "h5"] = "zarr"

    def inputs(self) -> list[Path]:
        load_database_spec(self.spec)
        return [self.spec]

    def run(self, folder: Path, run: Run) -> list[Block]:
        plan, path = load_database_spec(self.spec), folder / f"database.{self.container}"
        check_space(path, plan.sweep.sample_count * SAMPLE_BYTES, "Use fewer points, or another disk.")
        database = cached_database(plan.cell, plan.sweep, plan.accuracy, run.workers, run.progress)
        save_database(database, path, progress=run.progress)
        return summary(database)
