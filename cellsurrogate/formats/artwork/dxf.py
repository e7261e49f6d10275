"""DXF drawings in mm, in which each outline and each hole is a closed polyline."""

import io
from typing import Any

import numpy as np
import shapely

_ENTITIES = "  0\nSECTION\n  2\nENTITIES\n"


def dxf_drawing(polygons: Any, layer: str, title: str) -> str:
    """Text to be saved as UTF-8. `title` is one line."""
    from ezdxf import units, zoom
    from ezdxf.filemanagement import new

    rings = shapely.get_rings(polygons)
    drawing = new("R2010", units=units.MM)
    drawing.layers.add(layer)
    drawing.header.custom_vars.append("Title", title)
    space = drawing.modelspace()
    if len(rings):
        x_min, y_min, x_max, y_max = shapely.total_bounds(polygons).tolist()
        space.reset_extents((x_min, y_min, 0), (x_max, y_max, 0))
        zoom.window(space, (x_min, y_min), (x_max, y_max))
    # ezdxf writes the frame. The polylines, many times slower through it, get a block of handles and are set in.
    first_handle = int(drawing.entitydb.handles.next(), 16)
    drawing.entitydb.handles.reset(f"{first_handle + len(rings):X}")
    frame = io.StringIO()
    drawing.write(frame)
    before, after = frame.getvalue().split(_ENTITIES)
    return before + _ENTITIES + _polylines(rings, layer, first_handle, space.layout_key) + after


def _polylines(rings: Any, layer: str, first_handle: int, owner: str) -> str:
    counts = shapely.get_num_coordinates(rings)
    corners = np.delete(shapely.get_coordinates(rings), np.cumsum(counts) - 1, axis=0)
    template = "".join(
        [
            f"  0\nLWPOLYLINE\n  5\n{handle:X}\n330\n{owner}\n100\nAcDbEntity\n  8\n{layer}\n"
            f"100\nAcDbPolyline\n 90\n{count}\n 70\n1\n" + " 10\n%.6f\n 20\n%.6f\n" * count
            for handle, count in enumerate((counts - 1).tolist(), first_handle)
        ]
    )
    return template % tuple(corners.ravel().tolist())
