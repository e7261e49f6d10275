"""What every stage of a pipeline, and the command behind it, has in common."""

import re
import signal
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from pydantic import field_validator

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.workers import LOCAL, Workers
from cellsurrogate.report.page import Block
from cellsurrogate.specs.table import Spec, files_named


@dataclass(frozen=True)
class Run:
    """How a stage is run. `earlier` gives the output folder of each stage before it, by name.

    `checkpoints` is a folder that outlives an interrupted run with the same inputs, and is removed on success.
    """

    checkpoints: Path
    workers: Workers = LOCAL
    progress: Progress = silent
    earlier: Mapping[str, Path] = field(default_factory=dict)
    #: Shows at once what should not wait for the end of the stage.
    tell: Callable[[Sequence[Block]], None] = lambda blocks: None


class Interruption(KeyboardInterrupt):
    """Ctrl-C, after which the stage has written what it had. `blocks` are for the terminal."""

    def __init__(self, blocks: Sequence[Block], *, finished: bool = False) -> None:
        super().__init__()
        self.blocks, self.finished = blocks, finished


@contextmanager
def interrupts_held() -> Iterator[list[int]]:
    """Let results be written whole. Each Ctrl-C is noted in the list, for the caller to act on."""
    held: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield held
        return
    previous = signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
    try:
        yield held
    finally:
        signal.signal(signal.SIGINT, previous)


class Stage(Spec):
    """One `[[stages]]` table. A subclass adds `kind: Literal[...]` and its own keys."""

    #: The files and folders that `run` may write, so that a clash is found before the work.
    writes: ClassVar[tuple[str, ...]]

    name: str

    @field_validator("name")
    @classmethod
    def _names_a_folder(cls, name: str) -> str:
        if not re.fullmatch(r"\w[\w-]*", name):
            raise InputError(f"'{name}' cannot name a stage's folder. Use letters, digits, - and _.")
        return name

    def inputs(self) -> list[Path]:
        """The files whose contents decide the result. Loading them here finds bad input before any stage runs."""
        return list(files_named(self))

    def needs(self) -> list[str]:
        """The names of the earlier stages whose output this one reads."""
        return []

    @abstractmethod
    def run(self, folder: Path, run: Run) -> list[Block]:
        """Write the results into the empty `folder`, and return what the terminal should show."""
