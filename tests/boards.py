"""Cells and small boards for the tests of drawing and artwork."""

import numpy as np

from cellsurrogate.cells.cell import Cell
from cellsurrogate.design.board.drawing import draw_board


def shape(kind, size, width=None, centre=(0, 0)):
    return {"shape": kind, "size_mm": size, "width_mm": width, "centre_mm": centre}


def cell_of(*levels, grounded=True):
    """A 10 mm cell with the parameter `a`. An empty level is a layer of air."""
    layers = [{"thickness_mm": 1.5, "permittivity": 3.5 if metal else 1.0, "metal": metal} for metal in levels]
    return Cell.from_table({"period_mm": 10, "layers": layers, "grounded": grounded}, ["a"])


def board_of(cell, sizes, **options):
    """`sizes` holds `a` by row and column."""
    sizes = np.atleast_2d(sizes).astype(float)
    x, y = np.meshgrid(*(10 * (np.arange(count) - (count - 1) / 2) for count in sizes.shape[::-1]))
    return draw_board(cell, x.ravel(), y.ravel(), sizes.reshape(-1, 1), **options)


PATCH = cell_of([shape("rectangle", "a")])
#: Below, a cross that straddles the cell's corner. Above, a patch in a ring in a ring.
NESTED = cell_of(
    [],
    [shape("cross", "0.8*a", 1, (5, 5))],
    [shape("ring", "a", 0.5), shape("ring", "a - 2", 0.4), shape("rectangle", "a - 5")],
)


def nested_areas_mm2(sizes):
    """Of the lower and the upper level of NESTED."""
    a = np.asarray(sizes)
    return np.sum(1.6 * a - 1), np.sum(2 * (a - 0.5) + 1.6 * (a - 2.4) + (a - 5) ** 2)
