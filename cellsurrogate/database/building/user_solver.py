"""A user's function as a solver: checked, called, and asked why it failed."""

import inspect
import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.cells.cell import Cell
from cellsurrogate.database.building.job import Solved
from cellsurrogate.database.sweep import Parameter


@dataclass(frozen=True, eq=False)
class UserSolver:
    function: Callable[..., ArrayLike]
    parameters: tuple[Parameter, ...]
    vectorized: bool

    def checked_period(
        self, period_mm: float | tuple[float, float], cell: Cell | None, must_pickle: bool
    ) -> tuple[float, float]:
        """Raises InputError for all that is wrong with the arguments of a build."""
        names = tuple(parameter.name for parameter in self.parameters)
        period_x, period_y = np.broadcast_to(np.asarray(period_mm, dtype=float), 2).tolist()
        if not (0 < period_x < np.inf and 0 < period_y < np.inf):
            raise InputError(f"period_mm is {period_mm}. Give one or two lengths above 0.")
        if cell and (cell.parameters, cell.period_mm) != (names, (period_x, period_y)):
            raise InputError("the cell has other parameters than the sweep, or another period. Make them the same.")
        for each in (each for each in self.parameters if each.labels):
            if not each.discrete or each.values.tolist() != list(range(len(each.labels))):
                raise InputError(
                    f"the parameter {each.name} has labels. Make it discrete, with the values 0, 1, 2, ..."
                )
        _check_solver(self.function, names, must_pickle)
        return period_x, period_y

    def __call__(self, table: Floats) -> Solved:
        """At rows of the frequency, θ, φ and each parameter."""
        pairs = zip(self.parameters, table.T[3:], strict=True)
        columns = [*table.T[:3], *(np.array(p.labels)[row.astype(int)] if p.labels else row for p, row in pairs)]
        values = np.full((len(table), 2, 2), np.nan, complex)
        failures: dict[int, str] = {}

        def attempt(low: int, high: int) -> None:
            try:
                if self.vectorized:
                    values[low:high] = self._call([column[low:high].copy() for column in columns], (high - low, 2, 2))
                else:
                    values[low] = self._call([column[low].item() for column in columns], (2, 2))
            except (Exception, SystemExit) as error:
                if high - low == 1:
                    failures[low] = _reason(error)
                else:
                    attempt(low, (low + high) // 2)
                    attempt((low + high) // 2, high)

        step = len(table) if self.vectorized else 1
        for low in range(0, len(table), step):
            attempt(low, low + step)
        return Solved(values, failures)

    def _call(self, arguments: list[Any], shape: tuple[int, ...]) -> Complexes:
        names = [parameter.name for parameter in self.parameters]
        returned = self.function(*arguments[:3], **dict(zip(names, arguments[3:], strict=True)))
        values = np.asarray(returned, dtype=complex)
        if values.shape != shape:
            got = "None" if returned is None else f"the shape {values.shape}"
            raise _BadResultError(f"it returned {got}, not the shape {shape}")
        if np.isinf(values).any():
            raise _BadResultError("it returned an infinite value")
        return values


def _check_solver(solver: Callable[..., ArrayLike], names: tuple[str, ...], must_pickle: bool) -> None:
    try:
        inspect.signature(solver).bind(0, 0, 0, **dict.fromkeys(names, 0))
    except TypeError as error:
        arguments = ", ".join(("frequency_ghz", "theta_deg", "phi_deg", *names))
        raise InputError(f"the solver cannot be called ({error}). Give it the arguments {arguments}.") from None
    except ValueError:  # A compiled function may have no signature.
        pass
    try:
        if must_pickle:
            pickle.dumps(solver)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"the solver cannot go to other processes ({error}). Define it at a module's top.") from None


class _BadResultError(Exception):
    """The solver returned, but not a reflection matrix."""


def _reason(error: BaseException) -> str:
    if isinstance(error, _BadResultError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
