"""Trained SVRs on disk, as plain arrays in a .zarr or .h5 store. See docs/guide/models.md."""

from collections.abc import Sequence
from dataclasses import asdict
from os import PathLike
from typing import Literal

import numpy as np

from cellsurrogate.database.stores.group import DamagedStoreError
from cellsurrogate.database.stores.store import open_arrays, save_arrays
from cellsurrogate.models.channels import CHANNELS
from cellsurrogate.models.pieces import piece_count
from cellsurrogate.models.shelf import Arrays
from cellsurrogate.models.svr.fitting import AngleFit, Hyperparameters, Regressor, Tuning
from cellsurrogate.models.svr.model import Node, SvrModel, SvrScope

_KIND = "svr"


def save_svr(model: SvrModel, path: str | PathLike[str], *, force: bool = False) -> None:
    """`force` replaces an older store."""
    numbers = {fit: number for number, fit in enumerate(dict.fromkeys(model.fits.values()))}
    scope, attributes = model.scope.contents()
    nodes = np.array([(*node, numbers[fit]) for node, fit in model.fits.items()])
    arrays = {**arrays_of(list(numbers)), "nodes": nodes, **scope}
    save_arrays(path, _KIND, arrays, {**attributes, "tuning": asdict(model.tuning)}, force=force)


def open_svr(path: str | PathLike[str], *, angles: Literal["interpolate", "nearest"] = "interpolate") -> SvrModel:
    """Load what `save_svr` or `cellsurrogate train` wrote."""
    arrays, attributes = open_arrays(path, _KIND)
    try:
        scope, fits, tuning = SvrScope.from_contents(arrays, attributes), fits_in(arrays), attributes["tuning"]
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
