"""The tables of a design spec for plane waves and near fields."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from cellsurrogate.base.errors import InputError
from cellsurrogate.specs.database import Axis
from cellsurrogate.specs.table import Spec

MOST_MAP_POINTS = 1_000_000


class PlaneWaveSpec(Spec):
    """A beam's `feed`: a source far away. Levels are then bistatic radar cross-sections, and not gains."""

    kind: Literal["plane-wave"] = "plane-wave"
    theta_deg: Annotated[float, Field(gt=-90, lt=90)] = 0.0
    """Of the direction that the wave comes from. It may be negative."""
    phi_deg: float = 0.0
    hand: Literal["rhcp", "lhcp"] | None = None
    """Its own, for a circular beam. By default it is the one that suits the cell."""

    @model_validator(mode="before")
    @classmethod
    def _no_horn(cls, table: Any) -> Any:
        for key in ("position_mm", "aim_mm", "q", "pattern", "size_mm", "direct_radiation"):
            if isinstance(table, dict) and table.get(key) is not None:
                raise InputError(
                    f"a plane wave has no {key}: its source is far away. Give theta_deg and phi_deg alone."
                )
        return table


class FieldMapSpec(Spec):
    """`[[field_maps]]`: the near field on a plane. One axis is a number, and two are lists or ranges."""

    x_mm: Axis
    y_mm: Axis
    z_mm: Axis

    @model_validator(mode="after")
    def _a_plane(self) -> Self:
        counts = [len(axis) for axis in (self.x_mm, self.y_mm, self.z_mm)]
        if counts.count(1) != 1:
            raise InputError(
                "a map lies on a plane. Give one number for one of x_mm, y_mm and z_mm, and "
                "{ start = ..., stop = ..., points = ... } for the other two."
            )
        if math.prod(counts) > MOST_MAP_POINTS:
            raise InputError(f"the map has {math.prod(counts):,} points. Give at most {MOST_MAP_POINTS:,}.")
        return self
