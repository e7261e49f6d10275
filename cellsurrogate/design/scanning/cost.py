"""The two-level cost of a scanning reflectarray, over the unit cube.

It is equations 13 to 17 of Niccolai et al., Mathematics 10, 33, 2022: Σ μ · (mask error + λ · pointing error²). The
masks are relative to the peak, and would let gain be given away for lower side lobes. So where a target has a least
gain, a third term is added: κ · (dB short of it)².
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellsurrogate.antenna.frames import unit_vectors
from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.design.optimization.freedom import Freedom
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.design.scanning.errors import MaskErrors
from cellsurrogate.design.scanning.grid import ScanGrid
from cellsurrogate.design.scanning.sources import ModelSources, Sources, TabulatedSources, pattern_beams
from cellsurrogate.models.protocol import CellModel

_MOST_TABLE_BYTES = 2**28
#: Candidates are evaluated together while their sources stay within this.
_BATCH_BYTES = 2**21
_SQUARE_DEGREES = np.degrees(1.0) ** 2


@dataclass(frozen=True)
class Mask:
    """No limit within `main_lobe_uv` of the beam's direction, and beyond it `sidelobe_db` relative to the peak.

    The peak itself should have `min_gain_dbi`.
    """

    main_lobe_uv: float
    sidelobe_db: float
    min_gain_dbi: float = -np.inf

    def level_db(self, distance_uv: Floats) -> Floats:
        return np.where(distance_uv < self.main_lobe_uv, np.inf, self.sidelobe_db)


@dataclass(frozen=True)
class ScanGoal:
    """The weights are λ and κ. Feeds move by up to `deviation_deg` each way. `sampling` is directions per λ/size."""

    masks: tuple[Mask, ...]
    pointing_weight: float
    gain_weight: float
    deviation_deg: float
    sampling: float


@dataclass(frozen=True, eq=False)
class Decoding:
    """From [0, 1] to the parameters of each group of cells, and then to the deviation of each beam."""

    groups: Ints
    #: (groups, parameters)
    lower: Floats
    upper: Floats
    beams: int
    deviation_deg: float

    @classmethod
    def around(cls, geometry: Floats, freedom: Freedom, beams: int, deviation_deg: float) -> "Decoding":
        """Where a cell's response jumps, each group stays on the side on which it lies in `geometry`."""
        first = np.unique(freedom.groups, return_index=True)[1]
        return cls(freedom.groups, *freedom.domain.boxes(geometry[first]), beams, deviation_deg)

    @cached_property
    def first_cells(self) -> Ints:
        """(groups,): a cell of each."""
        return np.unique(self.groups, return_index=True)[1]

    def geometry(self, members: Floats) -> Floats:
        """(..., variables) -> (..., cells, parameters)"""
        shares = members[..., : self.lower.size].reshape(*members.shape[:-1], *self.lower.shape)
        return (self.lower + shares * (self.upper - self.lower)).take(self.groups, axis=-2)

    def deviations_deg(self, members: Floats) -> Floats:
        return (2 * members[..., self.lower.size :] - 1) * self.deviation_deg

    def member(self, geometry: Floats, deviations_deg: Floats | float = 0.0) -> Floats:
        """The point of the cube that is nearest to a layout."""
        sizes = (geometry[self.first_cells] - self.lower) / np.maximum(self.upper - self.lower, 1e-300)
        turns = np.full(self.beams, 0.5) + deviations_deg / max(2 * self.deviation_deg, 1e-300)
        return np.concatenate([sizes.ravel(), turns]).clip(0, 1)


