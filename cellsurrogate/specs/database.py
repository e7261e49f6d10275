"""The database spec: a cell, and the sweep to solve it over."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, StrictBool, model_validator

from cellsurrogate.base.errors import InputError, located, suggestion
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.expression import Length
from cellsurrogate.database.sweep import Parameter, Sweep
from cellsurrogate.specs.table import Spec, load_spec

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


_Length = Annotated[float | str, PlainValidator(_length)]
_Axis = Annotated[tuple[float, ...], PlainValidator(_axis)]
_Number = Annotated[float, PlainValidator(_number)]


class ShapeSpec(Spec):
    shape: str
    size_mm: Annotated[tuple[float | str, ...], PlainValidator(lambda value: tuple(map(_length, _one_or_two(value))))]
    centre_mm: Annotated[tuple[float | str, ...], PlainValidator(lambda value: tuple(map(_length, _two(value))))] = (
        0.0,
        0.0,
    )
    width_mm: _Length | None = None


class LayerSpec(Spec):
    thickness_mm: _Number
    permittivity: _Number = 1.0
    loss_tangent: _Number = 0.0
    metal: tuple[ShapeSpec, ...] = ()

    @model_validator(mode="after")
    def _air_is_lossless(self) -> Self:
        if self.loss_tangent and "permittivity" not in self.model_fields_set:
            raise InputError("'permittivity' is missing, though the layer has loss and so is not air. Add it.")
        return self


class CellSpec(Spec):
    period_mm: Annotated[tuple[float, ...], PlainValidator(lambda value: tuple(map(_number, _one_or_two(value))))]
    layers: tuple[LayerSpec, ...]
    grounded: StrictBool = True

    def to_cell(self, parameters: tuple[str, ...]) -> Cell:
        layers = [{**dict(layer), "metal": [dict(shape) for shape in layer.metal]} for layer in self.layers]
        return Cell.from_table({**dict(self), "layers": layers}, parameters)


class SweepSpec(Spec):
    frequency_ghz: _Axis
    theta_deg: _Axis
    phi_deg: _Axis
    geometry: dict[str, _Axis] = Field(default_factory=dict)

    def to_sweep(self) -> Sweep:
        with located("sweep.geometry"):
            parameters = tuple(Parameter(name, np.array(values)) for name, values in self.geometry.items())
        with located("sweep"):
            return Sweep(np.array(self.frequency_ghz), np.array(self.theta_deg), np.array(self.phi_deg), parameters)


class DatabaseSpec(Spec):
    accuracy: str = "standard"
    cell: CellSpec
    sweep: SweepSpec


@dataclass(frozen=True)
class DatabasePlan:
    cell: Cell
    sweep: Sweep
    accuracy: str


def load_database_spec(path: Path) -> DatabasePlan:
    """A spec that is known to be solvable: its keys, its limits and every geometry of its sweep are checked."""
    from cellsurrogate.database.building.solver_job import check_build

    spec = load_spec(path, DatabaseSpec)
    with located(path):
        sweep = spec.sweep.to_sweep()
        cell = spec.cell.to_cell(tuple(spec.sweep.geometry))
        used = {
            name for layer in cell.layers for shape in layer.metal for each in shape.lengths for name in each.parameters
        }
        for name in (name for name in cell.parameters if name not in used):
            raise InputError(f"sweep.geometry.{name}: no length of the cell uses it. Use it in one, or remove it.")
        check_build(cell, sweep, spec.accuracy)
    return DatabasePlan(cell, sweep, spec.accuracy)
