"""The ITU's GXT files of gain contours and service areas.

Each diagram is a header with `beam_id`, then boresights [B1], ... and contours [C1], ... of "longitude;latitude".
"""

import re
from collections.abc import Sequence

import numpy as np
import shapely

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.coverages.shapes import Shape, choices, chosen
from cellsurrogate.formats.text.number_rows import Lines, numbers_in

GXT_SECTION = re.compile(r"^\s*\[(FormatInfo|GeoMain|COHeader)\]", re.IGNORECASE | re.MULTILINE)

_SERVICE_AREA = "service area"
#: From the orbit, the Earth's edge lies 81.3° from the point below.
_NEAR_EDGE_DEG = 80


def gxt_parts(text: str, outline: Sequence[str | float]) -> list[list[Floats]]:
    """The service area or the one level of contours, unless `outline` names a beam or a level."""
    shapes, slot_deg = _shapes(Lines.of(text, comment="#"))
    kept = chosen(shapes, outline)
    kept = [shape for shape in kept if _SERVICE_AREA in shape.labels] or kept
    if len({shape.labels for shape in kept}) > 1:
        raise InputError(f"it holds the contours of several levels or beams. {choices(kept)}")
    lines = [shape.rings[0] for shape in kept]
    for line in (line for line in lines if slot_deg is not None and (line[0] != line[-1]).any()):
        longitude, latitude = np.radians(line[[0, -1]] - [slot_deg, 0]).T
        if (np.cos(longitude) * np.cos(latitude) < np.cos(np.radians(_NEAR_EDGE_DEG))).all():
            raise InputError(
                f"the contour {list(kept[0].labels)} is open: it ends on the Earth's edge. Choose a higher level, or "
                "close it by repeating its first point, through the points that should bound it."
            )
    return _nested(lines)


def _shapes(lines: Lines) -> tuple[list[Shape], float | None]:
    """Each contour, and the satellite's longitude."""
    sections: list[tuple[str, int, dict[str, tuple[str, int]]]] = []
    for index, line in enumerate(lines.texts):
        key, sign, value = line.partition("=")
        if match := re.fullmatch(r"\[(\w+)\]", line):
            sections.append((match[1].lower(), index, {}))
        elif sections and sign and sections[-1][2].setdefault(key.strip().lower(), (value.strip(), index))[1] != index:
            raise lines.error(index, f"{key.strip()} comes twice in one section. Keep one.")

    def numbers(entry: tuple[str, int], count: int) -> list[float]:
        if (values := numbers_in(entry[0], count)) is None:
            wanted = "longitude;latitude" if count == 2 else "a number"
            raise lines.error(entry[1], f"expected {wanted}, but found '{entry[0][:60]}'. Correct it.")
        return values

    shapes, beam, slot_deg, announced, is_service = [], "", None, 0.0, False
    for name, index, entries in sections:
        points = [numbers(entry, 2) for key, entry in entries.items() if re.fullmatch(r"p\d+", key)]
        if "long_nom" in entries:
            slot_deg = numbers(entries["long_nom"], 1)[0]
        if name.endswith("header"):
            beam = entries.get("beam_id", ("", 0))[0]
            is_service = name != "coheader" or entries.get("n_bore", ("",))[0] == "0"
            announced += numbers(entries["n_cont"], 1)[0] if "n_cont" in entries else 0
        elif points and not re.fullmatch(r"b\d+", name):
            if "n_point" in entries and (count := numbers(entries["n_point"], 1)[0]) != len(points):
                raise lines.error(index, f"{count:g} points are announced, but {len(points)} follow. Export it again.")
            level = numbers(entries["gain"], 1)[0] if "gain" in entries else None
            label = _SERVICE_AREA if level is None or (is_service and level == 0) else level
            shapes.append(Shape([np.array(points)], (beam, label) if beam else (label,)))
    if not shapes or len(shapes) < announced:
        raise InputError(
            f"this GXT file holds {len(shapes)} of {announced:g} contours. Export it again, with its areas."
        )
    return shapes, slot_deg


def _nested(lines: Sequence[Floats]) -> list[list[Floats]]:
    """A contour inside another of its level is a hole, and one inside that an island."""
    if any(len(line) < 3 for line in lines):
        raise InputError("a contour has under 3 points. Give at least 3.")
    areas = np.array([shapely.make_valid(shapely.Polygon(line)) for line in lines])
    inside = shapely.contains_properly(areas[:, None].copy(), areas)
    depth = inside.sum(axis=0)
    outer = np.flatnonzero(depth % 2 == 0).tolist()
    holes = inside & (depth == depth[:, None] + 1)
    return [[lines[at], *(lines[hole] for hole in np.flatnonzero(holes[at]).tolist())] for at in outer]
