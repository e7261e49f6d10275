"""The `target` table of a beam."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from cellsurrogate.antenna.coverage import coverage_from_points
from cellsurrogate.antenna.frames import to_uv
from cellsurrogate.antenna.geostationary import GeostationaryView
from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.design.targets.contour import Contour, Zone
from cellsurrogate.design.targets.pencil import Pencil
from cellsurrogate.design.targets.shaped import Shaped, cosecant_squared
from cellsurrogate.formats.coverages.masks import read_mask, read_shape
from cellsurrogate.formats.coverages.outlines import read_coverage, read_stations
from cellsurrogate.specs.table import Spec, SpecPath

_Theta = Annotated[float, Field(gt=-90, lt=90)]
_Gain = Annotated[float, Field(gt=-200, lt=200)]
_Isolation = Annotated[float, Field(gt=0, le=100)]


class _Lobes(Spec):
    min_gain_dbi: _Gain | None = None
    max_sidelobe_db: Annotated[float, Field(lt=0, gt=-200)] | None = None
    sidelobe_beyond_uv: Annotated[float, Field(gt=0, lt=2)] | None = None


class _Pencils(_Lobes):
    max_pointing_error_deg: PositiveFloat | None = None
    min_xpd_db: _Isolation | None = None

    def _pencil(self, directions_deg: list[tuple[float, float]]) -> Pencil:
        directions = tuple((float(u), float(v)) for u, v in (to_uv(*direction) for direction in directions_deg))
        return Pencil(directions, **{name: getattr(self, name) for name in _Pencils.model_fields})


class PencilSpec(_Pencils):
    kind: Literal["pencil"]
    theta_deg: _Theta = 0.0
    phi_deg: float = 0.0

    def to_target(self) -> Pencil:
        return self._pencil([(self.theta_deg, self.phi_deg)])


class PencilsSpec(_Pencils):
    kind: Literal["pencils"]
    directions_deg: list[tuple[_Theta, float]] = Field(min_length=1, max_length=64)

    def to_target(self) -> Pencil:
        return self._pencil(self.directions_deg)


class _Shape(_Lobes):
    phi_deg: float = 0.0
    ripple_db: Annotated[float, Field(gt=0, le=20)] = 1.0

    def _shaped(self, theta_deg: Floats, shape_db: Floats) -> Shaped:
        return Shaped(theta_deg, shape_db, **{name: getattr(self, name) for name in _Shape.model_fields})


class SectorSpec(_Shape):
    kind: Literal["cosecant", "flat-top"]
    from_deg: _Theta
    to_deg: _Theta

    def to_target(self) -> Shaped:
        if self.kind == "cosecant":
            return self._shaped(*cosecant_squared(self.from_deg, self.to_deg))
        return self._shaped(np.sort([self.from_deg, self.to_deg]), np.zeros(2))


class TableSpec(_Shape):
    kind: Literal["table"]
    file: SpecPath

    def to_target(self) -> Shaped:
        with located(self.file):
            return self._shaped(*read_shape(self.file))


class SatelliteSpec(Spec):
    slot_longitude_deg: float
    aim_lonlat_deg: tuple[float, float]
    aim_theta_deg: float = 0.0
    aim_phi_deg: float = 0.0
    north: Literal["+u", "-u", "+v", "-v"] = "+u"


class ZoneSpec(Spec):
    name: str = ""
    polygon_uv: SpecPath | None = None
    polygon_lonlat: SpecPath | None = None
    min_gain_dbi: _Gain | None = None
    max_gain_dbi: _Gain | None = None
    min_xpd_db: _Isolation | None = None
    min_xpi_db: _Isolation | None = None

    def to_zone(self, name: str, view: GeostationaryView | None, pointing_error_deg: float) -> Zone:
        path = self.polygon_uv or self.polygon_lonlat
        if path is None or (self.polygon_uv and self.polygon_lonlat):
            raise InputError(f"the zone '{name}' needs either polygon_uv or polygon_lonlat. Give one of them.")
        if self.polygon_lonlat and view is None:
            raise InputError(
                "polygon_lonlat needs to know where the Earth is seen from. "
                "Add satellite = { slot_longitude_deg = ..., aim_lonlat_deg = [..., ...] } to the target."
            )
        coverage = read_coverage(path, view if self.polygon_lonlat else None, served=self.min_gain_dbi is not None)
        goals = self.min_gain_dbi, self.max_gain_dbi, self.min_xpd_db, self.min_xpi_db
        return Zone(self.name or name, coverage.widened(pointing_error_deg), *goals)


class ContourSpec(ZoneSpec):
    kind: Literal["contour"]
    satellite: SatelliteSpec | None = None
    pointing_error_deg: NonNegativeFloat = 0.0
    zones: list[ZoneSpec] = []

    @model_validator(mode="after")
    def _goals_have_a_polygon(self) -> Self:
        if self.zones and not self._is_zone and self.model_fields_set & set(ZoneSpec.model_fields):
            raise InputError("the target has goals but no polygon of its own. Move the goals into its zones.")
        return self

    @property
    def _is_zone(self) -> bool:
        return bool(self.polygon_uv or self.polygon_lonlat or not self.zones)

    def to_target(self) -> Contour:
        view = GeostationaryView(**self.satellite.model_dump()) if self.satellite else None
        named: list[tuple[str, ZoneSpec]] = [("coverage", self)] if self._is_zone else []
        named += [(f"zone {index}", zone) for index, zone in enumerate(self.zones)]
        return Contour(tuple(zone.to_zone(name, view, self.pointing_error_deg) for name, zone in named))


class MaskSpec(Spec):
    kind: Literal["mask"]
    file: SpecPath
    gain_offset_db: _Gain = 0.0
    min_xpd_db: _Isolation | None = None
    min_xpi_db: _Isolation | None = None

    def to_target(self) -> Contour:
        with located(self.file):
            u, v, lower, upper = _stations(self.file) if self.file.suffix.lower() == ".sta" else read_mask(self.file)
            zones = []
            if (kept := np.isfinite(lower)).any():
                goals = lower[kept] + self.gain_offset_db, None, self.min_xpd_db, self.min_xpi_db
                zones.append(Zone("lower mask", coverage_from_points(u[kept], v[kept]), *goals))
            if (kept := np.isfinite(upper)).any():
                zones.append(
                    Zone("upper mask", coverage_from_points(u[kept], v[kept]), None, upper[kept] + self.gain_offset_db)
                )
            return Contour(tuple(zones))


def _stations(path: Path) -> tuple[Floats, Floats, Floats, Floats]:
    stations = read_stations(path)
    if len(set(stations.component)) > 1:
        raise InputError("its stations are for different polarisations. Keep those of the copolar one.")
    lower, upper = (np.where(sign * stations.weight > 0, stations.goal_db, np.nan) for sign in (1, -1))
    return stations.u, stations.v, lower, upper


TargetSpec = Annotated[
    PencilSpec | PencilsSpec | ContourSpec | MaskSpec | SectorSpec | TableSpec, Field(discriminator="kind")
]
