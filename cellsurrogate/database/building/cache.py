"""Databases that are built on demand and kept between runs.

A cell, grid and accuracy have one folder. Each build adds a store of the frequencies that were missing, and no store
changes once it is there, so that other processes can go on reading.
"""

import hashlib
import json
import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import platformdirs

from cellsurrogate.base.errors import InputError
from cellsurrogate.base.locks import locked
from cellsurrogate.base.progress import Progress
from cellsurrogate.base.workers import Workers
from cellsurrogate.cells.cell import Cell
from cellsurrogate.database.blocks import Stacked
from cellsurrogate.database.building.job import frequency_key, identity_of
from cellsurrogate.database.building.resumable import run_build
from cellsurrogate.database.building.solver_job import SolverJob, solver_outline, solver_warnings
from cellsurrogate.database.database import Database
from cellsurrogate.database.stores.store import damage_at, open_database
from cellsurrogate.database.sweep import Sweep

_WAITING = "Waiting for another process that builds this database"


def cache_folder() -> Path:
    return Path(os.environ.get("CELLSURROGATE_CACHE") or platformdirs.user_cache_path("cellsurrogate")).expanduser()


def cached_database(cell: Cell, sweep: Sweep, accuracy: str, workers: Workers, progress: Progress) -> Database:
    """Solve only the frequencies of a checked sweep that no earlier call has. Waits for another process at work."""
    identity = json.dumps(identity_of(solver_outline(cell, sweep, accuracy)), sort_keys=True)
    folder = cache_folder() / "databases" / hashlib.sha256(identity.encode()).hexdigest()[:24]
    wanted = [frequency_key(frequency_ghz) for frequency_ghz in sweep.frequency_ghz]
    with held(folder, progress):
        found = _sound_entries(folder, wanted)
        if missing := [index for index, key in enumerate(wanted) if key not in found]:
            fresh = folder / "new.h5"
            part = replace(sweep, frequency_ghz=sweep.frequency_ghz[missing])
            run_build(SolverJob(cell, part, accuracy), fresh, workers, force=True, progress=progress)
            entry = open_database(fresh.rename(folder / f"{uuid.uuid4().hex}.h5"))
            found |= {wanted[index]: entry for index in missing}
    entries = list(dict.fromkeys(found[key] for key in wanted))
    if len(entries) == 1 and entries[0].sweep.shape == sweep.shape:
        return entries[0]
    tables = [(found[key].reflection, found[key].sweep.frequency_index(key)) for key in wanted]
    database = replace(entries[0], sweep=sweep, reflection=Stacked(tables))
    seconds = [(found[key].provenance.build_seconds or 0.0) / found[key].sweep.shape[0] for key in wanted]
    convergence = max(entry.provenance.convergence or 0.0 for entry in entries)
    warnings = solver_warnings(database, convergence, accuracy, progress)
    provenance = replace(database.provenance, convergence=convergence, build_seconds=sum(seconds), warnings=warnings)
    return replace(database, provenance=provenance)


@contextmanager
def held(folder: Path, progress: Progress) -> Iterator[None]:
    remedy = "Set CELLSURROGATE_CACHE to another folder."
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if (lock := locked(folder / "lock", remedy)) is None:
            progress(_WAITING, 0, 1)
            lock = locked(folder / "lock", remedy, wait=True)
            progress(_WAITING, 1, 1)
    except OSError as error:
        raise InputError(f"the cache {cache_folder()} cannot be written ({error}). {remedy}") from None
    assert lock is not None
    try:
        yield
    finally:
        lock.release()


def _sound_entries(folder: Path, wanted: Sequence[float]) -> dict[float, Database]:
    """The store that holds each wanted frequency. One that is damaged where it is wanted is removed."""
    found: dict[float, Database] = {}
    if (folder / "new.h5").exists():  # Its builder died between finishing and renaming it.
        (folder / "new.h5").rename(folder / f"{uuid.uuid4().hex}.h5")
    for path in sorted(folder.glob("*.h5")):
        try:
            entry = open_database(path)
            keys = [frequency_key(frequency_ghz) for frequency_ghz in entry.sweep.frequency_ghz]
            sound = not any(damage_at(entry, index) for index, key in enumerate(keys) if key in wanted)
        except InputError:
            sound = False
        if sound:
            found |= dict.fromkeys(keys, entry)
        else:
            path.unlink()
    return found
