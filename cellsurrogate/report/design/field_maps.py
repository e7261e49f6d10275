"""Pictures and files of the near field on planes."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from cellsurrogate.design.field_maps import FieldMap
from cellsurrogate.design.targets.focus import Focus
from cellsurrogate.report.figures import picture, tiles
from cellsurrogate.report.page import Block

_RANGE_DB = 35
_MOST_DRAWN = 8


def draw_field(axes: Any, plane: FieldMap) -> None:
    (fixed,), free = ([i for i in range(3) if (len(plane.axes_mm[i]) > 1) == varies] for varies in (False, True))
    level, target = plane.level_dbv_per_m.squeeze(fixed), plane.pattern.view.target
    first, second = (plane.axes_mm[index] for index in free)
    mesh = axes.pcolormesh(first, second, level.T, vmin=level.max() - _RANGE_DB, cmap="magma", shading="gouraud")
    axes.figure.colorbar(mesh, ax=axes, label="|E|, dBV/m")
    names = [f"{'xyz'[index]}, mm" for index in free]
    axes.set(xlabel=names[0], ylabel=names[1], title=f"{'xyz'[fixed]} = {plane.axes_mm[fixed][0]:g} mm")
    if isinstance(target, Focus) and target.point_mm[fixed] == plane.axes_mm[fixed][0]:
        axes.plot(*np.take(target.point_mm, free), "+", color="C0", scalex=False, scaley=False)


def field_pictures(maps: Sequence[FieldMap]) -> list[Block]:
    """Of each beam, at the first frequency and polarisation."""
    firsts: dict[int, list[FieldMap]] = {}
    for pattern, planes in groupby(maps, lambda plane: plane.pattern):
        firsts.setdefault(pattern.view.beam, list(planes))
    pictures: list[Block] = []
    for own in list(firsts.values())[:_MOST_DRAWN]:
        figure, places = tiles(min(len(own), _MOST_DRAWN), 2, 4.0)
        for axes, plane in zip(places, own, strict=False):
            draw_field(axes, plane)
        pattern, view = own[0].pattern, own[0].pattern.view
        caption = (
            f"The RMS field that the board reflects for {view.scale.drive}, without the incident one: beam {view.beam} "
            f"at {view.frequency_ghz:g} GHz in {pattern.far.polarization} polarisation, by {pattern.analysis}."
        )
        pictures.append(picture(figure, caption))
    return pictures


def write_field_maps(folder: Path, maps: Sequence[FieldMap]) -> None:
    parts = [f"e{axis}_{part}_v_per_m" for axis in "xyz" for part in ("real", "imag")]
    for plane in maps:
        folder.mkdir(exist_ok=True)
        view, points = plane.pattern.view, np.meshgrid(*plane.axes_mm, indexing="ij")
        columns = [*points, plane.level_dbv_per_m, *(part for each in plane.field for part in (each.real, each.imag))]
        name = f"beam{view.beam}-{view.frequency_ghz:.10g}GHz-{plane.pattern.far.polarization}-{plane.name}.csv"
        header = ",".join(["x_mm", "y_mm", "z_mm", "field_dbv_per_m", *parts])
        np.savetxt(folder / name, np.reshape(columns, (len(columns), -1)).T, "%.7g", ",", header=header, comments="")
