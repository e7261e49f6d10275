"""The `[aperture]` table: the cells, and the board that they lie on."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from cellsurrogate.base.errors import InputError
from cellsurrogate.specs.table import Spec, SpecPath

_Coordinate = Annotated[float, Field(ge=-1e5, le=1e5)]
_Length = Annotated[float, Field(gt=0, le=1e5)]
#: The key that each shape needs, and those that it may have.
_KEYS = {
    "rectangle": ("size_mm", "corner_radius_mm"),
    "ellipse": ("size_mm",),
    "disc": ("radius_mm",),
    "polygon": ("corners_mm",),
    "file": ("path", "unit", "layer"),
}


class OutlineSpec(Spec):
    """An area of the board. It is drawn about the origin, turned by `rotation_deg`, and moved to `centre_mm`."""

    shape: Literal["rectangle", "ellipse", "disc", "polygon", "file"] = "rectangle"
    """Each needs one of size_mm, radius_mm, corners_mm and path."""
    size_mm: tuple[_Length, _Length] | None = None
    """A rectangle's or an ellipse's lengths along x and y."""
    corner_radius_mm: NonNegativeFloat = 0.0
    """It rounds a rectangle's corners."""
    radius_mm: _Length | None = None
    """A disc's."""
    corners_mm: Annotated[list[tuple[_Coordinate, _Coordinate]], Field(min_length=3)] | None = None
    """A polygon's, in their order round it."""
    path: SpecPath | None = None
    """A DXF or GDSII file with one closed outline. Any within that one are cut-outs."""
    unit: Literal["nm", "um", "mm", "cm", "m", "mil", "in"] | None = None
    """Of the file's numbers, if it names none."""
    layer: str | int | None = None
    """The file's layer, if it has several."""
    centre_mm: tuple[_Coordinate, _Coordinate] = (0.0, 0.0)
    """Where its origin lies on the antenna."""
    rotation_deg: float = 0.0
    """From +x toward +y. The lattice does not turn with it."""

    @model_validator(mode="after")
    def _keys_of_its_shape(self) -> Self:
        own = _KEYS[self.shape]
        for shape, keys in _KEYS.items():
            for key in sorted(self.model_fields_set & set(keys) - set(own)):
                raise InputError(f'the shape "{self.shape}" has no {key}. Remove it, or set shape = "{shape}".')
        if getattr(self, own[0]) is None:
            raise InputError(f'the shape "{self.shape}" needs {own[0]}. Add it.')
        if self.size_mm and self.corner_radius_mm > min(self.size_mm) / 2:
            raise InputError(f"corner_radius_mm is {self.corner_radius_mm:g}. Give at most half the shorter side.")
        return self


class PanelSpec(OutlineSpec):
    """`[[aperture.panels]]`: one board of several, with the keys of an outline. What lies between them is open."""

    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$")] | None = None
    """Of its folder, in letters, digits, - and _. By default panel-1, panel-2 and so on."""


class KeepOutSpec(OutlineSpec):
    """`[[aperture.keep_outs]]`: an area without cells, with the keys of an outline."""

    cut: bool = False
    """Cut it out of the board. Otherwise the bare laminate and its ground plane stay."""


class HoleSpec(Spec):
    """`[[aperture.holes]]`: unplated mounting holes of one size."""

    centres_mm: list[tuple[_Coordinate, _Coordinate]] = Field(min_length=1)
    """Of each, on the antenna's axes."""
    diameter_mm: PositiveFloat
    """As finished."""
    clearance_mm: NonNegativeFloat = 0.0
    """How far the cells' metal stays from its rim, as for a screw's head. The edge clearance holds in any case."""


class ApertureSpec(Spec):
    """`[aperture]`: the cells in z = 0, and their board. It needs `cells`, an outline as a table, or `panels`."""

    cells: tuple[PositiveInt, PositiveInt] | None = None
    """Along x and along y, of one lattice about the origin. Without it, each panel is filled from its own centre."""
    outline: Literal["rectangle", "ellipse"] | OutlineSpec = "rectangle"
    """A name draws the board round the cells, and an ellipse keeps those whose centres lie inside it."""
    panels: list[PanelSpec] = Field([], max_length=64)
    """Several boards, in place of one outline."""
    keep_outs: list[KeepOutSpec] = []
    """Areas without cells."""
    holes: list[HoleSpec] = []
    """Mounting holes."""

    @model_validator(mode="after")
    def _one_board(self) -> Self:
        if self.panels and self.outline != "rectangle":
            raise InputError("it has both an outline and panels. Give each panel its own shape, and remove outline.")
        if not (self.cells or self.panels or isinstance(self.outline, OutlineSpec)):
            raise InputError("'cells' is missing. Add it, or give the board, as in outline = { size_mm = [200, 300] }.")
        return self
