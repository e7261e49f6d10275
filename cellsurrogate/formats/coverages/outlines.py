"""Coverage files: tables of corners, GeoJSON, KML, GXT and TICRA station files."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cellsurrogate.antenna.coverage import (
    Coverage,
    Stations,
    coverage_from_lonlat,
    coverage_from_points,
    coverage_from_uv,
)
from cellsurrogate.antenna.geostationary import GeostationaryView
from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.formats.coverages.gxt import GXT_SECTION, gxt_parts
from cellsurrogate.formats.coverages.kml import kml_shapes, kmz_content
from cellsurrogate.formats.coverages.shapes import chosen
from cellsurrogate.formats.text.decoding import read_bytes, read_text
from cellsurrogate.formats.text.number_rows import Lines, numbers_in
from cellsurrogate.formats.text.table import Column, Table, read_table
from cellsurrogate.formats.text.workbook import WORKBOOK_MARKS

_COLUMN_NAMES = {
    "u": {"u"},
    "v": {"v"},
    "longitude": {"longitude", "lon", "long", "lng", "x"},
    "latitude": {"latitude", "lat", "y"},
    "part": {"part", "polygon"},
    "hole": {"hole", "ring"},
}
_NO_HOLE = {"", "0", "no", "false", "outer", "outline", "exterior"}
_STATION_COMPONENTS = {1: "x", 2: "y", 3: "rhcp", 4: "lhcp", 13: "total"}


def read_coverage(
    path: Path, view: GeostationaryView | None = None, *, served: bool = True, outline: Sequence[str | float] = ()
) -> Coverage:
    """With a `view` the file holds longitudes and latitudes, and without one (u, v).

    Of a station file, these are the stations of positive weight. See `coverage_from_lonlat` for `served`.
    `outline` chooses among the areas of a KML or GXT file.
    """
    with located(path):
        suffix = path.suffix.lower()
        if suffix in (".shp", ".gpkg", ".gdb", ".mdb"):
            raise InputError(f"{suffix} files are not read. Export the coverage as GeoJSON, KML or GXT.")
        if suffix == ".sta" and not outline:
            _check_kind(False, view)
            return read_stations(path).coverage
        text = "" if read_bytes(path, 4) in WORKBOOK_MARKS else read_text(path)
        parts: list[Any]
        if suffix in (".kml", ".kmz") or text.lstrip().startswith("<"):
            _check_kind(True, view)
            parts = [shape.rings for shape in chosen(kml_shapes(text or kmz_content(path)), outline)]
        elif suffix == ".gxt" or GXT_SECTION.search(text, 0, 4096):
            _check_kind(True, view)
            parts = gxt_parts(text, outline)
        elif outline:
            raise InputError("outline chooses among the areas of a KML or GXT file, and this is neither. Leave it out.")
        elif suffix in (".json", ".geojson") or text.lstrip().startswith("{"):
            _check_kind(True, view)
            parts = _geojson_parts(text)
        else:
            parts = _table_parts(read_table(path), view)
        return coverage_from_uv(parts) if view is None else coverage_from_lonlat(parts, view, served=served)


def read_stations(path: Path) -> Stations:
    """Blocks of a count and then rows of u, v, goal, weight, polarisation code, rotation and attenuation."""
    with located(path):
        lines = Lines.of(read_text(path), comment="#")
        rows: list[list[float]] = []
        index = 0
        while index < len(lines) and (count := _station_count(lines, index)):
            if index + count >= len(lines):
                raise lines.error(
                    index,
                    f"{count} stations are announced, but {len(lines) - index - 1} lines follow. Export it again.",
                )
            rows += [_station(lines, row) for row in range(index + 1, index + 1 + count)]
            index += count + 1
        u, v, goal_db, weight, code, _, attenuation_db = np.reshape(rows, (-1, 7)).T
        coverage_from_points(u, v)
        return Stations(u, v, goal_db + attenuation_db, weight, tuple(_STATION_COMPONENTS[int(c)] for c in code))


def _station_count(lines: Lines, index: int) -> int:
    count = re.match(r'(\d{1,9})(?:$|[\s,;"]+[^-+.\d\s,;"])', lines.texts[index])
    if not count:
        raise lines.error(
            index,
            f"expected the number of stations, but found '{lines.texts[index][:80]}'. Check the count above them.",
        )
    return int(count[1])


def _station(lines: Lines, index: int) -> list[float]:
    # A station's name may follow its numbers.
    text = lines.texts[index]
    words = re.split(r"[\s;]+", text) if "." not in text else re.split(r"[\s;,]+", text)
    values = numbers_in(" ".join(words[:7]), 7) or lines.row(
        index, 7, "u, v, goal, weight, polarisation code, rotation and attenuation"
    )
    if values[4] not in _STATION_COMPONENTS:
        raise lines.error(
            index, f"the polarisation code is {values[4]:g}. Use 1 (x), 2 (y), 3 (RHCP), 4 (LHCP) or 13 (total power)."
        )
    if values[5] and values[4] in (1, 2):
        raise lines.error(index, f"the polarisation is turned by {values[5]:g}°, which is not supported. Give 0.")
    return values


def _check_kind(is_lonlat: bool, view: GeostationaryView | None) -> None:
    if is_lonlat and view is None:
        raise InputError(
            "the file holds longitudes and latitudes, not (u, v). Give the satellite's slot and aim point."
        )
    if not is_lonlat and view is not None:
        raise InputError("the file holds (u, v), not longitudes and latitudes. Leave out the satellite's slot.")


def _table_parts(table: Table, view: GeostationaryView | None) -> list[Any]:
    if not any(table.headers):
        if len(table.columns) != 2:
            raise InputError(f"the table has {len(table.columns)} columns and no header. Name them, as in 'u,v'.")
        return [np.column_stack([table.numbers(0), table.numbers(1)])]
    u, v, longitude, latitude, part, hole = (_column_index(table, role) for role in _COLUMN_NAMES)
    if u is not None and v is not None and (view is None or longitude is None or latitude is None):
        _check_kind(False, view)
        corners = np.column_stack([table.numbers(u), table.numbers(v)])
    elif longitude is not None and latitude is not None:
        _check_kind(True, view)
        corners = np.column_stack([_degrees(table, longitude), _degrees(table, latitude)])
    else:
        raise InputError(f"the columns are {list(table.headers)}. Name two of them u and v, or longitude and latitude.")
    part_of, hole_of = (
        np.array([""] * len(corners) if index is None else _labels(table.columns[index])) for index in (part, hole)
    )
    is_outline = np.isin(hole_of, list(_NO_HOLE))
    parts = []
    for name in dict.fromkeys(part_of):
        own = part_of == name
        if (count := np.sum(own & is_outline)) < 3:
            raise InputError(
                f"line {table.lines[own][0]}: the outline that starts here has {count} corners. "
                "Give at least 3, with the same part, and with hole 0 if there is such a column."
            )
        holes = [corners[own & (hole_of == label)] for label in dict.fromkeys(hole_of[own & ~is_outline])]
        parts.append([corners[own & is_outline], *holes])
    return parts


def _words(header: str) -> list[str]:
    return re.findall(r"[a-z]+", header.lower())


def _column_index(table: Table, role: str) -> int | None:
    found = [index for index, header in enumerate(table.headers) if set(_words(header)[:1]) & _COLUMN_NAMES[role]]
    if len(found) > 1:
        raise InputError(f"the columns {[table.headers[index] for index in found]} all give the {role}. Keep one.")
    return found[0] if found else None


def _degrees(table: Table, index: int) -> Floats:
    words = set(_words(table.headers[index])[1:])
    if words & {"m", "km", "mm"}:
        raise InputError(f"column '{table.headers[index]}' holds lengths. Give longitude and latitude in degrees.")
    sign = -1 if words & {"w", "west", "s", "south"} else 1
    return sign * (np.degrees(table.numbers(index)) if words & {"rad", "radians"} else table.numbers(index))


def _labels(column: Column) -> list[str]:
    texts = column.texts or [""] * len(column.numbers)
    pairs = zip(column.numbers, texts, strict=True)
    return [text.strip().lower() if np.isnan(value) else f"{value:.15g}" for value, text in pairs]


def _geojson_parts(text: str) -> list[Any]:
    try:
        # A third number is a height.
        return [[[corner[:2] for corner in ring] for ring in polygon] for polygon in _polygons(json.loads(text))]
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON ({error.msg}). Export it again.") from None
    except (TypeError, LookupError, ValueError, RecursionError):
        raise InputError(
            "this is not GeoJSON: an object lacks its 'type', or the members or coordinates of that type. "
            "Export a Polygon, MultiPolygon, Feature or FeatureCollection."
        ) from None


def _polygons(node: Any) -> Iterator[Any]:
    kind = str(node["type"]).lower()
    if node.get("crs") and not re.search(r"CRS84|4326|4258|4269", str(node["crs"])):
        raise InputError("its 'crs' is not longitude and latitude. Export it in WGS 84 (EPSG:4326).")
    if kind == "polygon":
        yield node["coordinates"]
    elif kind == "multipolygon":
        yield from node["coordinates"]
    elif kind == "feature":
        yield from () if node["geometry"] is None else _polygons(node["geometry"])
    elif kind in ("featurecollection", "geometrycollection"):
        for member in node["features" if kind == "featurecollection" else "geometries"]:
            yield from _polygons(member)
    elif kind.removeprefix("multi") in ("point", "linestring"):
        raise InputError(f"it holds a {node['type']}, which has no area. Keep only polygons.")
    else:
        raise InputError(
            f"{kind[:40]!r} is no type of GeoJSON. Use Polygon, MultiPolygon, Feature or FeatureCollection."
        )
