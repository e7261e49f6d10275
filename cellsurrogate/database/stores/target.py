"""The place of a store that is being written: one writer at a time, and no store there until it is whole.

All work happens in the folder `<store>.partial` beside it. The finished store is moved into place.
"""

import errno
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.locks import locked
from cellsurrogate.database.stores.container import CONTAINERS, container_for, header_of

#: The value of the attribute `format` in every store of ours.
FORMAT = "cellsurrogate"


def work_folder(path: Path) -> Path:
    path = path.resolve()
    return path.with_name(path.name + ".partial")


def is_taken(path: Path) -> bool:
    """Whether anything is at `path` that could be lost."""
    return not all(map(is_litter, path.iterdir())) if path.is_dir() else path.exists() and path.stat().st_size > 0


def is_litter(path: Path) -> bool:
    """Whether a file browser left it, unasked."""
    return path.name.lower() in (".ds_store", "thumbs.db", "desktop.ini", ".directory") or path.name.startswith("._")


def foreign_files(path: Path) -> list[Path]:
    """The files in a Zarr folder that are no part of a store of ours."""
    files = sorted(file for file in path.rglob("*") if file.is_file() or file.is_symlink()) if path.is_dir() else []
    if not files or not _is_ours(path):
        return files
    try:
        names = json.loads(container_for(path).describe(path)[0]["variables"])
    except Exception:  # It is damaged.
        names = [header.parent.name for header in path.glob("*/zarr.json")]
    ours = re.compile(rf"zarr\.json|({'|'.join(map(re.escape, names))})/(zarr\.json|c(/\d+)*)")
    return [file for file in files if not ours.fullmatch(file.relative_to(path).as_posix())]


def carry_over(files: Iterable[Path], old: Path, new: Path) -> None:
    """Copy a user's files to the store that replaces `old`. One whose name is taken there goes under "kept"."""
    for file in files:
        place = file.relative_to(old)
        if (new / place).exists():
            place = "kept" / place
        (new / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, new / place, follow_symlinks=False)


def check_name(path: Path) -> None:
    if path.suffix.lower() not in CONTAINERS:
        raise InputError(f"{path}: the name does not say which container to write. End it in .zarr or .h5.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"{path}: {folder} is a file, not a folder. Choose another place.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path}: the folder {folder} cannot be written. Choose another place.")


def check_ours(path: Path) -> None:
    if is_taken(path) and not _is_ours(path):
        raise InputError(
            f"{path}: is there already and is not a cellsurrogate store, so even --force leaves it alone. "
            "Choose another name, or remove it yourself."
        )


def _is_ours(path: Path) -> bool:
    try:
        return container_for(path).describe(path)[0].get("format") == FORMAT
    except Exception:  # A store too damaged to open still has our mark near its start.
        if not header_of(path).is_file():
            return False
        with header_of(path).open("rb") as file:
            start = file.read(2**16)
        return FORMAT.encode() in start and b"format_version" in start


def check_target(path: str | PathLike[str], force: bool = False) -> None:
    """Raise InputError now if a store could not be saved at `path` later."""
    path = Path(path)
    check_name(path)
    check_ours(path)
    if is_taken(path) and not force:
        raise InputError(f"{path}: is there already. Give --force to replace it, or choose another name.")
    if (work_folder(path) / "journal").exists() and not force:
        raise InputError(f"{path}: has an unfinished build. Finish that, or give --force to discard it.")


def check_space(path: Path, needed_bytes: int, remedy: str) -> None:
    free = shutil.disk_usage(next(parent for parent in path.resolve().parents if parent.exists())).free
    if needed_bytes > free:
        raise InputError(f"{path}: needs {size_text(needed_bytes)} of disk, and {size_text(free)} is free. {remedy}")


def size_text(count_bytes: float) -> str:
    power = sum(count_bytes >= 999.5 * 1000**power for power in range(4))
    return f"{count_bytes / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def write_failure(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"could not be written ({os.strerror(error.errno)}). Free some disk."
    return f"could not be written ({error})."


class Target:
    """A store's place, held by this process. Get one from `claim`."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.journal = work_folder(path) / "journal"
        #: Marks a journal whose solver failed.
        self.failed = work_folder(path) / "failed"
        self.draft = work_folder(path) / f"draft{path.suffix}"
        self._old = work_folder(path) / "old"

    def check_names(self, names: Iterable[str]) -> None:
        """Zarr keeps each array in a folder of its name, and many file systems take L for l."""
        folded = [name.casefold() for name in names]
        ignores_case = self.journal.with_name("LOCK").exists()
        if ignores_case and self.draft.suffix.lower() == ".zarr" and len(set(folded)) < len(folded):
            raise InputError(f"{self.path}: two axes differ in case alone, which this disk ignores. Write .h5 instead.")

    def publish(self) -> None:
        """Put the draft in the store's place. Whatever else a user keeps in an old Zarr folder moves along."""
        for file in [self.draft, *self.draft.rglob("*")]:
            if file.is_file():
                with file.open("r+b") as handle:
                    os.fsync(handle.fileno())
        if self.path.is_dir() or (self.draft.is_dir() and self.path.exists()):
            carry_over(foreign_files(self.path), self.path, self.draft)
            self.path.rename(self._old)
        self.draft.replace(self.path)
        remove(self.journal)

    def tidy(self) -> None:
        """Clear away what an interrupted writer left, except its journal."""
        if self._old.exists() and not self.path.exists():
            self._old.rename(self.path)
        remove(self._old)
        remove(self.draft)
        if not self.journal.exists():
            remove(self.failed)


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def claim(path: Path) -> Iterator[Target]:
    """Hold `path` against other writers. The system frees the lock of a process that dies."""
    check_name(path)
    folder = work_folder(path)
    remedy = "Write to a local disk, and copy the store from there."
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = locked(folder / "lock", remedy)
        if lock and not (folder / "lock").exists():  # The last holder removed the file just as this process opened it.
            lock.release()
            lock = locked(folder / "lock", remedy)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error}). Choose another place.") from None
    except InputError:
        with suppress(OSError):
            folder.rmdir()
        raise
    if lock is None:
        raise InputError(f"{path}: another process is writing it. Wait for that one, or choose another name.")
    target = Target(path)
    try:
        target.tidy()
        yield target
    finally:
        with suppress(OSError):
            target.tidy()
            (folder / "lock").unlink()  # While it is held, so that it is nobody else's. Windows removes it on release.
        lock.release()
        with suppress(OSError):
            folder.rmdir()
