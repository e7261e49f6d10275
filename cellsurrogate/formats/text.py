"""The one place where a user's text file becomes a string."""

from pathlib import Path

from cellsurrogate.base.errors import InputError


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the path.") from None
