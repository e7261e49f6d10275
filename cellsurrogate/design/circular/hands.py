"""What a cell can do for a circular beam, from a feed of either hand.

With w the beam's vector, a mirror reverses the hand with wᴴ R w. A cell whose two axes are in antiphase keeps it, with
wᴴ R w*, and turning that cell by ψ adds 2ψ to the phase of a right-handed wave and −2ψ to that of a left-handed one.
"""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.antenna.frames import POLARIZATIONS
from cellsurrogate.base.arrays import Complexes

_PHASES = np.exp(2j * np.pi * np.arange(36) / 36)
#: The cell's axes stay put over the sweep if their directions agree by this much, out of 1.
_STEADY = 0.8


@dataclass(frozen=True)
class Abilities:
    """The field that a focused array reaches, as a share of that of ideal cells.

    `reversing` and `keeping` are with the geometries as they are, and `turning` is with each free to turn as well.
    """

    reversing: float
    keeping: float
    turning: float
    #: Whether the sweep turns the cell's axes by itself.
    is_swept_round: bool


def abilities(reflections: Complexes, hand: str) -> Abilities:
    """From the matrices (n, 2, 2) of geometries all over the sweep, near normal incidence."""
    beam = np.array(POLARIZATIONS[hand])
    reversed_, kept, other = (
        beam.conj() @ reflections @ beam,
        beam.conj() @ reflections @ beam.conj(),
        beam @ reflections @ beam,
    )
    axes = kept * other.conj()
    is_steady = abs(axes.sum()) >= _STEADY * np.abs(axes).sum()
    return Abilities(_focused(reversed_), _focused(kept), float(np.abs(kept).max()), not is_steady)


def _focused(coefficients: Complexes) -> float:
    """The mean, over all wanted phases, of the most that any geometry gives along each."""
    return float((coefficients[:, None] * _PHASES).real.max(axis=0).mean())
