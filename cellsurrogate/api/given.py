"""A spec as a program may give it: the path of a TOML file, a dict or an object."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.specs.table import Spec, parse_spec

FilePath: TypeAlias = str | PathLike[str]
Given: TypeAlias = FilePath | Mapping[str, Any]
Table = TypeVar("Table", bound=Spec)


@contextmanager
def spec_of(given: Given | Table, kind: type[Table]) -> Iterator[Table]:
    """Inside, messages name its file, if it has one."""
    with named(given):
        if isinstance(given, str | PathLike):
            yield kind.load(given)
        elif isinstance(given, Mapping):
            yield parse_spec(given, kind, Path())
        elif isinstance(given, kind):
            yield given
        else:
            raise InputError(f"the spec is a {type(given).__name__}. Give a path, a dict or a {kind.__name__}.")


def named(given: object) -> AbstractContextManager[None]:
    return located(given) if isinstance(given, str | PathLike) else nullcontext()
