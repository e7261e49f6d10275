"""The basis of the current: products of profiles along x and along y. Equations are docs/theory/solver.md's."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellsurrogate.base.arrays import Ints
from cellsurrogate.base.lanes import padded
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.mesh import Mesh, Piece, first_equal_edges

#: The two edges of an interval, numbered as in a mesh.
Interval = tuple[int, int]
#: Whether a tile of the given highest orders (along, across) takes the current of orders (along, across).
Selection = Callable[[int, int, int, int], bool]


class Profile(NamedTuple):
    """One factor of a basis function, from (5) and (6). It lies `along` the current or across it.

    A profile of order 0 along the current is a hat, which rises over `interval` and falls over `onward`.
    """

    along: bool
    order: int
    interval: Interval
    onward: Interval | None = None


class Function(NamedTuple):
    """A current along x (`direction` 0) or y (1) on top of layer `level`."""

    level: int
    direction: int
    x: Profile
    y: Profile


def functions_on(piece: Piece, orders: Sequence[Sequence[int]], takes: Selection) -> Iterator[Function]:
    """The basis on one piece. `orders[axis][i]` is the highest order on interval i of that axis."""
    for direction in range(2):
        tiles = np.array(piece.tiles).T if direction else np.array(piece.tiles)
        lines, cross_lines = piece.lines[direction], piece.lines[1 - direction]
        for i, j in np.argwhere(tiles).tolist():
            interval, top, cross_top = (lines[i], lines[i + 1]), orders[direction][i], orders[1 - direction][j]
            profiles = [Profile(True, order, interval) for order in range(1, top + 1)]
            if i + 1 < len(tiles) and tiles[i + 1, j]:
                profiles.append(Profile(True, 0, interval, (lines[i + 1], lines[i + 2])))
            for along in profiles:
                for order in range(cross_top + 1):
                    if along.onward or takes(top, cross_top, along.order, order):
                        across = Profile(False, order, (cross_lines[j], cross_lines[j + 1]))
                        yield Function(piece.level, direction, *((across, along) if direction else (along, across)))


class AxisBasis(NamedTuple):
    """The profiles of one axis and the pairs in which they meet, as index arrays for the kernels.

    A profile's charge is its transform, times k if it lies along the current. Profiles share charges.
    """

    intervals: Ints  # (intervals, 2): the edges
    charges: Ints  # (charges, 3): interval, order, and a hat's onward interval or -1
    profiles: Ints  # (profiles, 2): charge, and 1 if along the current
    charge_pairs: Ints  # (charge pairs, 2), the lower charge first
    pairs: Ints  # (pairs, 4): test profile, source profile, charge pair, and the Green's function's component


@dataclass(frozen=True, eq=False)
class Basis:
    """Entry (u, v) of the moment matrix joins the pairs `entries[u, v]` of `x` and `y`. Its rows are padded.

    `unknowns` holds each function's x profile, y profile, and 2 × (its place among the metal levels) + direction.
    """

    functions: tuple[Function, ...]
    x: AxisBasis
    y: AxisBasis
    unknowns: Ints
    entries: Ints

    @classmethod
    def of(cls, cell: Cell, mesh: Mesh, functions: Sequence[Function]) -> "Basis":
        level = np.array([cell.metal_levels.index(function.level) for function in functions])
        direction = np.array([function.direction for function in functions])
        low, high = np.minimum(level[:, None], level), np.maximum(level[:, None], level)
        # Components are numbered xx, xy, yy for each pair of levels, in the order of numpy.tril_indices.
        component = 3 * (high * (high + 1) // 2 + low) + direction[:, None] + direction
        x_edges, y_edges = first_equal_edges(cell, mesh, 0), first_equal_edges(cell, mesh, 1)
        x, x_profile, x_pair = _axis_basis([function.x for function in functions], x_edges, np.zeros_like(component))
        y, y_profile, y_pair = _axis_basis([function.y for function in functions], y_edges, component)
        unknowns = np.stack([x_profile, y_profile, 2 * level + direction], axis=1)
        entries = np.zeros((len(functions), padded(len(functions) + 2), 2), dtype=np.int32)
        entries[:, : len(functions), 0], entries[:, : len(functions), 1] = x_pair, y_pair
        return cls(tuple(functions), x, y, unknowns, entries)


def _axis_basis(used: Sequence[Profile], edge: Sequence[int], component: Ints) -> tuple[AxisBasis, Ints, Ints]:
    """Also gives each function's profile, and each entry's pair."""
    intervals: dict[Interval, int] = {}
    charges: dict[tuple[int, int, int], int] = {}
    profiles: dict[tuple[int, bool], int] = {}
    places = []
    for profile in used:
        interval, onward = (
            intervals.setdefault((edge[ends[0]], edge[ends[1]]), len(intervals)) if ends else -1
            for ends in (profile.interval, profile.onward)
        )
        charge = charges.setdefault((interval, profile.order, onward), len(charges))
        places.append(profiles.setdefault((charge, profile.along), len(profiles)))
    place, table = np.array(places), np.array(list(profiles))

    count = len(table)
    codes, pair_of = np.unique((component * count + place[:, None]) * count + place, return_inverse=True)
    test, source = codes // count % count, codes % count
    low, high = np.sort([table[test, 0], table[source, 0]], axis=0)
    charge_codes, charge_pair = np.unique(low * count + high, return_inverse=True)
    axis = AxisBasis(
        np.array(list(intervals)),
        np.array(list(charges)),
        table,
        np.stack(np.divmod(charge_codes, count), axis=1),
        np.stack([test, source, charge_pair, codes // count**2], axis=1),
    )
    return axis, place, pair_of.reshape(component.shape)
