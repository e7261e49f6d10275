import ezdxf
import gdstk
import numpy as np
import pytest
from drawn_cells import on_board

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.curves.arcs import Arcs
from cellsurrogate.cells.curves.drawings import read_drawing
from cellsurrogate.cells.curves.polygons import metal_polygons


def dxf(path, draw, units=4, version="R2010"):
    document = ezdxf.new(version, units=units)
    draw(document.modelspace())
    document.saveas(path / "cell.dxf")
    return path / "cell.dxf"


def gdsii(path, *polygons):
    library = gdstk.Library(unit=1e-6, precision=1e-9)
    library.new_cell("top").add(*polygons)
    library.write_gds(path / "cell.gds")
    return path / "cell.gds"


def area(rings):
    return Arcs.of_rings(rings).area.sum()


def slotted_stadium(space):
    space.add_line((-2, -1), (2, -1))
    space.add_line((-2, 1), (2, 1))
    space.add_arc((2, 0), 1, -90, 90)
    space.add_arc((2, 0), 1, -90, 90, dxfattribs={"extrusion": (0, 0, -1)})
    space.add_lwpolyline([(-0.5, 0, 1), (0.5, 0, 1)], format="xyb", close=True)
    space.add_text("a note", dxfattribs={"layer": "notes"})


@pytest.mark.parametrize(("units", "unit", "mm"), [(4, None, 1), (1, None, 25.4), (0, "mil", 0.0254)])
def test_dxf_lines_and_arcs_are_joined_and_kept_exact(tmp_path, units, unit, mm):
    assert area(read_drawing(dxf(tmp_path, slotted_stadium, units), unit)) == pytest.approx((8 + 0.75 * np.pi) * mm**2)


def test_ellipse_in_a_block_becomes_few_arcs_of_its_area(tmp_path):
    def draw(space):
        space.doc.blocks.new("b").add_ellipse((0, 0), (2, 0), 0.5)
        space.add_blockref("b", (1, 0), dxfattribs={"xscale": 2, "yscale": 2, "rotation": 30})

    (ring,) = read_drawing(dxf(tmp_path, draw))
    assert len(ring) <= 24
    assert area([ring]) == pytest.approx(8 * np.pi, rel=1e-4)


def test_gdsii_ring_keeps_its_hole_and_gets_its_arcs_back(tmp_path):
    ring = gdstk.boolean(gdstk.ellipse((0, 0), 4000, tolerance=1), gdstk.ellipse((0, 0), 3000, tolerance=1), "not")
    rings = read_drawing(gdsii(tmp_path, *ring))
    assert [len(ring) for ring in rings] == [2, 2]
    assert area(rings) == pytest.approx(7 * np.pi, rel=1e-3)


def test_hatch_is_metal_and_counts_once_with_its_own_outline(tmp_path):
    def draw(space):
        for x in (0, 5):
            space.add_hatch().paths.add_polyline_path([(x, 0), (x + 4, 0), (x + 4, 4), (x, 4)])
        space.add_lwpolyline([(0, 0), (4, 0), (4, 4), (0, 4)], close=True)

    assert area(read_drawing(dxf(tmp_path, draw))) == pytest.approx(32)


def test_datatypes_of_a_gdsii_layer_are_kept_apart(tmp_path):
    path = gdsii(tmp_path, *(gdstk.rectangle((0, 0), (size, size), 1, kind) for size, kind in ((4000, 0), (8000, 2))))
    assert area(read_drawing(path, layer="1/0")) == pytest.approx(16)
    with pytest.raises(InputError, match="layers 1/0, 1/2"):
        read_drawing(path)


def ring_with_a_spoke(space):
    space.add_circle((0, 0), 4)
    space.add_circle((0, 0), 3)
    space.add_lwpolyline([(-3.5, -0.4), (3.5, -0.4), (3.5, 0.4), (-3.5, 0.4)], close=True)


def test_scaled_outline_is_stored_without_its_file(tmp_path):
    path = dxf(tmp_path, slotted_stadium)
    cell = on_board({"shape": "file", "path": path, "scale": "s"}, parameters="s")
    path.unlink()
    again = Cell.from_table(cell.to_table(), "s")
    assert again == cell
    assert metal_polygons(again, 0, np.array([[0.5]]))[0].area == pytest.approx((8 + 0.75 * np.pi) / 4, rel=1e-3)


@pytest.mark.parametrize(
    ("draw", "keys", "message"),
    [
        (slotted_stadium, {"units": 0}, "does not say in what unit"),
        (lambda space: space.add_circle((0, 0), 1), {"units": 0, "version": "R12"}, "does not say in what unit"),
        (lambda space: space.add_lwpolyline([(0, 0), (3, 0), (3, 3), (0, 0.5)]), {}, r"open: it ends at \(0, 0.5\)"),
        (lambda space: space.add_lwpolyline([(0, 0), (2, 2), (2, 0), (0, 2)], close=True), {}, r"itself at \(1, 1\)"),
        (lambda space: [space.add_circle((0, 0), 1, {"layer": name}) for name in "ab"], {}, "layers a, b. Name one"),
        (ring_with_a_spoke, {}, "unclear which are holes"),
        (lambda space: None, {}, "holds no outline"),
    ],
)
def test_bad_dxf_is_refused(tmp_path, draw, keys, message):
    with pytest.raises(InputError, match=message):
        read_drawing(dxf(tmp_path, draw, **keys))


def test_bad_gdsii_is_refused(tmp_path):
    path = gdsii(tmp_path, gdstk.Polygon([(0, 0), (2000, 2000), (2000, 0), (0, 2000)]))
    with pytest.raises(InputError, match="crosses itself"):
        read_drawing(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="ends too soon"):
        read_drawing(path)
