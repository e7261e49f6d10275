"""How long work says where it is, without printing."""

from collections.abc import Callable
from typing import TypeAlias

#: Called with what is being done, the steps finished, and the steps in all.
Progress: TypeAlias = Callable[[str, int, int], None]


def silent(label: str, done: int, total: int) -> None:
    """The Progress of a caller that does not watch."""
