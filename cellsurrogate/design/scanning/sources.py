"""The field that leaves each cell, as a function of its size and of how far each feed has moved along its arc.

A pattern is one view in one polarisation. Sources are (..., patterns, slots, TERMS), as a ScanGrid takes them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev

from cellsurrogate.base.arrays import Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel
from cellsurrogate.base.lanes import WIDTH, aligned_zeros, load, spread, store
from cellsurrogate.base.units import wavenumber
from cellsurrogate.design.reflectarray import Reflectarray, View
from cellsurrogate.design.scanning.arc import Arc
from cellsurrogate.design.scanning.grid import TERMS, ScanGrid
from cellsurrogate.models.protocol import CellModel

_DIFFERENCE_DEG = 1e-4
#: One more power of the deviation for this much of its range, each way.
_DEGREES_PER_POWER = 3.0
#: The four uniform cubic B-splines on one interval, and their derivatives, by rising powers.
_SPLINES = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
_SPLINE_SLOPES = np.column_stack([_SPLINES[:, 1:] * [1, 2, 3], np.zeros(4)])


class Sources(Protocol):
    def __call__(self, geometries: Floats, deviations_deg: Floats) -> Complexes:
        """(layouts, cells, parameters), (layouts, beams) -> (layouts, patterns, slots, TERMS)"""

    def with_slopes(self, geometry: Floats, deviations_deg: Floats) -> Complexes:
        """For one layout: the sources, then their derivative by the deviation, then that by each parameter."""


@dataclass(frozen=True, eq=False)
class ModelSources:
    """Asks the model at every call, so it serves any cell. `corrections` are added to each view's reflections."""

    antenna: Reflectarray
    model: CellModel
    grid: ScanGrid
    corrections: Sequence[Complexes] | None = None

    @cached_property
    def arc(self) -> Arc:
        return Arc.of(self.antenna)

    def __call__(self, geometries: Floats, deviations_deg: Floats) -> Complexes:
        pairs = zip(geometries, deviations_deg, strict=True)
        return np.concatenate([self.at_feeds(geometry[None], deviations) for geometry, deviations in pairs])

    def at_feeds(self, geometries: Floats, deviations_deg: Floats) -> Complexes:
        """Several layouts under the same feeds."""
        layouts, cells, parameters = geometries.shape
        sources = []
        for index, view in enumerate(self.arc.moved(self.antenna, deviations_deg).views):
            frequency, theta, phi = view.incidence
            angles = np.tile(theta, layouts), np.tile(phi, layouts)
            values = self.model.reflection(frequency, *angles, geometries.reshape(-1, parameters))
            correction = 0 if self.corrections is None else self.corrections[index]
            sources.append(_toward_beam(view, values.reshape(layouts, cells, 2, 2) + correction))
        return self._in_slots(sources)

    def with_slopes(self, geometry: Floats, deviations_deg: Floats) -> Complexes:
        # A model gives no slopes by its angles, so that by the deviation is a difference.
        before, here, after = (self.at_feeds(geometry[None], deviations_deg + k * _DIFFERENCE_DEG) for k in (-1, 0, 1))
        by_size = [
            _toward_beam(view, self.model.reflection_and_slopes(*view.incidence, geometry)[1].swapaxes(0, 1))
            for view in self.arc.moved(self.antenna, deviations_deg).views
        ]
        return np.concatenate([here, (after - before) / (2 * _DIFFERENCE_DEG), self._in_slots(by_size)])

    def path_phasors(self, deviations_deg: Floats) -> Complexes:
        """(patterns, slots): the delay from each feed to each cell."""
        aperture, cells = self.antenna.aperture, self.grid.cells
        pairs = zip(self.antenna.beams, deviations_deg, strict=True)
        x, y, z = np.array([self.arc.feed_position_mm(beam.feed, angle) for beam, angle in pairs]).T[..., None]
        distance = np.sqrt((aperture.x_mm[cells] - x) ** 2 + (aperture.y_mm[cells] - y) ** 2 + z**2)
        delays = np.concatenate([wavenumber(frequency) * distance for frequency in self.antenna.frequency_ghz])
        return np.exp(-1j * delays).repeat(len(self.antenna.polarizations), axis=0)

    def _in_slots(self, by_view: Sequence[Complexes]) -> Complexes:
        fields = np.concatenate(by_view, axis=1)[..., self.grid.cells] * self.grid.present
        return fields.swapaxes(2, 3) @ self.grid.mix


def _toward_beam(view: View, reflection: Complexes) -> Complexes:
    """The sources as if made at the cells' centres, with the phase that their true places give toward the beam."""
    sources = view.illumination.sources(reflection)
    if view.radiator.offsets_mm is None:
        return sources
    return sources * np.exp(1j * np.angle(view.radiator.cell_factor(*np.array(view.target.centre_uv)[:, None])))


def pattern_beams(antenna: Reflectarray) -> Ints:
    """(patterns,): the beam of each."""
    return np.array([view.beam for view in antenna.views]).repeat(len(antenna.polarizations))


