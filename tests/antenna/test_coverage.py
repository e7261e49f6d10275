import numpy as np
import pytest
import shapely
from coverages import covers

from cellsurrogate.antenna.coverage import coverage_from_lonlat, coverage_from_points, coverage_from_uv
from cellsurrogate.antenna.geostationary import GeostationaryView
from cellsurrogate.base.errors import InputError

VIEW = GeostationaryView(10, (9, 46), 18.5, 0)
WEST_EUROPE = np.array([[-9, 37], [-9, 55], [20, 58], [22, 38]])


def square(u, v, half):
    return [[u - half, v - half], [u + half, v - half], [u + half, v + half], [u - half, v + half]]


def circle(radius):
    turn = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    return radius * np.column_stack([np.cos(turn), np.sin(turn)])


def unit_vectors(points):
    return np.column_stack([points, np.sqrt(1 - np.sum(points**2, axis=1))])


def test_europe_lands_on_its_reference_corners(reference):
    lonlat, uv = (np.loadtxt(reference / f"europe-{kind}.csv", delimiter=",", skiprows=1) for kind in ("lonlat", "uv"))
    assert VIEW.directions(lonlat)[:, :2] == pytest.approx(uv, abs=5e-5)
    assert shapely.distance(coverage_from_lonlat([lonlat], VIEW).region.boundary, shapely.points(uv)).max() < 8e-5


def test_the_limb_lies_8_7_degrees_from_nadir():
    u, v, _ = GeostationaryView(-30, (-30, 0)).directions(np.array([[-30 + 81.29, 0]]))[0]
    assert (u, np.degrees(np.arcsin(v))) == pytest.approx((0, 8.70), abs=0.005)


@pytest.mark.parametrize(("north", "up", "east"), [("+u", 1, 1j), ("+v", 1j, -1), ("-u", -1, -1j), ("-v", -1j, 1)])
def test_north_and_east_form_a_right_handed_view(north, up, east):
    view = GeostationaryView(10, (10, 0), 5, 70, north)
    aim, above, beside = view.directions(np.array([[10, 0], [10, 0.1], [10.1, 0]]))[:, :2] @ [1, 1j]
    assert aim == pytest.approx(np.sin(np.radians(5)) * np.exp(1j * np.radians(70)))
    assert [(point - aim) / abs(point - aim) for point in (above, beside)] == pytest.approx([up, east], abs=0.01)


def test_a_long_edge_follows_its_parallel():
    coverage = coverage_from_lonlat([[[-30, 30], [50, 30], [50, 50], [-30, 50]]], VIEW)
    u, v, _ = VIEW.directions(np.array([[10, 49.9], [10, 50.1], [10, 30.1], [10, 29.9]])).T
    assert covers(coverage, u, v).tolist() == [True, False, True, False]


def test_a_coverage_may_cross_the_date_line():
    pacific = coverage_from_lonlat([[[170, 0], [-170, 0], [-170, 20], [170, 20]]], GeostationaryView(175, (180, 10)))
    atlantic = coverage_from_lonlat([[[-10, 0], [10, 0], [10, 20], [-10, 20]]], GeostationaryView(-5, (0, 10)))
    assert pacific.solid_angle_sr == pytest.approx(atlantic.solid_angle_sr, rel=1e-4)


def test_solid_angle_is_that_of_a_cone_with_a_hole():
    coverage = coverage_from_uv([[circle(np.sin(1.0))[::-1], circle(np.sin(0.3))]])
    assert coverage.solid_angle_sr == pytest.approx(2 * np.pi * (np.cos(0.3) - np.cos(1.0)), rel=1e-4)


def test_samples_fill_the_inside_and_line_every_edge():
    coverage = coverage_from_uv([[square(0.3, 0, 0.052), square(0.3, 0, 0.021)], [[0, 0], [0.1, 0.01], [0, 0.03]]])
    u, v = coverage.samples(0.005)
    points = shapely.multipoints(np.column_stack([u, v]))
    assert covers(coverage, u, v).all()
    assert not covers(coverage, 0.3, 0)
    assert len(coverage.outlines) == 3
    assert shapely.distance(points, shapely.points(np.concatenate(coverage.outlines))).max() == 0
    edge = shapely.points(shapely.get_coordinates(coverage.region.segmentize(5e-4)))
    assert shapely.distance(points, edge).max() <= 0.0025
    assert np.sum(np.isclose(v, 0.04) & (abs(u - 0.3) < 0.051)) == 21


@pytest.mark.parametrize("stations", [False, True])
def test_widening_adds_the_same_angle_on_every_side_far_off_axis(stations):
    coverage = coverage_from_points([0.7], [0.3]) if stations else coverage_from_uv([square(0.7, 0.3, 0.05)])
    inner, outer = (unit_vectors(np.column_stack(c.samples(1))) for c in (coverage, coverage.widened(1.0)))
    if not stations:
        inner = unit_vectors(shapely.get_coordinates(coverage.region.segmentize(2e-4)))
    assert np.degrees(np.arccos((outer @ inner.T).max(axis=1))) == pytest.approx(1.0, abs=0.01)


def test_stations_are_their_own_samples():
    coverage = coverage_from_points([0.1, 0.3], [0.0, 0.2])
    assert np.array(coverage.samples(0.01)).tolist() == [[0.1, 0.3], [0.0, 0.2]]
    assert (coverage.solid_angle_sr, coverage.centre) == (0, pytest.approx((0.2, 0.1)))
    assert covers(coverage, [0.1, 0.2], [0.0, 0.1]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([[[0, 0], [0.2, 0.2], [0.2, 0], [0, 0.2]]], r"crosses itself near \(0.1, 0.1\)"),
        ([square(0.8, 0.5, 0.1)], "beyond the visible region"),
        ([WEST_EUROPE], "longitudes and latitudes"),
        ([[square(0, 0, 0.1), square(0.5, 0, 0.01)]], "hole .* outside"),
        ([[[0, 0], [0.1, 0.1], [0.2, 0.2]]], "one line"),
        ([[[0, 0], [0.1, 0.1], [0, 0]]], "under 3 corners"),
        ([[[0, 0], [0.1, np.nan], [0, 0.1]]], "finite"),
        ([], "no polygon"),
    ],
)
def test_a_bad_polygon_is_named(parts, cause):
    with pytest.raises(InputError, match=cause):
        coverage_from_uv(parts)


@pytest.mark.parametrize(
    ("corners", "view", "cause"),
    [
        (WEST_EUROPE[:, ::-1], VIEW, "look swapped.* aim point"),
        (np.array(square(35, 135, 5)), GeostationaryView(130, (135, 35)), "not on the Earth.* look swapped"),
        (np.array(square(40, -75, 5)), GeostationaryView(-80, (-75, 40)), "Earth's edge.* look swapped"),
        (np.array(square(110, 10, 5)), VIEW, "Earth's edge.* Check the slot"),
        (WEST_EUROPE, GeostationaryView(10, (9, 46), 89.8, 0), "behind the array"),
    ],
)
def test_a_bad_place_is_named(corners, view, cause):
    with pytest.raises(InputError, match=cause):
        coverage_from_lonlat([corners], view)


def test_a_zone_to_be_spared_may_lie_far_from_the_aim_point():
    assert coverage_from_lonlat([WEST_EUROPE[:, ::-1]], VIEW, served=False).centre[0] < 0.27
