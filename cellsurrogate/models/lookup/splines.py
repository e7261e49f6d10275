"""The slopes that turn a table into a tensor-product cubic spline."""

import itertools

import numpy as np

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.models.domain import Domain


def with_slopes(table: Floats, domain: Domain) -> Floats:
    """(θ, φ, *geometry, channels) -> the same, with each node of each parameter followed by its slope.

    The slopes are those of not-a-knot splines along each line of the grid. A spline ends where the label changes, so
    that neither a jump nor a hole spoils its surroundings.
    """
    labels = np.zeros(table.shape[2:-1], dtype=int) if domain.labels is None else domain.labels
    for index, parameter in enumerate(domain.parameters):
        lines = np.moveaxis(table, 2 + index, -2)
        both = np.zeros((*lines.shape[:-1], 2, lines.shape[-1]))
        both[..., 0, :] = lines
        if not parameter.discrete:
            breaks = np.diff(np.moveaxis(labels, index, -1), axis=-1) != 0
            for pattern in np.unique(breaks.reshape(labels.size // len(parameter.values), -1), axis=0):
                chosen = (breaks == pattern).all(axis=-1)
                which = (slice(None), slice(None), ... if chosen.all() else chosen)
                for run in _runs(np.flatnonzero(pattern) + 1, len(parameter.values)):
                    slopes = _slope_matrix(parameter.values[run]) @ lines[(*which, run, slice(None))]
                    both[..., 1, :][(*which, run, slice(None))] = slopes
        table = np.moveaxis(both.reshape(*lines.shape[:-2], -1, lines.shape[-1]), -2, 2 + index)
        labels = labels.repeat(2, axis=index)
    return table


def _runs(starts: Ints, size: int) -> list[slice]:
    return [slice(start, stop) for start, stop in itertools.pairwise([0, *starts, size]) if stop - start > 1]


def _slope_matrix(nodes: Floats) -> Floats:
    from scipy.interpolate import CubicSpline

    return CubicSpline(nodes, np.eye(len(nodes)))(nodes, 1)
