"""Oblique data for one plane of incidence, carried to the others. TE and TM turn with that plane; x and y do not."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.database.blocks import Box, LazyValues
from cellsurrogate.database.database import Database

#: R holds cos 2φ and sin 2φ, which straight lines over this step follow within 3.5 % of half of TM − TE.
_STEP_DEG = 15


@dataclass(eq=False)
class Turned(LazyValues):
    """A table over `phi_deg`, as `mean + cosine cos 2ψ + sine sin 2ψ` at an angle ψ from the plane that was solved.

    The three terms are (frequency, θ, 1, *geometry, 2, 2).
    """

    terms: tuple[Complexes, Complexes, Complexes]
    solved_deg: float
    phi_deg: Floats
    assumption: str

    def __post_init__(self) -> None:
        frequencies, thetas, _, *rest = self.terms[0].shape
        self.shape = (frequencies, max(thetas, 2), len(self.phi_deg), *rest)

    def read(self, box: Box) -> Complexes:
        twice = np.radians(2 * (self.phi_deg[box[2]] - self.solved_deg)).reshape(-1, *[1] * (len(box) - 3))
        held = (*self.shape[:2], 1, *self.shape[3:])
        mean, cosine, sine = (np.broadcast_to(term, held)[*box[:2], :, *box[3:]] for term in self.terms)
        return mean + cosine * np.cos(twice) + sine * np.sin(twice)


def at_every_azimuth(database: Database, values: Complexes) -> Turned | None:
    """`values` has both direct terms. None unless they show what a quarter turn does to the cell."""
    sweep, symmetry = database.sweep, database.symmetry
    solved_deg = float(sweep.phi_deg[0])
    values = np.where(np.isnan(values) & ~np.eye(2, dtype=bool), 0, values)
    xx, xy, yx, yy = (values[..., row, column] for row, column in np.ndindex(2, 2))
    if not sweep.theta_deg.any() or np.array_equal(xx, yy, equal_nan=True):
        return None
    span_deg = 90 if symmetry.mirror_x and symmetry.mirror_y else 180 if symmetry.half_turn else 360
    phi_deg = np.arange(0.0, span_deg + 1, _STEP_DEG)
    said = (
        f"The data hold the plane of incidence φ = {solved_deg:g}° alone. TE and TM are taken to turn with that plane"
    )
    if _are_alike(values, _quarter_turned(values), sweep.theta_deg[0]):
        mean = (values + _quarter_turned(values)) / 2
        along, across = (xx - yy) / 2, (xy + yx) / 2
        sine = np.stack([-across, along, along, across], axis=-1).reshape(values.shape)
        return Turned((mean, values - mean, sine), solved_deg, phi_deg, f"{said}, as the cell is alike along x and y.")
    parameters = sweep.parameters
    for first, second in zip(*np.triu_indices(len(parameters), 1), strict=True):
        if solved_deg % 90 or not np.array_equal(parameters[first].values, parameters[second].values):
            continue
        other = _quarter_turned(values).swapaxes(3 + first, 3 + second)
        if _are_alike(values, other, sweep.theta_deg[0]) and not np.array_equal(values, other, equal_nan=True):
            said += f", as a quarter turn exchanges {parameters[first].name} and {parameters[second].name}."
            terms = (values + other) / 2, (values - other) / 2, np.zeros((2, 2), complex)
            return Turned(terms, solved_deg, phi_deg, said)
    return None


def _quarter_turned(values: Complexes) -> Complexes:
    return values[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])


def _are_alike(values: Complexes, turned: Complexes, theta_deg: float) -> bool:
    """Whether, at the least θ, they differ by no more than TE and TM of one cell do. That grows as sin²θ."""
    gaps = np.abs(values[:, 0] - turned[:, 0]).max(axis=(-2, -1))
    gaps = gaps[~np.isnan(gaps)]
    return bool(gaps.size and np.quantile(gaps, 0.9) < min(0.1 + 3 * np.sin(np.radians(theta_deg)) ** 2, 1.2))
