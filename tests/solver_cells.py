"""The cells that the solver's tests and benchmarks share."""

import tomllib
from pathlib import Path

import numpy as np

from cellsurrogate.cells.cell import Cell

DATABASES = Path(__file__).parents[1] / "databases"


def shipped(name):
    """The cell and the geometry axes of a spec in databases/."""
    spec = tomllib.loads((DATABASES / f"{name}.toml").read_text(encoding="utf-8"))
    geometry = spec["sweep"]["geometry"]
    axes = [
        np.array(axis) if isinstance(axis, list) else np.linspace(axis["start"], axis["stop"], axis["points"])
        for axis in geometry.values()
    ]
    return Cell.from_table(spec["cell"], list(geometry)), axes


def shape(kind, size, centre=(0, 0), width=None):
    return {"shape": kind, "size_mm": size, "centre_mm": centre, "width_mm": width}


def layer(thickness_mm, permittivity=1.0, *metal, loss_tangent=0.0):
    return {"thickness_mm": thickness_mm, "permittivity": permittivity, "loss_tangent": loss_tangent, "metal": metal}


def cell_of(period_mm, *layers, parameters=(), grounded=True):
    return Cell.from_table({"period_mm": period_mm, "layers": layers, "grounded": grounded}, parameters)
