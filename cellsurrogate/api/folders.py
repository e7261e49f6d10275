"""The commands that write a folder, as functions."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from cellsurrogate.api.given import FilePath
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.workers import LOCAL, Workers
from cellsurrogate.pipeline import running
from cellsurrogate.pipeline.output import Output


def run_design(
    spec: FilePath,
    folder: FilePath,
    *,
    layout: FilePath | None = None,
    workers: Workers = LOCAL,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """As `cellsurrogate design`, or as `analyze` if a `layout` file is given. Returns what results.json holds."""
    kind, given = ("design", None) if layout is None else ("analyze", Path(layout))
    running.run_command(kind, Path(folder), running.Options(force, workers, progress), spec=Path(spec), layout=given)
    return json.loads((Path(folder) / "results.json").read_text(encoding="utf-8"))


def run_pipeline(
    pipeline: FilePath, folder: FilePath, *, workers: Workers = LOCAL, force: bool = False, progress: Progress = silent
) -> None:
    """As `cellsurrogate run`."""
    running.run_pipeline(Path(pipeline), Path(folder), running.Options(force, workers, progress))


def save(
    write: Callable[[Path], None], folder: FilePath, names: Sequence[str], inputs: Sequence[Path], force: bool
) -> None:
    """Publish what `write` makes with a command's care. No pipeline reuses it, since it has no key."""

    def work(staging: Path, run: object) -> list[Any]:
        write(staging)
        return []

    running.execute(work, Output(Path(folder), names, "", inputs), running.Options(force))
