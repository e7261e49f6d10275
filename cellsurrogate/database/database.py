"""The Database value: a cell's reflection matrix on a grid, and what is known about it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.symmetry import Symmetry
from cellsurrogate.database.sweep import Parameter, Sweep

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes


class Values(Protocol):
    """An array in memory, or one on disk that is read as it is sliced."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, key: Any, /) -> Any: ...


@dataclass(frozen=True)
class Provenance:
    """Where the numbers came from.

    `source` is "solver" (ours), "import" or "callable" (a user's solver). For ours, `accuracy` names the level, and
    `convergence` is the largest change of any coefficient on going to the next finer one, over probe samples.
    `revision` counts the changes of our solver's numbers: a build adds only to a store of its own revision.
    `error_db` is set where samples were chosen to a tolerance: the error that their rational model expects.
    """

    source: str
    description: str = ""
    accuracy: str | None = None
    convergence: float | None = None
    build_seconds: float | None = None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    revision: int | None = None
    error_db: float | None = None


class _Shown:
    """What a grid and scattered samples both offer to a notebook."""

    def to_xarray(self: "Database | Samples") -> "xarray.Dataset":  # type: ignore[misc]
        """All values, read into memory, in the layout that xarray gives to a store."""
        from cellsurrogate.database.stores.labelled import as_dataset

        return as_dataset(self)

    def plot(  # type: ignore[misc]
        self: "Database | Samples",
        ax: "Axes | None" = None,
        *,
        along: str | None = None,
        frequency_ghz: float | None = None,
        quantity: Literal["phase", "loss"] = "phase",
    ) -> "Axes":
        """Draw ρxx and ρyy along a parameter, by default the first that varies, at the middle frequency."""
        from cellsurrogate.report.database.curves import plot_curves

        return plot_curves(self, ax, along, frequency_ghz, quantity)

    def _repr_html_(self: "Database | Samples") -> str:  # type: ignore[misc]
        from cellsurrogate.report.database.notebook import database_html

        return database_html(self)


@dataclass(frozen=True, eq=False)
class Database(_Shown):
    """`reflection` has the shape (*sweep.shape, 2, 2), with NaN for what is not known.

    `cell` is None for imported data whose shapes were not given. `regions` labels each point of the geometry grid:
    the response jumps between points of different labels, where shapes merge. None means that it never jumps.
    """

    sweep: Sweep
    reflection: Values
    period_mm: tuple[float, float]
    provenance: Provenance
    cell: Cell | None = None
    symmetry: Symmetry = field(default_factory=Symmetry)
    regions: Ints | None = None

    def __post_init__(self) -> None:
        if tuple(self.reflection.shape) != (*self.sweep.shape, 2, 2):
            raise ValueError(f"reflection must have the shape {(*self.sweep.shape, 2, 2)}, not {self.reflection.shape}")

    def at_frequency(self, frequency_ghz: float) -> Complexes:
        """Read one stored frequency, and no other: (θ, φ, *geometry, 2, 2)."""
        return np.asarray(self.reflection[self.sweep.frequency_index(frequency_ghz)], dtype=complex)


@dataclass(frozen=True, eq=False)
class Samples(_Shown):
    """Reflection matrices at scattered geometries, which can fit a rational model or an SVR, but not fill a lookup.

    `frequency_ghz`, `theta_deg` and `phi_deg` are (n,), `geometry` is (n, parameters) and `reflection` is (n, 2, 2).
    Each parameter's `values` hold its least and its greatest value.
    """

    parameters: tuple[Parameter, ...]
    frequency_ghz: Floats
    theta_deg: Floats
    phi_deg: Floats
    geometry: Floats
    reflection: Complexes
    period_mm: tuple[float, float]
    provenance: Provenance
    cell: Cell | None = None
    symmetry: Symmetry = field(default_factory=Symmetry)
