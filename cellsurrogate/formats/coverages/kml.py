"""The polygons of a KML file, or of a zipped KMZ."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.coverages.shapes import Shape
from cellsurrogate.formats.text.workbook import checked_archive


def kmz_content(path: Path) -> bytes:
    with zipfile.ZipFile(checked_archive(path)) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
        try:
            return archive.read(min(names, key=lambda name: name.count("/")))
        except (ValueError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise InputError("this KMZ holds no KML file that can be read. Save it again as .kml.") from None


def kml_shapes(content: str | bytes) -> list[Shape]:
    """Its polygons. A file without any may draw its areas as closed lines. Pins and overlays play no part."""
    root = _parsed(content)
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"this is XML of the kind '{root.tag}'. Export the coverage as KML or GeoJSON.")
    marks = list(_placemarks(root))
    shapes = [Shape(_rings(polygon), names) for mark, names in marks for polygon in mark.iter("Polygon")]
    if not shapes:
        lines = [(_corners(each), names) for mark, names in marks for each in mark.iter("coordinates")]
        shapes = [Shape([line], names) for line, names in lines if len(line) > 3 and (line[0] == line[-1]).all()]
    if not shapes:
        raise InputError("this KML file has no polygon and no closed line. Draw the coverage as a polygon.")
    return shapes


def _parsed(content: str | bytes) -> Element:
    """Without namespaces, which many programs leave undeclared."""

    def refuse(*_: object) -> None:
        raise InputError("it declares entities, which KML has no use for. Save it again as plain KML.")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse
    try:
        parser.Parse(content.lstrip(), True)
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(f"this is not whole KML ({error}). Export it again.") from None
    return builder.close()


def _placemarks(root: Element) -> Iterator[tuple[Element, tuple[str, ...]]]:
    """Each with the names of its folders, and its own."""
    waiting: list[tuple[Element, tuple[str, ...]]] = [(root, ())]
    while waiting:
        element, names = waiting.pop()
        name = (element.findtext("name") or "").strip() if element.tag in ("Folder", "Placemark") else ""
        names = (*names, name) if name else names
        if element.tag == "Placemark":
            yield element, names
        else:
            waiting += [(child, names) for child in reversed(element)]


def _rings(polygon: Element) -> list[Floats]:
    outer, inner = (polygon.findall(f"{side}BoundaryIs//coordinates") for side in ("outer", "inner"))
    if len(outer) != 1:
        raise InputError(f"a polygon has {len(outer)} outer boundaries. Give it one.")
    return [_corners(ring) for ring in (*outer, *inner)]


def _corners(coordinates: Element) -> Floats:
    """Each is longitude, latitude and perhaps a height."""
    corners = []
    for word in re.sub(r"\s*,\s*", ",", coordinates.text or "").split():
        try:
            longitude, latitude, *height = map(float, word.split(","))
        except ValueError:
            height = [0, 0]
        if len(height) > 1:
            raise InputError(f"'{word[:60]}' is no corner. Write longitude,latitude, with spaces between corners.")
        corners.append((longitude, latitude))
    return np.reshape(corners, (-1, 2))
