import json

import numpy as np
import pytest
from coverages import covers
from hypothesis import given
from hypothesis import strategies as st
from mangling import mangled

from cellsurrogate.antenna.coverage import coverage_from_lonlat
from cellsurrogate.antenna.geostationary import GeostationaryView
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.coverages.outlines import read_coverage, read_stations

VIEW = GeostationaryView(10, (9, 46), 18.5, 0)
LAND = [[-9, 37], [-9.5, 55], [20, 58], [22, 38]]
LAKE = [[0, 45], [5, 45], [5, 48]]
ISLAND = [[-24, 64], [-14, 64], [-18, 66]]
GEOJSON = json.dumps(
    {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [LAND + LAND[:1], LAKE + LAKE[:1]]}},
            {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[[[*p, 12] for p in ISLAND]]]}},
        ],
    },
    indent=1,
)
TABLE = "part,hole,lon,lat\n" + "".join(
    f"{part},{hole},{lon},{lat}\n"
    for part, hole, corners in [("main", 0, LAND), ("main", 1, LAKE), ("isle", 0, ISLAND)]
    for lon, lat in corners
)
STATIONS = """2
 0.10000 -0.02000 0.300E+02 0.100E+01  1 0.00 0.00 Oslo 1
 0.12000  0.01000 0.310E+02 0.200E+01  1 0.00 0.50
1
 0.30000  0.00000 0.500E+01 -.100E+01 13 0.00 0.00
    0  terminator
"""


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coverages")

    def save(name, text, encoding="utf-8"):
        (folder / name).write_text(text, encoding=encoding)
        return folder / name

    return save


@pytest.mark.parametrize(("name", "text"), [("a.geojson", GEOJSON), ("a.txt", GEOJSON), ("a.csv", TABLE)], ids=range(3))
def test_holes_and_parts_are_kept(saved, name, text):
    coverage = read_coverage(saved(name, text), VIEW)
    assert coverage == coverage_from_lonlat([[LAND, LAKE], ISLAND], VIEW)
    u, v, _ = VIEW.directions(np.array([[9, 46], [4, 46], [-18, 65], [-12, 60]])).T
    assert covers(coverage, u, v).tolist() == [True, False, True, False]


def test_a_spreadsheet_with_latitude_first_gives_the_same_coverage(saved):
    rows = "".join(f"{lat};{lon};town\r\n".replace(".", ",") for lon, lat in LAND)
    path = saved("a.csv", f"Service area\r\n\r\nLatitude (°N);LONGITUDE (°E);Name\r\n{rows}", "cp1252")
    assert read_coverage(path, VIEW) == coverage_from_lonlat([LAND], VIEW)


@given(st.lists(st.floats(0.05, 0.9), min_size=3, max_size=20), st.sampled_from(["", "u,v\n", "v,u\n"]))
def test_corners_come_back_as_written(saved, radii, header):
    turn = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    corners = np.column_stack([radii * np.cos(turn), radii * np.sin(turn)])
    rows = corners[:, ::-1] if header.startswith("v") else corners
    (outline,) = read_coverage(saved("a.csv", header + "".join(f"{a},{b}\n" for a, b in rows))).outlines
    assert np.array_equal(outline[:-1], corners)


def test_stations_keep_their_goals_and_only_served_ones_are_the_coverage(saved):
    stations = read_stations(saved("a.sta", STATIONS))
    assert (stations.goal_db.tolist(), stations.weight.tolist()) == ([30, 31.5, 5], [1, 2, -1])
    assert stations.component == ("x", "x", "total")
    assert np.array(read_coverage(saved("a.sta", STATIONS)).samples(1)).tolist() == [[0.1, 0.12], [-0.02, 0.01]]


def test_the_public_station_file_is_read(samples):
    stations = read_stations(samples / "public" / "scenario2_coverage.sta")
    assert len(stations.u) == 397
    assert (stations.u[0], stations.v[0], stations.goal_db[0], stations.component[0]) == (
        -0.01091,
        -0.02653,
        44.25,
        "lhcp",
    )


@pytest.mark.parametrize(
    ("name", "text", "view", "cause"),
    [
        ("a.csv", TABLE, None, "holds longitudes and latitudes"),
        ("a.csv", TABLE.replace("lon,lat", "lat,lon"), VIEW, "look swapped"),
        ("a.csv", TABLE.replace("lon,lat", "theta,phi"), None, "Name two of them"),
        ("a.csv", TABLE.replace("55", "5x"), VIEW, "line 3"),
        ("a.csv", "u,v\n0,0\n0.1,0\n0,0.1\n", VIEW, r"holds \(u, v\)"),
        ("a.json", GEOJSON[:200], VIEW, "not valid JSON"),
        ("a.json", '{"type": "Point", "coordinates": [9, 46]}', VIEW, "no area"),
        ("a.json", '{"type": "Polygon", "crs": "EPSG:3857"}', VIEW, "WGS 84"),
        ("a.sta", STATIONS[:70], None, "2 stations are announced|line 3"),
        ("a.sta", "1" + STATIONS[1:], None, "line 3: expected the number of stations"),
        ("a.sta", STATIONS.replace(" 13 ", " 7 "), None, "line 5: the polarisation code is 7"),
        ("a.sta", STATIONS.replace("0.30000", "1.3"), None, "visible region"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_named_with_its_cause(saved, name, text, view, cause):
    with pytest.raises(InputError, match=f"{name}: .*({cause})"):
        read_coverage(saved(name, text), view)


@pytest.mark.parametrize(
    ("name", "text", "view"),
    [("a.json", GEOJSON, VIEW), ("a.csv", TABLE, VIEW), ("a.sta", STATIONS, None)],
    ids=range(3),
)
@given(data=st.data())
def test_a_mangled_file_gives_a_sound_coverage_or_an_input_error(saved, name, text, view, data):
    try:
        coverage = read_coverage(saved(name, data.draw(mangled(text))), view)
    except InputError as error:
        assert name in str(error)
    else:
        assert coverage.region.is_valid
        assert np.hypot(*coverage.samples(0.01)).max() <= 1
