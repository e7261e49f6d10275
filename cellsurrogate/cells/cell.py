"""A unit cell: a period, and a stack of dielectric layers with metal on their top faces."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError, located, suggestion
from cellsurrogate.cells.expression import Length
from cellsurrogate.cells.shapes import Shape

MAX_LAYERS = 32
MAX_SHAPES = 64


@dataclass(frozen=True)
class Layer:
    thickness_mm: float
    permittivity: float = 1.0
    loss_tangent: float = 0.0
    metal: tuple[Shape, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < self.thickness_mm < math.inf:
            raise InputError(f"thickness_mm is {self.thickness_mm:g}. Give a thickness above 0.")
        if not 1 <= self.permittivity < math.inf:
            raise InputError(f"permittivity is {self.permittivity:g}. Give the relative permittivity, 1 or more.")
        if not 0 <= self.loss_tangent < math.inf:
            raise InputError(f"loss_tangent is {self.loss_tangent:g}. Give 0 or more.")


@dataclass(frozen=True)
class Cell:
    """`layers` go from the ground plane up. `parameters` names the columns of every geometry array, in order."""

    period_mm: tuple[float, float]
    layers: tuple[Layer, ...]
    parameters: tuple[str, ...] = ()
    grounded: bool = True

    def __post_init__(self) -> None:
        if not all(0 < period < math.inf for period in self.period_mm):
            raise InputError(f"period_mm is {list(self.period_mm)}. Give two lengths above 0.")
        if not 1 <= len(self.layers) <= MAX_LAYERS:
            raise InputError(f"the cell has {len(self.layers)} layers. Give from 1 to {MAX_LAYERS}.")
        shapes = [shape for layer in self.layers for shape in layer.metal]
        if len(shapes) > MAX_SHAPES:
            raise InputError(f"the cell has {len(shapes)} shapes. Give at most {MAX_SHAPES}.")
        for length in (length for shape in shapes for length in shape.lengths):
            for name in sorted(length.parameters - set(self.parameters)):
                raise InputError(
                    f"the length '{length.source}' uses '{name}', which is not a geometry parameter of the sweep. "
                    + suggestion(name, self.parameters)
                )

    @property
    def metal_levels(self) -> tuple[int, ...]:
        """The indices of the layers that carry metal."""
        return tuple(index for index, layer in enumerate(self.layers) if layer.metal)

    def rectangles(self, level: int, geometry: Floats) -> Floats:
        """The metal on top of layer `level`: (n, parameters) -> (n, rectangles, 4) of x0, y0, x1, y1 in mm."""
        values = dict(zip(self.parameters, geometry.T, strict=True))
        return np.concatenate([shape.rectangles(values, len(geometry)) for shape in self.layers[level].metal], axis=1)

    def to_table(self) -> dict[str, Any]:
        """The cell as the `[cell]` table of a spec has it, which is also how a database stores it."""
        layers = [{**vars(layer), "metal": [_shape_table(shape) for shape in layer.metal]} for layer in self.layers]
        return {"period_mm": list(self.period_mm), "grounded": self.grounded, "layers": layers}

    @classmethod
    def from_table(cls, table: Mapping[str, Any], parameters: Sequence[str]) -> "Cell":
        layers = []
        for index, layer in enumerate(table["layers"]):
            with located(f"cell.layers[{index}]"):
                layers.append(Layer(**{**layer, "metal": tuple(_shape(shape) for shape in layer.get("metal", ()))}))
        period_x, period_y = _pair(table["period_mm"])
        return cls((float(period_x), float(period_y)), tuple(layers), tuple(parameters), table.get("grounded", True))


def _pair(value: Any) -> tuple[Any, Any]:
    return (value[0], value[1]) if isinstance(value, list | tuple) else (value, value)


def _shape(table: Mapping[str, Any]) -> Shape:
    size_x, size_y = _pair(table["size_mm"])
    x, y = table.get("centre_mm", (0.0, 0.0))
    width = None if table.get("width_mm") is None else Length(table["width_mm"])
    return Shape(table["shape"], (Length(size_x), Length(size_y)), (Length(x), Length(y)), width)


def _shape_table(shape: Shape) -> dict[str, Any]:
    return {
        "shape": shape.kind,
        "size_mm": [length.source for length in shape.size_mm],
        "centre_mm": [length.source for length in shape.centre_mm],
        **({} if shape.width_mm is None else {"width_mm": shape.width_mm.source}),
    }
