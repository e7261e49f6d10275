"""Output folders that lose nothing.

A stage writes into a hidden folder, whose contents then move into place. A manifest of digests tells our own
untouched files from the user's, and a finished output from one that was cut off.
"""

import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cellsurrogate.base.errors import InputError, RunError
from cellsurrogate.base.locks import locked
from cellsurrogate.database.stores.target import carry_over, check_ours, foreign_files, is_litter

#: This file goes first and comes last, so that it is never seen beside another run's files.
_LAST = "results.json"


def digest(path: Path) -> str:
    """Of a file's bytes, or of the names and bytes of a folder's files."""
    if path.is_dir():
        listing = [(file.relative_to(path).as_posix(), digest(file)) for file in _files(path)]
        return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _files(path: Path) -> list[Path]:
    return sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path] * path.exists()


@dataclass(frozen=True)
class Output:
    """The files and folders `names` in `folder`, for the `inputs` whose digest is `key`.

    `store` is the one of the names that this run makes a database.
    """

    folder: Path
    names: Sequence[str]
    key: str
    inputs: Sequence[Path] = ()
    store: str | None = None

    @property
    def _own(self) -> Path:
        return self.folder / ".cellsurrogate"

    @property
    def checkpoints(self) -> Path:
        return self._own / "checkpoints" / self.key[:16]

    def summary(self) -> Any:
        """What was kept with a finished output of the same inputs, if all its files are as they were; else None."""
        manifest = self._manifest()
        whole = manifest["state"] == "finished" and manifest["key"] == self.key
        return manifest["summary"] if whole and set(manifest["files"]) <= self._untouched(manifest) else None

    def check_free(self, *, force: bool, replace_own: bool) -> None:
        """Raise InputError if writing would lose something. Our own untouched files may go if `replace_own`."""
        for parent in (self.folder, *self.folder.parents):
            if parent.exists() and not parent.is_dir():
                raise InputError(f"{parent} is a file, so it cannot hold the output. Name a folder.")
        for path in (self.folder / name for name in self.names):
            if path.exists() and path.is_dir() != (path.suffix in ("", ".zarr")):
                raise InputError(f"{path} is in the way of the output of that name. Move it, or name another folder.")
        self._check_inputs_stay()
        if self.store:
            check_ours(self.folder / self.store)
        if held := self._held_open():
            raise InputError(f"{held} is open in another program, such as Excel. Close it, or name another folder.")
        if force:
            return
        manifest = self._manifest()
        spare = self._untouched(manifest) if replace_own or manifest["state"] in ("moving", "interrupted") else set()
        # A file that the user added to one of our folders is in the way only if `publish` finds that it is.
        in_stores = {name for name in self._present() if ".zarr/" in name} - self._foreign(manifest)
        for name in sorted(self._present() - spare):
            if name in manifest["files"] or name in self.names or name in in_stores:
                raise InputError(
                    f"{self.folder / name} is already there. Use --force to replace it, or another folder."
                )

    def others(self) -> list[str]:
        """The files among ours that the last run did not write."""
        return sorted(name for name in self._present() - set(self._manifest()["files"]) if not is_litter(Path(name)))

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Refuse a second writer. The system frees the lock when its holder dies."""
        try:
            self._own.mkdir(parents=True, exist_ok=True)
        except (PermissionError, NotADirectoryError, FileExistsError) as error:
            raise InputError(f"cannot write in {self.folder}: {error.strerror}. Name another folder.") from None
        lock = locked(self._own / "lock", "Name a folder on a local disk.")
        if lock is None:
            raise InputError(f"another run is writing {self.folder}. Wait for it, or name another folder.")
        try:
            for store in self._own.glob("old/*.zarr"):  # A run died between taking it away and putting the new one.
                if not (self.folder / store.name).exists() and self._manifest()["state"] == "moving":
                    store.rename(self.folder / store.name)
            yield
        finally:
            lock.release()

    def fresh_staging(self) -> Path:
        staging = self._own / "staging"
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        self.checkpoints.mkdir(parents=True, exist_ok=True)
        return staging

    def publish(self, summary: Any, *, finished: bool, force: bool) -> Path:
        """Move what was staged into place, and return that place. The user's files stay, unless one has our name."""
        staging, old, earlier = self._own / "staging", self._own / "old", self._manifest()
        for name in {entry.name for entry in staging.iterdir()} - set(self.names):
            raise RunError(f"the stage wrote '{name}', which it did not announce. Its results are in {staging}.")
        if not finished and earlier["state"] == "finished":
            # What was cut off must not take the place of what is whole.
            return self._set_aside(staging, "interrupted")
        if held := self._held_open():
            raise RunError(
                f"{held} is open in another program, such as Excel, so the earlier results were left as they are. "
                f"The new ones are in {self._set_aside(staging, 'new')}."
            )
        files = {file.relative_to(staging).as_posix(): [digest(file)] for file in _files(staging)}
        stale = self._untouched(earlier)
        for name in sorted((self._present() & set(files)) - stale) if not force else ():
            raise InputError(f"{self.folder / name} is in the way. The results are in {staging}; --force replaces it.")
        both = {name: earlier["files"].get(name, []) + files.get(name, []) for name in {*stale, *files}}
        foreign = self._foreign(earlier)
        for name in (name for name in self.names if name.endswith(".zarr") and (staging / name).exists()):
            theirs = [self.folder / file for file in sorted(foreign) if file.startswith(f"{name}/")]
            carry_over(theirs, self.folder / name, staging / name)
        self._write_manifest("moving", both, None)
        shutil.rmtree(old, ignore_errors=True)
        old.mkdir()
        if _LAST in files:
            (self.folder / _LAST).unlink(missing_ok=True)
        for name in sorted(self.names, key=lambda name: name == _LAST):
            target = self.folder / name
            is_shared = any(
                file.startswith(f"{name}/") and not is_litter(Path(file)) for file in self._present() - stale
            )
            if target.suffix == ".zarr" and ((staging / name).exists() or not is_shared):
                # A store is whole or absent.
                for source, destination in ((target, old / name), (staging / name, target)):
                    if source.exists() and ((staging / name).exists() or any(f.startswith(name) for f in stale)):
                        os.replace(source, destination)
                continue
            for file in (file for file in stale - set(files) if file.split("/")[0] == name):
                (self.folder / file).unlink(missing_ok=True)
            for staged in _files(staging / name):
                destination = self.folder / staged.relative_to(staging)
                destination.parent.mkdir(parents=True, exist_ok=True)
                os.replace(staged, destination)
        self._write_manifest("finished" if finished else "interrupted", files, summary)
        for leftover in (old, staging, *([self._own / "checkpoints"] if finished else [])):
            shutil.rmtree(leftover, ignore_errors=True)
        return self.folder

    def _set_aside(self, staging: Path, name: str) -> Path:
        places = (self.folder / f"{name}-{number}" for number in itertools.count(1))
        return staging.rename(next(place for place in places if not place.exists()))

    def _held_open(self) -> Path | None:
        """One of our files that cannot be replaced just now. Windows renames no file that a program has open."""
        ours = {*self._manifest()["files"], *self.names}
        for path in (self.folder / name for name in sorted(self._present() & ours)):
            try:
                os.replace(path, path)
            except PermissionError:
                return path
        return None

    def _foreign(self, manifest: dict[str, Any]) -> set[str]:
        """The user's files inside Zarr folders."""
        stores = [self.folder / name for name in self.names if name.endswith(".zarr")]
        found = {file.relative_to(self.folder).as_posix() for store in stores for file in foreign_files(store)}
        return found - set(manifest["files"])

    def _check_inputs_stay(self) -> None:
        ours = {(self.folder / name).resolve() for name in (*self.names, *self._manifest()["files"])}
        for path in (path for path in self.inputs if path.resolve() in ours):
            raise InputError(f"the input {path} would be replaced by the output. Name another folder.")

    def _present(self) -> set[str]:
        return {file.relative_to(self.folder).as_posix() for name in self.names for file in _files(self.folder / name)}

    def _untouched(self, manifest: dict[str, Any]) -> set[str]:
        listed = manifest["files"]
        return {name for name in self._present() if name in listed and digest(self.folder / name) in listed[name]}

    def _manifest(self) -> dict[str, Any]:
        try:
            stored = json.loads((self._own / "manifest.json").read_text(encoding="utf-8"))
            return {name: stored[name] for name in ("state", "key", "files", "summary")}
        except (OSError, ValueError, KeyError, TypeError):
            return {"state": None, "key": None, "files": {}, "summary": None}

    def _write_manifest(self, state: str, files: dict[str, list[str]], summary: Any) -> None:
        draft = self._own / "manifest.draft"
        with draft.open("w", encoding="utf-8") as stream:
            json.dump({"state": state, "key": self.key, "files": files, "summary": summary}, stream)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, self._own / "manifest.json")