@dataclass(frozen=True, eq=False)
class ScanCost:
    """An objective of `search`. Each beam's errors are their means over its frequencies and polarisations."""

    antenna: Reflectarray
    decoding: Decoding
    sources: Sources
    errors: MaskErrors
    goal: ScanGoal

    @property
    def variables(self) -> int:
        return self.decoding.lower.size + self.decoding.beams

    def __call__(self, members: Floats) -> Floats:
        return self._terms(self._found(members)) @ self._term_weights @ self._pattern_weights

    def terms(self, members: Floats) -> Floats:
        """(members, beams, 3): the mask error in dB·deg², the pointing error squared, and the shortfall squared."""
        return self._beam_means @ self._terms(self._found(members))

    def peaks_uv(self, members: Floats) -> Floats:
        """(members, beams, 2)"""
        return self._beam_means @ self._found(members)[..., 2:]

    def worst_excess_db(self, member: Floats) -> float:
        """How far the worst direction of the worst pattern lies above its mask."""
        layout = self.decoding.geometry(member[None]), self.decoding.deviations_deg(member[None])
        return self.errors.worst_excess_db(self.sources(*layout)[0])

    def with_gradient(self, member: Floats) -> tuple[float, Floats]:
        decoding = self.decoding
        sources = self.sources.with_slopes(decoding.geometry(member), decoding.deviations_deg(member))
        found, fields = self.errors.with_fields(sources[0])
        pulled = self.errors.backward(found, fields, self._slopes(found) * self._pattern_weights[:, None])
        slopes = np.einsum("kpst,pst->kps", sources[1:].view(float), pulled.conj().view(float))
        groups = decoding.groups[self.errors.grid.cells]
        by_size = np.array([np.bincount(groups, each, len(decoding.lower)) for each in slopes[1:].sum(axis=1)]).T
        by_turn = 2 * decoding.deviation_deg * np.bincount(self._beams, slopes[0].sum(axis=1))
        gradient = np.concatenate([(by_size * (decoding.upper - decoding.lower)).ravel(), by_turn])
        return float(self._terms(found) @ self._term_weights @ self._pattern_weights), gradient

    def _found(self, members: Floats) -> Floats:
        size = 64 * len(self._beams) * len(self.errors.grid.cells)
        parts = np.array_split(members, min(len(members), -(-len(members) * size // _BATCH_BYTES)))
        decoded = ((self.decoding.geometry(part), self.decoding.deviations_deg(part)) for part in parts)
        return np.concatenate([self.errors(self.sources(*layouts)) for layouts in decoded])

    def _terms(self, found: Floats) -> Floats:
        _, angle, shortfall_db = self._misses(found)
        return np.stack([found[..., 0], _SQUARE_DEGREES * angle**2, shortfall_db**2], axis=-1)

    def _slopes(self, found: Floats) -> Floats:
        """(patterns, 4): of each pattern's cost, by its mask error and by its peak's gain, u and v."""
        peak, angle, shortfall_db = self._misses(found)
        by_gain = -2 * self.goal.gain_weight * shortfall_db * 10 / np.log(10) / found[:, 1]
        by_cosine = self._targets[:, :2] - self._targets[:, 2:] * peak[:, :2] / peak[:, 2:]
        by_direction = -2 * self.goal.pointing_weight * _SQUARE_DEGREES / np.sinc(angle / np.pi)[:, None] * by_cosine
        return np.column_stack([np.ones(len(found)), by_gain, by_direction])

    def _misses(self, found: Floats) -> tuple[Floats, Floats, Floats]:
        """Each peak as a unit vector, its angle from the target in radians, and the dB that it is short of its gain."""
        height = np.sqrt(np.maximum(1 - found[..., 2:3] ** 2 - found[..., 3:] ** 2, 1e-12))
        peak = np.concatenate([found[..., 2:], height], axis=-1)
        angle = 2 * np.arcsin(np.sqrt(((peak - self._targets) ** 2).sum(axis=-1)) / 2)
        return peak, angle, np.maximum(self._least_gains_dbi - 10 * np.log10(found[..., 1]), 0)

    @cached_property
    def _term_weights(self) -> Floats:
        return np.array([1, self.goal.pointing_weight, self.goal.gain_weight])

    @cached_property
    def _least_gains_dbi(self) -> Floats:
        return np.array([mask.min_gain_dbi for mask in self.goal.masks])[self._beams]

    @cached_property
    def _beams(self) -> Ints:
        return pattern_beams(self.antenna)

    @cached_property
    def _pattern_weights(self) -> Floats:
        return np.array([beam.weight for beam in self.antenna.beams]) @ self._beam_means

    @cached_property
    def _beam_means(self) -> Floats:
        """(beams, patterns)"""
        return (self._beams == np.arange(self.decoding.beams)[:, None]) * self.decoding.beams / len(self._beams)

    @cached_property
    def _targets(self) -> Floats:
        return unit_vectors(*np.array([beam.target.centre_uv for beam in self.antenna.beams])[self._beams].T).T


def scan_grid(antenna: Reflectarray, sampling: float, half: bool) -> ScanGrid:
    patterns = [(view.radiator, polarization) for view in antenna.ideal.views for polarization in antenna.polarizations]
    return ScanGrid.of(patterns, sampling, half)


def scan_cost(
    antenna: Reflectarray,
    model: CellModel,
    freedom: Freedom,
    geometry: Floats,
    goal: ScanGoal,
    corrections: Sequence[Complexes] | None = None,
    *,
    tabulate: bool = True,
) -> ScanCost:
    """`geometry` is any usable layout. `corrections` are added to the model's reflections, one for each view."""
    decoding = Decoding.around(geometry, freedom, len(antenna.beams), goal.deviation_deg)
    exact = ModelSources(antenna, model, scan_grid(antenna, goal.sampling, half=False), corrections)
    if _even_in_v(exact, decoding):
        exact = replace(exact, grid=scan_grid(antenna, goal.sampling, half=True))
    grid, masks = exact.grid, []
    for beam in pattern_beams(antenna):
        u, v = antenna.beams[beam].target.centre_uv
        masks.append(goal.masks[beam].level_db(np.hypot(grid.u[:, None] - u, grid.v - v)))
    sources: Sources = exact
    if tabulate and (sizes := _table_sizes(model, decoding)) is not None:
        numbers = len(masks) * len(grid.cells) * len(sizes) * TabulatedSources.powers(goal.deviation_deg)
        sources = TabulatedSources(exact, sizes, goal.deviation_deg) if 64 * numbers <= _MOST_TABLE_BYTES else exact
    return ScanCost(antenna, decoding, sources, MaskErrors(grid, np.array(masks)), goal)


def _even_in_v(exact: ModelSources, decoding: Decoding) -> bool:
    """Whether every pattern is symmetric about v = 0. One random layout tries the feeds, the cell and the groups."""
    grid = exact.antenna.aperture.grid
    if (
        any(abs(beam.target.centre_uv[1]) > 1e-12 for beam in exact.antenna.beams)
        or (grid.y_mm + grid.y_mm[::-1]).any()
    ):
        return False
    member = np.random.default_rng(0).uniform(0.05, 0.95, (1, decoding.lower.size + decoding.beams))
    sources = exact(decoding.geometry(member), decoding.deviations_deg(member))[0]
    lattice = sources.reshape(len(sources), *grid.cells.shape, -1)
    mirrored = lattice[:, :, ::-1] * exact.grid.parity[:, None, None]
    return bool(np.abs(lattice - mirrored).max() < 1e-6 * np.abs(lattice).max())


def _table_sizes(model: CellModel, decoding: Decoding) -> Floats | None:
    """As fine as the database. None unless there is one parameter, with the same range for every cell."""
    low, high = decoding.lower.max(), decoding.upper.min()
    if decoding.lower.shape[1] > 1 or not decoding.lower.min() == low < high == decoding.upper.max():
        return None
    return np.linspace(low, high, int(np.clip(round((high - low) / np.diff(model.domain.axes[0]).min()), 32, 256)) + 1)
