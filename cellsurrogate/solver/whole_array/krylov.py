"""Restarted GMRES, preconditioned on the right, for several right-hand sides in step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.threads import split_over_threads

Operator = Callable[[Complexes], Complexes]


@dataclass(frozen=True, eq=False)
class Iterate:
    """`residuals` are the true |b − Z x| / |b| of each right-hand side."""

    vectors: Complexes
    residuals: Floats
    iterations: int


def _norm(vector: Complexes) -> float:
    return float(np.linalg.norm(vector))


class _Search:
    """One right-hand side's search."""

    def __init__(
        self, matrix: Operator, inverse: Operator, wanted: Complexes, start: Complexes | None, room: int
    ) -> None:
        self._matrix, self._inverse, self._wanted, self._size = matrix, inverse, wanted, _norm(wanted) or 1.0
        self._basis = np.empty((room + 1, wanted.size), dtype=np.complex64)
        self.vector, left = np.zeros_like(wanted), wanted
        if start is not None and start.any():
            # The best multiple of the start is never worse than none.
            image = matrix(start)
            scale = np.vdot(image, wanted) / np.vdot(image, image)
            self.vector, left = scale * start, wanted - scale * image
        self._restart(left)

    def _restart(self, left: Complexes) -> None:
        self.residual = _norm(left) / self._size
        self._basis[0] = left.ravel() / (_norm(left) or 1.0)
        self._triangle = np.zeros((len(self._basis),) * 2, dtype=complex)
        self._rotation = np.eye(len(self._basis), dtype=complex)
        self._first, self._count = _norm(left), 0

    def step(self, tolerance: float, last: bool) -> None:
        count = self._count = self._count + 1
        basis = self._basis[:count]
        image = self._matrix(self._inverse(basis[-1].reshape(self._wanted.shape))).ravel()
        column, length = np.zeros(count + 1, dtype=complex), _norm(image)
        for _ in range(2):
            shares = (basis @ image.conj()).conj()
            image -= shares @ basis
            column[:count] += shares
            column[count] = _norm(image)
            # A second pass is needed only if the first cancelled much.
            if column[count].real > 0.1 * length:
                break
        self._basis[count] = image / np.float32(column[count].real or 1.0)
        rotation = self._rotation[: count + 1, : count + 1]
        a, b = (rotation @ column)[-2:]
        rotation[-2:] = np.array([[a.conj(), b.conj()], [-b, a]]) / np.hypot(abs(a), abs(b)) @ rotation[-2:]
        self._triangle[:count, count - 1] = (rotation @ column)[:count]
        self.residual = self._first * abs(rotation[-1, 0]) / self._size
        if last or self.residual <= 0.9 * tolerance or count == len(self._basis) - 1:
            mixture = np.linalg.solve(self._triangle[:count, :count], self._first * rotation[:count, 0])
            self.vector += self._inverse((mixture.astype(np.complex64) @ basis).reshape(self._wanted.shape))
            self._restart(self._wanted - self._matrix(self.vector))

    def is_done(self, tolerance: float) -> bool:
        return not np.isfinite(self.residual) or (self._count == 0 and self.residual <= tolerance)


def gmres(
    matrix: Operator,
    inverse: Operator,
    wanted: Complexes,
    *,
    tolerance: float,
    limit: int,
    room: int,
    start: Complexes | None = None,
    report: Callable[[float], None] = lambda residual: None,
) -> Iterate:
    """Solve matrix(x) = wanted[i] in at most `limit` steps, starting afresh after each `room` of them."""
    searches = [
        _Search(matrix, inverse, own, None if start is None else start[index], min(room, limit))
        for index, own in enumerate(wanted)
    ]
    steps = 0

    def advance(low: int, high: int) -> None:
        for search in active[low:high]:
            search.step(tolerance, steps == limit)

    while steps < limit and (active := [search for search in searches if not search.is_done(tolerance)]):
        steps += 1
        split_over_threads(advance, len(active), 1)
        report(max(search.residual for search in searches))
    return Iterate(np.array([s.vector for s in searches]), np.array([s.residual for s in searches]), steps)
