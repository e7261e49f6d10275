"""Values that were not swept themselves, but follow from those that were. A layout needs them to draw its cells."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Follower:
    """`values` has one dimension for each parameter in `along`, which holds that parameter's values there.

    If the values have names, `labels` holds them and `values` gives places in it.
    """

    name: str
    along: Mapping[str, Floats]
    values: Floats
    unit: str = "mm"
    labels: tuple[str, ...] = ()

    def at(self, parameters: Mapping[str, Floats]) -> Floats:
        """(n,) for each parameter's name -> (n,). Between given values it is linear, or the nearest name."""
        from scipy.interpolate import interpn

        points = np.column_stack([np.clip(parameters[name], axis[0], axis[-1]) for name, axis in self.along.items()])
        return interpn(tuple(self.along.values()), self.values, points, "nearest" if self.labels else "linear")

    def to_table(self) -> dict[str, Any]:
        along = [[name, axis.tolist()] for name, axis in self.along.items()]
        return {**vars(self), "along": along, "values": self.values.tolist()}

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Follower":
        along = {name: np.array(axis, float) for name, axis in table["along"]}
        return cls(table["name"], along, np.array(table["values"], float), table["unit"], tuple(table["labels"]))
