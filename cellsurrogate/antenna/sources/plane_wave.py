"""A source so far away that its wave is plane."""

import math
from dataclasses import dataclass

import numpy as np

from cellsurrogate.antenna.frames import beam_frame, to_uv, unit_vectors
from cellsurrogate.antenna.scale import CROSS_SECTION, PLANE_WAVE_FIELD
from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.base.arrays import Floats

#: It has a gain of 2 all over the half space.
_EVEN = CosinePattern(0, 0)


@dataclass(frozen=True)
class PlaneWave(Feed):
    """`position_mm` is the unit vector toward the source, and the phase is 0 at the origin.

    Its x and y are Ludwig's third about the array's normal, as those of the far field are. A metal plate therefore
    makes no crosspolar field.
    """

    scale = CROSS_SECTION

    @classmethod
    def coming_from(cls, theta_deg: float, phi_deg: float) -> "PlaneWave":
        x, y, z = unit_vectors(*to_uv(theta_deg, phi_deg)).tolist()
        return cls((x, y, z), _EVEN)

    @property
    def source_uv(self) -> tuple[float, float]:
        return self.position_mm[0], self.position_mm[1]

    @property
    def frame(self) -> Floats:
        return beam_frame(*self.source_uv) * np.array([[1], [-1], [-1]])

    def paths(self, x_mm: Floats, y_mm: Floats) -> tuple[Floats, Floats, Floats]:
        rays = np.tile(-np.array(self.position_mm)[:, None], len(x_mm))
        return rays, rays[0] * x_mm + rays[1] * y_mm, np.full(len(x_mm), PLANE_WAVE_FIELD / math.sqrt(2))
