"""What commands print, and the options that they share."""

import time
from collections.abc import Iterable
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from cellsurrogate.report.page import Block, Notice, Paragraph, Table

if TYPE_CHECKING:
    from rich.progress import Progress as Bars
    from rich.progress import TaskID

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


class ProgressBars:
    """A Progress: bars on a terminal, and in a log a line on standard error for each tenth of a step that lasts."""

    def __init__(self) -> None:
        from rich.console import Console

        self._console = Console(stderr=True, markup=False, highlight=False)
        self._bars: Bars | None = None
        self._tasks: dict[str, TaskID] = {}
        self._logged: dict[str, tuple[int, float]] = {}

    def __call__(self, label: str, done: int, total: int) -> None:
        (self._draw if self._console.is_terminal else self._log)(label, done, total)

    def show(self, blocks: Iterable[Block]) -> None:
        """Bars that are still live would redraw themselves over the text, so they end first."""
        self.close()
        show(blocks)

    def close(self) -> None:
        if self._bars:
            self._bars.stop()
        self._bars, self._tasks = None, {}

    def _draw(self, label: str, done: int, total: int) -> None:
        if self._bars is None:
            from rich import progress

            self._bars = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(elapsed_when_finished=True),
                console=self._console,
            )
            self._bars.start()
        if label not in self._tasks:
            self._tasks[label] = self._bars.add_task(label)
        self._bars.update(self._tasks[label], completed=done, total=total)

    def _log(self, label: str, done: int, total: int) -> None:
        tenth, (last_tenth, last_time) = 10 * done // max(total, 1), self._logged.get(label, (-1, 0.0))
        if tenth != last_tenth and (tenth == 10 or time.monotonic() - last_time > 2):
            self._logged[label] = (tenth, time.monotonic())
            self._console.print(f"{label}: {done}/{total}", soft_wrap=True)


def progress_bars() -> closing[ProgressBars]:
    return closing(ProgressBars())
