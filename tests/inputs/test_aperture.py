import json

import ezdxf
import numpy as np
import pytest
import shapely
from artwork_readers import dxf_metal, gerber_metal
from boards import PATCH
from drawn_cells import PLANE, disc, on_board, rectangle
from gerbonara import ExcellonFile, GerberFile

import cellsurrogate as cs
from cellsurrogate.design.board.drawing import draw_board
from cellsurrogate.formats.artwork.files import write_artwork
from cellsurrogate.inputs.aperture import aperture_of
from cellsurrogate.models.domain import Domain

PANELS = [{"size_mm": [49, 60], "centre_mm": [x, 0], "corner_radius_mm": 1} for x in (-51.7, 0, 51.7)]
HOLES = [{"centres_mm": [[5, 0], [46.7, 10]], "diameter_mm": 2}, {"centres_mm": [[0, 20]], "diameter_mm": 3.2}]


def aperture(cell=PATCH, largest=7, fabrication=None, **keys):
    domain = Domain(cell.period_mm, (cs.Parameter("a", [1, largest]),), np.array([10.0]), cell)
    return aperture_of(cs.ApertureSpec(**keys), cs.FabricationSpec(**(fabrication or {})), domain)


def drawn(cells, cell=PATCH, size=7.0):
    return draw_board(cell, cells.x_mm, cells.y_mm, np.full((cells.count, 1), size), outline=cells.blank)


def test_each_panel_is_filled_from_its_own_centre_unless_cells_are_given():
    own, shared = aperture(panels=PANELS), aperture(panels=PANELS, cells=(15, 6))
    assert np.unique(own.x_mm.round(6)).tolist() == pytest.approx(
        [c + 10 * i for c in (-51.7, 0, 51.7) for i in range(-2, 3)]
    )
    assert (own.count, own.size_mm) == (90, pytest.approx((153.4, 60)))
    assert set(range(-70, 80, 10)) - set(shared.x_mm.tolist()) == {-30, 30}


def test_a_cell_stays_if_its_largest_metal_is_clear():
    holes = [{"centres_mm": [[0, 0]], "diameter_mm": 2, "clearance_mm": 1}]
    counts = [aperture(largest=size, cells=(4, 4), holes=holes).count for size in (7.1, 7.25)]
    assert counts == [16, 12]
    bar = on_board(rectangle([8, 1]), parameters=["a"], rotation_deg="a")
    assert aperture(bar, 180, outline={"size_mm": [30, 25]}).count == 6


def test_an_outline_from_a_file_keeps_its_arcs_and_its_cut_out(tmp_path):
    drawing = ezdxf.new(units=1)
    drawing.modelspace().add_lwpolyline([(-2, -1, 0), (2, -1, 1), (2, 1, 0), (-2, 1, 0)], format="xyb", close=True)
    drawing.modelspace().add_circle((0, 0), 0.25)
    drawing.saveas(tmp_path / "board.dxf")
    board = drawn(aperture(outline={"shape": "file", "path": tmp_path / "board.dxf"}))
    write_artwork(tmp_path / "out", board, "")
    assert dxf_metal(tmp_path / "out", "outline").area == pytest.approx(
        25.4**2 * (8 + np.pi / 2 - np.pi / 16), rel=1e-6
    )
    assert len(GerberFile.open(tmp_path / "out/outline.gbr").objects) <= 7
    assert shapely.distance(board.outline.boundary, board.levels[0].polygons).min() >= 0.25


