"""How far from its samples a model may be used. It takes no grid, so it serves any number of parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.pieces import pieces_of, spacing_of

#: A sample reaches this many times as far as its own neighbours lie, but no less and no more than these mean steps.
_NEIGHBOURS, _LEAST_STEPS, _MOST_STEPS = 2.0, 0.75, 2.5
#: The most by which a quadratic through the samples may magnify the variance of their errors.
_MOST_LEVERAGE = 300.0
_LEEWAY = 1.3
#: Samples that reach less of their ranges than this lie along lines or in clusters.
THIN_SHARE = 0.1


class _Cloud:
    """The samples of one piece. `step` is the least that a mean step is taken to be, as a share of a range."""

    def __init__(self, samples: Floats, spans: Floats, step: float) -> None:
        from scipy.spatial import KDTree

        self._middle, extents = samples.mean(axis=0), np.ptp(samples, axis=0)
        self._varying = extents > 0
        self._steps = np.where(self._varying, np.maximum(spacing_of(samples), step * spans), spans / 250 + 1e-12)
        self._extents = extents[self._varying]
        self._tree = KDTree(samples / self._steps)
        self._neighbours = list(range(1, min(2 * len(self._extents) + 3, len(samples)) + 1))
        furthest = self._tree.query(self._tree.data, self._neighbours[-1:])[0][:, 0]
        self._radii = np.clip(_NEIGHBOURS * furthest, _LEAST_STEPS, _MOST_STEPS)
        curved = np.array([len(np.unique(column)) > 2 for column in samples.T[self._varying]], dtype=bool)
        first, second = np.triu_indices(len(curved))
        self._pairs = np.array([first, second])[:, (first != second) | curved[first]]
        terms = self._terms(samples)
        self._whitening = np.linalg.inv(np.linalg.cholesky(terms.T @ terms + 1e-8 * np.eye(terms.shape[1]))).T

    def _terms(self, geometry: Floats) -> Floats:
        x = (geometry - self._middle)[:, self._varying] / self._extents
        return np.column_stack([np.ones(len(x)), x, x[:, self._pairs[0]] * x[:, self._pairs[1]]])

    def reaches(self, geometry: Floats, stretch: float) -> Bools:
        """Distance alone would pass the mixtures of parameters that were varied one at a time."""
        pinned = ((self._terms(geometry) @ self._whitening) ** 2).sum(axis=1) < _MOST_LEVERAGE * stretch**4
        near = np.zeros(len(geometry), dtype=bool)
        for neighbours in (self._neighbours[:1], self._neighbours):
            rows = np.flatnonzero(pinned & ~near)
            distances, nearest = self._tree.query(geometry[rows] / self._steps, neighbours)
            near[rows] = (distances <= stretch * self._radii[nearest]).any(axis=1)
        return near


@dataclass(frozen=True, eq=False)
class Reach:
    """A Limit to what lies near `samples`, (n, parameters), on their own side of any jump in `whole`.

    Samples that also differ in angle or frequency lie further apart than their sizes show: `step` is then their mean
    step, as a share of a range.
    """

    whole: Domain
    samples: Floats
    step: float = 0.0

    @property
    def bounds(self) -> Floats:
        return self.whole.bounds

    @cached_property
    def _clouds(self) -> dict[int, _Cloud]:
        pieces, spans = pieces_of(self.whole, self.samples), np.ptp(self.whole.bounds, axis=1)
        return {piece: _Cloud(self.samples[pieces == piece], spans, self.step) for piece in np.unique(pieces).tolist()}

    def allows(self, geometry: Floats, leeway: bool = False) -> Bools:
        pieces, allowed = pieces_of(self.whole, geometry), np.zeros(len(geometry), dtype=bool)
        for piece, cloud in self._clouds.items():
            allowed[pieces == piece] = cloud.reaches(geometry[pieces == piece], _LEEWAY if leeway else 1.0)
        return allowed


def covered(whole: Domain, geometries: Sequence[Floats], step: float = 0.0) -> Domain:
    """The domain less what lies far from any one of the sets of samples, where a regression could only guess."""
    known, probes = whole, whole.probes()
    for geometry in {each.tobytes(): each for each in geometries}.values():
        reach = Reach(whole, np.unique(geometry[whole.usable(geometry)], axis=0), step)
        share = reach.allows(probes).mean()
        # A grid of labels would lose the lines that thin samples lie on.
        if share < THIN_SHARE:
            known = replace(known, limits=(*known.limits, reach))
        elif share < 1:
            known = known.within(reach)
    return known


def share_used(whole: Domain, known: Domain) -> float:
    """How much of a domain its samples reach."""
    return float(known.usable(whole.probes(corners=False)).mean())


def check_not_thin(whole: Domain, known: Domain) -> None:
    """Raise InputError if a layout would have to guess at nearly every size."""
    if (share := share_used(whole, known)) < THIN_SHARE:
        raise InputError(
            f"the samples reach only {share:.0%} of their ranges: they lie along lines or in clusters, as when one "
            "parameter is varied at a time, and say nothing of the sizes between. Import them again with --axis row to "
            "design with just these sizes, or add the rows that `cellsurrogate plan` proposes."
        )
