"""Metal that is a union of rectangles along the axes, with the periodic solver's basis."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Bools, Floats, Ints
from cellsurrogate.cells import mesh
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.grid import probe_geometries
from cellsurrogate.solver.periodic.accuracy import Level
from cellsurrogate.solver.periodic.basis import Function
from cellsurrogate.solver.periodic.plan import Plan
from cellsurrogate.solver.whole_array.lattice import Lattice, Window
from cellsurrogate.solver.whole_array.pieces.box_reactions import BoxBasis, BoxReactions
from cellsurrogate.solver.whole_array.pieces.charges import Charge, Charges
from cellsurrogate.solver.whole_array.pieces.protocol import Meeting, Piece, Reactions


@dataclass(frozen=True, eq=False)
class BoxPiece:
    """Its outline is the places of its lines along x, then along y."""

    cell: Cell
    lines: mesh.Lines
    level: int
    basis: BoxBasis
    parameters: tuple[int, ...]
    is_smooth: bool

    @classmethod
    def of(
        cls, cell: Cell, piece: mesh.Piece, functions: Sequence[Function], cutoffs: Floats, swept_edges: Floats
    ) -> "BoxPiece":
        """`functions` are those of the whole mesh, and `swept_edges` the rectangles' edges over the sweep."""
        used: tuple[dict[Charge, int], dict[Charge, int]] = {}, {}
        rows = []
        for function in functions:
            if function.x.interval[0] // 2 in piece.rectangles:
                row = [function.direction]
                for profile, lines, known in zip((function.x, function.y), piece.lines, used, strict=True):
                    charge = lines.index(profile.interval[0]), profile.order, int(profile.onward is not None)
                    row.append(known.setdefault(charge, len(known)))
                rows.append(row)
        x, y = (Charges.of(list(known), len(lines)) for known, lines in zip(used, piece.lines, strict=True))
        own = swept_edges[:, :, list(piece.rectangles)]
        box = np.column_stack([own.min(axis=(0, 2, 3)), own.max(axis=(0, 2, 3))])
        basis = BoxBasis((x, y), np.array(rows), cutoffs, box)
        shapes = [cell.layers[piece.level].metal[mesh.owners(cell)[index][1]] for index in piece.rectangles]
        parameters = tuple(i for i, name in enumerate(cell.parameters) if any(name in own.parameters for own in shapes))
        smooth = not any(length.grid_mm for shape in shapes for length in shape.lengths)
        return cls(cell, piece.lines, cell.metal_levels.index(piece.level), basis, parameters, smooth)

    @property
    def count(self) -> int:
        return len(self.basis.functions)

    @property
    def box_mm(self) -> Floats:
        return self.basis.box_mm

    def outlines(self, geometry: Floats) -> Floats:
        edges = mesh.edges_of(self.cell, geometry).reshape(len(geometry), 2, -1)
        return np.concatenate([edges[:, axis, list(lines)] for axis, lines in enumerate(self.lines)], axis=1)

    def reactions(self, other: Piece, meeting: Meeting) -> Reactions:
        assert isinstance(other, BoxPiece)
        return BoxReactions(self.basis, other.basis, meeting)

    def seconds_with(self, other: Piece) -> float:
        return 1e-5 + 3e-8 * self.count * other.count

    def on_grid(self, outlines: Floats, mixture: Floats, windows: tuple[Window, Window]) -> Floats:
        x, y = (self._profiles(outlines, axis, windows[axis]) for axis in range(2))
        return x.swapaxes(2, 3)[:, None] @ self._summed_over_y(mixture, y)

    def on_grid_slopes(
        self, outlines: Floats, mixture: Floats, windows: tuple[Window, Window], weights: Floats
    ) -> Floats:
        x, y = (self._profiles(outlines, axis, windows[axis]) for axis in range(2))
        on_x = (self._summed_over_y(mixture, y) @ weights.swapaxes(3, 4)).sum(axis=1)
        on_y = np.einsum("mdpq,nmdpy->ndqy", self._coefficients(mixture), x[:, None] @ weights, optimize=True)
        slopes = []
        for axis, on_profiles in enumerate((on_x, on_y)):
            turned = self._profiles(outlines, axis, windows[axis], turned=True)
            shares = (on_profiles @ turned.swapaxes(2, 3)).sum(axis=1)
            slopes.append(np.tensordot(shares, self.basis.charges[axis].motion, ((1, 2), (1, 2))))
        return np.concatenate(slopes, axis=1)

    def _profiles(self, outlines: Floats, axis: int, window: Window, *, turned: bool = False) -> Floats:
        """Each charge's factor in a current along x and along y, on a window: (n, 2, charges, points)."""
        k = (np.arange(len(window.fit)) + 0.5)[:, None] * window.step
        lines = self.basis.lines(outlines, axis)
        spectra = self.basis.charges[axis].spectra(lines, window.step, len(k), every_row=turned)
        # Along its current, a profile is the integral of its charge.
        fits = np.array([window.fit * (1j / k if direction == axis else 1) for direction in range(2)])
        fits = fits * 1j * k if turned else fits
        profiles = spectra.reshape(-1, 2 * len(k)) @ np.concatenate([fits.real, -fits.imag], axis=1)
        return profiles.reshape(2, *spectra.shape[:2], -1).swapaxes(0, 1)

    def _coefficients(self, mixture: Floats) -> Floats:
        """(currents, direction, charges along x, charges along y)"""
        coefficients = np.zeros((2, *(charges.count for charges in self.basis.charges), mixture.shape[1]))
        functions: Ints = self.basis.functions
        coefficients[tuple(functions.T)] = mixture
        return np.ascontiguousarray(np.moveaxis(coefficients, 3, 0))

    def _summed_over_y(self, mixture: Floats, y: Floats) -> Floats:
        """(n, currents, direction, charges along x, points along y)"""
        return np.einsum("mdpq,ndqy->nmdpy", self._coefficients(mixture), y, optimize=True)


