"""The model's files: its numbers in model.json, and the script that hands them to openEMS."""

import json
import math
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cellsurrogate.antenna.frames import ORTHOGONAL, POLARIZATIONS
from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.antenna.sources.plane_wave import PlaneWave
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.base.units import LIGHT_SPEED_MM_GHZ, wavelength_mm
from cellsurrogate.cells.conductor import DEFAULT_THICKNESS_UM, Conductor
from cellsurrogate.design.board.drawing import Board
from cellsurrogate.formats.openems.mesh import edge_lines, filled, outward
from cellsurrogate.formats.openems.source import Sheet

_ABSORBING_CELLS = 8
# In wavelengths: the cells in air, how far the sheet passes the board, and its taper.
_COARSE, _OVERHANG, _TAPER = 1 / 18, 1.6, 1.2
# In wavelengths. It leaves about one between the feed and the sheet.
_NEAREST_FEED = 1.5


def write_openems(
    folder: Path, board: Board, frequency_ghz: float, source: Feed, polarization: str, *, mesh_mm: float | None = None
) -> list[Path]:
    """Write `model.json` and `run.py`, which leaves the far field in `pattern.csv`. The board's top face is z = 0.

    `mesh_mm` is the step over the board. By default it resolves the wavelength, the period and the narrowest track.
    """
    model = _model(board, frequency_ghz, source, polarization, mesh_mm)
    folder.mkdir(parents=True, exist_ok=True)
    script = files(__package__).joinpath("run.py.txt").read_text(encoding="utf-8")
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in model.items())
    for name, text in (("model.json", f"{{\n{lines}\n}}\n"), ("run.py", script)):
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    return [folder / "model.json", folder / "run.py"]


def check_exportable(board: Board, frequency_ghz: float, source: Feed, mesh_mm: float | None) -> None:
    """Raise InputError if no layout of this board's cell can be written."""
    wavelength, height = wavelength_mm(frequency_ghz), source.position_mm[2]
    if board.components:
        raise InputError("the openEMS model cannot hold lumped loads. Leave the model out for this cell.")
    if not isinstance(source, PlaneWave) and height < _NEAREST_FEED * wavelength:
        raise InputError(
            f"the feed is {height:g} mm above the board, and the openEMS model needs "
            f"{_NEAREST_FEED * wavelength:.3g} mm. Put it further away."
        )
    finest, coarse = wavelength / 2000, _COARSE * wavelength
    if mesh_mm is not None and not finest <= mesh_mm <= coarse:
        raise InputError(f"mesh_mm is {mesh_mm:g}. Give from {finest:.2g} to {coarse:.2g} at this frequency.")


def _default_step_mm(board: Board, wavelength: float) -> float:
    densest = max(layer.permittivity for layer in board.cell.layers)
    step = min(wavelength / math.sqrt(densest) / 30, min(board.cell.period_mm) / 20)
    track = min(level.track_and_gap[0].width_mm for level in board.levels)
    return float(np.clip(0.6 * track, step / 3, step))


def _model(
    board: Board, frequency_ghz: float, source: Feed, polarization: str, mesh_mm: float | None
) -> dict[str, Any]:
    check_exportable(board, frequency_ghz, source, mesh_mm)
    if polarization not in POLARIZATIONS:
        raise InputError(f"unknown polarization '{polarization}'. {suggestion(polarization, POLARIZATIONS)}")
    cell, wavelength = board.cell, wavelength_mm(frequency_ghz)
    step, coarse = _default_step_mm(board, wavelength) if mesh_mm is None else mesh_mm, _COARSE * wavelength
    heights = np.cumsum([0] + [layer.thickness_mm for layer in cell.layers])
    heights = (heights - heights[-1]).round(6).tolist()
    mesh, box, sheet = _space(board, source, heights, step, wavelength)

    sheets = [(heights[own.layer + 1], cell.layers[own.layer].conductor, own.polygons) for own in board.levels]
    if cell.grounded:
        sheets.append((heights[0], cell.ground, [board.blank.copper_area(panel) for panel in board.blank.panels]))
    # A quarter of a period is a whole number of time steps, each within Courant's limit.
    limit = 0.96 / LIGHT_SPEED_MM_GHZ / math.sqrt(sum(np.diff(lines).min() ** -2 for lines in mesh))
    return {
        "frequency_ghz": frequency_ghz,
        "unit": "dbsm" if isinstance(source, PlaneWave) else "dbi",
        "co_and_cross": [
            [[complex(weight).real, complex(weight).imag] for weight in POLARIZATIONS[name]]
            for name in (polarization, ORTHOGONAL[polarization])
        ],
        "steps_per_period": 4 * math.ceil(0.25 / frequency_ghz / limit),
        "mesh_mm": mesh,
        "far_field_box_mm": box,
        "sheet": {
            "z_mm": sheet.z_mm,
            "bounds_mm": sheet.bounds_mm.tolist(),
            "cell_mm": coarse,
            "formulas": sheet.formulas(source, frequency_ghz, polarization),
        },
        "outline": _simple([board.blank.area]),
        "layers": [
            {"z_mm": heights[index : index + 2], "permittivity": own.permittivity, "loss_tangent": own.loss_tangent}
            for index, own in enumerate(cell.layers)
        ],
        "metal": [{"z_mm": z, **_foil(conductor), "polygons": _simple(areas)} for z, conductor, areas in sheets],
    }


