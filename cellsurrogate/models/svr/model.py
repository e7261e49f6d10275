"""The trained SVR, as a CellModel."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.base.threads import split_over_threads
from cellsurrogate.database.sweep import frequency_index
from cellsurrogate.models.channels import CHANNELS
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.pieces import piece_count, pieces_of
from cellsurrogate.models.protocol import query_points
from cellsurrogate.models.scope import Scope
from cellsurrogate.models.stencils import angle_stencils
from cellsurrogate.models.svr.fitting import AngleFit, Regressor, Tuning
from cellsurrogate.models.svr.kernel import GROUP, Packed, Stencils, predict

_MIRROR = np.array([1, 1, -1, -1, -1, -1, 1, 1, 1, 1])


class Node(NamedTuple):
    """A stored frequency and angle, by their indices."""

    frequency: int
    theta: int
    phi: int


class SvrScope(Scope):
    """With the stored angles and frequencies, which each have a fit."""

    def nodes(self, frequency_ghz: float, theta_deg: Floats, phi_deg: Floats, *, nearest: bool = False) -> list[Node]:
        """Those that it takes to answer at these angles."""
        index = frequency_index(self.whole.frequency_ghz, frequency_ghz)
        return [Node(index, *angle) for angle in angle_stencils(self.angles, theta_deg, phi_deg, nearest=nearest).used]

    @property
    def all_nodes(self) -> list[Node]:
        shape = len(self.whole.frequency_ghz), len(self.angles.theta_deg), len(self.angles.phi_deg)
        return [Node(*indices) for indices in np.ndindex(shape)]

    def place(self, node: Node) -> tuple[float, float, float]:
        """GHz, θ and φ."""
        axes = self.whole.frequency_ghz, self.angles.theta_deg, self.angles.phi_deg
        return float(axes[0][node.frequency]), float(axes[1][node.theta]), float(axes[2][node.phi])

    def text(self, node: Node) -> str:
        return "{:g} GHz, θ = {:.4g}°, φ = {:.4g}°".format(*self.place(node))


class SvrModel:
    """Gaussian ε-SVRs over the geometry, interpolated linearly between the stored angles or taken at the nearest.

    `more` trains the angles that `fits` lacks, when they are first asked for. Without it they raise InputError.
    """

    name = "svr"

    def __init__(
        self,
        scope: SvrScope,
        fits: Mapping[Node, AngleFit],
        tuning: Tuning,
        *,
        angles: Literal["interpolate", "nearest"] = "interpolate",
        more: Callable[[Sequence[Node]], Mapping[Node, AngleFit]] | None = None,
    ) -> None:
        if angles not in ("interpolate", "nearest"):
            raise InputError(f"unknown option '{angles}'. {suggestion(angles, ('interpolate', 'nearest'))}")
        self.scope, self.fits, self.tuning = scope, dict(fits), tuning
        self._nearest, self._more = angles == "nearest", more
        self._tables: dict[int, tuple[Packed, Ints]] = {}
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_tables": {}, "_lock": None, "_more": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def domain(self) -> Domain:
        return self.scope.known

    @property
    def test_error_db(self) -> float:
        """The relative ℓ² error of the direct coefficients at the samples that neither tuning nor training saw."""
        error, power = np.sum([(fit.test_error, fit.test_power) for fit in self._distinct()], axis=0)
        return float(10 * np.log10(max(error / power, 1e-30))) if power else np.nan

    @property
    def training_seconds(self) -> float:
        """Processor time, with the tuning, and with the solving of any random samples."""
        return self.tuning.seconds + sum(fit.seconds for fit in self._distinct())

    @property
    def size_bytes(self) -> int:
        return sum(r.centres.nbytes + r.coefficients.nbytes for fit in self._distinct() for r in fit.regressors)

    def _distinct(self) -> Iterable[AngleFit]:
        return dict.fromkeys(self.fits.values())

    def with_angles(self, angles: Literal["interpolate", "nearest"]) -> "SvrModel":
        return SvrModel(self.scope, self.fits, self.tuning, angles=angles, more=self._more)

    def check_trained(self, frequency_ghz: float, theta_deg: Floats, phi_deg: Floats) -> None:
        """Raise InputError unless the model answers at these angles without more training."""
        for node in self.scope.nodes(frequency_ghz, theta_deg, phi_deg, nearest=self._nearest):
            if node not in self.fits:
                raise self._untrained(node)

    def _untrained(self, node: Node) -> InputError:
        return InputError(
            f"the SVR was not trained at {self.scope.text(node)}, which is needed. Train it for this design, or for "
            "the whole database."
        )

    def reflection(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> Complexes:
        """(n,), (n,), (n, parameters) -> (n, 2, 2)."""
        return self._predict(frequency_ghz, theta_deg, phi_deg, geometry, 1)[:, 0]

    def reflection_and_slopes(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike
    ) -> tuple[Complexes, Complexes]:
        """The reflection, and its exact derivative by each parameter: (n, 2, 2), (n, parameters, 2, 2)."""
        both = self._predict(frequency_ghz, theta_deg, phi_deg, geometry, 1 + len(self.domain.parameters))
        return both[:, 0], both[:, 1:]

    def _predict(
        self, frequency_ghz: float, theta_deg: ArrayLike, phi_deg: ArrayLike, geometry: ArrayLike, outputs: int
    ) -> Complexes:
        whole = self.scope.whole
        theta, phi, sizes = query_points(whole, theta_deg, phi_deg, geometry)
        frequency = frequency_index(whole.frequency_ghz, frequency_ghz)
        whole.check(sizes)
        whole.check_no_jump(sizes)
        around = angle_stencils(self.scope.angles, theta, phi, nearest=self._nearest)
        out = np.full((len(theta), outputs, 8), np.nan)
        if (points := np.flatnonzero(self.domain.usable(sizes, leeway=True))).size:
            packed, index = self._table(frequency, around.used)
            regressors = index[around.theta, around.phi, around.mirrored.astype(int), pieces_of(whole, sizes)[:, None]]
            # Points that share regressors and support vectors follow each other, and find them in the cache.
            points = points[np.lexsort((sizes[points, 0], regressors[points, 0]))]
            stencils, sizes = Stencils(regressors, around.weights, around.signs), sizes.copy()
            split_over_threads(lambda a, b: predict(packed, stencils, sizes, points[a:b], out), len(points), grain=256)
        return out.view(complex).reshape(len(theta), outputs, 2, 2)

    def _table(self, frequency: int, angles: Sequence[tuple[int, int]]) -> tuple[Packed, Ints]:
        with self._lock:
            if missing := [node for angle in angles if (node := Node(frequency, *angle)) not in self.fits]:
                if self._more is None:
                    raise self._untrained(missing[0])
                self.fits.update(self._more(missing))
                self._tables.pop(frequency, None)
            if frequency not in self._tables:
                self._tables[frequency] = self._pack(frequency)
            return self._tables[frequency]

    def _pack(self, frequency: int) -> tuple[Packed, Ints]:
        """The regressors of one frequency, and the index of each by [θ, φ, mirrored, piece]."""
        angles, entries = self.scope.angles, list[tuple[Regressor, bool]]()
        index = np.zeros((len(angles.theta_deg), len(angles.phi_deg), 2, piece_count(self.scope.whole)), np.int64)
        _, stored, signs = angles.closed_phi
        for node, fit in self.fits.items():
            for mirrored in range(1 + (node.phi in stored[signs < 0])) if node.frequency == frequency else ():
                for regressor in fit.regressors:
                    index[node.theta, node.phi, mirrored, regressor.piece] = len(entries)
                    entries.append((regressor, bool(mirrored)))
        starts = np.cumsum([0, *(-(-len(regressor.centres) // GROUP) * GROUP for regressor, _ in entries)])
        # The padding lies beyond every point's reach.
        centres, coefficients = np.full((len(self.domain.parameters), starts[-1]), 1e100), np.zeros((starts[-1], 10))
        intercepts = np.empty((len(entries), CHANNELS))
        for row, (regressor, flipped) in enumerate(entries):
            scaled, sign = regressor.centres * regressor.scales, _MIRROR if flipped else 1
            order, own = np.argsort(scaled[:, 0], kind="stable"), slice(starts[row], starts[row] + len(scaled))
            centres[:, own], coefficients[own] = scaled[order].T, regressor.coefficients[order] * sign
            intercepts[row] = regressor.intercepts * sign
        scales = np.array([regressor.scales for regressor, _ in entries])
        return Packed(starts.astype(np.int64), scales, centres, coefficients.ravel(), intercepts.ravel()), index
