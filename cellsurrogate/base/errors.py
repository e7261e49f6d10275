"""The errors that a user is meant to read."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; commands exit with status 2."""


class RunError(RuntimeError):
    """Work on good input failed. The message says what was kept; commands exit with status 1."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file's name or a key in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise InputError(f"{place}: {error}") from error


def suggestion(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.55)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Use one of: {', '.join(choices)}." if choices else "None is defined."
