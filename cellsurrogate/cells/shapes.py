"""Shapes of metal, of cuts and of loads. Each kind is a function that draws its rings, and a line in KINDS."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.cells.curves.arcs import offset_ring
from cellsurrogate.cells.expression import Length
from cellsurrogate.cells.loads import Load

MAX_CORNERS = 400
ZERO = Length(0.0)

#: (x0, y0, x1, y1) about the shape's centre.
_Box: TypeAlias = tuple[Floats, Floats, Floats, Floats]
#: Rings about the shape's centre, as lists of (x + jy, turn), whose entries are numbers or arrays over geometries.
_Rings: TypeAlias = list[list[tuple[Any, Any]]]
#: The value of each key over geometries. A pair is x + jy.
_Sizes: TypeAlias = Mapping[str, Any]


def _rectangle_boxes(x: Floats, y: Floats, width: Floats) -> list[_Box]:
    return [(-x, -y, x, y)]


def _ring_boxes(x: Floats, y: Floats, width: Floats) -> list[_Box]:
    # A ring whose hole has closed is a patch: its sides must not reach past each other's outer edge.
    across_x, across_y = np.minimum(width, 2 * x), np.minimum(width, 2 * y)
    return [(-x, -y, x, across_y - y), (-x, y - across_y, x, y), (-x, -y, across_x - x, y), (x - across_x, -y, x, y)]


def _cross_boxes(x: Floats, y: Floats, width: Floats) -> list[_Box]:
    return [(-x, -width / 2, x, width / 2), (-width / 2, -y, width / 2, y)]


def _rectangle(sizes: _Sizes) -> _Rings:
    corner = sizes["size_mm"] / 2
    return [[(-corner, 0), (corner.conj(), 0), (corner, 0), (-corner.conj(), 0)]]


def _ring(sizes: _Sizes) -> _Rings:
    hole = sizes["size_mm"] - 2 * sizes["width_mm"] * (1 + 1j)
    hole = np.where((hole.real > 0) & (hole.imag > 0), hole, 0)
    return [*_rectangle(sizes), _rectangle({"size_mm": hole})[0][::-1]]


def _cross(sizes: _Sizes) -> _Rings:
    x, y, half = sizes["size_mm"].real / 2, sizes["size_mm"].imag / 2, sizes["width_mm"] / 2
    arms = [(reach - 1j * half, reach + 1j * half, half + 1j * half) for reach in (x, y, x, y)]
    return [[(corner * 1j**quarter, 0) for quarter, arm in enumerate(arms) for corner in arm]]


def _disc(sizes: _Sizes) -> _Rings:
    return [[(sizes["radius_mm"], np.pi), (-sizes["radius_mm"], np.pi)]]


def _round_ring(sizes: _Sizes) -> _Rings:
    inner = np.maximum(sizes["radius_mm"] - sizes["width_mm"], 0)
    return [*_disc(sizes), [(inner, -np.pi), (-inner, -np.pi)]]


def _arc(sizes: _Sizes) -> _Rings:
    outer, inner = sizes["radius_mm"], np.maximum(sizes["radius_mm"] - sizes["width_mm"], 0)
    half = np.radians(sizes["to_deg"] - sizes["from_deg"]) / 2
    first, middle, last = (np.exp(1j * (np.radians(sizes["from_deg"]) + step * half)) for step in range(3))
    out = [(outer * first, half), (outer * middle, half), (outer * last, 0)]
    return [[*out, (inner * last, -half), (inner * middle, -half), (inner * first, 0)]]


def _polygon(sizes: _Sizes) -> _Rings:
    corners = sizes["corners_mm"] * sizes.get("scale", 1)
    anticlockwise = (corners.conj() * np.roll(corners, -1, axis=0)).imag.sum(axis=0) >= 0
    return [[(corner, 0) for corner in np.where(anticlockwise, corners, corners[::-1])]]


def _file(sizes: _Sizes) -> _Rings:
    return [[(complex(x, y) * sizes.get("scale", 1), turn) for x, y, turn in ring] for ring in sizes["rings"]]


class Kind(NamedTuple):
    """The keys that a shape needs and those that it may have. One with `boxes` is a union of rectangles."""

    draw: Callable[[_Sizes], _Rings]
    needs: tuple[str, ...]
    may_have: tuple[str, ...] = ()
    boxes: Callable[[Floats, Floats, Floats], list[_Box]] | None = None


KINDS = {
    "rectangle": Kind(_rectangle, ("size_mm",), boxes=_rectangle_boxes),
    "ring": Kind(_ring, ("size_mm", "width_mm"), boxes=_ring_boxes),
    "cross": Kind(_cross, ("size_mm", "width_mm"), boxes=_cross_boxes),
    "disc": Kind(_disc, ("radius_mm",)),
    "round-ring": Kind(_round_ring, ("radius_mm", "width_mm")),
    "arc": Kind(_arc, ("radius_mm", "width_mm", "from_deg", "to_deg")),
    "polygon": Kind(_polygon, ("corners_mm",), ("scale",)),
    "file": Kind(_file, ("rings",), ("scale", "path")),
    "plane": Kind(lambda sizes: [], ()),
    "load": Kind(_rectangle, ("size_mm", "load")),
}
_MEANINGS = {
    "size_mm": "its outer lengths along x and y",
    "width_mm": "the width of its track",
    "radius_mm": "its outer radius",
    "from_deg": "the angle at which it starts",
    "to_deg": "the angle at which it ends",
    "corners_mm": "a list of [x, y]",
    "rings": "or the path of a DXF or GDSII file",
    "load": "or its resistance_ohm, inductance_nh or capacitance_pf",
    "scale": "",
    "path": "",
}


@dataclass(frozen=True)
class Shape:
    """It is drawn about the origin, turned by `rotation_deg`, and moved to `centre_mm`. KINDS says what each one has.

    A `cut` is taken away from the shapes before it. `rings` are a file's outlines as curves/arcs.py defines them, and
    `path` only tells where they came from. `offset_mm` is for probing etch errors: it moves each edge a little outward,
    and is never stored.
    """

    kind: str
    size_mm: tuple[Length, Length] | None = None
    centre_mm: tuple[Length, Length] = (ZERO, ZERO)
    width_mm: Length | None = None
    radius_mm: Length | None = None
    from_deg: Length | None = None
    to_deg: Length | None = None
    corners_mm: tuple[tuple[Length, Length], ...] | None = None
    scale: Length | None = None
    rings: tuple[tuple[tuple[float, float, float], ...], ...] | None = field(default=None, repr=False)
    path: str | None = field(default=None, compare=False)
    load: Load | None = None
    rotation_deg: Length = ZERO
    cut: bool = False
    offset_mm: Length | None = None
    #: What `offset_mm` is multiplied by for each side of each ring, if not by 1.
    offset_factors: tuple[tuple[float, ...], ...] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown shape '{self.kind}'. {suggestion(self.kind, KINDS)}")
        kind, one = KINDS[self.kind], f"{'an' if self.kind == 'arc' else 'a'} {self.kind}"
        for key, meaning in _MEANINGS.items():
            if getattr(self, key) is not None and key not in kind.needs + kind.may_have:
                takes = [each for each in kind.needs + kind.may_have if each not in ("rings", "load")]
                remedy = f"It takes {' and '.join(takes)}." if takes else "Remove it."
                if (self.kind, key) == ("rectangle", "width_mm"):
                    remedy = "Give both of its sides in size_mm."
                what = "resistance, inductance or capacitance" if key == "load" else key
                raise InputError(f"{one} has no {what}. {remedy}")
            if getattr(self, key) is None and key in kind.needs:
                hidden = key in ("rings", "load")
                raise InputError(f"{one} needs {meaning[3:] if hidden else f'{key}, {meaning}'}. Add it.")
        if self.cut and self.kind in ("plane", "load"):
            raise InputError(f"{one} cannot be a cut. Remove 'cut'.")
        if self.corners_mm is not None and not 3 <= len(self.corners_mm) <= MAX_CORNERS:
            raise InputError(f"the polygon has {len(self.corners_mm)} corners. Give from 3 to {MAX_CORNERS}.")

    @property
    def is_rectilinear(self) -> bool:
        """Whether it adds rectangles whose sides lie along the axes."""
        return KINDS[self.kind].boxes is not None and not (self.cut or self.offset_mm) and is_zero(self.rotation_deg)

    def expressions(self) -> Iterator[tuple[str, Length]]:
        """All that gives it its outline, with the key of each."""
        corners = [length for corner in self.corners_mm or () for length in corner]
        for key, several in (("size_mm", self.size_mm or ()), ("centre_mm", self.centre_mm), ("corners_mm", corners)):
            yield from ((key, length) for length in several)
        for key in ("width_mm", "radius_mm", "from_deg", "to_deg", "rotation_deg", "scale", "offset_mm"):
            if (length := getattr(self, key)) is not None:
                yield key, length

    @property
    def lengths(self) -> tuple[Length, ...]:
        """The expressions that are in mm."""
        return tuple(length for key, length in self.expressions() if key.endswith("_mm"))

    @property
    def parameters(self) -> frozenset[str]:
        """Those that move its outline. A load has others for its values."""
        return frozenset().union(*(length.parameters for _, length in self.expressions()))

    def rectangles(self, values: Mapping[str, Floats], count: int) -> Floats:
        """(count, rectangles, 4) of x0, y0, x1, y1 in mm, for parameter values of shape (count,)."""
        boxes_of = KINDS[self.kind].boxes
        if boxes_of is None or not self.is_rectilinear:
            raise InputError(f"this takes rectangles along the axes only, and the cell has a {self.kind} that is none.")
        size_x, size_y, x, y, *width = (np.broadcast_to(length(values), count) for length in self.lengths)
        boxes = np.array(boxes_of(size_x / 2, size_y / 2, width[0] if width else size_x))
        return boxes.transpose(2, 0, 1) + np.stack([x, y, x, y], axis=-1)[:, None]

    def outline(self, values: Mapping[str, Floats], count: int, turned_deg: Floats | float = 0.0) -> list[Floats]:
        """Its rings, (count, corners, 3) each, turned about the cell's centre by `turned_deg` as well.

        Holes run clockwise, and one that has closed is a point. A plane has no rings.
        """
        keys, lengths = zip(*self.expressions(), strict=True)
        table = np.empty((len(keys), count))
        for row, length in enumerate(lengths):
            table[row] = length(values)
        sizes: dict[str, Any] = {"rings": self.rings}
        for key in dict.fromkeys(keys):
            own_rows = table[keys.index(key) : keys.index(key) + keys.count(key)]
            points = own_rows if len(own_rows) == 1 else own_rows[::2] + 1j * own_rows[1::2]
            sizes[key] = points if key == "corners_mm" else points[0]
        own, whole = np.exp(1j * np.radians(sizes["rotation_deg"])), np.exp(1j * np.radians(turned_deg))
        rings = []
        for corners in KINDS[self.kind].draw(sizes):
            points_, turns = np.empty((len(corners), count), dtype=complex), np.empty((len(corners), count))
            for index, corner in enumerate(corners):
                points_[index], turns[index] = corner
            placed = ((points_ * own + sizes["centre_mm"]) * whole).T
            rings.append(np.stack([placed.real, placed.imag, turns.T], axis=-1))
        if not self.offset_mm:
            return rings
        factors = self.offset_factors or tuple((1.0,) * ring.shape[1] for ring in rings)
        return [offset_ring(ring, np.outer(sizes["offset_mm"], own)) for ring, own in zip(rings, factors, strict=True)]


def is_zero(length: Length) -> bool:
    return not length.parameters and bool(length({}) == 0)
