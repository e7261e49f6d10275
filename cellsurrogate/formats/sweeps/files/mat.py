"""The arrays of a MATLAB file. A struct is a dictionary, and an array of structs one whose keys count them.

Versions 5 to 7 are parsed here, because SciPy's reader crashes the process on some damaged files.
"""

import io
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.text.decoding import MAX_FILE_BYTES

Tree: TypeAlias = NDArray[Any] | dict[str, "Tree"]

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


def mat_variables(content: bytes) -> dict[str, Tree]:
    """Damage raises ValueError, or whatever the step that meets it raises."""
    if content[512:516] == b"\x89HDF":
        return _hdf5_variables(io.BytesIO(content))
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise InputError("it is not a MATLAB file of version 5 or later. Save it with save(..., '-v7').")
    variables: dict[str, Tree] = {}
    room = MAX_FILE_BYTES
    for kind, data in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(data, room + 8)
            room -= len(unpacked)
            _check_size((MAX_FILE_BYTES - room) // 8)
            kind, data = next(_elements(memoryview(unpacked), order))
        if kind != _MATRIX:
            raise ValueError("a variable is damaged")
        variables |= _held(dict([_variable(data, order)]))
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


def _variable(data: memoryview, order: str) -> tuple[str, Tree | None]:
    """Its name, and what it holds. Objects and sparse matrices hold nothing for us."""

    def numbers(element: tuple[int, memoryview]) -> NDArray[Any]:
        if element[0] == _UTF8:
            return np.frombuffer(bytes(element[1]).decode().encode("utf-32-le"), "<u4")
        return np.frombuffer(element[1], order + _NUMBERS[element[0]])

    parts = list(_elements(data, order))
    flags = int(numbers(parts[0])[0]) if parts else 0
    kind = flags & 0xFF
    if not (kind in (_CELL, _STRUCT, _CHAR) or _DOUBLE <= kind <= _LAST_NUMERIC):
        return "", None
    shape, name, parts = tuple(numbers(parts[1]).tolist()), bytes(parts[2][1]).decode(), parts[3:]
    if 0 in shape:
        return name, None
    if kind == _STRUCT:
        length, packed = int(numbers(parts[0])[0]), bytes(parts[1][1])
        fields = [packed[at : at + length].partition(b"\0")[0].decode() for at in range(0, len(packed), length)]
        members = [_variable(body, order)[1] for _, body in parts[2:]]
        return name, _structs({field: members[at :: len(fields)] for at, field in enumerate(fields)})
    if kind == _CELL:
        return name, _cells([_variable(body, order)[1] for _, body in parts], shape)
    values = numbers(parts[0]).reshape(shape, order="F")
    if kind == _CHAR:
        return name, _strings(values)
    _check_size(values.size)
    if flags & _IS_COMPLEX:
        return name, values + 1j * numbers(parts[1]).reshape(shape, order="F")
    return name, values.astype(np.float32 if kind == _SINGLE else float)


def _strings(codes: NDArray[Any]) -> NDArray[Any]:
    return np.array(["".join(map(chr, row)) for row in codes.reshape(len(codes), -1).tolist()])


def _cells(items: Sequence[Tree | None], shape: tuple[int, ...]) -> Tree | None:
    """Items of one kind and shape make one array. `items` run down the columns."""
    if structs := [item for item in items if isinstance(item, dict)]:
        return _structs({field: [each.get(field) for each in structs] for field in structs[0]})
    arrays = [np.squeeze(item) for item in items if isinstance(item, np.ndarray)]
    if len({(array.shape, array.dtype.kind == "U") for array in arrays}) != 1:
        return None
    empty = np.full(arrays[0].shape, "" if arrays[0].dtype.kind == "U" else np.nan)
    _check_size(empty.size * len(items))
    stacked = np.array([np.squeeze(item) if isinstance(item, np.ndarray) else empty for item in items])
    return stacked[np.arange(len(items)).reshape(shape, order="F")]


def _structs(fields: Mapping[str, Sequence[Tree | None]]) -> Tree:
    """From each field's value in each struct of an array. Structs of single values are the rows of one table."""
    values = [value for column in fields.values() for value in column if value is not None]
    if all(isinstance(value, np.ndarray) and value.size == 1 for value in values):
        return _held({field: _cells(column, (len(column),)) for field, column in fields.items()})
    structs = [_held(dict(zip(fields, row, strict=True))) for row in zip(*fields.values(), strict=True)]
    return structs[0] if len(structs) == 1 else {str(place): each for place, each in enumerate(structs, 1)}


def _held(members: Mapping[str, Tree | None]) -> dict[str, Tree]:
    return {name: value for name, value in members.items() if name and value is not None}


def _hdf5_variables(content: io.BytesIO) -> dict[str, Tree]:
    import h5py

    size = 0

    def members(group: Any) -> dict[str, Any]:
        """Without links to other files."""
        return {name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}

    def referred(dataset: Any) -> list[Tree | None]:
        return [read(file[reference]) for reference in np.asarray(dataset).ravel()]

    def read(item: Any) -> Tree | None:
        nonlocal size
        kind = item.attrs.get("MATLAB_class")
        _check_size(size := size + 100 + getattr(item, "size", 0))
        if {"MATLAB_empty", "MATLAB_object_decode", "MATLAB_sparse"} & set(item.attrs):
            return None
        if isinstance(item, h5py.Group):
            # Each field of an array of structs lists its values by reference, and has no class.
            fields = members(item)
            if fields and all(
                getattr(f, "dtype", 0) == h5py.ref_dtype and "MATLAB_class" not in f.attrs for f in fields.values()
            ):
                return _structs({name: referred(field) for name, field in fields.items()})
            return _held({name: read(field) for name, field in fields.items() if not name.startswith("#")})
        if item.external or item.is_virtual:
            return None
        # MATLAB stores columns first, so HDF5 sees the dimensions reversed.
        if item.dtype == h5py.ref_dtype:
            return _cells(referred(item), item.shape[::-1])
        array = np.asarray(item).T
        if kind in (b"char", "char"):
            return _strings(array)
        return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array

    with h5py.File(content, "r") as file:
        return _held({name: read(item) for name, item in members(file).items() if not name.startswith("#")})


def _check_size(count: int) -> None:
    if count * 8 > MAX_FILE_BYTES:
        raise InputError(f"it holds {count:,} values, and the limit is {MAX_FILE_BYTES // 8:,}. Save fewer.")
