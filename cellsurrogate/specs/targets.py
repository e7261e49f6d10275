"""The `target` table of a beam."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from cellsurrogate.base.errors import InputError
from cellsurrogate.specs.table import Spec, SpecPath, listed

_Theta = Annotated[float, Field(gt=-90, lt=90)]
_Gain = Annotated[float, Field(gt=-200, lt=200)]
_Isolation = Annotated[float, Field(gt=0, le=100)]
_AxialRatio = Annotated[float, Field(ge=0.001, le=40)]
_Polygon = SpecPath | Annotated[list[tuple[float, float]], Field(min_length=3)]


class _Lobes(Spec):
    min_gain_dbi: _Gain | None = None
    """A goal. Without it, the gain is made as high as the other goals allow."""
    min_rcs_dbsm: _Gain | None = None
    """The same under a plane wave: the bistatic radar cross-section."""
    max_sidelobe_db: Annotated[float, Field(lt=0, gt=-200)] | None = None
    """A goal, relative to the peak."""
    sidelobe_beyond_uv: Annotated[float, Field(gt=0, lt=2)] | None = None
    """The radius of the main lobe in (u, v)."""


class _Pencils(_Lobes):
    max_pointing_error_deg: PositiveFloat | None = None
    """A goal."""
    min_xpd_db: _Isolation | None = None
    """A goal, within the half-power beam."""
    max_axial_ratio_db: _AxialRatio | None = None
    """A goal for a circular beam, within the half-power beam."""


class PencilSpec(_Pencils):
    """A target: one pencil beam."""

    kind: Literal["pencil"] = "pencil"
    theta_deg: _Theta = 0.0
    """It may be negative."""
    phi_deg: float = 0.0


class PencilsSpec(_Pencils):
    """A target: several pencil beams at once from one feed."""

    kind: Literal["pencils"] = "pencils"
    directions_deg: list[tuple[_Theta, float]] = Field(min_length=1, max_length=64)
    """[θ, φ] of each."""


class _Shape(_Lobes):
    phi_deg: float = 0.0
    """The plane of the shape."""
    ripple_db: Annotated[float, Field(gt=0, le=20)] = 1.0
    """A goal: half the spread of the gain about the shape."""


class SectorSpec(_Shape):
    """A target: a cosecant-squared or flat-topped beam between two angles θ."""

    kind: Literal["cosecant", "flat-top"]
    from_deg: _Theta
    to_deg: _Theta


class TableSpec(_Shape):
    """A target: a beam of any shape in one plane."""

    kind: Literal["table"] = "table"
    file: SpecPath
    """A table with the columns theta_deg and level_db."""


class SatelliteSpec(Spec):
    """Where the Earth is seen from: a geostationary slot, and how the antenna is aimed."""

    slot_longitude_deg: float
    aim_lonlat_deg: tuple[float, float]
    """The place that lies in the antenna's direction (aim_theta_deg, aim_phi_deg)."""
    aim_theta_deg: float = 0.0
    aim_phi_deg: float = 0.0
    north: Literal["+u", "-u", "+v", "-v"] = "+u"
    """The axis toward which north lies."""


class ZoneSpec(Spec):
    """A polygon with goals. One that has max_gain_dbi alone is an isolation zone."""

    name: str = ""
    polygon_uv: _Polygon | None = None
    """A file, or a list of corners [u, v]."""
    polygon_lonlat: _Polygon | None = None
    """A file, or a list of corners [longitude, latitude]. It needs `satellite`."""
    outline: Annotated[tuple[str | float, ...], BeforeValidator(listed, str | float | list[str | float])] = ()
    """Which areas of a KML or GXT file: the name of a placemark, folder or beam, a contour's level in dB, or both."""
    min_gain_dbi: _Gain | None = None
    """A goal for CPmin."""
    max_gain_dbi: _Gain | None = None
    """A goal for the highest gain."""
    min_rcs_dbsm: _Gain | None = None
    """Under a plane wave, in place of min_gain_dbi."""
    max_rcs_dbsm: _Gain | None = None
    """Under a plane wave, in place of max_gain_dbi."""
    min_xpd_db: _Isolation | None = None
    """A goal for XPDmin."""
    min_xpi_db: _Isolation | None = None
    """A goal for XPI."""
    max_axial_ratio_db: _AxialRatio | None = None
    """A goal for a circular beam, all over the zone."""


class ContourSpec(ZoneSpec):
    """A target: a contoured beam over one polygon, or over several zones."""

    kind: Literal["contour"] = "contour"
    satellite: SatelliteSpec | None = None
    pointing_error_deg: NonNegativeFloat = 0.0
    """It widens every zone."""
    zones: list[ZoneSpec] = []

    @model_validator(mode="after")
    def _goals_have_a_polygon(self) -> Self:
        if self.zones and not self.is_zone and self.model_fields_set & set(ZoneSpec.model_fields):
            raise InputError("the target has goals but no polygon of its own. Move the goals into its zones.")
        return self

    @property
    def is_zone(self) -> bool:
        """Whether the target has a polygon of its own."""
        return bool(self.polygon_uv or self.polygon_lonlat or not self.zones)


class MaskSpec(Spec):
    """A target: limits in listed directions."""

    kind: Literal["mask"] = "mask"
    file: SpecPath
    """A table with the columns u, v, min_gain_dbi and max_gain_dbi, or a TICRA .sta file."""
    gain_offset_db: _Gain = 0.0
    """It is added to the file's levels."""
    min_xpd_db: _Isolation | None = None
    min_xpi_db: _Isolation | None = None
    max_axial_ratio_db: _AxialRatio | None = None


class FocusSpec(Spec):
    """A target: a spot in the near field."""

    kind: Literal["focus"] = "focus"
    point_mm: tuple[float, float, float]
    """With z above 0."""
    min_field_dbv_per_m: _Gain | None = None
    """A goal: the RMS field there, for 1 W into the feed or for a plane wave of 1 V/m."""


TargetSpec = Annotated[
    PencilSpec | PencilsSpec | FocusSpec | ContourSpec | MaskSpec | SectorSpec | TableSpec, Field(discriminator="kind")
]
