"""Accuracy levels, and the basis orders and modes that each gives to a sweep's features.

The constants come from convergence studies of patches, dipoles, rings and crosses; docs/theory/solver.md has the rules.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.lanes import padded
from cellsurrogate.cells.boxes import pair_gaps
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.grid import describe
from cellsurrogate.cells.mesh import Mesh, Piece, edges_of, level_pairs, owners
from cellsurrogate.solver.periodic.basis import Function, functions_on
from cellsurrogate.solver.periodic.floquet import Modes

MAX_WAVELENGTHS = 12


@dataclass(frozen=True)
class Level:
    """`orders` and `modes` scale the rules (13) and (14). `finest` is the least feature, as a share of the period.

    `tile_orders` scales the orders of curved metal.
    """

    name: str
    orders: float
    modes: float
    finest: float
    lean_strips: bool = False
    tile_orders: float = 1.0


#: From coarse to fine. The last only serves to estimate the error of the one before it.
LEVELS = (
    Level("draft", 0.7, 0.6, 1 / 500, lean_strips=True, tile_orders=0.85),
    Level("standard", 1.0, 1.0, 1 / 1000, lean_strips=True),
    Level("fine", 1.45, 2.0, 1 / 2000, tile_orders=1.3),
    Level("reference", 2.1, 3.5, 1 / 4000, tile_orders=1.65),
)


@dataclass(frozen=True, eq=False)
class Features:
    """One piece's dimensions in mm, over the geometries of a sweep.

    `lengths` holds those of its intervals along x and along y, each (geometries, intervals). `gap` is the distance to
    the nearest other metal on its level, (geometries,), and `height` that to the ground or another level.
    """

    lengths: tuple[Floats, Floats]
    gap: Floats
    height: float


def features_of(cell: Cell, mesh: Mesh, alike: Sequence[tuple[Mesh, Floats]]) -> list[Features]:
    """Measure each piece of `mesh` on meshes of the same tiles, each given with its geometries' edges."""
    first, second = level_pairs(cell)
    gaps = [pair_gaps(cell, edges) for _, edges in alike]
    depth = np.cumsum([layer.thickness_mm for layer in cell.layers])
    found = []
    for index, piece in enumerate(mesh):
        x, y, gap = [], [], []
        for (other, edges), pair_gap in zip(alike, gaps, strict=True):
            flat, own = edges.reshape(len(edges), 2, -1), other[index]
            x.append(np.abs(np.diff(flat[:, 0, own.lines[0]])))
            y.append(np.abs(np.diff(flat[:, 1, own.lines[1]])))
            gap.append(pair_gap[:, np.isin(first, own.rectangles) | np.isin(second, own.rectangles)].min(axis=1))
        planes = [depth[level] for level in cell.metal_levels if level != piece.level] + [0.0] * cell.grounded
        height = min((abs(depth[piece.level] - plane) for plane in planes), default=math.inf)
        found.append(Features((np.concatenate(x), np.concatenate(y)), np.concatenate(gap), height))
    return found


def check_wavelengths(cell: Cell, k0: float) -> float:
    """The wavenumber in the densest layer, if the cell is small enough for it."""
    k = k0 * math.sqrt(max(layer.permittivity for layer in cell.layers))
    wavelengths = k * max(cell.period_mm) / (2 * math.pi)
    if wavelengths > MAX_WAVELENGTHS:
        raise InputError(
            f"the period is {wavelengths:.3g} wavelengths in the densest layer, and the solver takes up to "
            f"{MAX_WAVELENGTHS}. Check that frequencies are in GHz and lengths in mm."
        )
    return k


def discretise(
    cell: Cell, mesh: Mesh, features: Sequence[Features], k0: float, level: Level
) -> tuple[list[Function], tuple[Modes, Modes]]:
    """The basis functions and the modes for one mesh, at the free-space wavenumber `k0`."""
    k = check_wavelengths(cell, k0)
    floor = level.finest * max(cell.period_mm)
    functions: list[Function] = []
    cutoffs = np.zeros(2)
    for piece, own in zip(mesh, features, strict=True):
        own = Features(
            (np.maximum(own.lengths[0], floor), np.maximum(own.lengths[1], floor)),
            np.maximum(own.gap, floor),
            max(own.height, floor),
        )
        orders = [list(_orders(piece, own, axis, k, level)) for axis in range(2)]
        tiled = np.size(piece.tiles) > 1
        lean = level.lean_strips and not tiled and _is_lone_strip(own, orders)
        functions += functions_on(piece, orders, _on_tile if tiled else _on_strip if lean else _on_rectangle)
        for axis in range(2):
            # The high orders carry less of the current where tiles are joined.
            resolved = (1.5 if tiled else 4.5) * (np.array(orders[axis]) + 1) ** 2 / own.lengths[axis].min(axis=0)
            cutoffs[axis] = max(cutoffs[axis], resolved.max(), 14 / own.gap.min(), 4 / own.height)
    x, y = map(partial(_modes, k0=k0, k=k, floor=floor, level=level), cell.period_mm, cutoffs.tolist())
    return functions, (x, y)


