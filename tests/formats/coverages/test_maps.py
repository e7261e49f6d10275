"""KML and GXT."""

import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mangling import mangled
from sweep_files import write

from cellsurrogate.antenna.coverage import coverage_from_lonlat, coverage_from_uv
from cellsurrogate.antenna.geostationary import GeostationaryView
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.coverages.outlines import read_coverage
from cellsurrogate.inputs.targets import target_of
from cellsurrogate.specs.targets import ContourSpec

VIEW = GeostationaryView(10, (9, 46), 18.5, 0)
LAND = [[-9, 37], [-9.5, 55], [20, 58], [22, 38], [-9, 37]]
LAKE = [[0, 45], [5, 45], [5, 48], [0, 45]]
ISLAND = [[-24, 64], [-14, 64], [-18, 66], [-24, 64]]


def is_area(coverage, *parts):
    return coverage.region.symmetric_difference(coverage_from_lonlat(parts, VIEW).region).area < 1e-9


def line(corners, form="{},{},0 "):
    return f"<coordinates>\n{''.join(form.format(*corner) for corner in corners)}</coordinates>"


def polygon(outer, *holes, **form):
    sides = [("outer", outer), *(("inner", hole) for hole in holes)]
    rings = (
        f"<{side}BoundaryIs><LinearRing>{line(ring, **form)}</LinearRing></{side}BoundaryIs>" for side, ring in sides
    )
    return f"<Polygon><tessellate>1</tessellate>{''.join(rings)}</Polygon>"


def kml(*marks):
    body = "".join(f"<Placemark><name>{name}</name><gx:drawOrder/>\n{shape}</Placemark>\n" for name, shape in marks)
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
    return f"{head}<Document><Folder><name>Europe</name>\n{body}</Folder></Document></kml>\n"


PIN = ("Gateway", f"<Point>{line([[8, 50]])}</Point>")
KML = kml(PIN, ("Mainland", polygon(LAND, LAKE)), ("Ísland", polygon(ISLAND)))
KMLS = {
    "placemarks": KML,
    "multigeometry": kml(("all", f"<MultiGeometry>{polygon(LAND, LAKE)}{polygon(ISLAND)}</MultiGeometry>")),
    "spaced": kml(("a", polygon(LAND, LAKE, form="\t{}, {}\n")), ("b", polygon(ISLAND, form="{:e},{:e} "))),
    "prefixed": KML.replace("<", "<k:").replace("<k:/", "</k:").replace("<k:?", "<?").replace("k:gx", "gx"),
}


@pytest.mark.parametrize("layout", KMLS)
def test_kml_gives_its_polygons_and_holes(tmp_path, layout):
    assert is_area(read_coverage(write(tmp_path, KMLS[layout], "a.txt"), VIEW), [LAND, LAKE], ISLAND)


