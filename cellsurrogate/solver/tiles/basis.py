"""The currents on tiles, equation (3): products of polynomials, carried onto each tile with their flux."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.lanes import WIDTH
from cellsurrogate.solver.tiles.maps import Tiles
from cellsurrogate.solver.tiles.tiling import Tiling

MAX_NODES = 32


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    return legendre.leggauss(count)


class Local(NamedTuple):
    """The functions of one tile: its orders along u and v, and how many cross each of its sides."""

    orders: tuple[int, int]
    crossing: tuple[int, int, int, int]

    @property
    def functions(self) -> Ints:
        """(functions, 3): the axis of its flux, and its order along and across that. Order 0 enters at -1, 1 at +1."""
        return _functions(self)

    def at(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """Each function's flux and charge on a grid: both (u × v, functions)."""
        axis, along, across = self.functions.T
        factors = []
        for own, (nodes, order) in enumerate(zip((u, v), self.orders, strict=True)):
            plain = legendre.legvander(nodes, order + 1)
            degree = np.arange(2, order + 1)
            rises = [
                (nodes - 1) / 2,
                (nodes + 1) / 2,
                *((plain[:, degree] - plain[:, degree - 2]) / (2 * degree - 1)).T,
            ]
            slopes = plain[:, [0, 0, *degree - 1]] * [0.5, 0.5, *np.ones(order - 1)]
            profile = plain[:, np.where(axis == own, 0, across)]
            lengthwise = (each[:, np.where(axis == own, along, 0)] for each in (np.array(rises).T, slopes))
            factors.append([np.where(axis == own, each, profile) for each in lengthwise])
        flux, charge = (
            (one[:, None] * other).reshape(len(u) * len(v), -1) for one, other in zip(*factors, strict=True)
        )
        return flux, charge


@cache
def _functions(local: Local) -> Ints:
    inner = [
        (axis, along, across)
        for axis in range(2)
        for along in range(2, local.orders[axis] + 1)
        for across in range(local.orders[1 - axis])
    ]
    sides = [(1 - side % 2, int(side in (1, 2)), across) for side in range(4) for across in range(local.crossing[side])]
    return np.array(inner + sides, dtype=int).reshape(-1, 3)


@lru_cache(64)
def on_own_grid(local: Local, nodes: tuple[float, ...]) -> Floats:
    """The fluxes at the same nodes along u and v."""
    return local.at(np.array(nodes), np.array(nodes))[0]


@cache
def _weighted(local: Local, counts: tuple[int, int]) -> tuple[Floats, Floats]:
    (u, u_weights), (v, v_weights) = map(gauss, counts)
    weights = np.outer(u_weights, v_weights).reshape(-1, 1)
    flux, charge = local.at(u, v)
    return flux * weights, charge * weights


