"""Stores as Zarr v3 groups, with a CRC-32C on every chunk."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec
from zarr.storage import LocalStore

from cellsurrogate.database.blocks import Box
from cellsurrogate.database.stores.container import Attributes, ChunkReader, Layout, Variable


def write(path: Path, variables: Mapping[str, Variable], attributes: Attributes) -> None:
    store = LocalStore(path)
    group = zarr.create_group(store, zarr_format=3)
    for name, variable in variables.items():
        array = group.create_array(
            name,
            shape=variable.values.shape,
            dtype=str if variable.dtype.kind == "U" else variable.dtype,
            chunks=variable.chunk_shape,
            compressors=Crc32cCodec(),
            fill_value=variable.fill,
            dimension_names=variable.dimensions,
            attributes=dict(variable.attributes),
            # Every chunk is written, so that a missing one is known to be lost.
            config={"write_empty_chunks": True},
        )
        for box, values in variable.chunks():
            array[box] = values
    group.update_attributes(dict(attributes))
    with warnings.catch_warnings():
        # xarray warns without consolidated metadata, and zarr warns that it is an extension of the format.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(store)


def describe(path: Path) -> tuple[dict[str, Any], dict[str, Layout]]:
    group = zarr.open_group(LocalStore(path, read_only=True), mode="r", zarr_format=3)
    layouts = {
        name: Layout(array.shape, array.chunks, array.dtype, getattr(array.metadata, "dimension_names", None) or ())
        for name, array in group.arrays()
    }
    return dict(group.attrs), layouts


@contextmanager
def chunks(path: Path, name: str) -> Iterator[ChunkReader]:
    array = zarr.open_array(LocalStore(path, read_only=True), path=name, mode="r", zarr_format=3)
    checked = any(isinstance(codec, Crc32cCodec) for codec in array.compressors)

    def read(box: Box) -> NDArray[Any]:
        place = tuple(side.start // step for side, step in zip(box, array.shards or array.chunks, strict=True))
        file = f"{name}/{array.metadata.encode_chunk_key(place)}"
        if checked and not (path / file).is_file():
            raise ValueError(f"the file {file} is missing")
        try:
            return np.asarray(array[box])
        except ValueError as error:
            raise ValueError(f"the file {file} fails its checksum") from error

    yield read
