"""How long work is run: where, who watches, and where it may leave checkpoints."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.workers import LOCAL, Workers


@dataclass(frozen=True)
class Run:
    """`checkpoints` is a folder that outlives an interrupted run with the same inputs. Without it nothing is kept.

    `remark` and `warn` show at once what should not wait for the result, which holds it too.
    """

    workers: Workers = LOCAL
    progress: Progress = silent
    checkpoints: Path | None = None
    remark: Callable[[str], None] = lambda text: None
    warn: Callable[[str], None] = lambda text: None

    def checkpoint(self, name: str) -> Path | None:
        return self.checkpoints and self.checkpoints / name
