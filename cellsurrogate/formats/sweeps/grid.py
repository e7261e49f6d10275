"""Laying points on a grid, and what to do about its holes."""

import math
from collections.abc import Sequence

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.sweeps.columns.variables import Variable, combinations
from cellsurrogate.formats.sweeps.findings import Findings
from cellsurrogate.formats.sweeps.modes import UNKNOWN
from cellsurrogate.formats.sweeps.points import Points, spoken_place
from cellsurrogate.specs.importing import Holes

MAX_GRID_SAMPLES = 10_000_000
_MAX_FILLED = 100_000


def is_scattered(points: Points) -> bool:
    """Whether the geometries take up under half of the grid that their values span, or each has its own angle."""
    count = len(points.matrices)
    return any(
        combinations(axes, count)[1] < share * math.prod(len(axis.levels) for axis in axes)
        for axes, share in ((points.axes[3:], 0.5), (points.axes[1:], 0.25))
    )


def on_grid(points: Points, holes: Holes | None, findings: Findings) -> Complexes:
    """The matrices, which are in x and y by now, as (frequency, θ, φ, *geometry, 2, 2)."""
    axes = points.axes
    shape = tuple(len(axis.levels) for axis in axes)
    size = math.prod(shape)
    if size > MAX_GRID_SAMPLES:
        raise InputError(
            f"the values span a grid of {' × '.join(map(str, shape))} = {size:,} samples, and the limit is "
            f"{MAX_GRID_SAMPLES:,}. Import fewer, or keep them as scattered samples with --holes scatter."
        )
    if size == len(points.matrices):
        grid, is_hole = points.matrices.reshape(*shape, 2, 2), ~points.is_whole.reshape(shape)
    else:
        grid, is_hole = np.full((*shape, 2, 2), UNKNOWN), np.ones(shape, bool)
        places = tuple(axis.codes for axis in axes)
        grid[places], is_hole[places] = points.matrices, ~points.is_whole
    if axes[1].levels[0] == 0 and shape[2] > 1:
        _share_normal_incidence(grid[:, 0], is_hole[:, 0], findings)
    if not is_hole.any():
        return grid
    named = f"{np.count_nonzero(is_hole):,} of the grid's {size:,} points: {_named(axes, is_hole)}"
    if holes == "keep":
        findings.warn(f"Kept as unknown: {named}.")
    elif holes == "fill":
        _fill(grid, is_hole, axes)
        findings.warn(f"Filled by interpolation: {named}.")
    else:
        raise InputError(
            f"there is no value at {named}. Solve what is missing, or add --holes fill to interpolate, --holes keep "
            "to store it as unknown, or --holes scatter to keep the rest as samples for an SVR."
        )
    return grid


def _named(axes: Sequence[Variable], is_hole: Bools) -> str:
    places = np.flatnonzero(is_hole)
    first = "; ".join(
        spoken_place(axes, codes) for codes in zip(*np.unravel_index(places[:5], is_hole.shape), strict=True)
    )
    return first + (f"; and {len(places) - 5:,} more" if len(places) > 5 else "")


def _share_normal_incidence(normal: Complexes, is_hole: Bools, findings: Findings) -> None:
    """`normal` is (frequency, φ, ...). R does not depend on φ there, so one azimuth stands for all."""
    unknown = np.isnan(normal)
    if not unknown.any():
        return
    known = np.take_along_axis(normal, np.argmin(unknown, axis=1, keepdims=True), axis=1)
    np.copyto(normal, known, where=unknown)
    is_hole &= is_hole.all(axis=1, keepdims=True)
    if np.count_nonzero(np.isnan(normal)) < np.count_nonzero(unknown):
        findings.assume("At normal incidence, values given at one azimuth stand for the others.")


def _fill(grid: Complexes, is_hole: Bools, axes: Sequence[Variable]) -> None:
    """Interpolate along the first axis that has values on both sides: a size, then frequency, then an angle."""
    if np.count_nonzero(is_hole) > _MAX_FILLED:
        raise InputError(f"the grid has over {_MAX_FILLED:,} holes, which is too many to fill. Use --holes scatter.")
    left = is_hole.copy()
    for index in (*range(3, len(axes)), 0, 1, 2):
        if axes[index].discrete:
            continue
        lines, gaps, absent = (np.moveaxis(array, index, len(axes) - 1) for array in (grid, left, is_hole))
        for place in map(tuple, np.argwhere(gaps.any(axis=-1))):
            given = np.flatnonzero(~absent[place])
            inside = np.flatnonzero(gaps[place])
            if len(given) > 1 and len(inside := inside[(inside > given[0]) & (inside < given[-1])]):
                values = _interpolated(axes[index].levels[given], lines[place][given], axes[index].levels[inside])
                lines[place][inside] = np.where(np.isnan(lines[place][inside]), values, lines[place][inside])
                gaps[place][inside] = False
    if left.any():
        raise InputError(
            f"these holes have no neighbours on both sides to fill them from: {_named(axes, left)}. "
            "Solve them, or add --holes keep to store them as unknown."
        )


def _interpolated(given: Floats, matrices: Complexes, wanted: Floats) -> Complexes:
    """Direct terms by magnitude and phase, which is how they vary. Cross terms pass through 0, so by parts."""
    from scipy.interpolate import PchipInterpolator

    result = np.full((len(wanted), 2, 2), UNKNOWN)
    for row, column in np.ndindex(2, 2):
        values = matrices[:, row, column]
        if np.isnan(values).any():
            continue
        parts = (np.abs(values), np.unwrap(np.angle(values))) if row == column else (values.real, values.imag)
        first, second = PchipInterpolator(given, np.transpose(parts))(wanted).T
        result[:, row, column] = first * np.exp(1j * second) if row == column else first + 1j * second
    return result
