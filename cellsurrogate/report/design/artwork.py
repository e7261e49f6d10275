"""A picture of the board as it is drawn."""

from typing import Any

import numpy as np
import shapely
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from cellsurrogate.design.board.clearance import ring_corners
from cellsurrogate.design.board.drawing import Board
from cellsurrogate.design.board.metal import parts_of
from cellsurrogate.report.figures import panels, picture
from cellsurrogate.report.page import Picture

_COPPER, _LAMINATE, _MARK, _COMPONENT = "#9c4a14", "#f3efdf", "#1f4e9c", "#1a7f37"
_CELLS_IN_DETAIL = 6


def board_picture(board: Board) -> Picture:
    """A row for each metal level, from the top: the whole board, and its centre enlarged."""
    figure, axes = panels(len(board.levels), 2, height_in=5.0)
    x_min, y_min, x_max, y_max = board.outline.bounds
    half = min(_CELLS_IN_DETAIL * max(board.cell.period_mm), min(board.size_mm) / 2) / 2
    left, bottom = (x_min + x_max) / 2 - half, (y_min + y_max) / 2 - half
    window = shapely.box(left, bottom, left + 2 * half, bottom + 2 * half)
    for (whole, detail), level in zip(axes, reversed(board.levels), strict=True):
        draw_metal(whole, board, level.polygons, board.outline.buffer(0.01 * max(board.size_mm)).bounds)
        draw_metal(detail, board, level.polygons[shapely.intersects(window, level.polygons)], window.bounds)
        placed = [(each.x_mm, each.y_mm) for each in board.components if each.layer == level.layer]
        if placed:
            detail.plot(*np.transpose(placed), "s", color=_COMPONENT, markersize=3)
        whole.add_artist(Rectangle((left, bottom), 2 * half, 2 * half, fill=False, edgecolor=_MARK, linewidth=1.2))
        whole.set_title(f"{board.copper_name(level)}, on cell.layers[{level.layer}]")
        detail.set_title(f"{board.copper_name(level)}, centre")
    size = "{:.1f} × {:.1f} mm".format(*board.size_mm)
    size = f"The board is {size}." if len(board.panels) == 1 else f"The {len(board.panels)} panels span {size}."
    marks = " Keep-outs are hatched." * bool(board.blank.keep_outs) + " Components are green." * bool(board.components)
    return picture(figure, f"The metal as drawn, seen from the feed's side. {size}{marks}")


def draw_metal(axis: Any, board: Board, polygons: Any, bounds: tuple[float, ...]) -> None:
    # add_patch would walk every segment in Python to find limits that are known.
    laminate = parts_of([panel.inset(0) for panel in board.blank.panels])
    axis.add_artist(PathPatch(_path(laminate), facecolor=_LAMINATE, edgecolor="0.3", linewidth=0.8))
    if len(kept_out := parts_of(shapely.intersection(np.array(board.blank.keep_outs, dtype=object), board.blank.area))):
        axis.add_artist(PathPatch(_path(kept_out), fill=False, hatch="////", edgecolor="0.6", linewidth=0.5))
    axis.add_artist(PathPatch(_path(polygons), facecolor=_COPPER, linewidth=0, snap=False, in_layout=False))
    axis.set(xlim=bounds[::2], ylim=bounds[1::2], aspect="equal", xlabel="x (mm)", ylabel="y (mm)")


def _path(polygons: Any) -> Path:
    """One path for all polygons. Holes run clockwise, which leaves them open."""
    corners, ring_starts, _ = ring_corners(polygons)
    codes = np.full(len(corners), Path.LINETO)
    codes[ring_starts[:-1]], codes[ring_starts[1:] - 1] = Path.MOVETO, Path.CLOSEPOLY
    return Path(corners, codes)
