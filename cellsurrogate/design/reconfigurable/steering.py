"""The states that give the most field toward a beam.

For a reference phase, each cell takes the state whose field lies furthest along the phase that it should have. The
best of those choices over all references is the best of all layouts, so the references are simply tried in turn.
"""

import numpy as np
from numpy.typing import NDArray

from cellsurrogate.antenna.far_field import Radiator
from cellsurrogate.antenna.sources.feed import Illumination
from cellsurrogate.base.arrays import Bools, Complexes, Floats, Ints
from cellsurrogate.base.jit import bare_kernel

#: Phases are rounded to this many steps of a turn, which costs 0.0002 dB. It is a power of two.
STEPS = 256
Codes = NDArray[np.uint16]


def copolar(radiator: Radiator, polarization: str, sources: Complexes) -> Complexes:
    """(..., 4, cells) -> (..., cells): each cell's field along the normal."""
    return np.einsum("s,...sn->...n", radiator.element(polarization, np.zeros(1), np.zeros(1))[0, :, 0], sources)


def state_fields(radiator: Radiator, light: Illumination, reflections: Complexes) -> Complexes:
    """(states, cells, 2, 2) -> (states, cells), summed over the polarisations, each turned to agree with the first."""
    sources = light.sources(reflections)
    fields = [copolar(radiator, name, sources[:, index]) for index, name in enumerate(light.polarizations)]
    swings = [field - field.mean(axis=0) for field in fields]
    return np.sum([f * np.exp(1j * np.angle(np.vdot(s, swings[0]))) for f, s in zip(fields, swings, strict=True)], 0)


class Steering:
    """For cells that have these `fields` in each state, (states, cells), where it is `allowed`.

    `charges` are taken from the field that each state gives along the wanted phase.
    """

    def __init__(self, fields: Complexes, allowed: Bools, charges: Floats | float = 0.0) -> None:
        #: (cells, STEPS): the best state for each phase.
        self.best: Codes = np.zeros((fields.shape[1], STEPS), dtype=np.uint16)
        worth = np.full(self.best.shape, -np.inf, dtype=np.float32)
        turn = 2 * np.pi * np.arange(STEPS) / STEPS
        size = max(np.abs(fields).max(), 1e-300)
        scaled, costs = (
            np.ascontiguousarray(each.T) for each in (fields / size, np.where(allowed, charges / size, 1e9))
        )
        _tabulate(scaled, costs, np.cos(turn), np.sin(turn), self.best, worth)
        # Twice round, so that every reference finds its entries in one run.
        self._worth = np.hstack([worth, worth])

    def codes(self, phase_rad: Floats) -> Codes:
        """(beams, cells) of the reflected field's phases, up to a constant -> the states."""
        steps = np.rint(phase_rad * (STEPS / (2 * np.pi))).astype(np.int64) & (STEPS - 1)
        codes = np.empty(steps.shape, dtype=np.uint16)
        _choose(self.best, self._worth, steps, np.empty(STEPS, dtype=np.float32), codes)
        return codes


@bare_kernel
def _tabulate(
    fields: Complexes, costs: Floats, cosines: Floats, sines: Floats, best: Codes, worth: NDArray[np.float32]
) -> None:
    for cell in range(len(fields)):
        for state in range(fields.shape[1]):
            field, cost = fields[cell, state], costs[cell, state]
            for step in range(STEPS):
                along = field.real * cosines[step] + field.imag * sines[step] - cost
                if along > worth[cell, step]:
                    worth[cell, step], best[cell, step] = along, state


@bare_kernel
def _choose(best: Codes, worth: NDArray[np.float32], steps: Ints, scores: NDArray[np.float32], codes: Codes) -> None:
    for beam in range(len(steps)):
        for reference in range(STEPS):
            scores[reference] = 0
        for cell in range(steps.shape[1]):
            row = worth[cell, steps[beam, cell] :]
            for reference in range(STEPS):
                scores[reference] += row[reference]
        chosen = 0
        for reference in range(STEPS):
            chosen = reference if scores[reference] > scores[chosen] else chosen
        for cell in range(steps.shape[1]):
            codes[beam, cell] = best[cell, (steps[beam, cell] + chosen) & (STEPS - 1)]
