import json

import numpy as np
import pytest
import shapely
from solver_cells import cell_of, layer, shape
from whole_arrays import centres

from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.antenna.sources.plane_wave import PlaneWave
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import wavenumber
from cellsurrogate.design.board.drawing import draw_board
from cellsurrogate.formats.openems.model import write_openems

FEED = Feed((-25, 5, 75), CosinePattern(8, 6))
RING = {**layer(1, 3, shape("ring", ["a", "a"], width=1.5), loss_tangent=0.002), "conductivity_s_per_m": 5.8e7}
CELL = cell_of(12, layer(2, 2.2, shape("rectangle", ["a", "a"])), RING, parameters=["a"])
BOARD = draw_board(CELL, *centres(CELL, 3, 2).T, np.array([[8.0], [8], [9.5], [9.5], [11], [11]]), margin_mm=3)


def written(folder, source=FEED, polarization="x", **options):
    model, script = write_openems(folder, BOARD, 10, source, polarization, **options)
    compile(script.read_text(encoding="utf-8"), script, "exec")
    return json.loads(model.read_text(encoding="utf-8"))


def test_the_model_holds_the_stack_and_all_the_metal_in_polygons_without_holes(tmp_path):
    model = written(tmp_path)
    assert [own["z_mm"] for own in model["layers"]] == [[-3, -1], [-1, 0]]
    areas = {
        own["z_mm"]: shapely.union_all([shapely.Polygon(np.transpose(corners)) for corners in own["polygons"]]).area
        for own in model["metal"]
    }
    assert areas == pytest.approx({-3: 42 * 30, -1: 2 * (8**2 + 9.5**2 + 11**2), 0: 2 * 6 * (6.5 + 8 + 9.5)})
    assert set(areas) <= set(model["mesh_mm"][2])
    assert [own.get("conductivity_s_per_m") for own in model["metal"]] == [None, 5.8e7, 5.8e7]


def test_mesh_lines_straddle_the_edges_by_thirds_and_the_time_step_is_stable(tmp_path):
    model = written(tmp_path, mesh_mm=0.6)
    assert {-12 - 4 - 0.4, -12 - 4 + 0.2} <= set(model["mesh_mm"][0])
    steps = [np.diff(lines) for lines in model["mesh_mm"]]
    assert min(own.min() for own in steps) > 0.3
    assert 29.98 / model["steps_per_period"] < sum(own.min() ** -2 for own in steps) ** -0.5


@pytest.mark.parametrize(("source", "polarization"), [(FEED, "y"), (PlaneWave.coming_from(35, 60), "rhcp")])
def test_the_sheet_carries_the_sources_magnetic_field_above_the_board(tmp_path, source, polarization):
    model = written(tmp_path, source, polarization)
    sheet, (x, y) = model["sheet"], centres(CELL, 4).T
    assert model["far_field_box_mm"][1][2] < sheet["z_mm"]
    names = {"x": x, "y": y, "min": np.minimum, "abs": np.abs, "sin": np.sin, "cos": np.cos, "sqrt": np.sqrt}
    first, late = np.array([[eval(own.replace("^", "**"), names) for own in pair] for pair in sheet["formulas"]])

    points, position = np.array([x, y, 0 * x + sheet["z_mm"]]), np.array(source.position_mm)[:, None]
    if isinstance(source, PlaneWave):
        rays, path, spreading = -position + 0 * points, -(position * points).sum(axis=0), source.paths(x, y)[2]
    else:
        path = np.linalg.norm(points - position, axis=0)
        rays, spreading = (points - position) / path, 1 / path
    electric = source.field(10, rays, [polarization])[0] * spreading * np.exp(-1j * wavenumber(10) * path)
    wanted = np.cross([0, 0, 1], np.cross(rays, electric, axis=0).T).T[:2]
    assert np.abs(first - 1j * late - wanted).max() < 0.005 * np.abs(wanted).max()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"mesh_mm": 5}, "mesh_mm is 5"), ({"source": Feed((0, 0, 20), CosinePattern(1, 1))}, "further away")],
)
def test_a_model_that_could_not_run_is_refused_and_nothing_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        written(tmp_path / "model", **options)
    assert not (tmp_path / "model").exists()
