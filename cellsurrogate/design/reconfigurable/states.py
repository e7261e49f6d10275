"""The settings that a cell can be switched to, once its board is made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.database.sweep import Parameter, grid_points
from cellsurrogate.design.reflectarray import View
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.protocol import CellModel

MOST_STATES = 4096
#: The levels of a parameter that varies smoothly: those of a converter of 8 bits, or fewer if there are several.
_LEVELS = 256


def has_only_states(domain: Domain) -> bool:
    return not domain.smooth.any() and any(parameter.discrete for parameter in domain.parameters)


@dataclass(frozen=True, eq=False)
class States:
    """The state with the code c gives the parameters in `columns` the values `values[c]`, at the bias `bias_v[c]`."""

    domain: Domain
    columns: list[int]
    values: Floats
    bias_v: Floats | None = None

    @classmethod
    def of(
        cls,
        domain: Domain,
        names: Sequence[str] | None = None,
        levels: int | None = None,
        tuning: Sequence[tuple[float, float]] | None = None,
    ) -> "States":
        """Every combination of the named parameters, with the last varying fastest. `tuning` has (volts, value)."""
        columns = _columns(domain, names)
        chosen = [domain.parameters[column] for column in columns]
        smooth = int(domain.smooth[columns].sum())
        if levels and not smooth:
            raise InputError("levels has no effect: the switched parameters have states of their own. Remove it.")
        levels = levels or int(_LEVELS ** (1 / max(smooth, 1)) + 1e-9)
        if tuning:
            if len(chosen) > 1 or not smooth:
                raise InputError("tuning_curve is for one switched parameter that varies smoothly. Remove it.")
            bias, values = _along_curve(chosen[0], np.array(sorted(tuning)), levels)
            return cls(domain, columns, values[:, None], bias)
        pairs = zip(chosen, domain.smooth[columns], strict=True)
        axes = [np.linspace(*each.bounds, levels) if varies else each.values for each, varies in pairs]
        if not 2 <= (count := math.prod(map(len, axes))) <= MOST_STATES:
            raise InputError(f"a cell would have {count:,} states. Switch parameters that give 2 to {MOST_STATES:,}.")
        return cls(domain, columns, grid_points(axes))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def parameters(self) -> list[Parameter]:
        return [self.domain.parameters[column] for column in self.columns]

    def geometry(self, board: Floats, codes: Ints) -> Floats:
        """(cells, parameters), (..., cells) -> (..., cells, parameters): the board, switched."""
        geometry = np.broadcast_to(board, np.broadcast_shapes((*codes.shape, 1), board.shape)).copy()
        geometry[..., self.columns] = self.values[codes]
        return geometry

    def codes(self, geometry: Floats) -> Ints:
        """The nearest state to each cell's."""
        return np.abs(geometry[:, None, self.columns] - self.values).sum(axis=2).argmin(axis=1)

    def usable(self, board: Floats) -> Bools:
        """(states, cells)"""
        kinds, kind = np.unique(self.geometry(board, np.zeros(len(board), dtype=int)), axis=0, return_inverse=True)
        every = self.geometry(kinds, np.arange(len(self))[:, None])
        return self.domain.usable(every.reshape(-1, board.shape[1])).reshape(len(self), -1)[:, kind.ravel()]

    def reflections(self, model: CellModel, incidence: tuple[float, Floats, Floats], board: Floats) -> Complexes:
        """(states, cells, 2, 2), with NaN where a state may not be used. Cells that are alike are asked once."""
        frequency, theta, phi = incidence
        rows = np.column_stack([theta, phi, self.geometry(board, np.zeros(len(board), dtype=int))])
        kinds, kind = np.unique(rows, axis=0, return_inverse=True)
        states, own = np.nonzero(self.usable(kinds[:, 2:]))
        table = np.full((len(self), len(kinds), 2, 2), np.nan, dtype=complex)
        table[states, own] = model.reflection(
            frequency, kinds[own, 0], kinds[own, 1], self.geometry(kinds[own, 2:], states)
        )
        return table[:, kind.ravel()]

    def tables(self, model: CellModel, views: Sequence[View], board: Floats) -> tuple[list[Complexes], Bools]:
        """Each view's `reflections`, with 0 where any has no value, and where all have one: (states, cells)."""
        tables = [self.reflections(model, view.incidence, board) for view in views]
        allowed = np.all([np.isfinite(table).all(axis=(2, 3)) for table in tables], axis=0)
        if not allowed.any(axis=0).all():
            raise InputError("some cells have no state that may be used. Relax the bounds, or fill the data's holes.")
        for table in tables:
            table[~allowed] = 0
        return tables, allowed


def _columns(domain: Domain, names: Sequence[str] | None) -> list[int]:
    known = [parameter.name for parameter in domain.parameters]
    if names is None:
        varied = [p for p in domain.parameters if len(p.values) > 1]
        names = [p.name for p in varied if p.unit not in ("mm", "deg", "°") or has_only_states(domain)]
        if len(varied) == 1 and (names or varied[0].discrete or domain.cell is None):
            names = [varied[0].name]
        if not names or (domain.cell is None and len(names) > 1 and not has_only_states(domain)):
            raise InputError(
                f"it is not known which parameters can be switched. Name them in switched, from: {', '.join(known)}."
            )
    for name in (name for name in names if name not in known):
        raise InputError(f"switched: the database has no parameter '{name}'. {suggestion(name, known)}")
    return [known.index(name) for name in dict.fromkeys(names)]


def _along_curve(parameter: Parameter, curve: Floats, levels: int) -> tuple[Floats, Floats]:
    """Even steps of voltage, and the parameter's value at each."""
    from scipy.interpolate import PchipInterpolator

    (volts, values), (low, high) = curve.T, parameter.bounds
    if (np.diff(volts) == 0).any():
        raise InputError("tuning_curve has a voltage twice. Give each once, as [volts, value].")
    if values.min() < low or values.max() > high:
        raise InputError(
            f"tuning_curve takes {parameter.name} from {values.min():g} to {values.max():g} {parameter.unit}, but the "
            f"database holds {low:g} to {high:g}. Give each point as [volts, value], within that, or widen the sweep."
        )
    bias = np.linspace(volts[0], volts[-1], levels)
    return bias, PchipInterpolator(volts, values)(bias).clip(low, high)
