"""Rational models on disk, as plain arrays and JSON."""

import json
from collections.abc import Mapping
from dataclasses import astuple
from os import PathLike
from typing import Any

import numpy as np

from cellsurrogate.base.progress import Progress
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.stores.group import DamagedStoreError
from cellsurrogate.database.stores.store import open_arrays, save_arrays
from cellsurrogate.models.rational.chart import Chart, Incidence, Rows
from cellsurrogate.models.rational.fitting import REVISION, Fit, fit_given
from cellsurrogate.models.rational.fraction import Fraction
from cellsurrogate.models.rational.model import RationalModel
from cellsurrogate.models.rational.options import RationalOptions
from cellsurrogate.models.rational.relation import Smoothness
from cellsurrogate.models.rational.samples import given_by
from cellsurrogate.models.scope import Scope
from cellsurrogate.models.shelf import Arrays, Shelf, digest_of

_KIND = "rational"


def save_rational(model: RationalModel, path: str | PathLike[str], *, force: bool = False) -> None:
    """Write a .zarr or .h5 store, which holds no code. `force` replaces an older store."""
    save_arrays(path, _KIND, *_contents(model.fit), force=force)


def open_rational(path: str | PathLike[str]) -> RationalModel:
    """Load what `save_rational` or `cellsurrogate train --model rational` wrote."""
    arrays, attributes = open_arrays(path, _KIND)
    try:
        return RationalModel.of(_fit(arrays, attributes))
    except (LookupError, TypeError, ValueError) as error:
        raise DamagedStoreError(f"{path}: its attributes do not fit its arrays ({error}). Train it again.") from error


def shelved_fit(stored: Database | Samples, options: RationalOptions, shelf: Shelf, progress: Progress) -> Fit:
    """The same samples are fitted only once."""
    given = given_by(stored)
    key = digest_of(REVISION, given.key, astuple(options))
    if kept := shelf.get(key):
        return _fit(kept, json.loads(kept["attributes"].tobytes()))
    fit = fit_given(given, options, progress)
    arrays, attributes = _contents(fit)
    shelf.put(key, {**arrays, "attributes": np.frombuffer(json.dumps(attributes).encode(), np.uint8)})
    return fit


def _contents(fit: Fit) -> tuple[Arrays, dict[str, Any]]:
    arrays, attributes = fit.scope.contents()
    fractions = list(fit.fractions.values())
    incidence = fractions[0].chart.incidence
    pieces = [
        {
            "piece": piece,
            "samples": len(each.rows),
            **{name: getattr(each.chart, name).tolist() for name in ("columns", "low", "span")},
            "largest_odd": each.chart.largest_odd,
            "smoothness": [vars(smoothness) for smoothness in each.smoothness],
            "scales": each.scales.tolist(),
            "oblique": each.oblique,
        }
        for piece, each in fit.fractions.items()
    ]
    own = {
        "rows": np.concatenate([each.rows.table for each in fractions]),
        "reflection": np.concatenate([each.reflection for each in fractions]),
        "loudness": np.concatenate([each.loudness for each in fractions], axis=1),
        "weights": np.concatenate([each.weights for each in fractions], axis=1),
    }
    return {**arrays, **own}, {
        **attributes,
        **{name: getattr(fit, name) for name in ("error_db", "noise_db", "seconds", "warnings")},
        "pieces": pieces,
        "varies_with": [incidence.with_theta, incidence.with_phi],
        "known": fit.known.tolist(),
        "outliers": fit.outliers.table.tolist(),
    }


def _fit(arrays: Arrays, attributes: Mapping[str, Any]) -> Fit:
    scope, count = Scope.from_contents(arrays, attributes), sum(piece["samples"] for piece in attributes["pieces"])
    width, incidence = 3 + len(scope.whole.parameters), Incidence(scope.angles.symmetry, *attributes["varies_with"])
    shapes = {"rows": (count, width), "reflection": (count, 2, 2), "loudness": (2, count), "weights": (2, count, 4)}
    for name, shape in shapes.items():
        if arrays[name].shape != shape:
            raise ValueError(f"{name} has the shape {arrays[name].shape}")
    fractions, stop = {}, 0
    for piece in attributes["pieces"]:
        own = slice(stop, stop := stop + piece["samples"])
        columns, low, span = (np.array(piece[name]) for name in ("columns", "low", "span"))
        chart = Chart(incidence, columns, low, span, float(piece["largest_odd"]))
        x, y = (Smoothness(**{**each, "lengths": tuple(each["lengths"])}) for each in piece["smoothness"])
        rows, scales = Rows.of(arrays["rows"][own]), np.reshape(piece["scales"], (2, 2))
        if not len(x.lengths) == len(y.lengths) == chart.points(rows).places.shape[1]:
            raise ValueError("it has lengths for another number of coordinates")
        fractions[int(piece["piece"])] = Fraction(
            chart,
            rows,
            arrays["reflection"][own],
            (x, y),
            arrays["loudness"][:, own],
            arrays["weights"][:, own],
            scales,
            bool(piece["oblique"]),
        )
    error_db, noise_db, seconds = (float(attributes[name]) for name in ("error_db", "noise_db", "seconds"))
    known, outliers = np.reshape(attributes["known"], (2, 2)), Rows.of(np.reshape(attributes["outliers"], (-1, width)))
    return Fit(scope, fractions, known, error_db, noise_db, outliers, tuple(attributes["warnings"]), seconds)
