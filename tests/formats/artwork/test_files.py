import ezdxf
import numpy as np
import pytest
import shapely
from artwork_readers import dxf_metal, gdsii_metal, gerber_metal
from boards import NESTED, PATCH, board_of, cell_of, nested_areas_mm2, shape
from gerbonara import GerberFile

from cellsurrogate.formats.artwork.files import write_artwork

SIZES = [[6.0, 7.3, 9.1], [8.2, 9.6, 9.5]]
TITLE = "Ku*%LPC*% \\ Größe 📡\n  0\nEOF\nM02*"


@pytest.fixture(scope="module")
def board():
    return board_of(NESTED, SIZES, outline="ellipse", margin_mm=2)


@pytest.fixture(scope="module")
def folder(board, tmp_path_factory):
    return write_artwork(tmp_path_factory.mktemp("artwork") / "new", board, TITLE)[0].parent


@pytest.mark.parametrize("read", [gerber_metal, dxf_metal, gdsii_metal])
def test_another_library_finds_the_same_metal_with_its_holes_and_islands(board, folder, read):
    lower, upper = nested_areas_mm2(SIZES)
    for stem, polygons, area in [
        ("L1-metal", board.levels[1].polygons, upper),
        ("L2-metal", board.levels[0].polygons, lower),
        ("L3-ground", [board.outline], board.outline.area),
    ]:
        metal = read(folder, stem)
        assert metal.area == pytest.approx(area, rel=1e-6)
        assert metal.symmetric_difference(shapely.union_all(polygons)).area < 1e-6 * area


@pytest.mark.parametrize("read", [gerber_metal, dxf_metal, gdsii_metal])
def test_a_grid_that_joins_all_cells_keeps_every_hole(tmp_path, read):
    cell = cell_of([shape("cross", 10, 1), shape("rectangle", "a", None, (5, 5))], grounded=False)
    paths = write_artwork(tmp_path, board_of(cell, np.full((3, 4), 2)), "")
    assert read(tmp_path, "L1-metal").area == pytest.approx(12 * (19 + 4))
    assert sorted(paths) == sorted(tmp_path.iterdir())
    assert not list(tmp_path.glob("*ground*"))
    assert "Warning" not in (tmp_path / "stack-up.txt").read_text()


def test_a_board_too_large_for_nanometres_keeps_its_size_in_gdsii(tmp_path):
    write_artwork(tmp_path, board_of(PATCH, [0], margin_mm=2500), "")
    assert gdsii_metal(tmp_path, "L2").bounds == pytest.approx((-2505, -2505, 2505, 2505))


def test_gerber_files_say_what_they_are(board, folder):
    files = [GerberFile.open(folder / f"{stem}.gbr") for stem in ("L1-metal", "L2-metal", "L3-ground", "outline")]
    functions = [",".join(file.file_attrs[".FileFunction"]) for file in files]
    assert functions == ["Copper,L1,Top", "Copper,L2,Inr", "Copper,L3,Bot", "Profile,NP"]
    edge = shapely.Polygon([(line.x1, line.y1) for line in files[-1].objects])
    assert edge.area == pytest.approx(board.outline.area) == dxf_metal(folder, "outline").area


def test_a_dxf_file_passes_an_audit_with_handles_of_its_own(folder):
    drawing = ezdxf.readfile(folder / "L1-metal.dxf")
    auditor = drawing.audit()
    assert not auditor.errors + auditor.fixes
    handles = {int(line.dxf.handle, 16) for line in drawing.modelspace()}
    assert len(handles) == 30
    assert max(handles) < int(drawing.header["$HANDSEED"], 16)


def test_a_title_stays_text(folder):
    flat = "Ku*%LPC*% \\ Größe 📡 0 EOF M02*"
    (comment,) = GerberFile.open(folder / "L1-metal.gbr").comments
    assert comment.encode("ascii").decode("unicode_escape") == f"Title: {flat}"
    assert ezdxf.readfile(folder / "outline.dxf").header.custom_vars.get("Title") == flat
    assert (folder / "stack-up.txt").read_text(encoding="utf-8").startswith(f"Stack-up: {flat}\n")


def test_the_stack_up_lists_layers_from_the_top_with_air_as_a_spacer(folder):
    rows = (folder / "stack-up.txt").read_text(encoding="utf-8").splitlines()[5:11]
    assert [row.split()[0] for row in rows] == ["L1", "D1", "L2", "D2", "D3", "L3"]
    assert "spacer: air" in rows[4]
    assert "separate plate" in rows[5]
