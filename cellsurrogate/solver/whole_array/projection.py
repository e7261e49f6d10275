"""From the pieces' currents to point currents on the grid, and from a field on the grid back to reactions."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.base.threads import split_over_threads
from cellsurrogate.solver.whole_array.lattice import Grid, Window
from cellsurrogate.solver.whole_array.placement import Part, Placement

_CELLS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Footprint:
    """A part on the grid. `weights` is (cells, currents, points), over both components and the two windows."""

    part: Part
    windows: tuple[Window, Window]
    weights: Floats
    #: (points,), (cells,): their sum is a point's index in the flattened grid.
    points: Ints
    centres: Ints
    places: Ints

    @classmethod
    def of(cls, grid: Grid, part: Part) -> "Footprint":
        windows = grid.window(0, *part.piece.box_mm[0]), grid.window(1, *part.piece.box_mm[1])
        x, y = (window.first + np.arange(window.count) for window in windows)
        sheets = 2 * part.piece.level + np.arange(2)
        points = ((sheets[:, None, None] * grid.shape[0] + x[:, None]) * grid.shape[1] + y).ravel()
        weights = np.empty((len(part.cells), part.mixture.shape[1], len(points)), dtype=np.float32)
        outlines = part.outlines

        def work(start: int, stop: int) -> None:
            for rows in _batches(start, stop):
                weights[rows] = part.piece.on_grid(outlines[rows], part.mixture, windows).reshape(weights[rows].shape)

        split_over_threads(work, len(weights), _CELLS_AT_ONCE)
        return cls(part, windows, weights, points, grid.centres[part.cells], grid.lattice.places[part.cells])

    @property
    def steps(self) -> tuple[Ints, Ints]:
        """Its points along x and along y, counted from the cell's centre."""
        x, y = (window.first + np.arange(window.count) for window in self.windows)
        return x, y

    def add_slopes(self, gradient: Floats, fields: Complexes, currents: Complexes) -> None:
        part, shape = self.part, (2, self.windows[0].count, self.windows[1].count)
        slopes = np.empty_like(part.outlines)

        def work(start: int, stop: int) -> None:
            for rows in _batches(start, stop):
                felt = fields.reshape(len(fields), -1)[:, self.centres[rows, None] + self.points].swapaxes(0, 1)
                own = currents[:, part.channels, self.places[rows]].T
                weights = (own.astype(complex) @ felt).real.reshape(*own.shape[:2], *shape).copy()
                slopes[rows] = part.piece.on_grid_slopes(part.outlines[rows], part.mixture, self.windows, weights)

        if part.motion.any():
            split_over_threads(work, len(slopes), _CELLS_AT_ONCE)
            part.add_slopes(gradient, slice(None), slopes)


def _batches(start: int, stop: int) -> list[slice]:
    return [slice(low, min(low + _CELLS_AT_ONCE, stop)) for low in range(start, stop, _CELLS_AT_ONCE)]


class Projection:
    """P of (6), which is real. On the grid, an array is (levels, x and y component, columns, rows)."""

    def __init__(self, grid: Grid, levels: int, placement: Placement) -> None:
        self.footprints = {part: Footprint.of(grid, part) for part in placement.parts}
        self._shapes = placement.shape, (levels, 2, *grid.shape)

    def spread(self, currents: Complexes) -> Complexes:
        """P x"""
        on_grid = np.zeros(self._shapes[1], dtype=np.complex64)
        for own in self.footprints.values():
            work = np.empty((2, len(own.points)), dtype=np.float32)
            _spread(
                own.weights, own.points, own.centres, own.places, currents[own.part.channels], work, on_grid.ravel()
            )
        return on_grid

    def gather(self, field: Complexes) -> Complexes:
        """Pᵀ E"""
        reactions = np.zeros(self._shapes[0], dtype=np.complex64)
        for own in self.footprints.values():
            work = np.empty((2, len(own.points)), dtype=np.float32)
            _gather(own.weights, own.points, own.centres, own.places, field.ravel(), work, reactions[own.part.channels])
        return reactions

    def add_slopes(self, gradient: Floats, fields: Complexes, currents: Complexes) -> None:
        """Of Re Σ fieldsᵀ P currents, where both have one more axis in front."""
        for own in self.footprints.values():
            own.add_slopes(gradient, fields, currents)


@bare_kernel
def _spread(
    weights: Floats, points: Ints, centres: Ints, places: Ints, currents: Complexes, work: Floats, grid: Complexes
) -> None:
    real, imag = work[0], work[1]
    for cell in range(len(weights)):
        for point in range(len(points)):
            real[point] = imag[point] = 0
        for channel in range(len(currents)):
            current, own = currents[channel, places[cell]], weights[cell, channel]
            for point in range(len(points)):
                real[point] += own[point] * current.real
                imag[point] += own[point] * current.imag
        for point in range(len(points)):
            grid[np.uintp(centres[cell] + points[point])] += complex(real[point], imag[point])


@bare_kernel
def _gather(
    weights: Floats, points: Ints, centres: Ints, places: Ints, grid: Complexes, work: Floats, reactions: Complexes
) -> None:
    real, imag = work[0], work[1]
    for cell in range(len(weights)):
        for point in range(len(points)):
            field = grid[np.uintp(centres[cell] + points[point])]
            real[point], imag[point] = field.real, field.imag
        for channel in range(len(reactions)):
            own = weights[cell, channel]
            real_sum = imag_sum = np.float32(0)
            for point in range(len(points)):
                real_sum += own[point] * real[point]
                imag_sum += own[point] * imag[point]
            reactions[channel, places[cell]] = complex(real_sum, imag_sum)
