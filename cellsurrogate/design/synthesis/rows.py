"""Phase-only synthesis of a shaped beam with one phase for each row of cells."""

from dataclasses import replace

import numpy as np

from cellsurrogate.base.errors import InputError
from cellsurrogate.design.optimization.problem import Problem
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.design.synthesis.phases import feed_delay, phase_problem
from cellsurrogate.design.targets.limits import Limit
from cellsurrogate.design.targets.shaped import Shaped


def row_problem(antenna: Reflectarray) -> Problem:
    """Each row across the shaped plane has one aperture phase, within ±180°. Only that plane is judged."""
    target = antenna.beams[0].target
    if len(antenna.beams) > 1 or not isinstance(target, Shaped) or target.phi_deg % 90:
        raise InputError('variables = "rows" needs one shaped beam, with phi_deg = 0 or 90. Use variables = "cells".')
    along_y = bool(target.phi_deg % 180)
    rows = np.unique(antenna.aperture.y_mm if along_y else antenna.aperture.x_mm, return_inverse=True)[1]

    def in_plane(limit: Limit) -> Limit:
        kept = np.abs(limit.directions.real if along_y else limit.directions.imag) < 1e-9
        return replace(limit, directions=limit.directions[kept], bound=np.broadcast_to(limit.bound, len(kept))[kept])

    first = replace(antenna, polarizations=antenna.polarizations[:1])
    return phase_problem(first, feed_delay(antenna, 0).mean(axis=1), rows, np.pi, in_plane)
