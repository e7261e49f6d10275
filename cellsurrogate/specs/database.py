"""The database spec: a cell, and the sweep to solve it over."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PlainValidator, StrictBool, model_validator

from cellsurrogate.base.errors import InputError, located, suggestion
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.expression import Length
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.specs.table import Spec, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_AXIS_POINTS = 100_000
_RANGE_KEYS = ("start", "stop", "points")


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not math.isfinite(value):
        raise InputError(f"got {value!r:.80}, but it should be a number, without quotes or a unit.")
    return float(value)


def _length(value: Any) -> float | str:
    return Length(value.strip() if isinstance(value, str) else _number(value)).source


def _two(value: Any) -> tuple[Any, Any]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"got {value!r:.80}, but it should be a pair. Give it as [x, y].")
    return value[0], value[1]


def _one_or_two(value: Any) -> tuple[Any, Any]:
    return _two(value) if isinstance(value, list | tuple) else (value, value)


def _axis(given: Any) -> tuple[float, ...]:
    """A number, a list, or a table of start, stop and points."""
    if not isinstance(given, dict):
        values = [_number(value) for value in (given if isinstance(given, list | tuple) else [given])]
        if not 1 <= len(values) <= MAX_AXIS_POINTS:
            raise InputError(f"the list has {len(values):,} values. Give from 1 to {MAX_AXIS_POINTS:,}.")
        if len(set(values)) < len(values):
            raise InputError(f"{next(v for v in values if values.count(v) > 1):g} is listed twice. Give it once.")
        return tuple(sorted(values))
    for key in sorted(given.keys() - set(_RANGE_KEYS)):
        raise InputError(f"unknown key '{key}'. {suggestion(key, _RANGE_KEYS) if key != 'step' else 'Give points.'}")
    for key in (key for key in _RANGE_KEYS if key not in given):
        raise InputError(f"'{key}' is missing. Add it.")
    start, stop, points = (_number(given[key]) for key in _RANGE_KEYS)
    if not points.is_integer() or not 1 <= points <= MAX_AXIS_POINTS:
        raise InputError(f"points is {given['points']}. Give a whole number from 1 to {MAX_AXIS_POINTS:,}.")
    if stop < start or (points == 1) != (start == stop):
        raise InputError(
            f"{points:g} points cannot run from {start:g} to {stop:g}. "
            "Give a stop above the start and two or more points, or a single number."
        )
    # 10.1 is to be the same number in a range as in a list, so that xarray's `sel` finds it.
    even = np.linspace(start, stop, int(points))
    return tuple(np.where(np.isclose(even.round(9), even, rtol=8e-16, atol=0), even.round(9), even).tolist())


def _read_by(function: Callable[[Any], Any], written: Any) -> PlainValidator:
    """`written` is the type of what a user may write, for the JSON schema."""
    return PlainValidator(function, json_schema_input_type=written)


_Length: TypeAlias = float | str
_Range: TypeAlias = dict[Literal["start", "stop", "points"], float]
#: A number, a list or an array, or a table of start, stop and points. It is kept as a rising tuple.
_Axis = Annotated[ArrayLike | Mapping[str, float], _read_by(_axis, float | list[float] | _Range)]
_Number = Annotated[float, _read_by(_number, float)]
_OneLength = Annotated[_Length, _read_by(_length, _Length)]
_Lengths = Annotated[
    _Length | Sequence[_Length],
    _read_by(lambda value: tuple(map(_length, _one_or_two(value))), _Length | tuple[_Length, _Length]),
]
_Point = Annotated[Sequence[_Length], _read_by(lambda value: tuple(map(_length, _two(value))), tuple[_Length, _Length])]
_Period = Annotated[
    float | Sequence[float],
    _read_by(lambda value: tuple(map(_number, _one_or_two(value))), float | tuple[float, float]),
]


class ShapeSpec(Spec):
    """A piece of metal. A length is a number, or arithmetic on the sweep's parameters such as "2*l - 0.8"."""

    shape: str
    """One of "rectangle", "ring" and "cross"."""
    size_mm: _Lengths
    """The outer lengths along x and y, or one for both."""
    centre_mm: _Point = (0.0, 0.0)
    """From the cell's centre."""
    width_mm: _OneLength | None = None
    """The track's width, for a ring or a cross."""


class LayerSpec(Spec):
    """`[[cell.layers]]`: a dielectric, and the metal on its top face."""

    thickness_mm: _Number
    permittivity: _Number = 1.0
    """Relative, 1 or more. It is needed if the layer has loss."""
    loss_tangent: _Number = 0.0
    metal: Sequence[ShapeSpec] = ()
    """The shapes on the top face."""

    @model_validator(mode="after")
    def _air_is_lossless(self) -> Self:
        if self.loss_tangent and "permittivity" not in self.model_fields_set:
            raise InputError("'permittivity' is missing, though the layer has loss and so is not air. Add it.")
        return self


class CellSpec(Spec):
    """`[cell]`: the unit cell."""

    period_mm: _Period
    """Along x and y, or one number for a square."""
    layers: Sequence[LayerSpec]
    """From the ground plane up."""
    grounded: StrictBool = True
    """False gives a free-standing sheet."""

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names that its lengths use."""
        shapes = [shape for layer in self.layers for shape in layer.metal]
        values = [each for shape in shapes for key, value in shape if key != "shape" for each in listed(value)]
        return tuple(sorted({name for each in values if isinstance(each, str) for name in Length(each).parameters}))

    def to_cell(self, parameters: tuple[str, ...]) -> Cell:
        """The cell whose geometry arrays have a column for each of `parameters`."""
        return Cell.from_table(self.given(), parameters)

    def plot(self, ax: "Axes | None" = None, **sizes: float) -> "Axes":
        """Draw the metal from above, for a value of each parameter."""
        from cellsurrogate.report.database.cell import plot_cell

        return plot_cell(self.to_cell(self.parameters), ax, sizes)

    def _repr_html_(self) -> str:
        from cellsurrogate.report.database.notebook import cell_html

        return cell_html(self.to_cell(self.parameters))


class SweepSpec(Spec):
    """`[sweep]`: the grid. An axis is a number, a list, or a table of start, stop and points."""

    frequency_ghz: _Axis
    theta_deg: _Axis
    """Of the direction that the wave comes from, from 0 to below 90."""
    phi_deg: _Axis
    """Of that direction. A cell with two mirror planes needs 0 to 90 only."""
    geometry: dict[str, _Axis] = Field(default_factory=dict)
    """An axis for each parameter, in the order of the stored dimensions."""

    def to_sweep(self) -> Sweep:
        """The grid, as arrays."""
        with located("sweep.geometry"):
            parameters = tuple(Parameter(name, np.array(values)) for name, values in self.geometry.items())
        with located("sweep"):
            return Sweep(np.array(self.frequency_ghz), np.array(self.theta_deg), np.array(self.phi_deg), parameters)


class DatabaseSpec(Spec):
    """A cell, and the sweep to solve it over."""

    accuracy: str = "standard"
    """One of "draft", "standard" and "fine"."""
    cell: CellSpec
    sweep: SweepSpec
