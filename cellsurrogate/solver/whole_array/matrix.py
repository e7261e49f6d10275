"""The moment matrix of one layout, as an operator: Z = N + Pᵀ G P. It is symmetric."""

from collections.abc import Callable

import numpy as np

from cellsurrogate.base.arrays import Complexes
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.base.threads import split_over_threads
from cellsurrogate.solver.whole_array.convolution import Convolution
from cellsurrogate.solver.whole_array.coupling import Couplings
from cellsurrogate.solver.whole_array.near import NearMatrix
from cellsurrogate.solver.whole_array.placement import Placement
from cellsurrogate.solver.whole_array.projection import Projection


def for_each(operator: Callable[[Complexes], Complexes], vectors: Complexes) -> Complexes:
    """Apply an operator along the first axis, on all cores."""
    results: list[Complexes] = list(vectors)

    def work(start: int, stop: int) -> None:
        results[start:stop] = map(operator, vectors[start:stop])

    split_over_threads(work, len(vectors), 1)
    return np.array(results)


class MomentMatrix:
    def __init__(
        self, convolution: Convolution, couplings: Couplings, placement: Placement, progress: Progress = silent
    ) -> None:
        self.convolution, self.placement = convolution, placement
        self.near = NearMatrix(couplings, placement, progress)
        self.projection = Projection(convolution.grid, convolution.levels, placement)

    def __call__(self, currents: Complexes) -> Complexes:
        """Z x, for one vector of unknowns in single precision."""
        return self.near(currents) + self.projection.gather(self.convolution(self.projection.spread(currents)))
