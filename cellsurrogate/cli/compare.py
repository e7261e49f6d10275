"""The commands `compare` and `train`."""

from pathlib import Path
from typing import Annotated

import typer

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.cli.designs import Folder, run_one, running
from cellsurrogate.cli.terminal import Force, Scheduler, WorkerCount

Subject = Annotated[
    Path, typer.Argument(metavar="SPEC", help="A database spec, a .zarr or .h5 store, or a design spec.")
]


def compare(
    spec: Subject,
    output: Folder,
    frequency_ghz: Annotated[float | None, typer.Option(help="Default: a design's first, or the middle one.")] = None,
    max_error_db: Annotated[float | None, typer.Option(help="For the choice. Default: a design's, or -40.")] = None,
    force: Force = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Report the accuracy and the cost of each model, and choose one."""
    run_one(
        "compare", output, force, workers, scheduler, spec=spec, frequency_ghz=frequency_ghz, max_error_db=max_error_db
    )


def train(
    spec: Subject,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The .zarr or .h5 store to write.")],
    source: Annotated[str | None, typer.Option(help='"database", or "solver" for random samples.')] = None,
    samples: Annotated[int | None, typer.Option(help="The most for an angle. Default: 2500.")] = None,
    seed: Annotated[int | None, typer.Option(help="Of the random samples and the splits. Default: 0.")] = None,
    force: Force = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Train an SVR, for all of a database or for what a design needs, and store it."""
    if not spec.exists():
        raise InputError(f"there is no file {spec}. Check the path.")
    from cellsurrogate.base.run import Run
    from cellsurrogate.database.stores.store import check_target
    from cellsurrogate.inputs.subject import subject_of, train_for
    from cellsurrogate.models.svr.store import save_svr
    from cellsurrogate.report.page import number

    check_target(output, force)
    given = {"source": source, "samples": samples, "seed": seed}
    with running(force, workers, scheduler) as options, located(spec):
        run = Run(options.workers, options.progress)
        model = train_for(subject_of(spec), {key: value for key, value in given.items() if value is not None}, run)
    save_svr(model, output, force=force)
    print(f"Wrote {output}: {len(model.fits)} angles and frequencies, {model.size_bytes / 1e6:.3g} MB.")
    print(f"On the test set, the error of ρxx and ρyy is {number(model.test_error_db, 1)} dB.")
