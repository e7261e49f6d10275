"""The options of an import: what a sweep's files cannot say."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field, PositiveFloat, StrictBool, field_validator

from cellsurrogate.base.errors import InputError
from cellsurrogate.specs.database import CellSpec
from cellsurrogate.specs.table import Spec, SpecPath, listed

Mode: TypeAlias = Literal["te", "tm", "x", "y", "rhcp", "lhcp"]
Flip: TypeAlias = Literal["cross", "te", "tm"]
Holes: TypeAlias = Literal["error", "fill", "keep", "scatter"]
Angles: TypeAlias = Literal["incidence", "scan"]
TimeConvention: TypeAlias = Literal["engineering", "physics"]
SymmetryName: TypeAlias = Literal["mirror_x", "mirror_y", "half_turn", "square"]


def _words(value: Any) -> list[Any]:
    return [word.lower().replace("-", "_") if isinstance(word, str) else word for word in listed(value)]


def _pair(value: Any) -> Any:
    return listed(value) * 2 if len(listed(value)) == 1 else value


def _resistance(value: Any) -> Any:
    if isinstance(value, str) and value != "wave" and not value.replace(".", "", 1).isdigit():
        raise InputError(f"cannot read '{value}'. Give a number of ohms, such as 50, or 'wave'.")
    return value


class ImportSpec(Spec):
    """The options of `import`, under the same names."""

    period_mm: Annotated[tuple[PositiveFloat, PositiveFloat], BeforeValidator(_pair)] | None = None
    """One length, or two along x and y."""
    frequency_ghz: PositiveFloat | None = None
    """If the files give none."""
    theta_deg: Annotated[float, Field(ge=0, lt=90)] | None = None
    """If the files give none."""
    phi_deg: float | None = None
    """If the files give none."""
    columns: tuple[str, ...] = ()
    """A header for each column."""
    rename: dict[str, str] = Field(default_factory=dict)
    """Read a column or setting under another header."""
    ignore: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    """Columns or settings to leave out."""
    unit: dict[str, str] = Field(default_factory=dict)
    """The units of columns that name none."""
    discrete: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    """Parameters that take no values between their own."""
    dimensions: tuple[str, ...] = ()
    """The vectors along the arrays of a .npz or .mat file."""
    modes: Annotated[tuple[Mode, ...], BeforeValidator(_words)] = ()
    """What modes 1 and 2 are."""
    flip: Annotated[tuple[Flip, ...], BeforeValidator(_words)] = ()
    """Reverse the sign of cross terms, or of a reflected mode."""
    angles: Angles | None = None
    """Whether the angles say where the wave comes from, or where it goes."""
    time_convention: TimeConvention | None = None
    """exp(+jωt), or exp(−iωt)."""
    deembed_mm: float | None = None
    """The height of the port above the cell's top face."""
    metal_reference: SpecPath | None = None
    """The same export for a metal plate at the top face."""
    symmetry: Annotated[tuple[SymmetryName, ...], BeforeValidator(_words)] = ()
    cell: SpecPath | CellSpec | None = None
    """The shapes to draw: a `[cell]` table, or a TOML file that has one."""
    holes: Holes | None = None
    """What to do about a grid with holes."""
    allow_gain: StrictBool = False
    """Accept magnitudes well above 1."""
    axis: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    """The parameters that were swept, which all others follow. "row" counts the geometries of a table instead."""
    file_parameter: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    """The parameter that the names of the files give, or one for each part in which they differ."""
    port: str | None = None
    """The port that faces the cell."""
    reference_ohm: Annotated[PositiveFloat | Literal["wave"], BeforeValidator(_resistance)] | None = None
    """The resistance that the data were renormalised to, or "wave" if they were not."""

    @field_validator("modes")
    @classmethod
    def _one_pair(cls, modes: tuple[Mode, ...]) -> tuple[Mode, ...]:
        if len(modes) > 1 and sorted(modes) not in (["te", "tm"], ["x", "y"], ["lhcp", "rhcp"]):
            raise InputError("give the first mode, or both in their order: te,tm or tm,te or x,y or y,x or rhcp,lhcp.")
        return modes
