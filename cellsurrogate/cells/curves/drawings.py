"""Closed outlines from a DXF or GDSII file, as rings in mm. An outline within another is a hole in it."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError, located, suggestion
from cellsurrogate.cells.curves.arcs import Arcs, flattened
from cellsurrogate.cells.curves.checks import crossing_of
from cellsurrogate.cells.curves.fitting import with_arcs
from cellsurrogate.cells.shapes import MAX_CORNERS

UNITS_MM = {"nm": 1e-6, "um": 1e-3, "mm": 1.0, "cm": 10.0, "m": 1000.0, "mil": 0.0254, "in": 25.4}
_DXF_UNITS = {1: "in", 4: "mm", 5: "cm", 6: "m", 9: "mil", 12: "nm", 13: "um"}
_GDSII_START = b"\x00\x06\x00\x02"
_NOTES = (
    "TEXT",
    "MTEXT",
    "DIMENSION",
    "LEADER",
    "MULTILEADER",
    "POINT",
    "ATTDEF",
    "ATTRIB",
    "VIEWPORT",
    "XLINE",
    "RAY",
)
_MAX_ENTITIES = 20_000
# Ends that are this share of the drawing's size apart are joined.
_JOIN = 1e-4

#: An open or closed line: its points, and the turn of each side between two.
_Chain = tuple[Complexes, Floats]


def read_drawing(
    path: Path, unit: str | None = None, layer: str | int | None = None, *, as_drawn: bool = False
) -> list[Floats]:
    """`unit` is that of the file's numbers, and is needed if the file names none. `layer` picks one of several.

    Runs of short lines become arcs, so that a solver has few sides, unless the outlines are wanted `as_drawn`.
    """
    import shapely

    with located(path):
        if unit is not None and unit not in UNITS_MM:
            raise InputError(f"unknown unit '{unit}'. {suggestion(unit, UNITS_MM)}")
        try:
            with path.open("rb") as file:
                is_gdsii = file.read(4) == _GDSII_START
        except OSError as error:
            raise InputError(f"it cannot be read: {error.strerror}. Give the path of a DXF or GDSII file.") from None
        rings = _gdsii_rings(path, unit, layer) if is_gdsii else _dxf_rings(path, unit, layer)
        rings = rings if as_drawn else [with_arcs(ring) for ring in rings]
        if (count := sum(map(len, rings))) > MAX_CORNERS and not as_drawn:
            raise InputError(f"it has {count:,} sides, and the limit is {MAX_CORNERS}. Draw one cell, more simply.")
        corners = [flattened(ring) for ring in rings]
        for x, y in filter(None, map(crossing_of, corners)):
            what = "has no area" if math.isnan(x) else f"crosses or touches itself at ({x:.4g}, {y:.4g}) mm"
            raise InputError(f"an outline {what}. Redraw it as a simple closed line.")
        # An outline that is drawn twice, as by a line and a hatch, counts once. Those that only overlap are united.
        areas = np.array([shapely.Polygon(each) for each in corners], dtype=object)
        within = shapely.area(shapely.difference(areas[:, None], areas)) < 1e-3 * shapely.area(areas)[:, None]
        kept = np.flatnonzero(~np.tril(within & within.T, -1).any(axis=1))
        nested, own = within[np.ix_(kept, kept)], areas[kept]
        holes = nested.sum(axis=1) % 2 == 0
        shared = shapely.area(shapely.intersection(own[:, None], own)) > 1e-3 * shapely.area(own)[:, None]
        if (shared & ~nested & ~nested.T).any() and (nested.sum(axis=1) > 1).any():
            raise InputError(
                "some outlines overlap and some lie within others, so it is unclear which are holes. Unite them in "
                "the drawing, or put the holes on a layer of their own and take that as a cut."
            )
        return [_oriented(rings[index], hole) for index, hole in zip(kept, holes, strict=True)]


def _oriented(ring: Floats, clockwise: bool) -> Floats:
    arcs = Arcs.of_rings([ring])
    return ring if (arcs.area.sum() < 0) == clockwise else Arcs(arcs.end, arcs.start, -arcs.turn)[::-1].as_ring()


def _on_layer(by_layer: dict[str, list[Any]], layer: str | int | None) -> list[Any]:
    if not by_layer:
        raise InputError("it holds no outline. Draw the metal as closed lines.")
    if layer is None and len(by_layer) > 1:
        raise InputError(f"it has outlines on the layers {', '.join(sorted(by_layer))}. Name one, with 'layer'.")
    for name, found in by_layer.items():
        if layer is None or name.lower() == str(layer).lower():
            return found
    raise InputError(f"it has no outline on the layer '{layer}'. {suggestion(str(layer), sorted(by_layer))}")


def _gdsii_rings(path: Path, unit: str | None, layer: str | int | None) -> list[Floats]:
    import gdstk
    import shapely

    _check_records(path.read_bytes())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            library = gdstk.read_gds(path)
    except (OSError, RuntimeError, MemoryError) as error:
        raise InputError(f"it is not a whole GDSII file ({error}). Export it again.") from None
    tops = [top for top in library.top_level() if not top.name.startswith("$$$")]
    if len(tops) != 1:
        raise InputError(f"it has {len(tops)} top cells. Export the one that holds the metal.")
    scale = UNITS_MM[unit] if unit else library.unit * 1000
    by_layer: dict[str, list[Any]] = {}
    for polygon in tops[0].get_polygons():
        by_layer.setdefault(f"{polygon.layer}/{polygon.datatype}", []).append(polygon.points * scale)
    # A layer's number is name enough if it has one datatype.
    numbers = [name.partition("/")[0] for name in by_layer]
    if str(layer) not in by_layer:
        by_layer = {
            number if numbers.count(number) == 1 else name: by_layer[name]
            for number, name in zip(numbers, by_layer, strict=True)
        }
    # The format has no holes: it reaches each by a slit of no width, which must not count as a crossing.
    areas = []
    for points in (points for points in _on_layer(by_layer, layer) if len(points) > 2):
        area, signed = shapely.make_valid(shapely.Polygon(points), method="structure"), shapely.Polygon(points).area
        if abs(area.area - signed) > 1e-4 * area.area:
            x, y = crossing_of(points) or points[0]
            raise InputError(f"an outline crosses itself at ({x:.4g}, {y:.4g}) mm. Redraw it as a simple closed line.")
        areas.append(area)
    grid = library.precision / library.unit * scale
    united = shapely.union_all(shapely.buffer(areas, grid, join_style="mitre")).buffer(-grid, join_style="mitre")
    if united.is_empty:
        raise InputError("its outlines enclose no area. Draw the metal as closed lines.")
    lines = shapely.get_rings(shapely.get_parts(united.simplify(grid)))
    return [np.pad(line.coords[:-1], ((0, 0), (0, 1))) for line in lines]


def _check_records(data: bytes) -> None:
    """gdstk trusts a file to be whole, and to have units."""
    at, kinds = 0, set()
    while at + 4 <= len(data) and 4 not in kinds and (size := int.from_bytes(data[at : at + 2])) >= 4:
        kinds.add(data[at + 2])
        at += size
    if 4 not in kinds:
        raise InputError("it is not a whole GDSII file: it ends too soon. Export it again.")
    if 3 not in kinds:
        raise InputError("it is a GDSII file without units. Export it again.")


def _dxf_rings(path: Path, unit: str | None, layer: str | int | None) -> list[Floats]:
    import ezdxf.recover
    from ezdxf.lldxf.const import DXFError

    by_layer: dict[str, list[Any]] = {}
    try:
        data = path.read_bytes()
        if data.startswith(b"AutoCAD Binary DXF"):
            document = ezdxf.filemanagement.readfile(path)
        else:
            # As an editor may have saved it: in UTF-16, with any line ends, or with spaces after its words.
            data = data.decode("utf-16").encode() if data[:2] in (b"\xff\xfe", b"\xfe\xff") else data
            document = ezdxf.recover.read(io.BytesIO(b"\n".join(line.rstrip() for line in data.splitlines())))[0]
        for count, (name, entity) in enumerate(_entities(document.modelspace(), "0", 0)):
            if count > _MAX_ENTITIES:
                raise InputError(f"it has over {_MAX_ENTITIES:,} entities. Draw one cell, more simply.")
            by_layer.setdefault(name, []).append(entity)
    except InputError:
        raise
    except (DXFError, OSError, ValueError, StopIteration, IndexError, KeyError, TypeError) as error:
        raise InputError(f"it is neither a whole DXF file nor GDSII ({error}). Export it again.") from None
    entities = _on_layer(by_layer, layer)
    # A file of release 12 has no units, whatever the library fills in.
    stated = document.header.get("$INSUNITS") if b"$INSUNITS" in data else None
    if (unit := unit or _DXF_UNITS.get(stated or 0)) is None:
        raise InputError(
            f'it does not say in what unit it is drawn. Add unit = "mm", or another of: {", ".join(UNITS_MM)}.'
        )
    chains = [
        (points * UNITS_MM[unit], turns)
        for entity in sorted(entities, key=lambda each: each.dxftype() == "HATCH")
        for points, turns in _chains(entity)
    ]
    if not all(np.isfinite(points).all() and np.isfinite(turns).all() for points, turns in chains):
        raise InputError("a coordinate is not a finite number. Export it again.")
    return list(_closed(chains))


def _entities(entities: Iterable[Any], layer: str, depth: int) -> Iterator[tuple[str, Any]]:
    """With blocks taken apart. What lies on layer 0 in a block takes the layer of its reference."""
    for entity in entities:
        own = layer if entity.dxf.get("layer", "0") == "0" else entity.dxf.layer
        if entity.dxftype() == "INSERT":
            if depth > 16:
                raise InputError("its blocks hold each other without end. Explode them, and export it again.")
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _entities(copy.virtual_entities(), own, depth + 1)
        elif entity.dxftype() not in _NOTES:
            yield own, entity


def _chains(entity: Any) -> Iterator[_Chain]:
    import ezdxf.path

    def flat(points: Iterable[Any]) -> Complexes:
        return np.array([complex(point[0], point[1]) for point in points], dtype=complex)

    kind = entity.dxftype()
    if kind in ("LWPOLYLINE", "POLYLINE"):
        if entity.has_width:
            raise InputError("a polyline has a width. Draw the outline of the track in its place.")
        for part in entity.virtual_entities():
            yield from _chains(part)
    elif kind == "LINE":
        yield flat([entity.dxf.start, entity.dxf.end]), np.zeros(1)
    elif kind in ("ARC", "CIRCLE"):
        first = entity.dxf.start_angle if kind == "ARC" else 0.0
        span = ((entity.dxf.end_angle - first) % 360 if kind == "ARC" else 0.0) or 360.0
        turn = math.copysign(math.radians(span / 2), entity.dxf.extrusion[2])
        yield flat(entity.vertices(first + span * np.array([0, 0.5, 1]))), np.full(2, turn)
    elif kind in ("SPLINE", "ELLIPSE", "HATCH", "SOLID", "TRACE"):
        curves = ezdxf.path.from_hatch(entity) if kind == "HATCH" else [ezdxf.path.make_path(entity, segments=16)]
        for curve in (part for each in curves for part in each.sub_paths() if len(part)):
            size = float(np.abs(flat(curve.control_vertices()) - complex(*curve.start.vec2)).max())
            points = flat(curve.flattening(size * 1e-5, 8))
            yield points, np.zeros(len(points) - 1)
    else:
        raise InputError(f"it holds a {kind}, which is no outline. Draw with lines, arcs, polylines and splines.")


def _closed(chains: list[_Chain]) -> Iterator[Floats]:
    """Join chains end to end, in either direction."""
    everything = np.concatenate([points for points, _ in chains] or [np.zeros(1, dtype=complex)])
    near = _JOIN * max(np.ptp(everything.real), np.ptp(everything.imag))
    chains = [chain for chain in chains if np.abs(np.diff(chain[0])).sum() > near]
    if not chains:
        raise InputError("its outlines enclose no area. Draw the metal as closed lines.")
    ends, free = np.array([points[[0, -1]] for points, _ in chains]), np.ones(len(chains), dtype=bool)
    while free.any():
        index, backward, parts = int(np.argmax(free)), False, []
        first = ends[index, 0]
        while True:
            free[index] = False
            points, turns = chains[index]
            points, turns = (points[::-1], -turns[::-1]) if backward else (points, turns)
            parts.append(np.column_stack([points[:-1].real, points[:-1].imag, turns]))
            if abs(points[-1] - first) <= near:
                break
            apart = np.where(free[:, None], np.abs(ends - points[-1]), np.inf)
            if apart.min() > near:
                raise InputError(
                    f"an outline is open: it ends at ({points[-1].real:.4g}, {points[-1].imag:.4g}) mm, "
                    f"{min(apart.min(), abs(points[-1] - first)):.3g} mm from the nearest other end. Close it, "
                    "or move lines that are not metal to another layer."
                )
            index, backward = int(apart.argmin()) // 2, bool(apart.argmin() % 2)
        yield np.concatenate(parts)
