"""The commands, as functions for a Python program."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from cellsurrogate.base.errors import located
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.workers import LOCAL, Workers
from cellsurrogate.database.building.solver_job import build_database
from cellsurrogate.database.database import Database
from cellsurrogate.pipeline import running
from cellsurrogate.specs.database import load_database_spec


def build_from_spec(
    spec: str | PathLike[str],
    path: str | PathLike[str],
    *,
    workers: Workers = LOCAL,
    force: bool = False,
    progress: Progress = silent,
) -> Database:
    """As `cellsurrogate build SPEC -o PATH`."""
    plan = load_database_spec(Path(spec))
    with located(spec):
        return build_database(
            plan.cell, plan.sweep, Path(path), accuracy=plan.accuracy, workers=workers, force=force, progress=progress
        )


def run_design(
    spec: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    layout: str | PathLike[str] | None = None,
    workers: Workers = LOCAL,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """As `cellsurrogate design`, or as `analyze` if a `layout` file is given. Returns what results.json holds."""
    kind, given = ("design", None) if layout is None else ("analyze", Path(layout))
    running.run_command(kind, Path(folder), running.Options(force, workers, progress), spec=Path(spec), layout=given)
    return json.loads((Path(folder) / "results.json").read_text(encoding="utf-8"))


def run_pipeline(
    pipeline: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    workers: Workers = LOCAL,
    force: bool = False,
    progress: Progress = silent,
) -> None:
    """As `cellsurrogate run`."""
    running.run_pipeline(Path(pipeline), Path(folder), running.Options(force, workers, progress))
