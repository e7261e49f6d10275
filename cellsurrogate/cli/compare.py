"""The commands `compare` and `train`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.cli.designs import Folder, run_one, running
from cellsurrogate.cli.terminal import Force, Scheduler, WorkerCount, show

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
    model: Annotated[Literal["svr", "rational"], typer.Option(help="What to train.")] = "svr",
    source: Annotated[str | None, typer.Option(help='"database", or "solver" for random samples.')] = None,
    samples: Annotated[
        int | None, typer.Option(help="The most for an angle (2500), or for a rational model (2000).")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Of the random samples and the splits. Default: 0.")] = None,
    force: Force = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Train an SVR or a rational model, for all of a database or for what a design needs, and store it."""
    if not spec.exists():
        raise InputError(f"there is no file {spec}. Check the path.")
    from cellsurrogate.base.run import Run
    from cellsurrogate.database.stores.store import check_target
    from cellsurrogate.inputs.subject import fit_for, subject_of, train_for
    from cellsurrogate.models.rational.store import save_rational
    from cellsurrogate.models.svr.store import save_svr
    from cellsurrogate.report.page import Notice, Paragraph, number

    check_target(output, force)
    if model == "rational":
        if source is not None or seed is not None:
            raise InputError("--source and --seed are for the SVR. Leave them out.")
        with running(force, workers, scheduler) as options, located(spec):
            fitted = fit_for(subject_of(spec), samples, Run(options.workers, options.progress))
        save_rational(fitted, output, force=force)
        wrote = f"Wrote {output}: {fitted.sample_count:,} samples, with an estimated error of {fitted.error_db:.1f} dB."
        show([Paragraph(wrote), *map(Notice, fitted.warnings)])
        return
    given = {"source": source, "samples": samples, "seed": seed}
    with running(force, workers, scheduler) as options, located(spec):
        run = Run(options.workers, options.progress)
        svr = train_for(subject_of(spec), {key: value for key, value in given.items() if value is not None}, run)
    save_svr(svr, output, force=force)
    print(f"Wrote {output}: {len(svr.fits)} angles and frequencies, {svr.size_bytes / 1e6:.3g} MB.")
    print(f"On the test set, the error of ρxx and ρyy is {number(svr.test_error_db, 1)} dB.")