def test_a_kmz_and_closed_lines_are_areas_too(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", kml(PIN, ("-3 dB", f"<LineString>{line(LAND)}</LineString>")))
    assert is_area(read_coverage(tmp_path / "a.kmz", VIEW), LAND)


def gxt(*diagrams, boresights=1):
    text = "[FormatInfo]\nformat_ver=1\n\n[GeoMain]\nadm=F\nsat_name=TEST\nlong_nom=10.000\n"
    for beam, contours in diagrams:
        text += f"[COHeader]\nbeam_id={beam}\nn_bore={boresights}\nn_cont={len(contours)}\n"
        text += "[B1]\ngain=0.00\np=9.0;46.0\n" * boresights
        for number, (level, corners) in enumerate(contours, 1):
            text += f"[C{number}]\ngain={level:.2f}\nn_point={len(corners)}\n"
            text += "".join(f"P{at}={lon:.4f};{lat:.4f}\n" for at, (lon, lat) in enumerate(corners, 1))
    return text


GXT = gxt(("EU", [(-2, LAKE), (-4, LAND), (-4, LAKE), (-4, ISLAND[:-1])]), ("UP", [(-4, ISLAND)]))


def test_a_level_of_a_gxt_beam_has_its_holes_and_islands(tmp_path):
    path = write(tmp_path, GXT, "a.gxt")
    with pytest.raises(InputError, match=r'one of: \["EU", -2.0\], \["EU", -4.0\], \["UP", -4.0\]'):
        read_coverage(path, VIEW)
    assert is_area(read_coverage(path, VIEW, outline=["EU", -4.0]), [LAND, LAKE], ISLAND)
    assert is_area(read_coverage(path, VIEW, outline=["up"]), ISLAND)


@pytest.mark.parametrize(
    "text",
    [gxt(("EU", [(-3, LAND)])), gxt(("EU", [(0, LAND)]), boresights=0) + gxt(("EU", [(-2, LAKE), (-4, ISLAND)]))],
)
def test_the_one_contour_or_the_service_area_of_a_gxt_file_needs_no_choice(tmp_path, text):
    assert is_area(read_coverage(write(tmp_path, text, "a.txt"), VIEW), LAND)


@pytest.mark.parametrize(
    ("name", "text", "outline"),
    [("a.gxt", GXT, -2), ("a.kml", kml(("lake", polygon(LAKE)), ("b", polygon(LAND))), "Lake")],
)
def test_a_zone_chooses_its_outline(tmp_path, name, text, outline):
    satellite = {"slot_longitude_deg": 10, "aim_lonlat_deg": [9, 46], "aim_theta_deg": 18.5}
    spec = ContourSpec(
        polygon_lonlat=write(tmp_path, text, name), outline=outline, satellite=satellite, min_gain_dbi=20
    )
    assert is_area(target_of(spec).zones[0].coverage, LAKE)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.kml", KML[:-40], "not whole KML"),
        ("a.kml", kml(PIN), "no polygon"),
        ("a.kml", '<!DOCTYPE a [<!ENTITY b "c">]><kml>&b;</kml>', "entities"),
        ("a.gpx", "<gpx/>", "kind 'gpx'"),
        ("a.shp", "", "not read"),
        ("a.gxt", GXT[: GXT.index("P3=20")], "5 points are announced"),
        ("a.gxt", GXT[: GXT.index("[C3]")], "2 of 4 contours"),
        ("a.gxt", gxt(("EU", [(-20, [[91, 0], [10, 20], [-71, 0]])])), "ends on the Earth's edge"),
    ],
)
def test_what_is_no_whole_area_is_named(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read_coverage(write(tmp_path, text, name), VIEW)


@given(st.sampled_from([("a.kml", KML), ("a.gxt", gxt(("EU", [(-3, LAND), (-3, LAKE)])))]), st.data())
def test_a_mangled_map_never_gives_a_traceback(tmp_path, file, data):
    try:
        assert read_coverage(write(tmp_path, data.draw(mangled(file[1])), file[0]), VIEW).region.is_valid
    except InputError as error:
        assert file[0] in str(error)


@pytest.mark.parametrize(
    ("corners", "area"),
    [
        ([[0, 0], [10, 0], [8, 3], [12, 3], [10, 0], [20, 0], [20, 10], [0, 10]], 194),
        ([[0, 0], [5, 0], [5, 5], [9, 5], [9, 9], [5, 9], [5, 5], [0, 5]], 41),
        ([[0, 0], [9, 0], [9, 9], [0, 9], [0, 4], [3, 4], [3, 6], [5, 6], [5, 4], [3, 4], [0, 4]], 77),
        ([[0, 0], [9, 0], [15, 0], [9, 0], [9, 9], [0, 9]], 81),
    ],
    ids=["round a hole", "between two areas", "along a slit", "along a spike"],
)
def test_an_outline_may_touch_itself(corners, area):
    assert coverage_from_uv([[[x / 100, y / 100] for x, y in corners]]).region.area == pytest.approx(area / 1e4)
