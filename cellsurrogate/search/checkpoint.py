"""Keeping a search's arrays on disk. A file is whole or absent, holds no pickle, and knows whose it is."""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cellsurrogate import __version__
from cellsurrogate.base.arrays import Floats
from cellsurrogate.search.plan import Objective, Search, SearchResult

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


def fingerprint(search: Search, variables: int, start: Floats | None, label: str = "") -> str:
    """Stands for everything but the objective that decides a search's numbers."""
    numbers = [int(search.budget), int(search.seed), int(variables), search.target]
    digest = hashlib.sha256(
        repr((__version__, label, search.algorithm, search.boundary, search.all_settings(), numbers)).encode()
    )
    if start is not None:
        digest.update(np.ascontiguousarray(start, dtype=float).tobytes())
    return digest.hexdigest()[:20]


def save(path: Path, key: str, result: SearchResult, state: Arrays) -> None:
    arrays = {field.name: getattr(result, field.name) for field in fields(result)}
    arrays |= {f"state_{name}": value for name, value in state.items()}
    write(path, key, arrays)


def write(path: Path, key: str, arrays: Mapping[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, key=key, **arrays)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read(path: Path, key: str) -> Arrays | None:
    """What `write` wrote, or None if the file is missing, damaged, or under another key."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
            return dict(stored) if str(stored["key"]) == key else None
    except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error):
        return None


def load(path: Path, key: str, objective: Objective) -> tuple[SearchResult, Arrays] | None:
    """What `save` wrote, or None if it cannot be read, or is from another search or objective."""
    if (stored := read(path, key)) is None:
        return None
    values: list[Any] = [stored[field.name][()] for field in fields(SearchResult)]
    result = SearchResult(*values)
    state = {name.removeprefix("state_"): value for name, value in stored.items() if name.startswith("state_")}
    # An objective cannot be hashed, but it can be asked again. The tolerance allows for single precision.
    again = np.ravel(objective(result.members[:1]))
    same = again.size == result.costs[0].size and np.allclose(again, result.costs[0], rtol=1e-4, atol=0)
    return (result, state) if same else None
