"""The arrays of a MATLAB file. A struct gives its fields, and a cell array its strings.

Versions 5 to 7 are parsed here, because SciPy's reader crashes the process on some damaged files.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.text.decoding import MAX_FILE_BYTES

_HEADER_BYTES = 128
# The types of data elements, and the classes of arrays.
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    17: "u2",
    18: "u4",
}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _DOUBLE, _SINGLE, _LAST_NUMERIC = 1, 2, 4, 6, 7, 15
_IS_COMPLEX = 0x800


def mat_variables(content: bytes) -> dict[str, NDArray[Any]]:
    """Damage raises ValueError, or whatever the step that meets it raises."""
    if content[512:516] == b"\x89HDF":
        return _hdf5_variables(io.BytesIO(content))
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise InputError("it is not a MATLAB file of version 5 or later. Save it with save(..., '-v7').")
    variables: dict[str, NDArray[Any]] = {}
    room = MAX_FILE_BYTES
    for kind, data in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(data, room + 8)
            room -= len(unpacked)
            _check_size((MAX_FILE_BYTES - room) // 8)
            kind, data = next(_elements(memoryview(unpacked), order))
        if kind != _MATRIX:
            raise ValueError("a variable is damaged")
        variables |= _arrays(data, order)
    return variables


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each data element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes share the tag's second half.
            kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, at = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[start : start + size]


def _arrays(data: memoryview, order: str, field: str = "") -> dict[str, NDArray[Any]]:
    """What one variable holds, by name. Objects, sparse matrices and arrays of structs hold nothing for us."""

    def numbers(element: tuple[int, memoryview]) -> NDArray[Any]:
        if element[0] == _UTF8:
            return np.frombuffer(bytes(element[1]).decode().encode("utf-32-le"), "<u4")
        return np.frombuffer(element[1], order + _NUMBERS[element[0]])

    parts = list(_elements(data, order))
    flags = int(numbers(parts[0])[0]) if parts else 0
    kind = flags & 0xFF
    if not (kind in (_CELL, _STRUCT, _CHAR) or _DOUBLE <= kind <= _LAST_NUMERIC):
        return {}
    shape, name, parts = tuple(numbers(parts[1]).tolist()), field or bytes(parts[2][1]).decode(), parts[3:]
    if 0 in shape or not name:
        return {}
    if kind == _STRUCT:
        length, packed = int(numbers(parts[0])[0]), bytes(parts[1][1])
        fields = [packed[at : at + length].partition(b"\0")[0].decode() for at in range(0, len(packed), length)]
        members = zip(fields, parts[2:], strict=True) if set(shape) == {1} else ()
        return {key: array for member, (_, body) in members for key, array in _arrays(body, order, member).items()}
    if kind == _CELL:
        items = [_arrays(body, order, name).get(name, np.array([""])) for _, body in parts]
        is_text = all(item.dtype.kind == "U" and item.size == 1 for item in items)
        return {name: np.concatenate(items).reshape(shape, order="F")} if is_text else {}
    values = numbers(parts[0]).reshape(shape, order="F")
    if kind == _CHAR:
        return {name: np.array(["".join(map(chr, row)) for row in values.reshape(len(values), -1).tolist()])}
    _check_size(values.size)
    if flags & _IS_COMPLEX:
        return {name: values + 1j * numbers(parts[1]).reshape(shape, order="F")}
    return {name: values.astype(np.float32 if kind == _SINGLE else float)}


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