def _space(
    board: Board, source: Feed, heights: list[float], step: float, wavelength: float
) -> tuple[list[list[float]], list[list[float]], Sheet]:
    """The mesh lines; the box, round the board alone, whose fields give the far field; and the sheet above it."""
    coarse, bounds = _COARSE * wavelength, np.reshape(board.outline.bounds, (2, 2))
    near = outward(step, coarse, wavelength / 4)
    z_mm, position = near[-1] + 2 * coarse, np.array(source.position_mm)
    # The sheet covers the board, and the rays on their way to it.
    shift = position[:2] - (0 if isinstance(source, PlaneWave) else bounds)
    reach = _OVERHANG * wavelength + np.clip(np.array([[-1], [1]]) * shift / position[2], 0, 4) * z_mm

    oriented = (shapely.geometry.polygon.orient(own) for level in board.levels for own in level.polygons)
    rings = [np.array(ring.coords) for own in oriented for ring in (own.exterior, *own.interiors)]
    inner = [filled(bounds[:, axis].tolist(), edge_lines(rings, axis, step), step) for axis in range(2)]
    inner.append(filled(heights, (), min(step, (heights[-1] - heights[0]) / 4)))
    mesh, ends = [], []
    for lines, distances in zip(inner, [*reach.T, (near[-1], z_mm + 2.5 * coarse)], strict=True):
        below, above = (np.array(outward(step, coarse, distance)) for distance in distances)
        ends.append([lines[0] - below[-1], lines[-1] + above[-1]])
        absorber = coarse * np.arange(1, _ABSORBING_CELLS + 3)
        outer = [ends[-1][0] - absorber, lines[0] - below, lines, lines[-1] + above, ends[-1][1] + absorber]
        mesh.append(np.sort(np.concatenate(outer)).round(6).tolist())
    box = np.array([[lines[0] - near[-2], lines[-1] + near[-2]] for lines in inner]).T.round(6).tolist()
    on_mesh = min(mesh[2], key=lambda line: abs(line - z_mm))
    return mesh, box, Sheet(on_mesh, np.array(ends[:2]).T.round(6), _TAPER * wavelength)


def _foil(conductor: Conductor) -> dict[str, float]:
    """Nothing for perfect metal. A resistive film is a foil far thinner than its skin depth. Roughness is left out."""
    if conductor.sheet_resistance_ohm:
        return {"conductivity_s_per_m": 1e7 / conductor.sheet_resistance_ohm, "thickness_um": 0.1}
    if conductor.conductivity_s_per_m:
        thickness = conductor.metal_thickness_um or DEFAULT_THICKNESS_UM
        return {"conductivity_s_per_m": conductor.conductivity_s_per_m, "thickness_um": thickness}
    return {}


def _simple(areas: Any) -> list[list[list[float]]]:
    """Polygons without holes, as openEMS takes them: each the x and the y of its corners."""
    return [np.array(own.exterior.coords)[:-1].T.round(6).tolist() for area in areas for own in _without_holes(area)]


def _without_holes(area: Any) -> Iterator[Any]:
    for polygon in shapely.get_parts(area):
        if polygon.geom_type != "Polygon" or polygon.is_empty:
            continue
        if not polygon.interiors:
            yield polygon
            continue
        hole = shapely.Polygon(polygon.interiors[len(polygon.interiors) // 2]).representative_point()
        left, low, right, high = polygon.bounds
        # The halves overlap a little, so that no mesh line can fall between them.
        for half in (shapely.box(left, low, hole.x + 1e-5, high), shapely.box(hole.x - 1e-5, low, right, high)):
            yield from _without_holes(polygon.intersection(half))
