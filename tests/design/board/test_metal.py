import numpy as np
import pytest
import shapely
from artwork_readers import dxf_metal, gdsii_metal, gerber_metal
from boards import board_of
from drawn_cells import PLANE, arc, disc, load, on_board, polygon, rectangle, round_ring
from hypothesis import given, settings
from hypothesis import strategies as st

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.design.board.drawing import draw_board, smallest_features
from cellsurrogate.design.board.snapping import snapped
from cellsurrogate.formats.artwork.files import write_artwork

SIZES = np.array([[3.0, 3.7], [4.1, 4.6]])


def cell_of(*metal, **keys):
    return on_board(*metal, parameters=["a"], **keys)


def under_slit(radius, half):
    """The area of a half disc within `half` of its axis."""
    return half * np.sqrt(radius**2 - half**2) + radius**2 * np.arcsin(half / radius)


def split_ring_mm2(outer, inner, gap):
    return np.pi * (outer**2 - inner**2) - under_slit(outer, gap / 2) + under_slit(inner, gap / 2)


SPLIT_RING = round_ring("a", 0.5), rectangle([4, 0.4], (3.5, 0), cut=True)
#: A cell, its area and its sides for a size a with every edge moved by d, and the smallest track and gap for SIZES.
CASES = {
    "disc": (cell_of(disc("a")), lambda a, d: np.pi * (a + d) ** 2, 2, 6, 1.3),
    "two rings": (
        cell_of(round_ring("a", 0.5), round_ring("a - 0.8", 0.2)),
        lambda a, d: 2 * np.pi * ((a - 0.25) * (0.5 + 2 * d) + (a - 0.9) * (0.2 + 2 * d)),
        8,
        0.2,
        0.3,
    ),
    "turned split ring": (
        cell_of(*SPLIT_RING, rotation_deg="77*a"),
        lambda a, d: split_ring_mm2(a + d, a - 0.5 - d, 0.4 - 2 * d),
        6,
        0.5,
        0.4,
    ),
    "closed arc": (cell_of(arc("a", 0.5, 20, 380)), lambda a, d: 2 * np.pi * (a - 0.25) * (0.5 + 2 * d), 4, 0.5, 1.3),
    "triangle": (
        cell_of(polygon((0, 0), ("a", 0), (0, "a"))),
        lambda a, d: (a + d * (2 + 2**0.5)) ** 2 / 2,
        3,
        3 / 2**0.5,
        5.9,
    ),
    "turned square ring": (
        cell_of({"shape": "ring", "size_mm": "a", "width_mm": 0.3, "rotation_deg": 45}),
        lambda a, d: 4 * (a - 0.3) * (0.3 + 2 * d),
        8,
        0.3,
        2.4,
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("offset_mm", [0, 0.04, -0.04])
def test_every_shape_has_its_true_sides_area_track_and_gap(name, offset_mm):
    cell, area, sides, track, gap = CASES[name]
    board = board_of(cell, SIZES, etch_compensation_mm=offset_mm)
    (level,), features = board.levels, smallest_features(board)
    rims_mm, edge_mm = level.rings.arcs.length.sum(), 3e-5 if offset_mm else 1e-9
    assert level.area_mm2 == pytest.approx(area(SIZES, offset_mm).sum(), abs=edge_mm * rims_mm)
    assert len(level.rings.turns) == sides * SIZES.size
    assert board.problems == ()
    if name != "triangle" or not offset_mm:
        expected = track + 2 * offset_mm, gap - 2 * offset_mm
        assert (features.track.width_mm, features.gap.width_mm) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("read", "error"), [(gerber_metal, 5e-6), (dxf_metal, 5e-6), (gdsii_metal, 1e-4)])
@pytest.mark.parametrize("name", ["two rings", "turned split ring"])
def test_another_library_finds_the_closed_form_area_of_curves(tmp_path, name, read, error):
    cell, area, *_ = CASES[name]
    board = board_of(cell, SIZES[0])
    write_artwork(tmp_path, board, "")
    metal = read(tmp_path, "L1-metal")
    assert metal.area == pytest.approx(area(SIZES[0], 0).sum(), rel=error)
    assert metal.symmetric_difference(shapely.union_all(board.levels[0].polygons)).area < 1e-3 * metal.length
    assert (tmp_path / "L1-metal.gbr").stat().st_size < 1500


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_gap_among_scattered_turned_shapes_is_their_least_distance(seed):
    random = np.random.default_rng(seed)
    x, y = np.mgrid[:3, :3].reshape(2, -1) * 10 + random.uniform(-1, 1, (2, 9))
    cell = cell_of(arc(3.9, 3.8, 0, 100), polygon((-1, -1), (-3.5, -1.5), (-2, -3)), rotation_deg="a")
    board = draw_board(cell, x, y, random.uniform(0, 360, (9, 1)))
    polygons = board.levels[0].polygons
    least = shapely.distance(polygons[:, None], polygons)[np.triu_indices(18, 1)].min()
    assert smallest_features(board).gap.width_mm == pytest.approx(least, abs=2e-3)


@pytest.mark.parametrize("read", [gerber_metal, dxf_metal, gdsii_metal])
def test_slots_are_cut_from_one_sheet_that_covers_the_board(tmp_path, read):
    cell = cell_of(PLANE, round_ring("a", 0.5, cut=True), arc("a", 0.5, -10, 10))
    board = board_of(cell, SIZES[0], margin_mm=2, etch_compensation_mm=0)
    write_artwork(tmp_path, board, "")
    assert (len(board.levels[0].polygons), board.problems, board.size_mm) == (1, (), (24, 14))
    slots = np.sum(np.radians(340) * (SIZES[0] - 0.25) * 0.5)
    assert read(tmp_path, "L1-metal").area == pytest.approx(24 * 14 - slots, rel=1e-5)
    assert smallest_features(board).gap.width_mm == pytest.approx(0.5)


def test_a_patch_that_lies_in_its_neighbours_openings_is_drawn_whole():
    cell = cell_of(PLANE, rectangle(10, cut=True), disc("a", centre_mm=(5, 5)))
    board = board_of(cell, np.full((2, 2), 2.0))
    islands = [polygon for polygon in board.levels[0].polygons if polygon.contains(shapely.Point(0, 0))]
    assert islands[0].area == pytest.approx(4 * np.pi, rel=1e-3)


def test_a_honeycomb_on_a_triangular_lattice_is_one_piece():
    corners = [(10 / 3**0.5 * np.sin(turn), 10 / 3**0.5 * np.cos(turn)) for turn in np.arange(6) * np.pi / 3]
    cell = cell_of(polygon(*corners), disc("a", cut=True), lattice="triangular")
    aperture = Aperture((4, 3), cell.period_mm, row_shift_mm=cell.row_shift_mm)
    board = draw_board(cell, aperture.x_mm, aperture.y_mm, np.full((aperture.count, 1), 4.0))
    (sheet,) = board.levels[0].polygons
    assert (len(sheet.interiors), board.problems) == (aperture.count, ())
    assert board.levels[0].area_mm2 == pytest.approx(aperture.count * (aperture.cell_area_mm2 - 16 * np.pi), rel=1e-6)
    assert smallest_features(board).gap.width_mm == pytest.approx(8, abs=1e-5)


def test_discs_that_touch_by_mistake_are_reported():
    assert "2 cells touches" in board_of(cell_of(disc("a")), [5.1, 5.1, 3]).problems[0]
    assert (
        "closes the gap or hole of 0.4 mm" in board_of(cell_of(*SPLIT_RING), [4], etch_compensation_mm=0.21).problems[0]
    )


def test_loads_are_no_copper_and_are_listed_for_assembly(tmp_path):
    states = {"on": {"resistance_ohm": 2}, "off": {"capacitance_pf": 0.03}}
    diode = load([0.4, 1], (1, 0), state="diode", states=states, inductance_nh=0.2)
    metal = rectangle(6), rectangle([7, 0.5], cut=True), diode
    cell = on_board(*metal, parameters=["diode"], rotation_deg=30)
    board = board_of(cell, [0, 1])
    write_artwork(tmp_path, board, "")
    assert gerber_metal(tmp_path, "L1-metal").area == pytest.approx(2 * 6 * 5.5)
    assert (tmp_path / "components.csv").read_text().splitlines()[1:] == [
        "Z1,L1,cell.layers[0].metal[2],-4.133975,0.5,120,on,series,2,0.2,",
        "Z2,L1,cell.layers[0].metal[2],5.866025,0.5,120,off,series,,0.2,0.03",
    ]


def test_snapping_rounds_radii_and_leaves_angles_and_component_values():
    gap = rectangle([1, 1], ("r - 0.2", 0), cut=True), load([0.3, 1.2], ("r - 0.2", 0), capacitance_pf="c")
    layers = [
        {"thickness_mm": 1, "metal": metal} for metal in ([round_ring("0.63*r", 0.33)], [round_ring("r", 0.4), *gap])
    ]
    cell = on_board(parameters=["r", "turn", "c"], layers=layers, rotation_deg="turn")
    drawn, geometry = snapped(cell, np.array([[4.04, 12.34, 0.123]]), np.array([[3, 5], [0, 180], [0.11, 0.19]]), 0.1)
    assert geometry.tolist() == [[4.0, 12.34, 0.123]]
    board = draw_board(drawn, np.zeros(1), np.zeros(1), geometry)
    assert board.levels[0].area_mm2 == pytest.approx(np.pi * (2.5**2 - 2.2**2))


def test_snapping_does_not_part_strips_that_join():
    cell = cell_of(rectangle(["a", 10.04]), period_mm=10.04)
    drawn, geometry = snapped(cell, np.full((2, 1), 1.02), np.array([[1, 2]]), 0.1)
    assert len(draw_board(drawn, np.zeros(2), np.array([0, 10.04]), geometry).levels[0].polygons) == 1
