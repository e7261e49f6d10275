"""The `build` stage."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Literal

from cellsurrogate.base.run import Run
from cellsurrogate.database.building.journal import SAMPLE_BYTES
from cellsurrogate.database.stores.store import save_database
from cellsurrogate.database.stores.target import check_space
from cellsurrogate.inputs.databases import DatabasePlan, load_database_spec
from cellsurrogate.pipeline.stage import Stage
from cellsurrogate.report.database.facts import summary
from cellsurrogate.report.page import Block
from cellsurrogate.specs.database import with_outline_files
from cellsurrogate.specs.table import SpecPath


class BuildStage(Stage):
    """Solves in the cache, so that it resumes, and so that a design of the same spec solves nothing again."""

    writes = ("database.zarr", "database.h5")

    kind: Literal["build"]
    spec: SpecPath
    container: Literal["zarr", "h5"] = "zarr"

    @property
    def store(self) -> str:
        return f"database.{self.container}"

    @cached_property
    def _plan(self) -> DatabasePlan:
        return load_database_spec(self.spec)

    def inputs(self) -> list[Path]:
        _ = self._plan
        return with_outline_files([self.spec])

    def run(self, folder: Path, run: Run, earlier: Mapping[str, Path]) -> list[Block]:
        plan, path = self._plan, folder / self.store
        count = plan.goal.max_samples if plan.goal else plan.sweep.sample_count
        check_space(path, count * SAMPLE_BYTES, "Use fewer points, or another disk.")
        database = plan.cached(run)
        save_database(database, path, progress=run.progress)
        return summary(database)
