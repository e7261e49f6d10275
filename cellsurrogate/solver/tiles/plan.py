"""What a sweep fixes before anything is solved: the tilings of each level, and the orders on their tiles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.checks import check_joining, checked, sketch
from cellsurrogate.cells.curves.overlay import Drawing
from cellsurrogate.cells.curves.survey import narrowest
from cellsurrogate.cells.grid import describe, own_axes, probe_geometries
from cellsurrogate.solver.periodic.accuracy import LEVELS, Level
from cellsurrogate.solver.tiles.maps import Tiles
from cellsurrogate.solver.tiles.moments import Metal
from cellsurrogate.solver.tiles.orders import Demands, demands_of
from cellsurrogate.solver.tiles.tiling import Tiling

_PROBES = 25


@dataclass(frozen=True, eq=False)
class Choice:
    """A tiling, and the most that its tiles ask for wherever the sweep uses it."""

    tiling: Tiling
    demands: Demands


class TilePlan:
    """For the sweep over `axes`. Threads may share it."""

    def __init__(self, cell: Cell, axes: Sequence[Floats], level: Level) -> None:
        self.cell = cell
        self._choices: dict[int, list[Choice]] = {}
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
            self._choices[layer] = list(self._cover(layer, geometry, drawings))
        self.joins = any(self._joins.values())
        self.largest = tuple(max(own, key=lambda each: each.demands.order.sum()) for own in self._choices.values())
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

    def metal(self, geometry: Floats, upright: Cell | None = None) -> tuple[Metal, tuple[Choice, ...]]:
        """The tiles of one geometry, (parameters,). `upright` is the cell before it is turned, if that is wanted."""
        drawings, choices, parts = [], [], []
        for layer in self.cell.metal_levels:
            drawing = self._drawing(upright or self.cell, layer, geometry)
            for choice in self._choices[layer]:
                if (tiles := choice.tiling.on(drawing)) is not None:
                    break
            else:
                tiling = self._tiling(layer, geometry, drawing)
                tiles = tiling.on(drawing)
                assert tiles is not None
                choice = Choice(tiling, demands_of(self.cell, layer, drawing, tiling, tiles))
            drawings.append(drawing)
            choices.append(choice)
            parts.append(tiles)
        tiles = Tiles(
            *(np.concatenate([getattr(each, name) for each in parts]) for name in ("corners", "turns", "crowded"))
        )
        levels = np.repeat(np.arange(len(parts)), [len(each) for each in parts])
        return Metal(drawings, tiles, levels, np.concatenate([choice.tiling.things for choice in choices])), tuple(
            choices
        )

    def check_turned(self, geometry: Floats, tiles: Tiles) -> None:
        """Raise InputError if metal meets its neighbours' once it is turned. `tiles` are unturned."""
        # Between the points that are measured, an arc bulges by less than a hundredth of its radius.
        if 2.02 * np.abs(tiles.sides[..., None].at(np.linspace(0, 1, 9))).max() >= self._pitch_mm:
            for layer in self.cell.metal_levels:
                self._drawing(self.cell, layer, geometry)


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
