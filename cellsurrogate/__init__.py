"""Reflectarray design, from a unit cell's dimensions to a checked layout.

The names in `__all__` are the stable interface. They load on first use, so that importing the package is instant.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "CellModel": "models.protocol",
    "CubicModel": "models.lookup.model",
    "Database": "database.database",
    "InputError": "base.errors",
    "LookupModel": "models.lookup.model",
    "Parameter": "database.sweep",
    "RunError": "base.errors",
    "SolverModel": "models.solver",
    "SvrModel": "models.svr.model",
    "SvrOptions": "models.svr.training",
    "Sweep": "database.sweep",
    "Symmetry": "cells.symmetry",
    "Workers": "base.workers",
    "build_from_callable": "database.building.callable_job",
    "build_from_spec": "api.commands",
    "open_database": "database.stores.store",
    "open_samples": "database.stores.store",
    "open_svr": "models.svr.store",
    "run_design": "api.commands",
    "run_pipeline": "api.commands",
    "save_database": "database.stores.store",
    "save_svr": "models.svr.store",
    "train_svr": "models.svr.training",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
