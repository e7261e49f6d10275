"""DXF drawings in mm, in which each outline and each hole is a closed polyline, with true arcs."""

import io

import numpy as np

from cellsurrogate.design.board.tracing import Rings

_ENTITIES = "  0\nSECTION\n  2\nENTITIES\n"


def dxf_drawing(rings: Rings, layer: str, title: str) -> str:
    """Text to be saved as UTF-8. `title` is one line."""
    from ezdxf import units, zoom
    from ezdxf.filemanagement import new

    drawing = new("R2010", units=units.MM)
    drawing.layers.add(layer)
    drawing.header.custom_vars.append("Title", title)
    space = drawing.modelspace()
    if len(rings.corners):
        points = rings.flattened(1e-2).corners[:, None].view(float)
        x_min, y_min, x_max, y_max = np.r_[points.min(axis=0), points.max(axis=0)].tolist()
        space.reset_extents((x_min, y_min, 0), (x_max, y_max, 0))
        zoom.window(space, (x_min, y_min), (x_max, y_max))
    # ezdxf writes the frame. The polylines, many times slower through it, get a block of handles and are set in.
    first_handle = int(drawing.entitydb.handles.next(), 16)
    drawing.entitydb.handles.reset(f"{first_handle + len(rings.starts) - 1:X}")
    frame = io.StringIO()
    drawing.write(frame)
    before, after = frame.getvalue().split(_ENTITIES)
    return before + _ENTITIES + _polylines(rings, layer, first_handle, space.layout_key) + after


def _polylines(rings: Rings, layer: str, first_handle: int, owner: str) -> str:
    corner, columns = " 10\n%.6f\n 20\n%.6f\n", [rings.corners.real, rings.corners.imag]
    if rings.turns.any():
        corner, columns = corner + " 42\n%.12g\n", [*columns, np.tan(rings.turns / 4)]
    template = "".join(
        [
            f"  0\nLWPOLYLINE\n  5\n{handle:X}\n330\n{owner}\n100\nAcDbEntity\n  8\n{layer}\n"
            f"100\nAcDbPolyline\n 90\n{count}\n 70\n1\n" + corner * count
            for handle, count in enumerate(np.diff(rings.starts).tolist(), first_handle)
        ]
    )
    return template % tuple(np.column_stack(columns).ravel().tolist())
