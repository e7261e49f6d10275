"""Directions, and the polarisation vectors that go with them."""

import numpy as np
from numpy.typing import ArrayLike

from cellsurrogate.base.arrays import Complexes, Floats

ARRAY_FRAME = np.eye(3)

_HALF = 0.5**0.5
#: Each polarisation's weights on the Ludwig-3 x and y vectors of a wave that travels along its frame's axis.
POLARIZATIONS: dict[str, tuple[complex, complex]] = {
    "x": (1, 0),
    "y": (0, 1),
    "rhcp": (_HALF, -1j * _HALF),
    "lhcp": (_HALF, 1j * _HALF),
}
ORTHOGONAL = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}
CIRCULAR = ("rhcp", "lhcp")


def to_uv(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[Floats, Floats]:
    sine, phi = np.sin(np.radians(theta_deg)), np.radians(phi_deg)
    return sine * np.cos(phi), sine * np.sin(phi)


def to_angles(u: ArrayLike, v: ArrayLike) -> tuple[Floats, Floats]:
    """θ and φ in degrees."""
    return np.degrees(np.arcsin(np.minimum(np.hypot(u, v), 1))), np.degrees(np.arctan2(v, u))


def unit_vectors(u: ArrayLike, v: ArrayLike) -> Floats:
    """(3, ...), in front of the array. Directions beyond the horizon get z = 0."""
    x, y = np.broadcast_arrays(np.asarray(u, dtype=float), np.asarray(v, dtype=float))
    return np.array([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0))])


def angle_between_deg(first_uv: ArrayLike, second_uv: ArrayLike) -> float:
    chord = unit_vectors(*np.asarray(first_uv)) - unit_vectors(*np.asarray(second_uv))
    return float(np.degrees(2 * np.arcsin(np.linalg.norm(chord) / 2)))


def frame_along(axis: ArrayLike) -> Floats:
    """Rows x, y, z of a right-handed frame: z is `axis`, and x lies in the plane of that and the array's x axis."""
    z = np.asarray(axis, dtype=float) / np.linalg.norm(np.asarray(axis))
    x = ARRAY_FRAME[0] - z[0] * z
    x /= np.linalg.norm(x)
    return np.array([x, np.cross(z, x), z])


def ludwig3(frame: Floats, directions: Floats) -> Floats:
    """(3, n) -> (2, 3, n): the x and y vectors of Ludwig's third definition in `frame`, in the array's coordinates."""
    local = frame @ directions
    bisector = (directions + frame[2][:, None]) / np.maximum(1 + local[2], 1e-12)
    return frame[:2, :, None] - local[:2, None] * bisector


def beam_frame(u: float, v: float) -> Floats:
    """The array's frame, turned the shortest way onto a direction. There, the two agree on what is copolar."""
    axis = unit_vectors([u], [v])
    return np.vstack([ludwig3(ARRAY_FRAME, axis)[..., 0], axis.T])


def port_weights(polarization: str) -> Complexes:
    """How a feed's two ports are driven for a beam of this polarisation. Reflection reverses a circular hand."""
    return np.conj(np.array(POLARIZATIONS[polarization], dtype=complex))


def axial_ratio_db(xpd_db: float) -> float:
    """Of a wave whose two circular parts differ by this much. The same function takes an axial ratio to its XPD."""
    ratio = 10 ** (-max(abs(xpd_db), 1e-4) / 20)
    return float(20 * np.log10((1 + ratio) / (1 - ratio)))
