"""The sheets of an xlsx workbook, as lines of tab-separated text. Formulas give their saved values and never run."""

import io
import warnings
import zipfile
from pathlib import Path

from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.text.decoding import MAX_FILE_BYTES, read_bytes

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
#: The first four bytes of a workbook.
WORKBOOK_MARKS = (b"PK\x03\x04", _OLD_EXCEL)
_MAX_SHEET_CELLS = 50_000_000


def checked_archive(path: Path) -> io.BytesIO:
    """A zip file whose unpacked size is within the limit on files."""
    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError("the file is damaged or cut short. Save it again.") from None
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"it unpacks to {size / 2**20:,.0f} MiB, and the limit is {MAX_FILE_BYTES // 2**20} MiB. Split it."
        )
    content.seek(0)
    return content


def sheet_lines(path: Path) -> dict[str, list[str]]:
    if read_bytes(path, 4) == _OLD_EXCEL:
        raise InputError("this is an old or a password-protected Excel file. Save it as plain .xlsx or as CSV.")
    import openpyxl

    content, sheets, cell_count = checked_archive(path), {}, 0
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            for sheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
                if sheet.sheet_state != "visible":
                    continue
                sheet.reset_dimensions()  # Some programs store a wrong extent, which would cut the rows short.
                lines = []
                for row in sheet.iter_rows(values_only=True):
                    if (cell_count := cell_count + max(len(row), 10)) > _MAX_SHEET_CELLS:
                        raise ValueError(f"it has over {_MAX_SHEET_CELLS:,} cells")
                    lines.append("\t".join(map(_cell_text, row)))
                sheets[sheet.title] = lines
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"cannot be read as a workbook ({error}). Save it again as .xlsx, or as CSV.") from None
    return sheets


def _cell_text(value: object) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "").replace("−", "-").split())
