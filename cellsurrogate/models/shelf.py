"""Results that took long to work out, kept between runs under a digest of all that decides them."""

import hashlib
import os
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.base.errors import InputError
from cellsurrogate.database.stores.store import open_arrays, save_arrays

Arrays: TypeAlias = Mapping[str, NDArray[Any]]

_KIND = "kept"


def digest_of(*parts: object) -> str:
    """Of arrays, and of values whose repr says all about them."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode() + part.tobytes())
        else:
            digest.update(repr(part).encode())
    return digest.hexdigest()[:32]


@dataclass(frozen=True)
class Shelf:
    """With no `folder` nothing is kept. An entry that is damaged counts as absent, and is made again."""

    folder: Path | None = None

    def get(self, key: str) -> Arrays | None:
        if self.folder is None or not (path := self.folder / f"{key}.h5").exists():
            return None
        try:
            return open_arrays(path, _KIND)[0]
        except InputError:
            return None

    def put(self, key: str, arrays: Arrays) -> None:
        if self.folder is None:
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"the cache {self.folder} cannot be written ({error}). Set CELLSURROGATE_CACHE to another folder."
            ) from None
        # Two processes may make the same entry at once, so each writes under a name of its own.
        draft = self.folder / f"draft-{uuid.uuid4().hex}.h5"
        save_arrays(draft, _KIND, arrays, {})
        os.replace(draft, self.folder / f"{key}.h5")
