"""The metal in artwork files, as libraries that did not write them find it. Arcs become chords within 1e-6 mm."""

import dxfgrabber
import numpy as np
import shapely
from ezdxf.math import bulge_to_arc
from gerbonara import GerberFile
from klamath.library import FileHeader, try_read_struct


def _arc(start, end, centre, clockwise):
    """Without its end."""
    start, end, centre = (complex(*point) for point in (start, end, centre))
    assert abs(abs(start - centre) - abs(end - centre)) < 3e-6
    turn = np.angle((end - centre) / (start - centre)) % (2 * np.pi) - 2 * np.pi * clockwise
    count = int(abs(turn) * np.sqrt(abs(start - centre) / 8e-6)) + 1
    points = centre + (start - centre) * np.exp(1j * turn * np.arange(count) / count)
    return np.column_stack([points.real, points.imag]).tolist()


def gerber_metal(folder, stem):
    metal = shapely.Polygon()
    for region in GerberFile.open(folder / f"{stem}.gbr").objects:
        assert region.unit == "mm"
        corners = []
        for start, end, (clockwise, centre) in region.iter_segments():
            corners += [start] if clockwise is None else _arc(start, end, centre, clockwise)
        metal = (metal.union if region.polarity_dark else metal.difference)(shapely.Polygon(corners))
    return metal


def dxf_metal(folder, stem):
    drawing = dxfgrabber.readfile(folder / f"{stem}.dxf")
    assert drawing.header["$INSUNITS"] == 4
    metal = shapely.Polygon()
    for line in drawing.entities:
        assert line.is_closed
        points, corners = [point[:2] for point in line.points], []
        for start, end, bulge in zip(points, points[1:] + points[:1], line.bulge, strict=True):
            corners += _arc(start, end, bulge_to_arc(start, end, bulge)[0], bulge < 0) if bulge else [start]
        metal = metal.symmetric_difference(shapely.Polygon(corners))
    return metal


def gdsii_metal(folder, stem):
    with (folder / "board.gds").open("rb") as file:
        step_mm = 1e3 * FileHeader.read(file).meters_per_db_unit
        _, elements = try_read_struct(file)
    rings = [shapely.Polygon(e.xy * step_mm) for e in elements if e.layer == (int(stem[1]), 0)]
    return shapely.union_all(shapely.make_valid(rings, method="structure"))
