"""Building, importing and exporting databases."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cellsurrogate.api.given import FilePath, Given, spec_of
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.run import Run
from cellsurrogate.base.workers import LOCAL, Workers
from cellsurrogate.database.building import solver_job
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.inputs.databases import plan_of
from cellsurrogate.specs.database import DatabaseSpec
from cellsurrogate.specs.importing import ImportSpec
from cellsurrogate.specs.table import listed


def build_database(
    spec: Given | DatabaseSpec,
    path: FilePath | None = None,
    *,
    workers: Workers = LOCAL,
    force: bool = False,
    progress: Progress = silent,
) -> Database | Samples:
    """Solve a cell's sweep, as `cellsurrogate build` does. A spec with `[sampling]` gives Samples.

    Args:
        spec: A DatabaseSpec, a dict of its keys, or the path of its TOML file.
        path: A .zarr or .h5 store. The same call then resumes, or solves only the frequencies that the spec has
            gained. Without it, the database is in memory.
        workers: Where the work runs.
        force: Replace any other store at `path`.
        progress: It is called with a label, the steps done and the steps in all.
    """
    with spec_of(spec, DatabaseSpec) as given:
        plan = plan_of(given)
        if plan.goal:
            from cellsurrogate.models.sampling.solvers import sampled, with_our_solver

            job = with_our_solver(plan.cell, plan.sweep, plan.accuracy, plan.goal)
            return sampled(job, path, Run(workers, progress), force=force)
        return solver_job.build_database(
            plan.cell, plan.sweep, path, accuracy=plan.accuracy, workers=workers, force=force, progress=progress
        )


def build_from_spec(
    spec: FilePath, path: FilePath, *, workers: Workers = LOCAL, force: bool = False, progress: Progress = silent
) -> Database | Samples:
    """`build_database`, from a file to a store."""
    return build_database(spec, path, workers=workers, force=force, progress=progress)


def import_sweep(
    files: FilePath | Sequence[FilePath],
    options: Given | ImportSpec | None = None,
    *,
    add_to: Database | Samples | None = None,
    **keys: Any,
) -> Database | Samples:
    """Read a sweep that another tool solved into memory, as `cellsurrogate import` does.

    Args:
        files: Its exports, their folder, or a pattern.
        options: What the files cannot say.
        add_to: Earlier samples of the same cell, which the result then holds too.
        **keys: The same options, one by one.

    Returns:
        A Database, or Samples if the points fill no grid. Its `provenance` says what was assumed.
    """
    from cellsurrogate.inputs.additions import imported

    if not (paths := [Path(file) for file in listed(files)]):
        raise InputError("files is empty. Give the exports of one sweep, or their folder.")
    with spec_of(options or {}, ImportSpec) as spec:
        return imported(paths, spec.replace(**keys), add_to).stored


def export_database(
    database: Database | Samples, path: FilePath, *, at: Mapping[str, float | str] | None = None, force: bool = False
) -> None:
    """Write .csv, .mat or .tep, as `cellsurrogate export` does. `at` keeps one stored value of each parameter named."""
    from cellsurrogate.formats.sweeps import export

    export.check_output(Path(path), (".csv", ".mat", ".tep"), force)
    export.export_database(database, Path(path), {name: str(value) for name, value in (at or {}).items()})
