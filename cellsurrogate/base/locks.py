"""Locks on files, which the system frees when their holder dies."""

import errno
import sys
import tempfile
from pathlib import Path

import filelock

from cellsurrogate.base.errors import InputError

_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)


def locked(path: Path, remedy: str, *, wait: bool = False) -> filelock.BaseFileLock | None:
    """The held lock, or None if another process has it. `remedy` is for a file system that has no locks."""
    lock = filelock.FileLock(path)
    try:
        _try_locks(path.parent)
        lock.acquire(blocking=wait)
    except filelock.Timeout:
        return None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _UNSUPPORTED:
            raise
        raise InputError(
            f"the file system of {path.parent} has no file locks, as some network drives have none, so two runs "
            f"could spoil each other's work there. {remedy}"
        ) from None
    return lock


def _try_locks(folder: Path) -> None:
    """On a file that nobody else has: filelock takes some failures for another holder, and would wait for ever."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
