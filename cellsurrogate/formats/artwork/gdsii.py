"""One GDSII library with one flat cell. Its user unit is 1 µm."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager, nullcontext
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from cellsurrogate.design.board.tracing import Rings

#: The most that a GDSII record holds.
_MAX_CORNERS = 8190
#: The format has no arcs. Their chords leave them by this much at most.
_CHORD_MM = 1e-4
_HOLES_AT_ONCE = 8


def write_gdsii(path: Path, rings_by_layer: Mapping[int, Rings], title: str) -> None:
    import gdstk

    layers = {layer: rings.flattened(_CHORD_MM) for layer, rings in rings_by_layer.items()}
    reach_mm = max(np.abs(rings.corners.view(float)).max(initial=0) for rings in layers.values())
    # Coordinates are 32-bit, so whole nanometres reach 2.1 m.
    step_um = 1e-3
    while reach_mm * 1e3 / step_um >= 2**31 - 1:
        step_um *= 10
    name = re.sub(r"[^A-Za-z0-9_]+", "_", title).strip("_")[:32] or "board"
    library = gdstk.Library(name, unit=1e-6, precision=step_um * 1e-6)
    cell = library.new_cell("BOARD")
    for layer, own in layers.items():
        points = (own.corners * 1e3).tolist()
        rings = [gdstk.Polygon(points[a:b], layer) for a, b in pairwise(own.starts.tolist())]
        for outer, end in pairwise(own.firsts.tolist()):
            holes = rings[outer + 1 : end]
            cell.add(*(_less_holes([rings[outer]], holes, step_um, layer) if holes else [rings[outer]]))
    with _ascii_place(path) as place:
        library.write_gds(place, max_points=_MAX_CORNERS)


def _less_holes(areas: list[Any], holes: list[Any], step_um: float, layer: int) -> list[Any]:
    """GDSII has no holes: a cut of no width joins each to its outline. A sheet with many is halved until it has few."""
    import gdstk

    if len(holes) > _HOLES_AT_ONCE:
        boxes = np.array([hole.bounding_box() for hole in holes])
        axis = int(np.ptp(boxes.mean(axis=1), axis=0).argmax())
        middle = round(float(np.median(boxes[..., axis].mean(axis=1))))
        sides = np.flatnonzero(boxes[:, 0, axis] < middle), np.flatnonzero(boxes[:, 1, axis] > middle)
        if max(map(len, sides)) < len(holes):
            halves = zip(gdstk.slice(areas, middle, "y" if axis else "x", step_um), sides, strict=True)
            return [part for half, own in halves for part in _less_holes(half, [holes[i] for i in own], step_um, layer)]
    return list(gdstk.boolean(areas, holes, "not", step_um, layer))


@contextmanager
def _ascii_place(path: Path) -> Iterator[Path]:
    """Where to write what is to be at `path`. On Windows, gdstk opens no path that is not ASCII."""
    if str(path).isascii():
        yield path
        return
    # The temporary folder may lie under the user's name. Windows's public folder does not.
    bases = (tempfile.gettempdir(), os.environ.get("PUBLIC", ""), os.environ.get("PROGRAMDATA", ""))
    base = next((base for base in bases if base and base.isascii() and os.access(base, os.W_OK)), None)
    with tempfile.TemporaryDirectory(dir=base) as folder, chdir(folder) if base is None else nullcontext():
        yield Path(folder if base else "", "board.gds")
        content = Path(folder, "board.gds").read_bytes()
    path.write_bytes(content)
