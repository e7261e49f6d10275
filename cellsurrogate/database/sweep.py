"""The grid of a database: frequency × θ × φ × geometry parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.database.followers import Follower

MAX_PARAMETERS = 8
#: Names that a stored database or a layout file uses for something else.
RESERVED_NAMES = (
    "frequency",
    "theta",
    "phi",
    "reflected",
    "incident",
    "reflection",
    "region",
    "sample",
    "x_mm",
    "y_mm",
)


@dataclass(frozen=True, eq=False)
class Parameter:
    """One geometry axis. It need not be a length.

    A `discrete` parameter takes its listed values and none between. If its states have names, `labels` holds them
    and `values` is 0, 1, 2, ... `followers` are the values that follow from this parameter, alone or with later ones.
    """

    name: str
    values: Floats
    unit: str = "mm"
    discrete: bool = False
    labels: tuple[str, ...] = ()
    followers: tuple[Follower, ...] = ()

    def __post_init__(self) -> None:
        if not self.name.isidentifier() or self.name in RESERVED_NAMES:
            raise InputError(
                f"'{self.name}' cannot name a parameter. Use letters, digits and underscores, "
                f"and none of: {', '.join(RESERVED_NAMES)}."
            )
        object.__setattr__(self, "values", _axis(self.name, self.values))

    @property
    def bounds(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    def text(self, value: float) -> str:
        """Such as "lx = 5.8 mm" or "state = on"."""
        return f"{self.name} = {self.labels[int(value)] if self.labels else f'{value:g} {self.unit}'.strip()}"

    def to_table(self) -> dict[str, Any]:
        """All but the values, as JSON can hold it."""
        table = {name: getattr(self, name) for name in ("name", "unit", "discrete", "labels")}
        return table | ({"followers": [each.to_table() for each in self.followers]} if self.followers else {})

    @classmethod
    def from_table(cls, table: Mapping[str, Any], values: Any) -> "Parameter":
        followers = tuple(map(Follower.from_table, table.get("followers", ())))
        return cls(
            table["name"], np.asarray(values), table["unit"], table["discrete"], tuple(table["labels"]), followers
        )


@dataclass(frozen=True, eq=False)
class Sweep:
    """Every axis rises strictly, and may be uneven or have a single value."""

    frequency_ghz: Floats
    theta_deg: Floats
    phi_deg: Floats
    parameters: tuple[Parameter, ...] = ()

    def __post_init__(self) -> None:
        for name in ("frequency_ghz", "theta_deg", "phi_deg"):
            object.__setattr__(self, name, _axis(name, getattr(self, name)))
        if self.frequency_ghz[0] <= 0:
            raise InputError(f"frequency_ghz has {self.frequency_ghz[0]:g}. Give frequencies above 0.")
        if self.theta_deg[0] < 0 or self.theta_deg[-1] >= 90:
            raise InputError(
                f"theta_deg runs from {self.theta_deg[0]:g} to {self.theta_deg[-1]:g}. Keep it from 0 to below 90."
            )
        if self.phi_deg[-1] - self.phi_deg[0] > 360:
            raise InputError(f"phi_deg runs from {self.phi_deg[0]:g} to {self.phi_deg[-1]:g}. Span 360 at most.")
        if len(self.parameters) > MAX_PARAMETERS:
            raise InputError(f"the sweep has {len(self.parameters)} parameters. Give at most {MAX_PARAMETERS}.")
        names = [parameter.name for parameter in self.parameters]
        if len(set(names)) < len(names):
            raise InputError(f"the parameters {', '.join(names)} repeat a name. Give each its own.")

    @property
    def geometry_axes(self) -> tuple[Floats, ...]:
        return tuple(parameter.values for parameter in self.parameters)

    @property
    def axes(self) -> tuple[Floats, ...]:
        return (self.frequency_ghz, self.theta_deg, self.phi_deg, *self.geometry_axes)

    @property
    def geometry_shape(self) -> tuple[int, ...]:
        return tuple(len(parameter.values) for parameter in self.parameters)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.frequency_ghz), len(self.theta_deg), len(self.phi_deg), *self.geometry_shape)

    @property
    def sample_count(self) -> int:
        return math.prod(self.shape)

    def sample_text(self, sample: int) -> str:
        """The coordinates of a sample, which is numbered in C order."""
        frequency, theta, phi, *places = np.unravel_index(sample, self.shape)
        angles = f"θ = {self.theta_deg[theta]:g}°, φ = {self.phi_deg[phi]:g}°"
        sizes = [each.text(each.values[place]) for each, place in zip(self.parameters, places, strict=True)]
        return ", ".join([f"{self.frequency_ghz[frequency]:g} GHz", angles, *sizes])

    def frequency_index(self, frequency_ghz: float) -> int:
        """The place of a stored frequency. Raises InputError for any other."""
        return frequency_index(self.frequency_ghz, frequency_ghz)


def with_followers(parameters: Sequence[Parameter], geometry: Floats) -> list[tuple[Parameter | Follower, Floats]]:
    """All that describes the geometries (n, parameters): each parameter, then each follower, with its values (n,)."""
    columns = {parameter.name: column for parameter, column in zip(parameters, geometry.T, strict=True)}
    followers = [follower for parameter in parameters for follower in parameter.followers]
    return [*zip(parameters, columns.values(), strict=True), *((each, each.at(columns)) for each in followers)]


def same_frequency(stored_ghz: Floats, frequency_ghz: float) -> Bools:
    """Which of the stored frequencies this one is, but for rounding."""
    return np.abs(stored_ghz - frequency_ghz) <= 1e-7 * stored_ghz


def frequency_index(stored_ghz: Floats, frequency_ghz: float) -> int:
    index = int(np.argmin(np.abs(stored_ghz - frequency_ghz)))
    if not same_frequency(stored_ghz, frequency_ghz)[index]:
        listed = ", ".join(f"{value:g}" for value in stored_ghz)
        held = listed if len(stored_ghz) <= 12 else f"{stored_ghz[0]:g} to {stored_ghz[-1]:g}"
        raise InputError(
            f"the database lacks {frequency_ghz:g} GHz: it holds {held} GHz, and the nearest is "
            f"{stored_ghz[index]:g}. Use a stored frequency, or add this one to the sweep."
        )
    return index


def grid_points(axes: Sequence[Floats]) -> Floats:
    """Every combination of the axes' values, the last varying fastest: (combinations, axes)."""
    if not axes:
        return np.empty((1, 0))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _axis(name: str, given: Floats) -> Floats:
    values = np.array(given, dtype=float, ndmin=1)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"the axis {name} is empty or not finite. Give it one or more numbers.")
    if (np.diff(values) <= 0).any():
        raise InputError(f"the axis {name} does not rise strictly. Sort its values, and give each once.")
    values.flags.writeable = False
    return values