class TabulatedSources:
    """For a cell of one parameter: each cell's sources from the model, sampled once, then interpolated.

    They are a cubic spline in the size. Less the delay from the feed they change slowly with the deviation, and are a
    polynomial of low degree in it. The delay's phasor has a longer series of its own, which costs little.
    """

    def __init__(self, exact: ModelSources, sizes: Floats, range_deg: float) -> None:
        """`sizes` are evenly spaced, and deviations lie within ±`range_deg`."""
        antenna, self._cells, self._beams = exact.antenna, exact.grid.cells, pattern_beams(exact.antenna)
        self._first, self._step, self._range_deg = sizes[0], sizes[1] - sizes[0], range_deg or 1.0
        layouts = np.broadcast_to(sizes[:, None, None], (len(sizes), antenna.aperture.count, 1))
        nodes = chebyshev.chebpts1(self.powers(range_deg))
        table = aligned_zeros(len(self._beams), len(self._cells), len(sizes) + 2, len(nodes), WIDTH)
        to_spline = _spline_matrix(len(sizes))
        for node, shares in zip(nodes, _series_matrix(nodes).T, strict=True):
            deviations = np.full(len(antenna.beams), node * range_deg)
            slow = exact.at_feeds(layouts, deviations) * exact.path_phasors(deviations).conj()[..., None]
            spline = to_spline @ np.moveaxis(slow.view(float), 0, 2)
            for power, share in enumerate(shares):
                table[:, :, :, power] += share * spline
        self._table = table
        reach_mm = np.hypot(*antenna.aperture.size_mm) / 2 + max(np.hypot(*b.feed.aim_mm) for b in antenna.beams)
        swing_rad = wavenumber(max(antenna.frequency_ghz)) * reach_mm * np.radians(range_deg)
        nodes = chebyshev.chebpts1(max(int(1.2 * swing_rad) + 12, len(nodes)))
        phasors = np.array([exact.path_phasors(np.full(len(antenna.beams), node * range_deg)) for node in nodes])
        self._delays = _series_matrix(nodes) @ phasors.view(float).swapaxes(0, 1)
        self._derivative = np.vstack([chebyshev.chebder(np.eye(len(nodes))), np.zeros(len(nodes))]) / self._range_deg

    @staticmethod
    def powers(range_deg: float) -> int:
        return 2 + int(np.ceil(range_deg / _DEGREES_PER_POWER)) if range_deg else 1

    def __call__(self, geometries: Floats, deviations_deg: Floats) -> Complexes:
        series = self._series(deviations_deg)
        return self._interpolated(geometries, _SPLINES, series, series @ self._delays)

    def with_slopes(self, geometry: Floats, deviations_deg: Floats) -> Complexes:
        series = self._series(deviations_deg[None])
        slopes = series @ self._derivative
        delay, delay_slope = series @ self._delays, slopes @ self._delays
        # The product rule takes two terms.
        factors = np.hstack([series, series, slopes]), np.hstack([delay, delay_slope, delay])
        sources = self._interpolated(np.array([geometry] * 3), _SPLINES, *factors)
        sources[1] += sources[2]
        sources[2] = self._interpolated(geometry[None], _SPLINE_SLOPES / self._step, series, delay)[0]
        return sources

    def _series(self, deviations_deg: Floats) -> Floats:
        """(patterns, layouts, powers): the Chebyshev polynomials at each deviation."""
        angles = np.arccos((deviations_deg.T[self._beams] / self._range_deg).clip(-1, 1))
        return np.cos(angles[..., None] * np.arange(len(self._derivative)))

    def _interpolated(self, geometries: Floats, splines: Floats, series: Floats, delays: Floats) -> Complexes:
        places = np.ascontiguousarray((geometries[:, self._cells, 0].T - self._first) / self._step)
        sources = aligned_zeros(len(geometries), *self._table.shape[:2], WIDTH)
        _interpolate(self._table, places, splines, series, delays, sources)
        return sources.view(complex)


def _series_matrix(nodes: Floats) -> Floats:
    """From values at the nodes to the coefficients of a Chebyshev series."""
    return np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))


def _spline_matrix(count: int) -> Floats:
    """(count + 2, count): from evenly spaced values to the B-spline coefficients, with not-a-knot ends."""
    rows = (np.eye(count, count + 2) + 4 * np.eye(count, count + 2, 1) + np.eye(count, count + 2, 2)) / 6
    return np.linalg.inv(np.vstack([rows, np.diff(np.eye(count + 2), 4, axis=0)[[0, -1]]]))[:, :count]


@bare_kernel
def _interpolate(table: Floats, places: Floats, splines: Floats, series: Floats, delays: Floats, out: Floats) -> None:
    patterns, slots, knots, powers, _ = table.shape
    stride = powers * WIDTH
    # Layouts vary fastest, since those of one population read much the same part of a cell's table.
    for slot in range(slots):
        for layout in range(places.shape[1]):
            knot = min(max(int(places[slot, layout]), 0), knots - 4)
            t = places[slot, layout] - knot
            w0 = spread(splines[0, 0] + t * (splines[0, 1] + t * (splines[0, 2] + t * splines[0, 3])))
            w1 = spread(splines[1, 0] + t * (splines[1, 1] + t * (splines[1, 2] + t * splines[1, 3])))
            w2 = spread(splines[2, 0] + t * (splines[2, 1] + t * (splines[2, 2] + t * splines[2, 3])))
            w3 = spread(splines[3, 0] + t * (splines[3, 1] + t * (splines[3, 2] + t * splines[3, 3])))
            for pattern in range(patterns):
                total = spread(0.0)
                for power in range(powers):
                    at = ((pattern * slots + slot) * knots + knot) * stride + power * WIDTH
                    value = w0 * load(table, at) + w1 * load(table, at + stride)
                    value = value + w2 * load(table, at + 2 * stride) + w3 * load(table, at + 3 * stride)
                    total = total + value * spread(series[pattern, layout, power])
                store(out, ((layout * patterns + pattern) * slots + slot) * WIDTH, total)
    for layout in range(places.shape[1]):
        for pattern in range(patterns):
            for slot in range(slots):
                cos, sin = delays[pattern, layout, 2 * slot], delays[pattern, layout, 2 * slot + 1]
                cell = out[layout, pattern, slot]
                for term in range(TERMS):
                    real, imag = cell[2 * term], cell[2 * term + 1]
                    cell[2 * term], cell[2 * term + 1] = real * cos - imag * sin, real * sin + imag * cos
