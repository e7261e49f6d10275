"""Metal shapes. Each is a union of axis-parallel rectangles, which is all that the solver and the exports see."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.cells.expression import Length

#: (x0, y0, x1, y1) about the shape's centre.
_Box: TypeAlias = tuple[Floats, Floats, Floats, Floats]


def _rectangle(x: Floats, y: Floats, width: Floats) -> list[_Box]:
    return [(-x, -y, x, y)]


def _ring(x: Floats, y: Floats, width: Floats) -> list[_Box]:
    # A ring whose hole has closed is a patch: its sides must not reach past each other's outer edge.
    across_x, across_y = np.minimum(width, 2 * x), np.minimum(width, 2 * y)
    return [(-x, -y, x, across_y - y), (-x, y - across_y, x, y), (-x, -y, across_x - x, y), (x - across_x, -y, x, y)]


def _cross(x: Floats, y: Floats, width: Floats) -> list[_Box]:
    return [(-x, -width / 2, x, width / 2), (-width / 2, -y, width / 2, y)]


#: Each kind's rectangles, from its half sizes along x and y and its track width.
SHAPES: dict[str, Callable[[Floats, Floats, Floats], list[_Box]]] = {
    "rectangle": _rectangle,
    "ring": _ring,
    "cross": _cross,
}


@dataclass(frozen=True)
class Shape:
    """`size_mm` is the outer extent along x and y. `width_mm` is the track width of a ring or a cross."""

    kind: str
    size_mm: tuple[Length, Length]
    centre_mm: tuple[Length, Length] = (Length(0.0), Length(0.0))
    width_mm: Length | None = None

    def __post_init__(self) -> None:
        if self.kind not in SHAPES:
            raise InputError(f"unknown shape '{self.kind}'. {suggestion(self.kind, SHAPES)}")
        if self.kind == "rectangle" and self.width_mm is not None:
            raise InputError("a rectangle has no width_mm. Give both of its sides in size_mm.")
        if self.kind != "rectangle" and self.width_mm is None:
            raise InputError(f"a {self.kind} needs width_mm, the width of its track. Add it.")

    @property
    def lengths(self) -> tuple[Length, ...]:
        return (*self.size_mm, *self.centre_mm, *([] if self.width_mm is None else [self.width_mm]))

    def rectangles(self, values: Mapping[str, Floats], count: int) -> Floats:
        """(count, rectangles, 4) of x0, y0, x1, y1 in mm, for parameter values of shape (count,)."""
        size_x, size_y, x, y, *width = (np.broadcast_to(length(values), count) for length in self.lengths)
        boxes = np.array(SHAPES[self.kind](size_x / 2, size_y / 2, width[0] if width else size_x))
        return boxes.transpose(2, 0, 1) + np.stack([x, y, x, y], axis=-1)[:, None]
