"""What a solve will take, from the sizes of its arrays alone."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.errors import InputError
from cellsurrogate.solver.whole_array.accuracy import Resolution
from cellsurrogate.solver.whole_array.lattice import Grid
from cellsurrogate.solver.whole_array.near import gap_mm
from cellsurrogate.solver.whole_array.pieces.protocol import Piece
from cellsurrogate.solver.whole_array.solution import ROOM


@dataclass(frozen=True)
class Estimate:
    """`unknowns` counts the basis functions, before they are reduced to characteristic currents."""

    seconds: float
    bytes: int
    unknowns: int


def estimated(grid: Grid, resolution: Resolution, pieces: Sequence[Piece], fields: int) -> Estimate:
    lattice, reach = grid.lattice, resolution.reach * grid.pitch_mm.max()
    cells, levels = len(lattice.sites), len({piece.level for piece in pieces})
    currents = [min(piece.count, 3 * math.sqrt(piece.count)) for piece in pieces]
    near = sum(
        own * others
        for offset in lattice.offsets_within(np.ptp(grid.bounds_mm, axis=1) + reach)
        for one, own in zip(pieces, currents, strict=True)
        for other, others in zip(pieces, currents, strict=True)
        if gap_mm(one.box_mm, other.box_mm, np.array(offset) @ lattice.vectors_mm) < reach
    )
    points = [2 * np.prod(np.ptp(piece.box_mm, axis=1) / grid.pitch_mm + 2 * grid.margin) for piece in pieces]
    matrix = 8 * lattice.size * (near + 3 * sum(currents) ** 2) + 4 * cells * np.dot(points, currents)
    sheets = 8 * math.prod(grid.shape) * (7.5 * levels * (levels + 1) + levels * (32 + 12 * fields))
    vectors = 8 * lattice.size * sum(currents) * ROOM * fields
    seconds = 0.5 + (matrix + sheets) * (1e-8 + 1e-10 * fields * 6 * math.sqrt(cells))
    return Estimate(float(seconds), int(matrix + sheets + vectors), cells * sum(piece.count for piece in pieces))


def _machine_gib() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    except (AttributeError, ValueError, OSError):
        return 16.0


def check_memory(estimate: Estimate, limit_gib: float | None) -> None:
    limit = 0.8 * _machine_gib() if limit_gib is None else limit_gib
    if not estimate.bytes / 2**30 <= limit:
        raise InputError(
            f"the whole array has {estimate.unknowns:,} unknowns and needs about {estimate.bytes / 2**30:.3g} GiB, "
            f"and the memory limit is {limit:.3g} GiB. Use fewer cells or a lower accuracy, or raise the limit."
        )
