"""What a container format must do to hold a store, and the formats that there are."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.database.blocks import Box, block_shape, blocks_of, box_shape
from cellsurrogate.database.database import Values

#: Each suffix, and the module of this package that serves it.
CONTAINERS = {".zarr": "zarr_group", ".h5": "hdf5_file", ".hdf5": "hdf5_file"}
#: 4 MiB of complex numbers: large enough to hide the libraries' cost per chunk.
CHUNK_ELEMENTS = 2**18

Attributes: TypeAlias = Mapping[str, str | int | float]


@dataclass(frozen=True)
class Variable:
    """An array to be stored. One that is named after its only dimension is that dimension's coordinate."""

    values: Values
    dimensions: tuple[str, ...]
    attributes: Attributes = field(default_factory=dict)
    progress: Progress = silent

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(getattr(self.values, "dtype", complex))

    @property
    def chunk_shape(self) -> tuple[int, ...]:
        """No chunk of a table holds two frequencies, so that each can be read alone."""
        shape = self.values.shape
        if len(shape) > 1 and self.dimensions[0] == "frequency":
            return (1, *block_shape(shape[1:], CHUNK_ELEMENTS))
        return block_shape(shape, CHUNK_ELEMENTS)

    @property
    def fill(self) -> Any:
        return {"c": complex(np.nan, np.nan), "f": np.nan}.get(self.dtype.kind)

    def chunks(self) -> Iterator[tuple[Box, NDArray[Any]]]:
        boxes = list(blocks_of(self.values.shape, self.chunk_shape))
        for done, box in enumerate(boxes, 1):
            yield box, np.asarray(self.values[box]).reshape(box_shape(box))
            self.progress("Writing", done, len(boxes))


@dataclass(frozen=True)
class Layout:
    """A stored array, without its values."""

    shape: tuple[int, ...]
    chunk_shape: tuple[int, ...]
    dtype: np.dtype[Any]
    dimensions: tuple[str | None, ...]


class ChunkReader(Protocol):
    def __call__(self, box: Box, /) -> NDArray[Any]:
        """The values of one whole chunk. Raises if it is missing or fails its checksum."""


class Container(Protocol):
    def write(self, path: Path, variables: Mapping[str, Variable], attributes: Attributes) -> None: ...

    def describe(self, path: Path) -> tuple[dict[str, Any], dict[str, Layout]]: ...

    def chunks(self, path: Path, name: str) -> AbstractContextManager[ChunkReader]: ...


def container_for(path: Path) -> Container:
    """The container that a name asks for. A folder is Zarr whatever its name."""
    suffix = ".zarr" if path.is_dir() else path.suffix.lower()
    if suffix not in CONTAINERS:
        raise InputError(f"{path}: is not the name of a store. Give one that ends in .zarr or .h5.")
    return import_module(f"cellsurrogate.database.stores.{CONTAINERS[suffix]}")


def header_of(path: Path) -> Path:
    """The file that holds a store's attributes."""
    return path / "zarr.json" if path.is_dir() else path
