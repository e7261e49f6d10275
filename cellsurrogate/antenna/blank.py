"""The board before any copper is drawn: its panels, its holes, and the areas that stay free of cells.

Areas are shapely's polygons, in mm.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from cellsurrogate.base.arrays import Floats
from cellsurrogate.cells.curves.polygons import discs


@dataclass(frozen=True, eq=False)
class Panel:
    """`outline` has its cut-outs. `holes` are drilled: (n, 4) of x, y, the diameter, and the pattern's clearance."""

    name: str
    outline: Any
    holes: Floats

    def less_holes(self, area: Any, clearance_mm: Floats | float) -> Any:
        x, y, diameter, _ = self.holes.T
        return area.difference(shapely.union_all(discs(x + 1j * y, diameter / 2 + clearance_mm))) if len(x) else area

    def inset(self, distance_mm: float) -> Any:
        """What lies at least so far from every edge and hole."""
        area = self.outline.buffer(-distance_mm, join_style="mitre") if distance_mm else self.outline
        return self.less_holes(area, distance_mm)


@dataclass(frozen=True, eq=False)
class Blank:
    """No copper comes nearer to an edge or a hole than `edge_clearance_mm`.

    A plain blank is only the rectangle or ellipse round the cells, with nothing asked of it.
    """

    panels: tuple[Panel, ...]
    keep_outs: tuple[Any, ...] = ()
    edge_clearance_mm: float = 0.0
    is_plain: bool = False

    @cached_property
    def area(self) -> Any:
        """Where there is a board to reflect."""
        return shapely.union_all([panel.inset(0) for panel in self.panels])

    def copper_area(self, panel: Panel) -> Any:
        return panel.inset(self.edge_clearance_mm)

    def pattern_area(self, panel: Panel, margin_mm: float = 0.0) -> Any:
        """Where the cells' metal may lie."""
        area = panel.inset(self.edge_clearance_mm)
        if margin_mm > self.edge_clearance_mm:
            area = area.intersection(panel.outline.buffer(-margin_mm, join_style="mitre"))
        area = panel.less_holes(area, np.maximum(panel.holes[:, 3], self.edge_clearance_mm))
        return area.difference(shapely.union_all(self.keep_outs)) if self.keep_outs else area
