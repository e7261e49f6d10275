"""A drawing of one cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.report.figures import axes_or_new, plain


def plot_cell(cell: Cell, ax: Any, sizes: Mapping[str, float]) -> Any:
    """The metal from above, a colour for each level, within the cell's own edge."""
    if set(sizes) != set(cell.parameters):
        raise InputError(f"the cell has the parameters {list(cell.parameters)}. Give a value of each, by name.")
    ax, geometry = axes_or_new(ax), np.array([[sizes[name] for name in cell.parameters]], dtype=float)
    width, height = cell.period_mm
    ax.add_patch(Rectangle((-width / 2, -height / 2), width, height, facecolor="#f3efdf", edgecolor="0.3"))
    for order, level in enumerate(cell.metal_levels):
        for index, (x0, y0, x1, y1) in enumerate(cell.rectangles(level, geometry)[0]):
            label = None if index else f"on layers[{level}]"
            ax.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, color=f"C{order + 1}", linewidth=0, label=label))
    ax.autoscale_view()
    title = plain(", ".join(f"{name} = {value:g}" for name, value in sizes.items()))
    ax.set(aspect="equal", xlabel="x, mm", ylabel="y, mm", title=title)
    if len(cell.metal_levels) > 1:
        ax.legend(fontsize=9)
    return ax
