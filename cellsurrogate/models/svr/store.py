"""Trained SVRs on disk, as plain arrays in a .zarr or .h5 store. See docs/models.md."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from os import PathLike
from typing import Any, Literal

import numpy as np

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.stores.group import DamagedStoreError
from cellsurrogate.database.stores.store import open_arrays, save_arrays
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.models.angles import AngleGrid
from cellsurrogate.models.channels import CHANNELS
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.shelf import Arrays
from cellsurrogate.models.svr.fitting import AngleFit, Hyperparameters, Regressor, Tuning
from cellsurrogate.models.svr.model import Node, Scope, SvrModel
from cellsurrogate.models.svr.pieces import piece_count

_KIND = "svr"


def save_svr(model: SvrModel, path: str | PathLike[str], *, force: bool = False) -> None:
    """`force` replaces an older store."""
    domain, angles = model.scope.whole, model.scope.angles
    numbers = {fit: number for number, fit in enumerate(dict.fromkeys(model.fits.values()))}
    arrays = {
        **arrays_of(list(numbers)),
        "nodes": np.array([(*node, numbers[fit]) for node, fit in model.fits.items()]),
        "frequency_ghz": domain.frequency_ghz,
        "theta_deg": angles.theta_deg,
        "phi_deg": angles.phi_deg,
    }
    for name, labels in (("regions", domain.labels), ("known_regions", model.domain.labels)):
        if labels is not None:
            arrays[name] = labels
    attributes = {
        "period_mm": [float(period) for period in domain.period_mm],
        "cell": domain.cell and domain.cell.to_table(),
        "cell_parameters": domain.cell and domain.cell.parameters,
        "symmetry": angles.symmetry.names,
        "parameters": [{**each.to_table(), "values": each.values.tolist()} for each in domain.parameters],
        "tuning": asdict(model.tuning),
    }
    save_arrays(path, _KIND, arrays, attributes, force=force)


def open_svr(path: str | PathLike[str], *, angles: Literal["interpolate", "nearest"] = "interpolate") -> SvrModel:
    arrays, attributes = open_arrays(path, _KIND)
    try:
        scope, fits, tuning = _scope(arrays, attributes), fits_in(arrays), attributes["tuning"]
        nodes = {Node(*row[:3]): fits[row[3]] for row in arrays["nodes"].tolist()}
        pieces = np.arange(piece_count(scope.whole))
        if not (nodes and set(nodes) <= set(scope.all_nodes) and np.isin(arrays["regressors"][:, 1], pieces).all()):
            raise ValueError("it has fits for angles or regions that it does not list")
        if arrays["scales"].shape[1] != len(scope.whole.parameters):
            raise ValueError("it has fits for another number of parameters")
        tuned = Tuning(Hyperparameters(**tuning["chosen"]), float(tuning["seconds"]))
    except (LookupError, TypeError, ValueError) as error:
        raise DamagedStoreError(f"{path}: its attributes do not fit its arrays ({error}). Train it again.") from error
    return SvrModel(scope, nodes, tuned, angles=angles)


def check_same_cell(model: SvrModel, domain: Domain) -> None:
    """Raise InputError unless the model was trained for the cell and the ranges of `domain`."""
    own = model.domain

    def ranges(each: Domain) -> str:
        return ", ".join(f"{p.name} from {p.bounds[0]:.6g} to {p.bounds[1]:.6g}" for p in each.parameters)

    def shapes(cell: Cell) -> str:
        return json.dumps(cell.to_table(), sort_keys=True)

    if not np.allclose(own.period_mm, domain.period_mm, rtol=1e-9):
        difference = "its period is {:g} × {:g} mm, not {:g} × {:g}".format(*own.period_mm, *domain.period_mm)
    elif ranges(own) != ranges(domain):
        difference = f"it has {ranges(own)}, and the database has {ranges(domain)}"
    elif own.cell and domain.cell and shapes(own.cell) != shapes(domain.cell):
        difference = "its stack or its shapes are not those of the database"
    else:
        return
    raise another_cell(difference)


def another_cell(difference: str) -> InputError:
    return InputError(f"this SVR belongs to another cell: {difference}. Train one for this database.")


def arrays_of(fits: Sequence[AngleFit]) -> Arrays:
    """Each row of `regressors` is a fit's number, a piece, and a count of rows in `support`.

    Each regressor's rows are one for its intercepts, and then one for each support vector: its geometry, and its ten
    coefficients.
    """
    owned = [(number, regressor) for number, fit in enumerate(fits) for regressor in fit.regressors]
    rows = [np.block([[0 * each.scales, each.intercepts], [each.centres, each.coefficients]]) for _, each in owned]
    return {
        "fits": np.array([(fit.test_error, fit.test_power, fit.seconds) for fit in fits]),
        "regressors": np.array([(number, each.piece, len(each.centres) + 1) for number, each in owned]),
        "scales": np.array([each.scales for _, each in owned]),
        "support": np.concatenate(rows),
    }


def fits_in(arrays: Arrays) -> list[AngleFit]:
    numbers, pieces, counts = arrays["regressors"].T
    width = arrays["scales"].shape[1]
    if arrays["support"].shape != (counts.sum(), width + CHANNELS):
        raise ValueError(f"support has the shape {arrays['support'].shape}")
    regressors: list[list[Regressor]] = [[] for _ in arrays["fits"]]
    parts = np.split(arrays["support"], np.cumsum(counts)[:-1])
    for number, piece, scales, rows in zip(numbers, pieces.tolist(), arrays["scales"], parts, strict=True):
        regressors[number].append(Regressor(piece, scales, rows[1:, :width], rows[1:, width:], rows[0, width:]))
    return [AngleFit(tuple(own), *sums) for own, sums in zip(regressors, arrays["fits"].tolist(), strict=True)]


def _scope(arrays: Arrays, attributes: Mapping[str, Any]) -> Scope:
    parameters = tuple(Parameter.from_table(table, table["values"]) for table in attributes["parameters"])
    sweep = Sweep(arrays["frequency_ghz"], arrays["theta_deg"], arrays["phi_deg"], parameters)
    for name in {"regions", "known_regions"} & set(arrays):
        if arrays[name].shape != sweep.geometry_shape:
            raise ValueError(f"{name} has the shape {arrays[name].shape}")
    period_x, period_y = map(float, attributes["period_mm"])
    cell = attributes["cell"] and Cell.from_table(attributes["cell"], attributes["cell_parameters"])
    whole = Domain((period_x, period_y), parameters, sweep.frequency_ghz, cell, arrays.get("regions"))
    angles = AngleGrid(sweep.theta_deg, sweep.phi_deg, Symmetry(**dict.fromkeys(attributes["symmetry"], True)))
    return Scope(whole, replace(whole, labels=arrays.get("known_regions")), angles)
