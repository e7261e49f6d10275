"""Stores as HDF5 files in the layout of netCDF-4, with a Fletcher-32 checksum on every chunk."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from cellsurrogate.database.blocks import Box
from cellsurrogate.database.stores.container import Attributes, ChunkReader, Layout, Variable

#: How netCDF-4 marks a dimension that has no coordinate.
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
#: A chunk that was wiped to zeros passes Fletcher-32, so an array says whether it was written without such chunks.
_NONZERO = "no_chunk_is_zero"


class _PatientFile(io.FileIO):
    """Holds back a write's error until `check`. HDF5 cannot close a file after one, and may then crash at exit."""

    _error: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._holding_errors():
            while rest and not self._error:
                rest = rest[super().write(rest) :]
        return size

    def truncate(self, size: int | None = None, /) -> int:
        with self._holding_errors():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _holding_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._error = self._error or error

    def check(self) -> None:
        if self._error:
            raise self._error


def write(path: Path, variables: Mapping[str, Variable], attributes: Attributes) -> None:
    with _PatientFile(path, "w+") as disk:
        # The file format of HDF5 1.10 puts checksums on its own structures too.
        with h5py.File(disk, "w", libver=("v110", "v110"), track_order=True, rdcc_nbytes=0) as file:
            file.attrs.update(attributes)
            for name, variable in variables.items():
                _write_array(file, name, variable, disk).attrs.update(variable.attributes)
            _name_dimensions(file, variables)
        disk.check()


def _name_dimensions(file: h5py.File, variables: Mapping[str, Variable]) -> None:
    for name, variable in variables.items():
        for axis, (dimension, length) in enumerate(zip(variable.dimensions, variable.values.shape, strict=True)):
            if dimension not in file:
                file.create_dataset(dimension, (length,), "f4").make_scale(f"{_BARE_DIMENSION}{length:10d}")
            elif not file[dimension].is_scale:
                file[dimension].make_scale(dimension)
            if dimension != name:
                file[name].dims[axis].attach_scale(file[dimension])


def _write_array(file: h5py.File, name: str, variable: Variable, disk: _PatientFile) -> h5py.Dataset:
    shape = variable.values.shape
    if variable.dtype.kind == "U":
        return file.create_dataset(name, data=np.asarray(variable.values, dtype=object), dtype=h5py.string_dtype())
    if not shape or 0 in shape:
        return file.create_dataset(name, data=np.asarray(variable.values))
    dataset = file.create_dataset(
        name, shape, variable.dtype, chunks=variable.chunk_shape, fletcher32=True, fillvalue=variable.fill
    )
    nonzero = True
    for box, values in variable.chunks():
        dataset[box] = values
        disk.check()
        nonzero &= _has_nonzero(values)
    dataset.attrs[_NONZERO] = int(nonzero)
    return dataset


def _has_nonzero(values: NDArray[Any]) -> bool:
    return bool(values.flat[0] or values.any())


def describe(path: Path) -> tuple[dict[str, Any], dict[str, Layout]]:
    with h5py.File(path, "r", locking=False) as file:
        layouts = {
            name: _layout(item)
            for name, item in file.items()
            if isinstance(item, h5py.Dataset) and _BARE_DIMENSION not in str(item.attrs.get("NAME"))
        }
        return {name: _plain(value) for name, value in file.attrs.items()}, layouts


def _layout(dataset: h5py.Dataset) -> Layout:
    chunk_shape = dataset.chunks or tuple(max(length, 1) for length in dataset.shape)
    dimensions = tuple(scales[0].name.lstrip("/") if len(scales) else None for scales in dataset.dims)
    return Layout(dataset.shape, chunk_shape, dataset.dtype, dimensions)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value


@contextmanager
def chunks(path: Path, name: str) -> Iterator[ChunkReader]:
    with h5py.File(path, "r", locking=False, rdcc_nbytes=0) as file:
        dataset = file[name]
        source = dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset
        nonzero = dataset.attrs.get(_NONZERO, 0)

        def read(box: Box) -> NDArray[Any]:
            try:
                values = np.asarray(source[box])
            except OSError as error:
                raise ValueError("it fails its checksum") from error
            if nonzero and not _has_nonzero(values):
                raise ValueError("it was wiped to zeros")
            return values

        yield read
