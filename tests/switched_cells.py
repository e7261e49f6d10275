"""Ideal switched cells, and specs of surfaces made of them."""

import numpy as np
from toy_antennas import closed_form

import cellsurrogate as cs

HORN, WAVE = {"position_mm": [-40, 0, 260], "q": 8}, {"kind": "plane-wave"}


def bits(count, *, delay=False, **options):
    """2 ** count even steps of phase. With `delay`, a fixed length `a` turns them all by up to a step."""
    steps = 2**count
    state = cs.Parameter("state", np.arange(steps), "", True, tuple(f"s{index}" for index in range(steps)))
    if delay:
        return closed_form(lambda a, s: (2 * np.pi * (s + a) / steps,) * 2, [np.linspace(0, 1, 25), state], **options)
    return closed_form(lambda s: (2 * np.pi * s / steps,) * 2, [state], **options)


def surface(database, feed=HORN, cells=(20, 20), goals=(), **keys):
    target = {"kind": "pencil", "theta_deg": 25, "phi_deg": 20, **dict(goals)}
    fixed = {"frequency_ghz": [10], "polarizations": ["x"], "aperture": {"cells": cells}}
    return {"database": database, **fixed, "beams": [{"feed": feed, "target": target}], **keys}