class Nodes(NamedTuple):
    """Tiles with the quadrature of their functions, as flat arrays for the kernels.

    Tile t has `counts[t]` nodes along u and v, which start at `first[t, 0]` of `points`, and its functions start at
    `first[t, 1]`. From `first[t, 2]`, `weights` holds Jx, Jy and the divergence, each as (nodes, functions) times area.
    """

    corners: Complexes
    turns: Floats
    crowded: Ints
    powers: Floats
    lengths: Floats
    counts: Ints
    first: Ints
    points: Complexes
    weights: Floats

    def turned(self, tiles: Tiles, turn_deg: float) -> "Nodes":
        """On `tiles`, which are these turned about the origin."""
        turn, weights = np.exp(1j * np.radians(turn_deg)), self.weights.copy()
        for low, high in pairwise(self.first[:, 2].tolist()):
            currents = weights[low:high].reshape(3, -1)[:2]
            currents[:] = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]]) @ currents
        return self._replace(corners=tiles.corners, powers=tiles.powers, points=self.points * turn, weights=weights)

    def beside(self, other: "Nodes") -> "Nodes":
        """These tiles, and then the other's."""
        own = self._replace(first=self.first[:-1], weights=self.weights[: self.first[-1, 2]])
        return Nodes._make(
            map(np.concatenate, zip(own, other._replace(first=other.first + self.first[-1]), strict=True))
        )

    def of_tile(self, tile: int) -> tuple[Complexes, Floats]:
        """Its points, and its weights as (3, nodes, functions)."""
        (start, _, low), (stop, _, high) = self.first[tile : tile + 2]
        return self.points[start:stop], self.weights[low:high].reshape(3, stop - start, -1)


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions on the tiles of one or more tilings, in their order.

    Local function f is part of unknown `unknown[f]`, times `sign[f]`, in the cell that is `shift[f]` from its mate's.
    """

    locals: tuple[Local, ...]
    counts: Ints
    unknown: Ints
    sign: Floats
    shift: Complexes

    @classmethod
    def of(cls, tilings: Sequence[Tiling], orders: Ints, counts: Ints) -> "Basis":
        """`orders` and the numbers of nodes are (tiles, u and v). A side has the lower order of its two tiles."""
        firsts = np.cumsum([0, *(4 * len(tiling.mates) for tiling in tilings)])
        mates = np.concatenate(
            [np.where(t.mates < 0, -1, t.mates + at) for t, at in zip(tilings, firsts, strict=False)]
        )
        shifts, along_side = np.concatenate([tiling.shifts for tiling in tilings]), orders[:, [0, 1, 0, 1]]
        crossing = np.where(mates < 0, 0, np.minimum(along_side, along_side.ravel()[mates]))
        locals_ = tuple(
            Local((p, q), tuple(own)) for (p, q), own in zip(orders.tolist(), crossing.tolist(), strict=True)
        )
        rows: list[tuple[int, float, complex]] = []
        started: dict[int, int] = {}
        count = 0
        for tile, local in enumerate(locals_):
            inner = len(local.functions) - sum(local.crossing)
            rows += [(count + index, 1.0, 0j) for index in range(inner)]
            count += inner
            for side, number in enumerate(local.crossing):
                mate = int(mates[tile, side])
                if mate in started:
                    # What leaves one tile enters the other. Sides 2 and 3 run against u and v.
                    parity = -1.0 if (side < 2) == (mate % 4 < 2) else 1.0
                    rows += [(started[mate] + j, -(parity**j), -shifts[tile, side]) for j in range(number)]
                else:
                    started[4 * tile + side] = count
                    rows += [(count + j, 1.0, 0j) for j in range(number)]
                    count += number
        unknown, sign, shift = (np.array(column) for column in zip(*rows, strict=True))
        return cls(locals_, counts, unknown, sign, shift)

    @cached_property
    def size(self) -> int:
        return int(self.unknown.max()) + 1

    @cached_property
    def first(self) -> Ints:
        nodes, functions = self.counts.prod(axis=1), np.array([len(local.functions) for local in self.locals])
        return np.cumsum(np.vstack([[0, 0, 0], np.column_stack([nodes, functions, 3 * nodes * functions])]), axis=0)

    @cached_property
    def _alike(self) -> list[Ints]:
        """The tiles that have each pair of counts."""
        kinds = self.counts @ [MAX_NODES + 1, 1]
        return [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]

    def nodes(self, tiles: Tiles) -> Nodes:
        first = self.first
        points, weights = np.empty(first[-1, 0], dtype=complex), np.zeros(first[-1, 2] + WIDTH)
        crowded = tiles.crowded @ [1, 2]
        nodes = Nodes(
            tiles.corners, tiles.turns, crowded, tiles.powers, tiles.lengths, self.counts, first, points, weights
        )
        for alike in self._alike:
            along_u, along_v = self.counts[alike[0]].tolist()
            mapped = tiles.at(gauss(along_u)[0], gauss(along_v)[0], alike).reshape(3, len(alike), -1)
            for index, tile in enumerate(alike.tolist()):
                own_points, own = nodes.of_tile(tile)
                flux, own[2] = _weighted(self.locals[tile], (along_u, along_v))
                slopes = mapped[1:, index].T[:, self.locals[tile].functions[:, 0]]
                own_points[:], own[0], own[1] = mapped[0, index], slopes.real * flux, slopes.imag * flux
        return nodes
