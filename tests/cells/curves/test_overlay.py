import numpy as np
import pytest
import shapely
from drawn_cells import PLANE, arc, disc, load, on_board, polygon, rectangle, round_ring

from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.curves.arcs import Arcs
from cellsurrogate.cells.curves.polygons import metal_pieces, metal_polygons, polygon_of
from cellsurrogate.cells.outline import check_geometry, clearance_mm, joins_neighbours, regions_of, symmetry_of

ONE = np.empty((1, 0))
ALL = ("mirror_x", "mirror_y", "half_turn")
HALVES = [rectangle([3, 1], (-2, 0)), rectangle([3, 1], (2, 0))]
SLOTS = [rectangle([0.2, 6], (x, 0), cut=True) for x in (-0.3, 0.3)]


def area_of(cell):
    return sum(Arcs.of_rings(piece).area.sum() for piece in metal_pieces(cell, 0, ONE)[0])


@pytest.mark.parametrize(
    ("metal", "area", "sides"),
    [
        ([disc(3)], 9 * np.pi, [[2]]),
        ([round_ring(3, 1)], 5 * np.pi, [[2, 2]]),
        ([round_ring(3, 3)], 9 * np.pi, [[2]]),
        ([arc(3, 1, 20, 340, rotation_deg=35)], 5 * np.pi * 8 / 9, [[4]]),
        ([arc(3, 1, 10, 370)], 5 * np.pi, [[2, 2]]),
        ([arc(3, 3, 0, 90), arc(3, 3, 90, 180)], 4.5 * np.pi, [[2]]),
        ([disc(3), disc(2, cut=True), disc(1)], 6 * np.pi, [[2, 2], [2]]),
        ([rectangle([4, 2]), disc(1, centre_mm=(2, 0)), disc(1, centre_mm=(-2, 0))], 8 + np.pi, [[4]]),
        ([polygon((0, 0), (0, 3), (4, 0))], 6, [[3]]),
        ([PLANE, disc(2, centre_mm=(5, 5), cut=True)], 100 - 4 * np.pi, [[8]]),
        ([rectangle([20, 1], rotation_deg=45)], 10 * np.sqrt(2), [[6], [3], [3]]),
        ([*HALVES, load([2, 1], capacitance_pf=1)], 6, [[4], [4]]),
    ],
)
def test_outline_has_the_exact_area_and_no_needless_corner(metal, area, sides):
    cell = on_board(*metal)
    assert area_of(cell) == pytest.approx(area, abs=1e-9)
    assert sorted([len(ring) for ring in piece] for piece in metal_pieces(cell, 0, ONE)[0]) == sorted(sides)


@pytest.mark.parametrize("seed", range(12))
def test_union_and_cut_agree_with_shapely(seed):
    random, metal = np.random.default_rng(seed), []
    for index in range(5):
        keys = {"centre_mm": random.uniform(-1.2, 1.2, 2).tolist(), "rotation_deg": random.uniform(0, 360)}
        size = random.uniform(1, 2.5)
        kinds = [
            disc(size),
            arc(size, 0.6, 0, random.uniform(30, 350)),
            rectangle([2 * size, 1]),
            round_ring(size, 0.4),
        ]
        metal.append({**kinds[random.integers(4)], **keys, "cut": index in (2, 4)})
    cell = on_board(*metal, rotation_deg=10 * seed)
    expected = shapely.Polygon()
    for shape, rings in zip(cell.shapes, cell.outlines(0, ONE), strict=True):
        own = polygon_of([ring[0] for ring in rings], 1e-5)
        expected = expected - own if shape.cut else expected | own
    assert (metal_polygons(cell, 0, ONE, 1e-5)[0] ^ expected).area < 1e-3


def test_cut_does_not_reach_the_next_cell():
    split = on_board(round_ring(4.5, 1), rectangle([8, 1], (4, 0), cut=True))
    assert area_of(split) == pytest.approx(8 * np.pi - 1, abs=0.01)
    assert not joins_neighbours(split, ONE)[0]


@pytest.mark.parametrize(
    ("metal", "keys", "gap"),
    [
        ([disc(4)], {}, 2),
        ([disc(4)], {"lattice": [[10, 0], [3, 8]], "period_mm": None}, np.hypot(3, 8) - 8),
        ([round_ring(4, 0.5), disc(3.2, centre_mm=(0.06, 0.08))], {}, 0.2),
        ([rectangle(6, rotation_deg=45)], {}, 10 - 6 * np.sqrt(2)),
        ([disc(1, centre_mm=(0, 2)), rectangle([4, 1])], {}, 0.5),
        ([PLANE, round_ring(4, 0.3, cut=True)], {}, 0.3),
        ([rectangle([10, 7])], {}, 3),
    ],
)
def test_clearance_is_exact(metal, keys, gap):
    assert clearance_mm(on_board(*metal, **keys), ONE)[0] == pytest.approx(gap)


