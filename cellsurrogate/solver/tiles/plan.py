"""What a sweep fixes before anything is solved: the tilings of each level, and the orders on their tiles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.checks import check_joining, checked, sketch
from cellsurrogate.cells.curves.overlay import Drawing
from cellsurrogate.cells.curves.survey import narrowest
from cellsurrogate.cells.expression import Length
from cellsurrogate.cells.grid import describe, own_axes, probe_geometries
from cellsurrogate.cells.shapes import ZERO, is_zero
from cellsurrogate.solver.periodic.accuracy import LEVELS, Level, check_wavelengths
from cellsurrogate.solver.tiles.basis import Basis
from cellsurrogate.solver.tiles.maps import Tiles
from cellsurrogate.solver.tiles.moments import Metal
from cellsurrogate.solver.tiles.orders import Demands, demands_of, orders_of
from cellsurrogate.solver.tiles.tiling import Tiling

_PROBES = 25


@dataclass(frozen=True, eq=False)
class Choice:
    """A tiling, and the most that its tiles ask for wherever the sweep uses it."""

    tiling: Tiling
    demands: Demands


def basis_of(cell: Cell, choices: Sequence[Choice], k0: float, cutoff: float, level: Level) -> Basis:
    """Its nodes integrate waves up to the wavenumber `cutoff`."""
    demands = Demands(*np.concatenate([choice.demands for choice in choices], axis=1))
    orders, counts = orders_of(demands, check_wavelengths(cell, k0), cutoff, level.tile_orders)
    return Basis.of([choice.tiling for choice in choices], orders, counts)


class TilePlan:
    """For the sweep over `axes`. Threads may share it.

    Tiles are laid on `upright`, which is the cell before the angle `turn` turns all its metal as one.
    """

    def __init__(self, cell: Cell, axes: Sequence[Floats], level: Level) -> None:
        self.cell = cell
        self.choices: dict[int, list[Choice]] = {}
        self._joins: dict[int, bool] = {}
        for layer in cell.metal_levels:
            geometry = probe_geometries(own_axes(cell, axes, cell.outline_parameters(layer)), _PROBES)
            drawings = [
                checked(cell, layer, *each) for each in zip(geometry, Drawing.each(cell, layer, geometry), strict=True)
            ]
            joins = np.array([drawing.joins for drawing in drawings])
            check_joining(cell, layer, [], geometry[joins & ~joins.all()])
            self._joins[layer] = bool(joins[0])
            for row, drawing in zip(geometry, drawings, strict=True):
                _check_features(cell, layer, row, drawing, level)
            self.choices[layer] = list(self._cover(layer, geometry, drawings))
        self.joins = any(self._joins.values())
        self.upright, self.turn = (cell, ZERO) if self.joins else _unturned(cell)
        self.largest = tuple(max(own, key=lambda each: each.demands.order.sum()) for own in self.choices.values())
        self._pitch_mm = abs(cell.lattice.shifts(cell.period_mm[0] * 1.01)[1])

    def _cover(self, layer: int, geometry: Floats, drawings: list[Drawing]) -> Iterator[Choice]:
        """Few tilings that suit all the probes, since a change of tiling is a step of the size of the error."""
        left = list(range(len(drawings)))
        while left:
            alike = [row for row in left if drawings[row].outline.signature == drawings[left[0]].outline.signature]
            best: tuple[Tiling, dict[int, Tiles]] | None = None
            for row in dict.fromkeys([alike[len(alike) // 2], alike[-1], alike[0]]):
                tiling = self._tiling(layer, geometry[row], drawings[row])
                suited = {other: tiles for other in alike if (tiles := tiling.on(drawings[other])) is not None}
                if best is None or len(suited) > len(best[1]):
                    best = tiling, suited
                if len(suited) == len(alike):
                    break
            assert best and best[1]
            demands = [demands_of(self.cell, layer, drawings[row], best[0], tiles) for row, tiles in best[1].items()]
            yield Choice(best[0], Demands(*np.max(demands, axis=0)))
            left = [row for row in left if row not in best[1]]

    def _tiling(self, layer: int, geometry: Floats, drawing: Drawing) -> Tiling:
        try:
            return Tiling.of(drawing)
        except InputError as error:
            raise InputError(f"{describe(self.cell, layer, [], geometry)}: {error}{sketch(drawing)}") from None

    def _drawing(self, cell: Cell, layer: int, geometry: Floats) -> Drawing:
        drawing = next(Drawing.each(cell, layer, geometry[None]))
        if cell is not self.cell:
            drawing.joins = False  # Only the turned metal can meet its neighbours.
        checked(cell, layer, geometry, drawing)
        if drawing.joins and not self._joins[layer]:
            check_joining(cell, layer, [], geometry[None])
        return drawing

    def laid(self, layer: int, geometry: Floats, more: Sequence[Choice] = ()) -> tuple[Drawing, Choice, Tiles]:
        """One level of one geometry, (parameters,), on the first tiling that suits it, or else on one of its own."""
        drawing = self._drawing(self.upright, layer, geometry)
        for choice in (*self.choices[layer], *more):
            if (tiles := choice.tiling.on(drawing)) is not None:
                return drawing, choice, tiles
        tiling = self._tiling(layer, geometry, drawing)
        tiles = tiling.moved(drawing)
        return drawing, Choice(tiling, demands_of(self.cell, layer, drawing, tiling, tiles)), tiles

    def metal(self, geometry: Floats) -> tuple[Metal, tuple[Choice, ...]]:
        drawings, choices, parts = zip(*(self.laid(layer, geometry) for layer in self.cell.metal_levels), strict=True)
        tiles = Tiles(
            *(np.concatenate([getattr(each, name) for each in parts]) for name in ("corners", "turns", "crowded"))
        )
        levels = np.repeat(np.arange(len(parts)), [len(each) for each in parts])
        return Metal(drawings, tiles, levels, np.concatenate([choice.tiling.things for choice in choices])), tuple(
            choices
        )

    def check_turned(self, geometry: Floats, tiles: Tiles) -> None:
        """Raise InputError if metal meets its neighbours' once it is turned. `tiles` are unturned."""
        # Between the points of a rim, an arc bulges by less than a twentieth of its distance.
        if self.upright is not self.cell and 2.1 * np.abs(tiles.rims).max() >= self._pitch_mm:
            for layer in self.cell.metal_levels:
                self._drawing(self.cell, layer, geometry)


