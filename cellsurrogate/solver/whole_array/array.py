"""The whole-array solver: every cell of a finite array with every coupling, on an endless stack."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.threads import one_blas_thread
from cellsurrogate.base.units import wavenumber
from cellsurrogate.cells.cell import Cell
from cellsurrogate.solver.whole_array import reduction
from cellsurrogate.solver.whole_array.accuracy import RESOLUTIONS, Resolution
from cellsurrogate.solver.whole_array.convolution import Convolution
from cellsurrogate.solver.whole_array.coupling import Couplings
from cellsurrogate.solver.whole_array.estimate import Estimate, check_memory, estimated
from cellsurrogate.solver.whole_array.fields import Excitation, IncidentField, Radiation
from cellsurrogate.solver.whole_array.lattice import Grid, Lattice
from cellsurrogate.solver.whole_array.matrix import MomentMatrix
from cellsurrogate.solver.whole_array.metal import check_layout, metal_of
from cellsurrogate.solver.whole_array.pieces.protocol import Piece
from cellsurrogate.solver.whole_array.placement import Part, Placement, parts_of
from cellsurrogate.solver.whole_array.preconditioner.inverse import Preconditioner
from cellsurrogate.solver.whole_array.solution import Solution
from cellsurrogate.solver.whole_array.split import Split


class WholeArray:
    """Cells at `centres_mm`, (n, 2), at one frequency, for any layout within `axes` and any incident field.

    Making one takes no time, and raises InputError if it cannot be solved. The work that does not depend on the layout
    is done at the first solve, and kept. The memory limit is by default most of the machine's.
    """

    def __init__(
        self,
        cell: Cell,
        axes: Sequence[Floats],
        centres_mm: ArrayLike,
        frequency_ghz: float,
        accuracy: str = "standard",
        *,
        memory_limit_gib: float | None = None,
        resolution: Resolution | None = None,
    ) -> None:
        if not 0 < frequency_ghz < math.inf:
            raise InputError(f"frequency_ghz is {frequency_ghz:g}. Give a frequency above 0.")
        self.cell, self.frequency_ghz, self.accuracy = cell, frequency_ghz, accuracy
        self._k0, self._memory_limit_gib = wavenumber(frequency_ghz), memory_limit_gib
        self._metal = metal_of(cell, axes, self._k0, accuracy)
        self._resolution = resolution = resolution or RESOLUTIONS[accuracy]
        lattice = Lattice.through(cell.lattice.vectors_mm, np.asarray(centres_mm, dtype=float))
        densest = self._k0 * math.sqrt(max(layer.permittivity for layer in cell.layers))
        pitch = min(max(cell.period_mm) / resolution.per_period, 2 * math.pi / densest / resolution.per_wavelength)
        self._grid = Grid.over(lattice, pitch, self._metal.bounds_mm, resolution.margin, densest)
        self.radiation = Radiation(cell, self._k0, self._grid)
        self._currents: dict[Hashable, tuple[list[Piece], list[Floats]]] = {}
        self._preconditioner = Preconditioner(np.array([np.ptp(axis) for axis in self._metal.axes]))
        check_memory(self.estimate(1), memory_limit_gib)

    def estimate(self, fields: int = 2) -> Estimate:
        """What a first solve for this many incident fields will take, roughly."""
        return estimated(self._grid, self._resolution, self._swept_pieces, fields)

    def excite(self, field: IncidentField) -> Excitation:
        """Prepare one source's fields, for any number of solves."""
        return Excitation.of(self.cell, self._k0, self._grid, field)

    def solve(
        self,
        layout: ArrayLike,
        excitations: Sequence[Excitation],
        *,
        start: Solution | None = None,
        tolerance: float | None = None,
        progress: Progress = silent,
    ) -> Solution:
        """The currents of a layout, (n, parameters). Raises RunError unless their residual falls to `tolerance`.

        `start` is the solution of a similar layout, for as many fields. It saves iterations here and in the gradient.
        """
        tolerance = self._resolution.tolerance if tolerance is None else tolerance
        if not 0 < tolerance < 1:
            raise InputError(f"the tolerance is {tolerance:g}. Give a residual between 0 and 1, such as 1e-4.")
        if not excitations or any(own.grid is not self._grid for own in excitations):
            raise InputError("the excitations are missing, or another array's. Make them with this array's excite.")
        check_memory(self.estimate(sum(len(own.drive) for own in excitations)), self._memory_limit_gib)
        with one_blas_thread():
            matrix = self.matrix(layout, progress)
            return Solution(matrix, self._preconditioner, self.radiation, list(excitations), tolerance, start, progress)

    def matrix(self, layout: ArrayLike, progress: Progress = silent) -> MomentMatrix:
        """The moment matrix of a layout, as an operator."""
        geometry, lattice = np.array(layout, dtype=float), self._grid.lattice
        check_layout(self.cell, self._metal, lattice, geometry)
        families = self._metal.families(geometry)
        found: list[tuple[Part, ...]] = []
        for family, cells in families.items():
            swept = self._metal.swept.get(family, geometry[cells])
            if family not in self._currents:
                progress("Preparing the whole array", len(found), len(families))
                self._currents[family] = self._learnt(family, swept)
                progress("Preparing the whole array", len(families), len(families))
            found.append(parts_of(*self._currents[family], cells, geometry[cells], swept))
        return MomentMatrix(self._convolution, self._couplings, Placement(lattice, tuple(found)), progress)

    @cached_property
    def _swept_pieces(self) -> list[list[Piece]]:
        return [self._metal.pieces(family) for family in self._metal.swept]

    @cached_property
    def _convolution(self) -> Convolution:
        pitch = float(self._grid.pitch_mm.max())
        reach, with_loss = self._resolution.reach * pitch, self._metal.has_spectral_loss
        convolution = Convolution(Split.of(self.cell, self._k0, pitch, reach, with_loss=with_loss), self._grid)
        # Found here, so that threads do not each set about it.
        convolution.spectrum  # noqa: B018
        return convolution

    @cached_property
    def _couplings(self) -> Couplings:
        return Couplings(self._convolution.split, self._grid.lattice.vectors_mm)

    def _learnt(self, family: Hashable, swept: Floats) -> tuple[list[Piece], list[Floats]]:
        """A family that lies between the sweep's points is learnt from the cells in which it is first seen."""
        pieces = self._metal.pieces(family)
        shape = reduction.trial_shape(len(swept), sum(piece.count for piece in pieces))
        geometry, sites = reduction.trial_layout(swept, shape), np.argwhere(np.ones(shape))
        if 2 * self._grid.lattice.size <= len(sites):
            # Learning would take longer than solving this array with all its currents.
            return pieces, [reduction.orthonormal_currents(self._convolution.split, own, geometry) for own in pieces]
        lattice = Lattice(self.cell.lattice.vectors_mm, np.zeros(2), sites)
        apart = ~self._metal.touching(lattice, geometry)
        small = Convolution(self._convolution.split, replace(self._grid, lattice=replace(lattice, sites=sites[apart])))
        return pieces, reduction.characteristic_currents(small, pieces, geometry[apart], self._resolution.dropped)
