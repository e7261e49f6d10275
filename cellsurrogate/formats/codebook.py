"""A codebook as a C header, for the controller of a surface."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.formats.text.titles import one_line

_WIDTHS = (1, 2, 4, 8, 16)
_OPENING = """\
/* {title}
 * A codebook: codebook_code(entry, cell) is the state of one cell for one beam.
 * Entries count the rows of entries.csv from 0, and cells those of layout.csv.
 */
#ifndef CODEBOOK_H
#define CODEBOOK_H

#include <stdint.h>

#define CODEBOOK_ENTRIES {entries}
#define CODEBOOK_CELLS {cells}
#define CODEBOOK_STATES {states}
#define CODEBOOK_BITS {bits}
#define CODEBOOK_ROW_BYTES {row_bytes}

"""
_CLOSING = """
static inline unsigned codebook_code(uint32_t entry, uint32_t cell)
{
    const uint8_t *byte = &codebook_rows[entry][cell * CODEBOOK_BITS / 8];
#if CODEBOOK_BITS == 16
    return byte[0] | (unsigned)byte[1] << 8;
#else
    return (byte[0] >> (cell * CODEBOOK_BITS % 8)) & ((1u << CODEBOOK_BITS) - 1u);
#endif
}

#endif
"""


def write_header(
    path: Path, title: str, codes: NDArray[np.uint16], states: int, tables: Mapping[str, Sequence[Any]]
) -> None:
    """`codes` is (entries, cells). Each of `tables` becomes an array codebook_NAME, of numbers or of names."""
    bits = next(width for width in _WIDTHS if states <= 2**width)
    each_bit = (codes[..., None] >> np.arange(bits, dtype=np.uint16) & 1).astype(np.uint8)
    rows = np.packbits(each_bit.reshape(len(codes), -1), axis=1, bitorder="little")
    sizes = {"entries": len(codes), "cells": codes.shape[1], "states": states, "row_bytes": rows.shape[1]}
    safe_title = "".join(c if c.isascii() and c not in "*?\\" else " " for c in one_line(title))
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(_OPENING.format(title=safe_title, bits=bits, **sizes))
        for name, values in tables.items():
            named = isinstance(values[0], str)
            items = [_string(value) if named else f"{float(value):.7e}f" for value in values]
            identifier = "".join(c if c.isascii() else f"u{ord(c):04x}" for c in name)
            file.write(f"static const {'char *const' if named else 'float'} codebook_{identifier}[{len(items)}] = {{\n")
            file.writelines(f"    {', '.join(items[at : at + 6])},\n" for at in range(0, len(items), 6))
            file.write("};\n\n")
        file.write("/* The first cell is in the lowest bits of the first byte. */\n")
        file.write("static const uint8_t codebook_rows[CODEBOOK_ENTRIES][CODEBOOK_ROW_BYTES] = {\n")
        for row in rows:
            lines = (row[at : at + 20].tobytes().hex(",").replace(",", ",0x") for at in range(0, len(row), 20))
            file.write("    {0x" + ",\n     0x".join(lines) + "},\n")
        file.write("};\n" + _CLOSING)


def _string(text: str) -> str:
    plain = (chr(byte) if 32 <= byte < 127 and chr(byte) not in '"\\?' else f"\\{byte:03o}" for byte in text.encode())
    return '"' + "".join(plain) + '"'
