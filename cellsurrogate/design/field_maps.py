"""The near field on planes: those that a spec asks for, and two through each focus."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.units import decibels
from cellsurrogate.design.analysis import Pattern
from cellsurrogate.design.targets.focus import Focus
from cellsurrogate.design.targets.target import Reading
from cellsurrogate.specs.surfaces import FieldMapSpec

_POINTS = 61


@dataclass(frozen=True, eq=False)
class FieldMap:
    """`field` is (3, x, y, z): the RMS phasors of Ex, Ey and Ez that the board reflects, in V/m."""

    name: str
    pattern: Pattern
    axes_mm: Sequence[Floats]
    field: Complexes

    @classmethod
    def of(cls, name: str, pattern: Pattern, axes_mm: Sequence[Floats]) -> "FieldMap":
        points = np.array(np.meshgrid(*axes_mm, indexing="ij"))
        field = Reading(pattern.far, scale=pattern.view.scale).near_field(points.reshape(3, -1))
        return cls(name, pattern, axes_mm, field.reshape(points.shape))

    @property
    def level_dbv_per_m(self) -> Floats:
        return decibels((np.abs(self.field) ** 2).sum(axis=0))


def field_maps(patterns: Sequence[Pattern], planes: Sequence[FieldMapSpec]) -> list[FieldMap]:
    asked = {f"map{i}": [np.array(axis) for axis in (p.x_mm, p.y_mm, p.z_mm)] for i, p in enumerate(planes)}
    return [FieldMap.of(name, each, axes) for each in patterns for name, axes in (focus_planes(each) | asked).items()]


def focus_planes(pattern: Pattern) -> dict[str, list[Floats]]:
    """One parallel to the board, and one upright that holds as much of the ray to the focus as can be."""
    focus, radiator = pattern.view.target, pattern.view.radiator
    if not isinstance(focus, Focus):
        return {}
    point, spot = np.array(focus.point_mm), focus.spot_mm(radiator)
    across = [centre + 3 * spot.max() * np.linspace(-1, 1, _POINTS) for centre in point[:2]]
    side, upright = int(abs(point[1]) > abs(point[0])), [point[:1], point[1:2]]
    ends = [*(np.array([-0.5, 0.5]) * radiator.aperture.size_mm[side]), 1.8 * point[side], *across[side][[0, -1]]]
    upright[side] = np.linspace(min(ends), max(ends), 2 * _POINTS - 1)
    heights = np.linspace(max(point[2] / 5, 2 * max(radiator.aperture.period_mm)), 1.8 * point[2], _POINTS)
    return {"focus-xy": [*across, point[2:]], f"focus-{'xy'[side]}z": [*upright, heights]}