@pytest.mark.parametrize(
    ("metal", "keys", "names"),
    [
        ([round_ring("a", 0.5, rotation_deg=17, centre_mm=(1, 2))], {}, ALL),
        ([disc("a")], {"lattice": "triangular"}, ALL),
        ([disc("a")], {"lattice": [[10, 0], [3, 10]]}, ("half_turn",)),
        ([arc("a", 0.5, 20, 340)], {}, ("mirror_y",)),
        ([arc("a", 0.5, 20, 340)], {"rotation_deg": 90}, ("mirror_x",)),
        ([arc(4, 0.5, 20, 340, rotation_deg="a - 2")], {}, ()),
        ([rectangle([7, 1], rotation_deg="10 * a")], {}, ("half_turn",)),
        ([disc("a"), disc(1, centre_mm=(5, 5))], {}, ALL),
        ([PLANE, rectangle(["a", 1], (4, 5), cut=True)], {}, ALL),
        ([rectangle([10, "a"], (0, 1))], {}, ALL),
        ([*HALVES, load(1, capacitance_pf="a")], {}, ALL),
        ([rectangle([4, 2]), rectangle([1, 4], (-4, 0)), disc(0.5, centre_mm=(0, "a"))], {}, ()),
    ],
)
def test_symmetry_is_found(metal, keys, names):
    assert symmetry_of(on_board(*metal, parameters=["a"], **keys), [np.array([2.0, 3.0])]).names == names


@pytest.mark.parametrize(("other", "names"), [("a", ALL), ("2 * a", ("mirror_y",))])
def test_unequal_loads_break_a_mirror(other, names):
    metal = [rectangle([2, 1], (x, 0)) for x in (-3, 0, 3)]
    metal += [load(1, (-1.5, 0), capacitance_pf="a"), load(1, (1.5, 0), capacitance_pf=other)]
    assert symmetry_of(on_board(*metal, parameters=["a"]), [np.array([1.0, 2.0])]).names == names


def test_bar_that_goes_from_one_pad_to_the_other_changes_region():
    metal = rectangle([2, 1], (-3, 0)), rectangle([2, 1], (3, 0)), rectangle([3.6, 0.5], ("a", 0), rotation_deg=1)
    assert regions_of(on_board(*metal, parameters="a"), [np.array([-0.9, -0.3, 0.3, 0.9])]).tolist() == [0, 0, 1, 1]


def test_regions_change_where_metal_merges_and_not_where_a_slot_crosses_the_window():
    axes = [np.array([2, 3, 3.4, 3.6, 4.2])]
    assert regions_of(on_board(round_ring(4, 0.5), disc("a"), parameters="a"), axes).tolist() == [0, 0, 0, 1, 1]
    assert regions_of(on_board(PLANE, disc(1.5, centre_mm=("a", 0), cut=True), parameters="a"), axes) is None


@pytest.mark.parametrize(
    ("metal", "message"),
    [
        ([polygon((0, 0), (4, 0), (0, "a"), (3, 3))], r"(?s)a = 2: the outline crosses .* at \(1.333, 1.333\).*##.*X"),
        ([polygon((0, 0), (1, 1), ("a", "a"))], "crosses or touches itself|no area"),
        ([disc(3), disc("a", cut=True)], r"metal\[1\] \(disc\) at a = 4: the cut leaves no metal"),
        ([disc("a", cut=True)], 'start with { shape = "plane" }'),
        ([disc("a", cut=True), PLANE], "List the plane or the metal first"),
        ([disc("a + 1")], "a = 4: the metal meets that of the neighbouring cell"),
        ([disc("a + 8")], "covers the whole level"),
        ([disc("1000 * a")], "Check their unit"),
        ([round_ring("a", 3)], "more than the outer radius"),
        ([arc(3, 1, 30, "a")], "to_deg less from_deg is -28"),
        ([*HALVES, load([0.8, 1], capacitance_pf="a")], r"(?s)bridges no gap.*meets none.*##LL|bridges no gap"),
        ([*HALVES, load(1, (0.2, 0), capacitance_pf="a")], r"(?s)bridges no gap.*#LL"),
        ([*HALVES, load(0.5, (2, 0), capacitance_pf="a")], "lies wholly on metal"),
        ([disc(3), rectangle(1, cut=True), load(1, capacitance_pf="a")], "shorts it"),
        ([PLANE, *SLOTS, load(1, capacitance_pf="a")], "more than one gap"),
        (
            [disc(1, centre_mm=(x, 0)) for x in (-1.05, 1.05)] + [load(1.2, capacitance_pf="a")],
            "gap under the load is uneven",
        ),
        ([*HALVES, load(1, capacitance_pf="3 - a")], "a = 4: capacitance_pf is -1"),
    ],
)
def test_impossible_metal_is_refused(metal, message):
    with pytest.raises(InputError, match=message):
        check_geometry(on_board(*metal, parameters="a"), [np.array([2.0, 4.0])])
