"""Named arrays with attributes, in either container. Every kind of store is one such group."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellsurrogate import __version__
from cellsurrogate.base.errors import InputError, RunError
from cellsurrogate.cells.tables import is_of_first_release
from cellsurrogate.database.blocks import Box, LazyValues, blocks_of, box_shape, relative, whole
from cellsurrogate.database.stores.container import ChunkReader, Layout, Variable, container_for, header_of
from cellsurrogate.database.stores.target import (
    FORMAT,
    Target,
    check_space,
    check_target,
    claim,
    work_folder,
    write_failure,
)

#: Version 2 differs only in that its cell has keys which the first release would pass over, or not know.
FORMAT_VERSION = 2
_RESERVED = ("format", "format_version", "kind", "written_by", "variables", "json_attributes")
_REMEDY = "Restore it from a copy, or make it again."


class DamagedStoreError(InputError):
    """A store of ours whose contents are not as they were written."""


class StoredArray(LazyValues):
    """An array on disk. Its file is open only during a read, and each chunk that is read is checked."""

    def __init__(self, path: Path, name: str, layout: Layout, stamp: tuple[int, ...]) -> None:
        self._path, self._name, self._stamp = path.resolve(), name, stamp
        self.shape, self.dtype, self._chunk_shape = layout.shape, layout.dtype, layout.chunk_shape
        self.dimensions = layout.dimensions

    def read(self, box: Box) -> NDArray[Any]:
        values = np.empty(box_shape(box), self.dtype)
        with self._reader() as read:
            for chunk in blocks_of(self.shape, self._chunk_shape, box):
                try:
                    stored = read(chunk)
                except ValueError as error:
                    raise DamagedStoreError(f"{self._path}: {self._problem(chunk, error)}. {_REMEDY}") from error
                values[relative(chunk, box)] = stored[relative(box, chunk)]
        return values

    def damage(self, index: int | None = None) -> list[str]:
        """What is wrong with each chunk that cannot be read, at one index of the first axis or at all."""
        box = whole(self.shape) if index is None else (slice(index, index + 1), *whole(self.shape[1:]))
        found = []
        with self._reader() as read:
            for chunk in blocks_of(self.shape, self._chunk_shape, box):
                try:
                    read(chunk)
                except ValueError as error:
                    found.append(self._problem(chunk, error))
        return found

    def _problem(self, chunk: Box, error: ValueError) -> str:
        place = ", ".join(f"{side.start}:{side.stop}" for side in chunk)
        return f"the chunk {self._name}[{place}] is damaged: {error}"

    @contextmanager
    def _reader(self) -> Iterator[ChunkReader]:
        try:
            with _readable(self._path), container_for(self._path).chunks(self._path, self._name) as read:
                yield read
        finally:
            # The same index may mean another frequency in a store that took this one's place.
            if _stamp(self._path) != self._stamp:
                raise InputError(f"{self._path}: was replaced or removed after it was opened. Open it again.")


@dataclass(frozen=True)
class Group:
    kind: str
    arrays: Mapping[str, StoredArray]
    attributes: Mapping[str, Any]


def open_group(path: str | PathLike[str]) -> Group:
    path = Path(path)
    if not path.exists():
        if work_folder(path).is_dir():
            raise InputError(f"{path}: is unfinished. Wait for its writer, or run the same command again to finish it.")
        raise InputError(f"{path}: there is no such store. Check the path, or make one with `build` or `import`.")
    foreign = InputError(f"{path}: is not a cellsurrogate store. Make one with `build` or `import`.")
    stamp = _stamp(path)
    if not stamp:
        raise foreign
    with _readable(path):
        attributes, layouts = container_for(path).describe(path)
        if attributes.get("format") != FORMAT:
            raise foreign
        if attributes["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path}: has format version {attributes['format_version']}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade cellsurrogate."
            )
        arrays = {name: StoredArray(path, name, layouts[name], stamp) for name in json.loads(attributes["variables"])}
        decoded = {name: json.loads(attributes[name]) for name in json.loads(attributes["json_attributes"])}
        own = {name: value for name, value in attributes.items() if name not in _RESERVED}
        return Group(attributes["kind"], arrays, own | decoded)


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = header_of(path).stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    """The libraries raise errors of many types for a broken file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error
    except Exception as error:
        raise DamagedStoreError(
            f"{path}: is damaged, or is not a store ({type(error).__name__}: {error}). {_REMEDY}"
        ) from error


def write_group(target: Target, kind: str, variables: Mapping[str, Variable], attributes: Mapping[str, Any]) -> None:
    """Stream the arrays to disk and put the store in its place. Attributes are any JSON values."""
    if clashes := set(attributes) & set(_RESERVED):
        raise ValueError(f"the attribute names {sorted(clashes)} are reserved")
    # HDF5 attributes cannot nest, so both containers hold whatever is not plain as JSON text.
    encoded = {name: json.dumps(value) for name, value in attributes.items() if not _is_plain(value)}
    header: dict[str, Any] = {
        "format": FORMAT,
        "format_version": 1 if is_of_first_release(attributes.get("cell")) else FORMAT_VERSION,
        "kind": kind,
        "written_by": f"cellsurrogate {__version__}",
        "variables": json.dumps(list(variables)),
        "json_attributes": json.dumps(list(encoded)),
    }
    target.check_names(variables)
    container_for(target.draft).write(target.draft, variables, {**header, **attributes, **encoded})
    target.publish()


def _is_plain(value: Any) -> bool:
    return value.isprintable() if type(value) is str else type(value) is float and math.isfinite(value)


def save_group(
    path: str | PathLike[str], kind: str, variables: Mapping[str, Variable], attributes: Mapping[str, Any], force: bool
) -> None:
    path = Path(path)
    with claim(path) as target:
        check_target(path, force)
        size = sum(math.prod(variable.values.shape) * variable.dtype.itemsize for variable in variables.values())
        check_space(path, size, "Free some, or choose another disk.")
        try:
            write_group(target, kind, variables, attributes)
        except OSError as error:
            raise RunError(f"{path}: {write_failure(error)} Nothing was changed.") from error


def save_arrays(
    path: str | PathLike[str],
    kind: str,
    arrays: Mapping[str, ArrayLike],
    attributes: Mapping[str, Any],
    *,
    force: bool = False,
) -> None:
    """Store a few arrays of any shape, and JSON attributes, under a `kind` that `open_arrays` must ask for."""
    variables = {
        name: Variable(np.asarray(values), tuple(f"{name}_axis{axis}" for axis in range(np.ndim(values))))
        for name, values in arrays.items()
    }
    save_group(path, kind, variables, attributes, force)


def open_arrays(path: str | PathLike[str], kind: str) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """The arrays and the attributes that `save_arrays` was given."""
    group = open_group(path)
    if group.kind != kind:
        raise InputError(f"{path}: holds a store of the kind '{group.kind}'. Give one of the kind '{kind}'.")
    return {name: np.asarray(array) for name, array in group.arrays.items()}, dict(group.attributes)
