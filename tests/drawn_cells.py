"""Cells with curves, cuts, joined metal and loads, for tests and benchmarks."""

from cellsurrogate.cells.cell import Cell

BOARD = {"thickness_mm": 1.524, "permittivity": 3.66, "loss_tangent": 0.004}
PLANE = {"shape": "plane"}


def disc(radius, **keys):
    return {"shape": "disc", "radius_mm": radius, **keys}


def round_ring(radius, width, **keys):
    return {"shape": "round-ring", "radius_mm": radius, "width_mm": width, **keys}


def arc(radius, width, start, stop, **keys):
    return {"shape": "arc", "radius_mm": radius, "width_mm": width, "from_deg": start, "to_deg": stop, **keys}


def rectangle(size, centre=(0, 0), **keys):
    return {"shape": "rectangle", "size_mm": size, "centre_mm": centre, **keys}


def polygon(*corners, **keys):
    return {"shape": "polygon", "corners_mm": corners, **keys}


def load(size, centre=(0, 0), **keys):
    return {"shape": "load", "size_mm": size, "centre_mm": centre, **keys}


def on_board(*metal, parameters=(), board=BOARD, **keys):
    """On the square patch's board, with a period of 10 mm."""
    return Cell.from_table({"period_mm": 10, "layers": [{**board, "metal": metal}], **keys}, parameters)


def in_air(*metal, parameters=(), conductor=None, **keys):
    return on_board(
        *metal, parameters=parameters, board={"thickness_mm": 1, **(conductor or {})}, grounded=False, **keys
    )
