"""Between power-normalised Floquet modes and tangential fields.

With β̂ = (cos φ, sin φ), the tangential fields of the modes are ẑ × β̂ / √cos θ for TE and β̂ √cos θ for TM, for the
incident and the reflected wave alike. If they are the columns of V, then R = V S V⁻¹.
"""

from collections.abc import Collection

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes, Floats
from cellsurrogate.cells.symmetry import Symmetry

#: Both parts are NaN, so that neither can pass for 0.
UNKNOWN = complex(np.nan, np.nan)
# A weight this small is the cosine of a right angle: what it multiplies plays no part, and need not be known.
_NO_WEIGHT = 1e-9


def fields_from_modes(scattering: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """S (n, 2, 2) in TE, TM to R in x, y. An element is NaN only if it depends on one that is."""
    cos_theta, cos_phi, sin_phi = np.cos(np.radians(theta_deg)), *_direction(phi_deg)
    te, tm = scattering[:, 0, 0], scattering[:, 1, 1]
    return _rotated(tm, scattering[:, 1, 0] * cos_theta, scattering[:, 0, 1] / cos_theta, te, cos_phi, sin_phi)


def modes_from_fields(reflection: Complexes, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """The inverse of `fields_from_modes`."""
    cos_theta, cos_phi, sin_phi = np.cos(np.radians(theta_deg)), *_direction(phi_deg)
    xx, xy, yx, yy = reflection.reshape(-1, 4).T
    scattering = _rotated(xx, xy, yx, yy, cos_phi, -sin_phi)[:, ::-1, ::-1]
    scattering[:, 0, 1] *= cos_theta
    scattering[:, 1, 0] /= cos_theta
    return scattering


def modes_from_hands(circular: Complexes) -> Complexes:
    """(n, 2, 2) in RHCP, LHCP to TE, TM. RHCP is (TM − j TE) / √2 going up, and its conjugate going down."""
    upward = np.array([[-1j, 1j], [1, 1]]) / np.sqrt(2)
    return upward @ circular @ upward.T


def renormalised(scattering: Complexes, from_ohm: float, to_ohm: Floats) -> Complexes:
    """S (n, 2, 2) for other resistances (n, 2): K (S − Γ) (I − Γ S)⁻¹ K⁻¹, with K = 1 / √(1 − Γ²).

    An element that is not known counts as 0 for the others.
    """
    a, b, c, d = np.nan_to_num(scattering).reshape(-1, 4).T
    first, second = ((to_ohm - from_ohm) / (to_ohm + from_ohm)).T
    mixed = np.sqrt((1 - first**2) * (1 - second**2))
    result = np.column_stack(
        [
            (a - first) * (1 - second * d) + second * b * c,
            mixed * b,
            mixed * c,
            (d - second) * (1 - first * a) + first * b * c,
        ]
    )
    result /= ((1 - first * a) * (1 - second * d) - first * second * b * c)[:, None]
    return np.where(np.isnan(scattering), UNKNOWN, result.reshape(-1, 2, 2))


def _direction(phi_deg: Floats) -> tuple[Floats, Floats]:
    phi = np.radians(phi_deg)
    return np.cos(phi), np.sin(phi)


def _rotated(a: Complexes, b: Complexes, c: Complexes, d: Complexes, cos: Floats, sin: Floats) -> Complexes:
    """Q [[a, b], [c, d]] Qᵀ, for the rotation Q = [[cos, −sin], [sin, cos]]."""
    result = np.empty((len(a), 2, 2), complex)
    turned = sin * (sin * (d - a) - cos * (b + c))
    mixed = sin * (cos * (a - d) - sin * (b + c))
    result[:, 0, 0], result[:, 0, 1], result[:, 1, 0], result[:, 1, 1] = a + turned, b + mixed, c + mixed, d - turned
    for where, elements in ((np.abs(sin) < _NO_WEIGHT, (a, b, c, d)), (np.abs(cos) < _NO_WEIGHT, (d, -c, -b, a))):
        for place, element in zip(np.ndindex(2, 2), elements, strict=True):
            np.copyto(result[:, place[0], place[1]], element, where=where)
    return result


def flipped(matrices: Complexes, flips: Collection[str]) -> Complexes:
    """Reverse one mode's vector in both waves ("cross"), or in the reflected wave alone ("te", "tm")."""
    signs = np.array([[1, -1], [-1, 1]]) if "cross" in flips else np.ones((2, 2), int)
    return matrices * (signs * [[-1 if "te" in flips else 1], [-1 if "tm" in flips else 1]])


def complete_by_symmetry(
    matrices: Complexes, is_modal: bool, theta_deg: Floats, phi_deg: Floats, symmetry: Symmetry, is_square: bool
) -> Bools:
    """Fill in the unknown elements of (n, 2, 2) that the cell's symmetry fixes. Returns which were filled."""
    unknown = np.isnan(matrices)
    if not unknown.any() or not symmetry.names:
        return np.zeros_like(unknown)

    def fill(row: int, column: int, values: Complexes, where: Bools) -> None:
        np.copyto(matrices[:, row, column], values, where=where & np.isnan(matrices[:, row, column]))

    def lies_at(offset_deg: float, step_deg: float) -> Bools:
        return np.abs((phi_deg - offset_deg + step_deg / 2) % step_deg - step_deg / 2) < 1e-6

    is_normal = theta_deg == 0
    # A mirror plane that holds the incident wave keeps the two polarisations apart.
    is_pure = (symmetry.mirror_y & lies_at(0, 180)) | (symmetry.mirror_x & lies_at(90, 180))
    is_pure |= is_normal & (symmetry.mirror_x or symmetry.mirror_y) & (lies_at(0, 90) | (not is_modal) | is_square)
    is_pure |= lies_at(45, 90) & (is_square and is_modal)
    for one, other in ((0, 1), (1, 0)):
        fill(one, one, matrices[:, other, other], is_normal & is_square)
    for one, other in ((0, 1), (1, 0)):
        fill(other, one, 0 * matrices[:, one, one], is_pure)
        # Reciprocity takes φ to φ + 180°, and a half turn takes it back.
        fill(other, one, matrices[:, one, other], (is_normal | is_modal) & symmetry.half_turn)
    return unknown & ~np.isnan(matrices)
