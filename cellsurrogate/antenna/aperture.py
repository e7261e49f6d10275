"""The cells of a reflectarray: a rectangular lattice in z = 0, centred on the origin, within an outline."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.base.errors import InputError

MAX_CELLS = 1_000_000


@dataclass(frozen=True)
class Aperture:
    """An ellipse keeps the cells whose centres lie inside it. Cells are numbered with y varying fastest."""

    cells: tuple[int, int]
    period_mm: tuple[float, float]
    outline: Literal["rectangle", "ellipse"] = "rectangle"

    def __post_init__(self) -> None:
        if min(self.cells) < 1 or self.cells[0] * self.cells[1] > MAX_CELLS:
            raise InputError(
                f"cells is {list(self.cells)}. Give at least 1 each way, and at most {MAX_CELLS:,} in all."
            )

    @cached_property
    def axes_mm(self) -> tuple[Floats, Floats]:
        """The x of each column, and the y of each row."""
        x, y = ((np.arange(n) - (n - 1) / 2) * period for n, period in zip(self.cells, self.period_mm, strict=True))
        return x, y

    @property
    def size_mm(self) -> tuple[float, float]:
        return self.cells[0] * self.period_mm[0], self.cells[1] * self.period_mm[1]

    @cached_property
    def present(self) -> Bools:
        """(columns, rows): which places of the lattice hold a cell."""
        (x, y), (width, height) = self.axes_mm, self.size_mm
        return (np.hypot(x[:, None] / width, y / height) <= 0.5) | (self.outline == "rectangle")

    @cached_property
    def x_mm(self) -> Floats:
        return self.axes_mm[0][np.nonzero(self.present)[0]]

    @cached_property
    def y_mm(self) -> Floats:
        return self.axes_mm[1][np.nonzero(self.present)[1]]

    @property
    def count(self) -> int:
        return len(self.x_mm)

    @property
    def cell_area_mm2(self) -> float:
        return self.period_mm[0] * self.period_mm[1]

    def to_lattice(self, values: NDArray[Any], empty: float = 0) -> NDArray[Any]:
        """(..., cells) -> (..., columns, rows)"""
        if self.outline == "rectangle":
            return values.reshape(*values.shape[:-1], *self.cells)
        lattice = np.full((*values.shape[:-1], *self.cells), empty, dtype=values.dtype)
        lattice[..., self.present] = values
        return lattice

    def from_lattice(self, lattice: NDArray[Any]) -> NDArray[Any]:
        """(..., columns, rows) -> (..., cells)"""
        return lattice.reshape(*lattice.shape[:-2], -1) if self.outline == "rectangle" else lattice[..., self.present]

    @cached_property
    def neighbours(self) -> Ints:
        """(2, pairs): the cells that share a side."""
        index = self.to_lattice(np.arange(self.count), -1)
        pairs = np.hstack([[index[:-1].ravel(), index[1:].ravel()], [index[:, :-1].ravel(), index[:, 1:].ravel()]])
        return pairs[:, (pairs >= 0).all(axis=0)]

    def mirror_groups(self, mirror_x: bool, mirror_y: bool) -> Ints:
        """(cells,): a number from 0 up, shared by the cells that x → −x or y → −y take into each other."""
        column, row = np.nonzero(self.present)
        column = np.minimum(column, self.cells[0] - 1 - column) if mirror_x else column
        row = np.minimum(row, self.cells[1] - 1 - row) if mirror_y else row
        return np.unique(column * self.cells[1] + row, return_inverse=True)[1]
