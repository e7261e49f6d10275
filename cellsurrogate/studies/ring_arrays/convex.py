"""The reference front of a ring array, by convex optimisation.

With the main lobe's edges and the beam's phase fixed, the most directivity under a side-lobe limit is a convex problem:
the least radiated power, with a field of 1 in the beam and at most s beyond the edges. Each bound |AF| ≤ s is a disc,
which is replaced by tangents wherever it is broken. Each round is then a least-distance problem, and one call of NNLS.
"""

from collections.abc import Iterable

import numpy as np
from threadpoolctl import threadpool_limits

from cellsurrogate.base.arrays import Floats
from cellsurrogate.studies.ring_arrays.pattern import cut_factors, cut_samples, lobes
from cellsurrogate.studies.ring_arrays.problem import RingProblem

_OVERSAMPLING = 8
_LEVEL_TOLERANCE = 5e-4
_POWER_TOLERANCE = 1e-4
_MOST_TANGENT_ROUNDS = 100
_MOST_EDGE_ROUNDS = 12


def convex_front(problem: RingProblem, levels_db: Iterable[float], current_error: float) -> Floats:
    """Members of `problem`: the most directive design, then one for each lower level until one cannot be met.

    The power that is minimised includes that of random errors in the currents, of relative r.m.s. `current_error`.
    Without it, the optimum is a superdirective array that nobody can build.
    """
    import scipy.optimize  # noqa: F401  (only a library that is loaded can be limited)

    # The products are small, so threads only slow them, and would change the last digits from machine to machine.
    with threadpool_limits(1):
        solver = _Solver(problem, current_error)
        designs = [solver.most_directive()]
        for level in sorted((10 ** (level_db / 20) for level_db in levels_db), reverse=True):
            if level >= solver.side_lobe_level(designs[-1]):
                continue
            found = solver.at_level(level, designs[-1])
            if found is None:
                break
            designs.append(found)
        return problem.members(np.array(designs) @ solver.to_parts)


class _Solver:
    """A design is held in coordinates in which the power to be minimised is its squared length."""

    def __init__(self, problem: RingProblem, current_error: float) -> None:
        self.problem = problem
        currents = problem.current_basis
        form = problem.power_form + current_error**2 * (currents.conj() @ currents.T).real
        self.to_parts = np.linalg.inv(np.linalg.cholesky(form))
        samples = _OVERSAMPLING * cut_samples(problem.array)
        self.field = self.to_parts @ currents @ cut_factors(problem.array, problem.beam_deg, samples)
        # Without phases, the weights themselves must not be negative.
        self.signs = self.to_parts.T[: 0 if problem.phases else None]

    def side_lobe_level(self, design: Floats) -> float:
        found = lobes(design[None] @ self.field, self.problem.max_main_lobe_deg)
        return float(np.sqrt(found.side_lobe_power[0] / found.beam_power[0]))

    def most_directive(self) -> Floats:
        beams = [(self.field[:, 0] * np.exp(-1j * phase)).real for phase in np.radians(np.arange(0, 360, 5))]
        designs = [self._shortest(beam, np.empty((0, len(beam))), 0)[0] for beam in beams]
        return min((design for design in designs if design is not None), key=lambda design: design @ design)

    def at_level(self, level: float, design: Floats) -> Floats | None:
        """Start from the edges and phase of `design`, and move them to those of each solution while that helps."""
        best = None
        for _ in range(_MOST_EDGE_ROUNDS):
            found = self._with_edges_of(design, level)
            if found is None:
                break
            design = found
            if self.side_lobe_level(design) <= level * (1 + 4 * _LEVEL_TOLERANCE):
                if best is not None and design @ design > (1 - _POWER_TOLERANCE) * (best @ best):
                    break
                best = design
        return best

    def _with_edges_of(self, design: Floats, level: float) -> Floats | None:
        pattern = design @ self.field
        first, _, last = lobes(pattern[None], self.problem.max_main_lobe_deg).main_lobe[0]
        beam = (self.field[:, 0] * np.exp(-1j * np.angle(pattern[0]))).real
        outside = self.field.take(np.arange(last, len(pattern) + first + 1), axis=1, mode="wrap")
        tangents, fresh = np.empty((0, len(design))), True
        for _ in range(_MOST_TANGENT_ROUNDS):
            pattern = (design @ outside.view(np.float64)).view(np.complex128)
            size = np.pad(np.abs(pattern), 1)
            if not fresh and size.max() <= level * (1 + _LEVEL_TOLERANCE):
                return design
            tops = np.flatnonzero((size[1:-1] > level) & (size[1:-1] >= size[:-2]) & (size[1:-1] >= size[2:]))
            tangents = np.concatenate([tangents, (outside[:, tops] * np.exp(-1j * np.angle(pattern[tops]))).real.T])
            found, slack = self._shortest(beam, tangents, level)
            if found is None:
                return None
            design, tangents, fresh = found, tangents[slack < 0.02 * level], False
        return None

    def _shortest(self, beam: Floats, tangents: Floats, level: float) -> tuple[Floats | None, Floats]:
        """The shortest z with beam·z ≥ 1 and tangents·z ≤ level, if there is one, and the room at each tangent."""
        from scipy.optimize import nnls

        rows = np.concatenate([beam[None], -tangents, self.signs])
        bounds = np.concatenate([[1], np.full(len(tangents), -level), np.zeros(len(self.signs))])
        system, target = np.vstack([rows.T, bounds]), np.append(np.zeros(len(beam)), 1)
        try:
            residual = system @ nnls(system, target, maxiter=50 * len(target))[0] - target
        except RuntimeError:  # NNLS can cycle where the bounds leave next to no room.
            return None, np.empty(0)
        if residual[-1] > -1e-9:
            return None, np.empty(0)
        design = -residual[:-1] / residual[-1]
        return design, level - tangents @ design
