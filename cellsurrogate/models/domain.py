"""The geometries that a model answers for, and that a layout may use."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.database.database import Database
from cellsurrogate.database.sweep import Parameter

#: A value this far outside an axis, as a share of its size, is taken as rounding.
ROUNDING = 1e-9
#: The label of a grid point that must not be used.
BARRED = -1


@dataclass(frozen=True, eq=False)
class Domain:
    """A box of geometry parameters, perhaps with parts left out.

    `labels` has one integer for each point of the geometry grid, or is None if all of the box may be used. A box of
    neighbouring points may be used if they share one label other than BARRED. That keeps lookups, layouts and
    optimisers from crossing a jump in the response, a hole in the data or a breach of clearance.
    """

    period_mm: tuple[float, float]
    parameters: tuple[Parameter, ...]
    frequency_ghz: Floats
    cell: Cell | None = None
    labels: Ints | None = None

    @classmethod
    def of(cls, database: Database) -> "Domain":
        sweep = database.sweep
        return cls(database.period_mm, sweep.parameters, sweep.frequency_ghz, database.cell, database.regions)

    @property
    def axes(self) -> list[Floats]:
        return [parameter.values for parameter in self.parameters]

    @property
    def bounds(self) -> Floats:
        """(parameters, 2): the least and the greatest value of each."""
        return np.array([parameter.bounds for parameter in self.parameters]).reshape(-1, 2)

    def without(self, barred: Bools) -> "Domain":
        """This domain less the grid points where `barred` is true."""
        if not barred.any():
            return self
        return replace(self, labels=np.where(barred, BARRED, 0 if self.labels is None else self.labels))

    def check(self, geometry: Floats) -> None:
        """Raise InputError for a value outside its axis, or between the states of a discrete one."""
        for parameter, column in zip(self.parameters, geometry.T, strict=True):
            low, high = parameter.bounds
            if not np.isfinite(column).all():
                raise InputError(f"{parameter.name} has a value that is not a finite number. Give numbers only.")
            slack = ROUNDING * max(abs(low), abs(high))
            if column.size and (column.min() < low - slack or column.max() > high + slack):
                raise InputError(
                    f"{parameter.name} is needed from {column.min():.8g} to {column.max():.8g} {parameter.unit}, but "
                    f"the database holds {low:.8g} to {high:.8g}. Stay within that, or widen the sweep."
                )
            if parameter.discrete:
                for value in column[np.abs(column - nearest_values(parameter, column)) > slack][:1]:
                    states = ", ".join(f"{state:g}" for state in parameter.values)
                    raise InputError(f"{parameter.name} = {value:g} is not one of its states. Use one of: {states}.")

    def usable(self, geometry: Floats) -> Bools:
        """(n, parameters) -> (n,): whether the grid points that each geometry lies between share a label."""
        if self.labels is None:
            return np.ones(len(geometry), dtype=bool)
        return self._one_label(*self._enclosing(geometry))

    def check_no_jump(self, geometry: Floats) -> None:
        for point in geometry[~self.usable(geometry)][:1]:
            sizes = ", ".join(f"{p.name} = {value:g}" for p, value in zip(self.parameters, point, strict=True))
            raise InputError(
                f"{sizes} lies between grid points where shapes merge and the response jumps, so it cannot be "
                "interpolated. Use a size on either side, or refine the sweep there."
            )

    def boxes(self, geometry: Floats) -> tuple[Floats, Floats]:
        """Lower and upper corners, each (n, parameters), of a large usable box around each usable geometry.

        A discrete parameter keeps its value.
        """
        lower, upper = (np.tile(corner, (len(geometry), 1)) for corner in self.bounds.T)
        if self.labels is not None:
            first, last = self._enclosing(geometry)
            waiting = np.ones(len(geometry), dtype=bool)
            while waiting.any():
                seed = int(waiting.argmax())
                start, stop = self._grown(first[seed], last[seed])
                inside = waiting & (first >= start).all(axis=1) & (last <= stop).all(axis=1)
                lower[inside] = [axis[index] for axis, index in zip(self.axes, start, strict=True)]
                upper[inside] = [axis[index] for axis, index in zip(self.axes, stop, strict=True)]
                waiting &= ~inside
        fixed = [parameter.discrete for parameter in self.parameters]
        lower[:, fixed] = upper[:, fixed] = geometry[:, fixed]
        return lower, upper

    def off_edges(self, geometry: Floats) -> Floats:
        """Move values on the rim of a usable part a hair inward, so that slopes are those of the usable side."""
        if self.labels is None:
            return geometry
        first, last = self._enclosing(geometry)
        rows = np.flatnonzero((first == last).any(axis=1))
        first, last, moved = first[rows], last[rows], geometry.copy()
        for index, parameter in enumerate(self.parameters):
            if parameter.discrete:
                continue
            for side in (1, -1):
                start, stop = first.copy(), last.copy()
                (stop if side > 0 else start)[:, index] += side
                start, stop = start.clip(0), np.minimum(stop, np.array(self.labels.shape) - 1)
                take = (first[:, index] == last[:, index]) & (start[:, index] < stop[:, index])
                take &= self._one_label(start, stop)
                hair = 1e-13 * max(map(abs, parameter.bounds))
                moved[rows[take], index] = parameter.values[first[take, index]] + side * hair
                first[take], last[take] = start[take], stop[take]
        return moved

    def _enclosing(self, geometry: Floats) -> tuple[Ints, Ints]:
        """The grid indices below and above each value. They are equal for a value on the grid."""
        first, last = np.empty(geometry.shape, dtype=int), np.empty(geometry.shape, dtype=int)
        for index, axis in enumerate(self.axes):
            slack = ROUNDING * np.abs(axis).max()
            first[:, index] = (np.searchsorted(axis, geometry[:, index] + slack, side="right") - 1).clip(0)
            last[:, index] = np.searchsorted(axis, geometry[:, index] - slack).clip(max=len(axis) - 1)
        return first, last

    def _one_label(self, first: Ints, last: Ints) -> Bools:
        assert self.labels is not None
        label = self.labels[tuple(first.T)]
        same = label != BARRED
        for corner in itertools.product(*zip(first.T, last.T, strict=True)):
            same &= self.labels[corner] == label
        return same

    def _grown(self, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        """Push each face of a box of grid points outward in turn, for as long as the labels agree."""
        assert self.labels is not None
        box, label = np.array([first, last]), self.labels[tuple(first)]
        faces = [(side, index) for index, p in enumerate(self.parameters) if not p.discrete for side in (0, 1)]
        while faces:
            side, index = faces.pop(0)
            face = box.copy()
            face[:, index] = box[side, index] + (1 if side else -1)
            inside = 0 <= face[0, index] < self.labels.shape[index]
            if inside and (self.labels[tuple(slice(a, b + 1) for a, b in face.T)] == label).all():
                box[side, index] = face[0, index]
                faces.append((side, index))
        return box[0], box[1]


def nearest_values(parameter: Parameter, wanted: Floats) -> Floats:
    """The grid value nearest to each wanted one."""
    return parameter.values[np.searchsorted((parameter.values[1:] + parameter.values[:-1]) / 2, wanted)]
