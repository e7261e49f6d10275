"""The arrays of a MATLAB file, of version 7.3 or earlier. A struct gives its fields, and a cell array its strings."""

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.text import MAX_FILE_BYTES


def mat_variables(content: io.BytesIO) -> dict[str, NDArray[Any]]:
    from scipy.io import loadmat, whosmat

    if content.getvalue().startswith(b"MATLAB 7.3"):
        return _hdf5_variables(content)
    _check_size(sum(math.prod(shape) for _, shape, _ in whosmat(content)))
    return _fields(loadmat(content, simplify_cells=True))


def _fields(struct: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    arrays: dict[str, NDArray[Any]] = {}
    for name, value in struct.items():
        if isinstance(value, dict):
            arrays |= _fields(value)
        elif not name.startswith("__"):
            array = np.asarray(value, dtype=object if isinstance(value, list) else None)
            if array.dtype == object and all(isinstance(item, str) for item in array.flat):
                array = array.astype(str)
            arrays[name] = array
    return arrays


def _hdf5_variables(content: io.BytesIO) -> dict[str, NDArray[Any]]:
    import h5py

    datasets = {}

    def collect(name: str, item: Any) -> None:
        is_inside = isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual
        if is_inside and not name.startswith("#") and item.attrs.get("MATLAB_class") not in (b"char", b"cell"):
            datasets[name.rpartition("/")[2]] = item

    with h5py.File(content, "r") as file:
        file.visititems(collect)
        _check_size(sum(dataset.size for dataset in datasets.values()))
        # MATLAB stores columns first, so HDF5 sees the dimensions reversed.
        arrays = {name: np.asarray(dataset).T for name, dataset in datasets.items()}
    return {name: a["real"] + 1j * a["imag"] if a.dtype.names == ("real", "imag") else a for name, a in arrays.items()}


def _check_size(count: int) -> None:
    if count * 8 > MAX_FILE_BYTES:
        raise InputError(f"it holds {count:,} values, and the limit is {MAX_FILE_BYTES // 8:,}. Save fewer.")
