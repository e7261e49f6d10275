"""What every stage of a pipeline, and the command behind it, has in common."""

import re
import signal
import threading
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar

from pydantic import field_validator

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.run import Run
from cellsurrogate.report.page import Block
from cellsurrogate.specs.table import Spec, files_named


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
        """The files whose contents decide the result. Loading them here finds bad input before any stage runs.

        A stage keeps what it loads, for `run`.
        """
        return list(files_named(self))

    def telling_names(self) -> list[str]:
        """The names of those inputs whose names decide the result too, as L=5mm.s1p does."""
        return []

    def needs(self) -> list[str]:
        """The names of the earlier stages whose output this one reads."""
        return []

    def check_needs(self, earlier: Mapping[str, "Stage"]) -> None:
        """Raise InputError unless the stages that it needs make what it takes from them."""

    @property
    def store(self) -> str | None:
        """The name of the database that it writes, if it does."""
        return None

    @abstractmethod
    def run(self, folder: Path, run: Run, earlier: Mapping[str, Path]) -> list[Block]:
        """Write the results into the empty `folder`, and return what the terminal should show.

        `earlier` gives, by name, the store of each stage before it, or else its folder.
        """
