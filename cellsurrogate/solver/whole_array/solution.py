"""The currents of one layout, and the slopes of their far field."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError, RunError
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.threads import one_blas_thread
from cellsurrogate.solver.whole_array.fields import Excitation, Radiation
from cellsurrogate.solver.whole_array.krylov import Iterate, gmres
from cellsurrogate.solver.whole_array.matrix import MomentMatrix, for_each
from cellsurrogate.solver.whole_array.placement import Placement
from cellsurrogate.solver.whole_array.preconditioner.inverse import Preconditioner

#: GMRES keeps this many vectors for each incident field, and takes at most this many steps.
ROOM = 60
MAX_ITERATIONS = 480


def _carried(vectors: Complexes | None, earlier: Placement, later: Placement) -> Complexes | None:
    """Vectors of one layout as a start for another. Cells that have changed their mesh start from nothing."""
    if vectors is None or earlier.lattice is not later.lattice:
        return None
    carried = np.zeros((len(vectors), *later.shape), dtype=np.complex64)
    before = {family[0].piece: family[0].cells for family in earlier.families}
    for family in later.families:
        if family[0].piece in before:
            places = later.lattice.places[np.intersect1d(before[family[0].piece], family[0].cells)]
            carried[:, : family[-1].channels.stop, places] = vectors[:, : family[-1].channels.stop, places]
    return carried


class Solution:
    """The converged currents for F incident fields, in the order of the excitations and of their polarisations."""

    def __init__(
        self,
        matrix: MomentMatrix,
        preconditioner: Preconditioner,
        radiation: Radiation,
        excitations: list[Excitation],
        tolerance: float,
        start: "Solution | None",
        progress: Progress,
    ) -> None:
        self._matrix, self._radiation, self._excitations, self._tolerance = matrix, radiation, excitations, tolerance
        self._preconditioner, self._inverse = preconditioner, preconditioner.inverse(matrix, progress)
        wanted = np.concatenate([for_each(matrix.projection.gather, own.drive) for own in excitations])
        guess = self._adjoint = None
        if start is not None and len(start._vectors) == len(wanted):
            guess = _carried(start._vectors, start._matrix.placement, matrix.placement)
            self._adjoint = _carried(start._adjoint, start._matrix.placement, matrix.placement)
        found = self._solved(wanted, guess, tolerance, "Solving the whole array", progress)
        self._vectors: Complexes = found.vectors
        #: The largest |V − Z x| / |V| of any field, worked out afresh from the currents.
        self.residual = float(found.residuals.max())
        self.iterations = found.iterations
        self.unknowns = matrix.placement.unknowns

    def _solved(
        self, wanted: Complexes, start: Complexes | None, tolerance: float, label: str, progress: Progress
    ) -> Iterate:
        def report(residual: float) -> None:
            if residual > tolerance:
                progress(label, int(100 * max(math.log(residual) / math.log(tolerance), 0)), 100)

        search = partial(gmres, self._matrix, wanted=wanted, tolerance=tolerance, room=ROOM, report=report)
        found = search(self._inverse, limit=ROOM, start=start)
        if found.residuals.max() > tolerance:
            # Near the tolerance it is rounding that holds the search up, and a better inverse would not help.
            if found.residuals.max() > 10 * tolerance and self._preconditioner.refine():
                self._inverse = self._preconditioner.inverse(self._matrix, progress)
            found = search(self._inverse, limit=MAX_ITERATIONS - ROOM, start=found.vectors)
            found = replace(found, iterations=ROOM + found.iterations)
        if not found.residuals.max() <= tolerance:
            raise RunError(
                f"the whole array did not converge: after {found.iterations} iterations the residual is "
                f"{found.residuals.max():.2g}, and {tolerance:.2g} is needed. Its currents were not kept. A board "
                "without loss can trap waves: give its layers their loss tangents."
            )
        progress(label, 100, 100)
        return found

    @cached_property
    def currents(self) -> Complexes:
        """Point currents that radiate as the metal does, on the grid of `Radiation`: (F, levels, 2, columns, rows)."""
        return for_each(lambda vector: self._radiation.coarsened(self._matrix.projection.spread(vector)), self._vectors)

    @cached_property
    def cell_fields(self) -> Complexes:
        """What each cell reflects, to set beside the local R × incident field at its centre: (F, 2, cells).

        It is the bare stack's reflection, plus what the cell's currents would send the specular way among copies.
        """
        grid, k0 = self._radiation.grid, self._radiation.k0
        area = abs(np.linalg.det(grid.lattice.vectors_mm))
        ends = np.cumsum([len(own.drive) for own in self._excitations])
        fields = []
        for own, vectors in zip(self._excitations, np.split(self._vectors, ends[:-1]), strict=True):
            transfer, field = self._radiation.transfer(*own.wavenumbers / k0), own.reflected.copy()
            for part, footprint in self._matrix.projection.footprints.items():
                x, y = (
                    np.exp(1j * np.outer(k[part.cells], steps * pitch))
                    for k, steps, pitch in zip(own.wavenumbers, footprint.steps, grid.pitch_mm, strict=True)
                )
                weights = footprint.weights.reshape(*footprint.weights.shape[:2], 2, -1)
                spectra = np.einsum("nmjq,nq->nmj", weights, (x[:, :, None] * y[:, None]).reshape(len(x), -1))
                sent = np.einsum("pmn,nmj->pnj", vectors[:, part.channels, footprint.places], spectra)
                field[..., part.cells] += np.einsum("nij,pnj->pin", transfer[part.cells, part.piece.level], sent) / area
            fields.append(field)
        return np.concatenate(fields)

    def gradient(self, weights: Complexes, *, tolerance: float | None = None, progress: Progress = silent) -> Floats:
        """d Re Σ weights × currents / d layout, by (8): (cells, parameters). `weights` has the shape of `currents`.

        It takes one more solve for each field, to `tolerance` or else to that of the currents.
        """
        if np.shape(weights) != self.currents.shape or not np.isfinite(weights).all():
            raise InputError(
                f"the weights have the shape {np.shape(weights)}. Give finite ones, {self.currents.shape}."
            )
        with one_blas_thread():
            return self._gradient(weights, tolerance or self._tolerance, progress)

    def _gradient(self, weights: Complexes, tolerance: float, progress: Progress) -> Floats:
        matrix, projection = self._matrix, self._matrix.projection
        # Single precision has a narrow range, and a cost's weights can have any scale.
        scale = float(np.abs(weights).max()) or 1.0
        probing = for_each(lambda own: self._radiation.refined(own / scale).astype(np.complex64), weights)
        wanted = for_each(projection.gather, probing)
        label = "Solving the adjoint"
        adjoint = self._solved(wanted, self._adjoint, tolerance, label, progress).vectors
        self._adjoint = adjoint

        gradient = np.zeros_like(matrix.placement.layout)
        both = np.concatenate([adjoint, self._vectors])
        fields = np.concatenate([probing, *(own.drive for own in self._excitations)])
        fields -= for_each(lambda vector: matrix.convolution(projection.spread(vector)), both)
        projection.add_slopes(gradient, fields, np.concatenate([self._vectors, adjoint]))
        matrix.near.add_slopes(gradient, -adjoint, self._vectors, progress)
        return scale * gradient
