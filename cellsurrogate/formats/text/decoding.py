"""The one place where a user's text file becomes a string, and where text is made safe for a spreadsheet."""

import codecs
import re
from pathlib import Path

from cellsurrogate.base.errors import InputError

MAX_FILE_BYTES = 512 * 2**20

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp850", "gbk", "cp932", "cp949", "cp950")
_UNIT_SIGN = re.compile(r"[\[(/\d _](?:[µμ]m\b|°)")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_SAMPLE_BYTES = 2**16
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The first `count` bytes of a file within the size limit, or all of them."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: the file has {size / 2**20:,.0f} MiB, and the limit is {MAX_FILE_BYTES // 2**20} MiB. "
                "Export fewer points, or split it."
            )
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a legacy code page. Lines end with "\\n", whatever they ended with."""
    try:
        text = _decode(read_bytes(path))
    except UnicodeError:
        raise InputError(f"{path}: its Unicode text is damaged or cut short. Save it again as UTF-8.") from None
    text = text.rstrip("\x00\x1a")
    if _CONTROL.search(text, 0, _SAMPLE_BYTES) or "\x00" in text:
        raise InputError(f"{path}: this is not a text file, or it is damaged. Save it again as plain text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        # Files that were joined keep their marks, and word processors leave invisible spaces.
        text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").replace("\u202f", " ")
    return text


def as_text_cell(text: str) -> str:
    """Text for a CSV file, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    head = raw[:4096]
    even_nulls, odd_nulls = head[0::2].count(0), head[1::2].count(0)
    if max(even_nulls, odd_nulls) > 0.3 * len(head) > 10 * min(even_nulls, odd_nulls):
        return raw.decode("utf-16-le" if odd_nulls > even_nulls else "utf-16-be")
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode(_code_page(raw[:_SAMPLE_BYTES]), errors="replace")


def _code_page(sample: bytes) -> str:
    """The page in which µm or ° can be read. They alone bear on the numbers, and are too few for statistics."""
    signs = {page: len(_UNIT_SIGN.findall(sample.decode(page, errors="replace"))) for page in _CODE_PAGES}
    if any(signs.values()):
        return max(signs, key=signs.__getitem__)
    if re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        if (match := from_bytes(sample).best()) is not None and not match.encoding.startswith("utf"):
            return match.encoding
    return _CODE_PAGES[0]
