"""The areas of a file that may hold several, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError


@dataclass(frozen=True, eq=False)
class Shape:
    """An outline of (longitude, latitude) and then its holes. `labels` are the names and the level that it goes by."""

    rings: Sequence[Floats]
    labels: tuple[str | float, ...]


def chosen(shapes: Sequence[Shape], outline: Sequence[str | float]) -> list[Shape]:
    """Those that have all the labels in `outline`."""
    kept = [shape for shape in shapes if set(map(_plain, outline)) <= set(map(_plain, shape.labels))]
    if not kept:
        raise InputError(f"it has no area by the name or level {list(outline)}. {choices(shapes)}")
    return kept


def choices(shapes: Sequence[Shape]) -> str:
    labels = [list(labels) for labels in dict.fromkeys(shape.labels for shape in shapes) if labels]
    if not labels:
        return "Its areas have no names: leave out the zone's outline."
    return f"Give the zone's outline as one of: {', '.join(map(str, labels[:20]))}.".replace("'", '"')


def _plain(label: str | float) -> str:
    return label.strip().lower() if isinstance(label, str) else f"{label + 0.0:g}"