class BoxMetal:
    """A family is a mesh."""

    has_spectral_loss = True

    def __init__(self, cell: Cell, axes: tuple[Floats, ...], k0: float, level: Level) -> None:
        self.axes, self._cell, self._k0, self._level = axes, cell, k0, level
        probes = probe_geometries(axes)
        self._plan, self._edges = Plan(cell, probes), mesh.edges_of(cell, probes)
        self.bounds_mm = np.column_stack([self._edges.min(axis=(0, 2, 3)), self._edges.max(axis=(0, 2, 3))])
        self.swept: dict[Hashable, Floats] = {family: probes[rows] for family, rows in self._plan.meshes.items()}

    def families(self, layout: Floats) -> dict[Hashable, Ints]:
        return dict(mesh.meshes(self._cell, mesh.edges_of(self._cell, layout)).items())

    def pieces(self, family: Hashable) -> list[Piece]:
        assert isinstance(family, tuple)
        functions, modes = self._plan.discretisation(family, self._k0, self._level)
        cutoffs = np.array([own.cutoff for own in modes])
        return [BoxPiece.of(self._cell, piece, functions, cutoffs, self._edges) for piece in family]

    def touching(self, lattice: Lattice, layout: Floats) -> Bools:
        edges, found = mesh.edges_of(self._cell, layout), np.zeros(len(layout), dtype=bool)
        levels = np.array([level for level, _ in mesh.owners(self._cell)])
        low, high = edges[..., 0], edges[..., 1]
        for offset in lattice.offsets_within(high.max(axis=(0, 2)) - low.min(axis=(0, 2)) + mesh.TOUCH_MM)[1:]:
            (first, second), shift = lattice.pairs(offset), np.array(offset) @ lattice.vectors_mm
            least, most = low.min(axis=0).T, high.max(axis=0).T
            possible = (np.maximum(least + shift - most[:, None], least[:, None] - most - shift) <= mesh.TOUCH_MM).all(
                axis=2
            )
            for one, other in np.argwhere(possible & (levels[:, None] == levels)):
                ahead = low[second, :, other] + shift - high[first, :, one]
                behind = low[first, :, one] - high[second, :, other] - shift
                found[first] |= (np.maximum(ahead, behind) <= mesh.TOUCH_MM).all(axis=1)
        return found