def test_every_panel_has_its_own_files_with_copper_pulled_back(tmp_path):
    keep_outs = [
        {"size_mm": [8, 8], "centre_mm": [-51.7, 5], "cut": True},
        {"shape": "disc", "radius_mm": 2, "centre_mm": [10, 5]},
    ]
    cells = aperture(panels=PANELS, holes=HOLES, keep_outs=keep_outs, fabrication={"edge_clearance_mm": 0.4})
    paths = write_artwork(tmp_path, drawn(cells), "Three")
    assert sorted(paths) == sorted(path for path in tmp_path.rglob("*") if path.is_file())
    inset = 48.2 * 59.2 - (4 - np.pi) * 0.6**2
    for name, patches, cleared, drilled in [
        ("panel-1", 29, 8.8**2, []),
        ("panel-2", 27, np.pi * (1.4**2 + 2**2), [(5, 0, 2), (0, 20, 3.2)]),
        ("panel-3", 30, np.pi * 1.4**2, [(46.7, 10, 2)]),
    ]:
        folder = tmp_path / name
        assert gerber_metal(folder, "L1-metal").area == pytest.approx(49 * patches)
        assert gerber_metal(folder, "L2-ground").area == pytest.approx(inset - cleared, abs=0.02)
        job = json.loads((folder / "board.gbrjob").read_text())
        assert job["GeneralSpecs"]["Size"] == {"X": 49, "Y": 60}
        listed = {entry["Path"] for entry in job["FilesAttributes"]}
        assert listed == {path.name for path in folder.iterdir() if path.suffix in (".gbr", ".drl")}
        if drilled:
            drills = ExcellonFile.open(folder / "holes.drl").objects
            assert [(each.x, each.y, each.tool.diameter, str(each.unit)) for each in drills] == [
                (*h, "mm") for h in drilled
            ]
    assert dxf_metal(tmp_path, "assembly").area == pytest.approx(cells.blank.area.area, rel=1e-4)


@pytest.mark.parametrize("metal", [[PLANE, disc("a/2", cut=True)], [rectangle([10, "a"])]], ids=["slots", "strips"])
def test_joined_metal_ends_short_of_every_edge_and_hole(metal):
    cell = on_board(*metal, parameters=["a"])
    cells = aperture(cell, panels=PANELS, holes=HOLES)
    board = drawn(cells, cell)
    assert board.problems == ()
    assert shapely.distance(cells.blank.area.boundary, board.levels[0].polygons).min() > 0.25 - 2e-3
    assert [len(panel.levels[0].polygons) for panel in board.panels] == [1] * 3 or metal[0] != PLANE


def test_metal_beyond_the_sweep_is_trimmed_and_reported():
    assert "too near an edge" in drawn(aperture(panels=PANELS), size=9.0).problems[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (
            {"cells": (4, 4), "keep_outs": [{"size_mm": [1, 1]}, {"size_mm": [30, 30]}]},
            r"keep_outs\[1\] removes every one of the 16",
        ),
        ({"cells": (2, 1), "keep_outs": [{"size_mm": [5, 5], "centre_mm": [x, 0]} for x in (-5, 5)]}, "together"),
        ({"cells": (4, 4), "keep_outs": [{"size_mm": [90, 90], "cut": True}]}, "every cell"),
        ({"cells": (4, 4), "keep_outs": [{"size_mm": [1, 90], "cut": True}]}, "into 2 pieces"),
        ({"cells": (4, 4), "keep_outs": [{"size_mm": [1, 1], "centre_mm": [99, 0]}]}, "off the board"),
        ({"outline": {"size_mm": [0.2, 0.3]}}, "no cell fits on the board"),
        ({"outline": {"size_mm": [2e4, 3e4]}}, "Check its unit"),
        ({"outline": {"shape": "polygon", "corners_mm": [[0, 0], [50, 50], [50, 0], [0, 50]]}}, r"cross at \(25, 25\)"),
        ({"outline": {"shape": "disc", "size_mm": [9, 9]}}, "has no size_mm"),
        ({"outline": {"size": [9, 9]}}, "Did you mean 'size_mm'"),
        ({"outline": "elipse", "cells": (2, 2)}, "'rectangle' or 'ellipse'"),
        ({"panels": [PANELS[0], {**PANELS[1], "centre_mm": [-10, 0]}]}, "'panel-1' and 'panel-2' overlap"),
        ({"panels": [{**panel, "name": name} for panel, name in zip(PANELS, "aAb", strict=True)]}, "named 'A' too"),
        ({"panels": [{**PANELS[0], "name": "../up"}]}, "name"),
        ({"panels": PANELS, "outline": "ellipse"}, "both an outline and panels"),
        (
            {"panels": PANELS, "holes": [{"centres_mm": [[25, 0]], "diameter_mm": 2}]},
            r"\(25, 0\) mm does not lie wholly",
        ),
        ({"panels": PANELS, "holes": [{"centres_mm": [[0, 0], [1, 0]], "diameter_mm": 2}]}, "meets another"),
        ({}, "'cells' is missing"),
    ],
)
def test_a_board_that_cannot_be_is_refused_with_its_cause(keys, cause):
    with pytest.raises(cs.InputError, match=cause):
        aperture(**keys)