def _orders(piece: Piece, own: Features, axis: int, k: float, level: Level) -> Iterator[int]:
    """The highest order on each interval of one axis: equation (13)."""
    tiles = np.array(piece.tiles).T if axis else np.array(piece.tiles)
    # Current that turns a corner, or crosses into another tile, needs one order more.
    extra = 0.0 if tiles.size == 1 else 0.7
    for length, filled in zip(own.lengths[axis].T, tiles, strict=True):
        breadth = own.lengths[1 - axis][:, filled].min(axis=1)
        # A tile's (1, 1) resonance hardly radiates, so it is sharp and must be placed well.
        resonates = (k >= 0.98 * np.pi * np.hypot(1 / length, 1 / breadth)).any()
        wave = 1.5 + 0.5 * k * length.max() + 2 * resonates + extra
        corner = 1.45 * math.sqrt(min((length / breadth).max(), 50))
        gap = 1.6 * (length / own.gap).max() ** 0.25
        height = 1.3 * math.sqrt(min(length.max() / own.height, 60))
        order = level.orders * max(wave, corner, gap, height, 2 + extra)
        # Even a draft must follow the wave.
        yield math.ceil(max(order, 1.7 + 0.3 * k * length.max()) - 1e-9)


def _on_rectangle(top: int, cross_top: int, along: int, across: int) -> bool:
    """The charge of the highest order across a current is carried by the other current."""
    return across < cross_top


def _on_tile(top: int, cross_top: int, along: int, across: int) -> bool:
    """Within a larger piece, charges that are of high order in both directions add little."""
    return across < cross_top and along / top + across / cross_top <= 1.001 + 2 / max(top, cross_top, 5)


def _is_lone_strip(own: Features, orders: Sequence[Sequence[int]]) -> bool:
    narrow, long = sorted(order for (order,) in orders)
    width, length = own.lengths[:: 1 if orders[0][0] < orders[1][0] else -1]
    apart = (np.minimum(own.gap, own.height) >= 2 * width[:, 0]).all()
    return bool(narrow == 2 < long and apart and (length >= 4 * width).all())


def _on_strip(top: int, cross_top: int, along: int, across: int) -> bool:
    """Far from other metal, a thin strip needs the current across it only to spread the charge at its ends.

    A current along it that changes sign across it is left out: without its return path, it would resonate falsely.
    """
    if top > cross_top:
        return across == 0
    return across <= (1 if along == 1 else max(3, cross_top - 2))


def _modes(period_mm: float, cutoff: float, *, k0: float, k: float, floor: float, level: Level) -> Modes:
    """Equation (14). The far modes start well beyond the surface waves, where the Green's function is smooth."""
    spacing = 2 * math.pi / period_mm
    near = max(2, math.ceil((1.5 * k + k0) / spacing) - 1)
    cutoff = max(level.modes * min(cutoff, 15 / floor), 8 * (near + 1) * spacing)
    nodes = math.ceil(math.sqrt(level.modes) * (4 + 1.1 * math.log(cutoff / ((near + 1) * spacing - k0))))
    # The kernels work on whole vectors, so the nodes that fill the last one are free.
    return Modes(spacing, k0, near, cutoff, padded(2 * near + 2 + nodes) - 2 * near - 2)


def check_features(cell: Cell, geometry: Floats, level: Level) -> None:
    """Raise InputError if a track, or a gap between separate metal, is too fine for the level."""
    if not cell.metal_levels:
        return
    edges, shape_of = edges_of(cell, geometry), owners(cell)
    each = np.arange(len(shape_of))
    for what, sizes, (first, second) in (
        ("the metal is", np.diff(edges)[..., 0].min(axis=1), (each, each)),
        ("the gap to the nearest metal is", pair_gaps(cell, edges), level_pairs(cell)),
    ):
        row, column = np.unravel_index(np.argmin(sizes), sizes.shape)
        least = {other.name: other.finest * max(cell.period_mm) for other in LEVELS[:-1]}
        size = sizes[row, column] * (1 + 1e-9)
        if size < least[level.name]:
            (layer, one), (_, other) = shape_of[first[column]], shape_of[second[column]]
            able = [name for name, limit in least.items() if limit <= size]
            raise InputError(
                f"{describe(cell, layer, [one, other], geometry[row])}: {what} {size:.3g} mm wide, too fine for the "
                f"accuracy '{level.name}', which resolves {least[level.name]:.3g} mm. Widen it, or leave that value "
                + (f"out of the sweep, or set accuracy = '{able[0]}'." if able else "out of the sweep.")
            )
