"""What a cell of many sizes can give beyond its two phases: those of a whole band, and small jumps to its neighbours.

No grid is laid over the sizes: a cell descends from its own, from the best of a scattered catalogue and from its
neighbours'.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.design.layout.matching import MANY, Layout, PhaseRequest, matched
from cellsurrogate.design.layout.phase_table import best_of_catalogue
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.protocol import CellModel

#: Against the squared miss of a phasor at the design frequency: that at each other one, and a jump's penalty.
_BAND_WEIGHT, _JUMP_WEIGHT = 0.25, 0.004
#: A jump's penalty grows as its square up to about this share of a range, and then in proportion.
_JUMP = 0.1
_ROUNDS, _STEPS = 4, 6


def has_spare_freedom(domain: Domain) -> bool:
    return bool(domain.smooth.sum() >= MANY)


def with_spare_freedom(
    model: CellModel,
    request: PhaseRequest,
    layout: Layout,
    domain: Domain,
    band: Mapping[float, Floats],
    neighbours: Ints,
) -> Layout:
    """`band` has, for each other frequency, what is added to the wanted phases there, (cells,), up to a constant.

    `neighbours` is (2, pairs). The phases at the design frequency are kept.
    """
    added = np.array([np.zeros(len(layout.geometry)), *band.values()])
    wanted = np.exp(1j * (request.phase_rad + layout.reference_rad + added[..., None]))
    weights = np.array([1.0] + [_BAND_WEIGHT] * len(band))[:, None] * request.counted
    fit = _Fit(
        model, request, domain, [request.frequency_ghz, *band], weights, np.hstack([neighbours, neighbours[::-1]])
    )
    geometry, random = layout.geometry.copy(), np.random.default_rng(0)
    everyone = np.arange(len(geometry))
    for round_number in range(_ROUNDS):
        # Only differences over the aperture matter, so each other frequency takes the constant that it is nearest to.
        turn = np.einsum("c,fcp->fp", request.amplitude, fit.direct(everyone, geometry)[0] * wanted.conj())
        wanted[1:] *= np.exp(1j * np.angle(turn[1:, None]))
        if round_number == 1:
            other = best_of_catalogue(
                model, request.theta_deg, request.phi_deg, domain, fit.frequencies, wanted * weights[:, None]
            )
        else:
            other, order = geometry.copy(), random.permutation(fit.pairs.shape[1])
            other[fit.pairs[0, order]] = geometry[fit.pairs[1, order]]
        # Neighbours that moved at once could swap places for ever, so the cells take turns.
        for cells in np.array_split(random.permutation(everyone), 2):
            own, rival = (fit.descended(cells, start[cells], wanted[:, cells], geometry) for start in (geometry, other))
            geometry[cells] = np.where((rival[1] < own[1])[:, None], rival[0], own[0])
    return Layout(geometry, layout.reference_rad, matched(model, request, domain, wanted[0], geometry))


@dataclass(frozen=True, eq=False)
class _Fit:
    """`weights` is [frequency, polarisation], and `pairs` has each cell with each of its neighbours."""

    model: CellModel
    request: PhaseRequest
    domain: Domain
    frequencies: list[float]
    weights: Floats
    pairs: Ints

    @property
    def ranges(self) -> Floats:
        return np.maximum(np.ptp(self.domain.bounds, axis=1), 1e-300)

    def direct(self, cells: Ints, geometry: Floats) -> tuple[Complexes, Complexes]:
        """ρxx and ρyy as [frequency, cell, 2], and their slopes by shares of the ranges, with the parameter third."""
        angles = self.request.theta_deg[cells], self.request.phi_deg[cells]
        both = [self.model.reflection_and_slopes(frequency, *angles, geometry) for frequency in self.frequencies]
        values, slopes = (np.diagonal(np.array(part), axis1=-2, axis2=-1) for part in zip(*both, strict=True))
        return values, slopes * self.ranges[:, None]

    def descended(self, cells: Ints, start: Floats, wanted: Complexes, layout: Floats) -> tuple[Floats, Floats]:
        """The sizes and the cost after damped Gauss-Newton steps of each of the cells, among neighbours that stay."""
        place = np.full(len(layout), -1)
        place[cells] = np.arange(len(cells))
        own, other = self.pairs[:, place[self.pairs[0]] >= 0]
        own, identity = place[own], np.eye(start.shape[1])

        def linearised(geometry: Floats) -> tuple[Floats, Floats, Floats]:
            """The cost, half its gradient and half its curvature."""
            values, slopes = self.direct(cells, geometry)
            misses, weighted = values - wanted, slopes.conj() * self.weights[:, None, None]
            cost = np.einsum("fcp,fp->c", np.abs(misses) ** 2, self.weights)
            gradient = np.einsum("fckp,fcp->ck", weighted, misses).real
            curvature = np.einsum("fckp,fclp->ckl", weighted, slopes).real
            jumps = (geometry[own] - layout[other]) / (_JUMP * self.ranges)
            sizes = np.sqrt(1 + (jumps**2).sum(axis=1))
            np.add.at(cost, own, _JUMP_WEIGHT * sizes)
            np.add.at(gradient, own, _JUMP_WEIGHT / (2 * _JUMP) * jumps / sizes[:, None])
            stiffness = np.bincount(own, _JUMP_WEIGHT / (2 * _JUMP**2) / sizes, len(cells))
            return np.nan_to_num(cost, nan=np.inf), gradient, curvature + stiffness[:, None, None] * identity

        geometry, (lower, upper), damping = start.copy(), self.domain.boxes(start), np.full(len(cells), 0.3)
        cost, gradient, curvature = linearised(geometry)
        for _ in range(_STEPS):
            free = ((geometry > lower) | (gradient < 0)) & ((geometry < upper) | (gradient > 0))
            matrix = curvature * free[:, None] * free[..., None] + damping[:, None, None] * identity
            step = np.nan_to_num(np.linalg.solve(matrix, (gradient * free)[..., None])[..., 0])
            trial = np.clip(geometry - step * self.ranges, lower, upper)
            found = linearised(trial)
            better = found[0] < cost
            geometry[better], cost[better], gradient[better], curvature[better] = (
                each[better] for each in (trial, *found)
            )
            damping = np.where(better, damping / 4, 8 * damping + 1)
        return geometry, cost
