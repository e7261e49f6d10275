"""What a sweep fixes before anything is solved: its meshes, their seams, and the basis and modes of each."""

import threading
from functools import cached_property, lru_cache, partial

from cellsurrogate.base.arrays import Floats, Ints
from cellsurrogate.base.errors import InputError
from cellsurrogate.base.units import wavenumber
from cellsurrogate.cells.cell import Cell
from cellsurrogate.cells.mesh import Mesh, edges_of, meshes
from cellsurrogate.solver.periodic.accuracy import Level, discretise, features_of
from cellsurrogate.solver.periodic.basis import Basis, Function
from cellsurrogate.solver.periodic.floquet import Modes
from cellsurrogate.solver.periodic.moments import Problem
from cellsurrogate.solver.periodic.seams import Seam, seams_of

MAX_UNKNOWNS = 4000


class TooManyUnknownsError(InputError):
    """The moment matrix would be too large."""


def check_unknowns(count: int, frequency_ghz: float, level: Level) -> None:
    if count > MAX_UNKNOWNS:
        raise TooManyUnknownsError(
            f"at {frequency_ghz:g} GHz and the accuracy '{level.name}', the cell needs {count} unknowns, "
            f"and the limit is {MAX_UNKNOWNS}. Use fewer shapes, wider tracks and gaps, or a lower accuracy."
        )


class Plan:
    """For the sweep that the geometries `probes`, (n, parameters), stand for. Threads may share it."""

    def __init__(self, cell: Cell, probes: Floats) -> None:
        self._cell, self._edges = cell, edges_of(cell, probes)
        self.meshes = meshes(cell, self._edges)
        self.seams = lru_cache(1024)(self._seams)
        self._problem = lru_cache(32)(self._new_problem)
        # Most frequencies of a sweep have the same basis, whose index tables are large.
        self._basis = lru_cache(32)(partial(Basis.of, cell))
        self._lock = threading.Lock()

    def problem(self, mesh: Mesh, frequency_ghz: float, level: Level) -> Problem:
        with self._lock:
            return self._problem(mesh, float(frequency_ghz), level)

    def discretisation(self, mesh: Mesh, k0: float, level: Level) -> tuple[list[Function], tuple[Modes, Modes]]:
        """Meshes of the same tiles get the same orders and modes, whichever rectangles their lines lie on."""
        alike = _alike(mesh, self.meshes) or _alike(mesh, self._closed_meshes)
        # Any other mesh lies between the grid's points, and takes the dimensions of its lines from the whole grid.
        measured = [(other, self._edges[rows]) for other, rows in alike] or [(mesh, self._edges)]
        return discretise(self._cell, mesh, features_of(self._cell, mesh, measured), k0, level)

    def _seams(self, mesh: Mesh) -> tuple[Seam, ...]:
        return seams_of(mesh, self._edges.reshape(len(self._edges), 2, -1), max(self._cell.period_mm))

    @cached_property
    def _closed_meshes(self) -> dict[Mesh, Ints]:
        """The meshes on the seams, each with the rows of a mesh that leads to it."""
        found: dict[Mesh, Ints] = {}
        waiting = list(self.meshes.items())
        for mesh, rows in waiting:
            for closed in (seam.closed(mesh) for seam in self.seams(mesh)):
                if closed not in found:
                    found[closed] = rows
                    waiting.append((closed, rows))
        return found

    def _new_problem(self, mesh: Mesh, frequency_ghz: float, level: Level) -> Problem:
        k0 = wavenumber(frequency_ghz)
        functions, modes = self.discretisation(mesh, k0, level)
        check_unknowns(len(functions), frequency_ghz, level)
        return Problem(self._cell, k0, self._basis(mesh, tuple(functions)), modes)


def _alike(mesh: Mesh, among: dict[Mesh, Ints]) -> list[tuple[Mesh, Ints]]:
    tiling = [(piece.level, piece.tiles) for piece in mesh]
    return [(other, rows) for other, rows in among.items() if [(p.level, p.tiles) for p in other] == tiling]
