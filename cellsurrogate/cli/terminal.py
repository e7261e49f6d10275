"""What commands print, and the options that they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from cellsurrogate.base.progress import Progress
from cellsurrogate.report.page import Block, Notice, Paragraph, Table

Force = Annotated[bool, typer.Option("--force", help="Replace output that is already there.")]
WorkerCount = Annotated[int | None, typer.Option("--workers", min=1, help="Local workers. Default: all cores.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run tasks on this Dask scheduler.")
]

_STYLES = {"reached": "green", "warning": "yellow", "missed": "bold red"}


def show(blocks: Iterable[Block]) -> None:
    """Print a report's text and tables. Nothing in them is read as markup."""
    from rich import box, table
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    for block in blocks:
        if isinstance(block, Paragraph):
            console.print(block.text, soft_wrap=True)
        elif isinstance(block, Notice):
            prefix = "Warning: " if block.level == "warning" else ""
            console.print(prefix + block.text, style=_STYLES[block.level], soft_wrap=True)
        elif isinstance(block, Table):
            grid = table.Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
            for column in block.columns:
                grid.add_column(column, overflow="fold")
            for row in block.rows:
                grid.add_row(*row)
            console.print(f"\n{block.caption}", style="bold", soft_wrap=True)
            console.print(grid)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Bars on a terminal. In a log, a line on standard error for each tenth of any step that takes a while."""
    import time

    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    tasks: dict[str, progress.TaskID] = {}
    logged: dict[str, tuple[int, float]] = {}

    def draw(label: str, done: int, total: int) -> None:
        if label not in tasks:
            tasks[label] = bars.add_task(label)
        bars.update(tasks[label], completed=done, total=total)

    def log(label: str, done: int, total: int) -> None:
        tenth, (last_tenth, last_time) = 10 * done // max(total, 1), logged.get(label, (-1, 0.0))
        if tenth != last_tenth and (tenth == 10 or time.monotonic() - last_time > 2):
            logged[label] = (tenth, time.monotonic())
            console.print(f"{label}: {done}/{total}", soft_wrap=True)

    if not console.is_terminal:
        yield log
        return
    with progress.Progress(*columns, console=console) as bars:
        yield draw
