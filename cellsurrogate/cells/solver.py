"""`Solver`, under the import by which programs know it."""

from cellsurrogate.solver.periodic.solver import Solver

__all__ = ["Solver"]