def _unturned(cell: Cell) -> tuple[Cell, Length]:
    """The cell without the angle that turns all its metal as one, and that angle."""
    if not is_zero(cell.rotation_deg):
        return replace(cell, rotation_deg=ZERO), cell.rotation_deg
    turn = cell.shapes[0].rotation_deg
    if is_zero(turn) or not all(
        each.rotation_deg == turn and all(map(is_zero, each.centre_mm)) for each in cell.shapes
    ):
        return cell, ZERO
    layers = (replace(each, metal=tuple(replace(one, rotation_deg=ZERO) for one in each.metal)) for each in cell.layers)
    return replace(cell, layers=tuple(layers)), turn


def _check_features(cell: Cell, layer: int, geometry: Floats, drawing: Drawing, level: Level) -> None:
    """Raise InputError if a track or a gap is too fine for the level."""
    outline, period = drawing.outline, max(cell.period_mm)
    width, place = narrowest(drawing, gaps_only=False)
    for rings in () if drawing.joins else outline.faces:
        sides = outline.arcs[np.isin(outline.ring, rings)]
        width, place = min(
            (width, place), (2 * sides.area.sum() / sides.length.sum(), sides.middle[0]), key=lambda each: each[0]
        )
    if width * (1 + 1e-6) < level.finest * period:
        able = [other.name for other in LEVELS[:-1] if other.finest * period <= width * (1 + 1e-6)]
        raise InputError(
            f"{describe(cell, layer, [], geometry)}: a track or a gap at ({place.real:.3g}, {place.imag:.3g}) mm is "
            f"{width:.3g} mm wide, too fine for the accuracy '{level.name}', which resolves "
            f"{level.finest * period:.3g} mm. Widen it, or leave that value out of the sweep"
            + (f", or set accuracy = '{able[0]}'." if able else ".")
            + sketch(drawing, place)
        )
