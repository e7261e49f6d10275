"""The arc on which a feed moves to scan a beam."""

from dataclasses import dataclass

import numpy as np

from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.base.arrays import Floats
from cellsurrogate.design.reflectarray import Reflectarray


@dataclass(frozen=True, eq=False)
class Arc:
    """Each feed turns about the point that it aims at, in the vertical plane along `along`, a unit vector (x, y).

    A positive turn takes the feed against `along`, and so its beam toward it.
    """

    along: Floats

    @classmethod
    def of(cls, antenna: Reflectarray) -> "Arc":
        """Along the line of the beams' directions, toward the side that they lean to."""
        directions = np.array([beam.target.centre_uv for beam in antenna.beams])
        for offsets in (directions - directions.mean(axis=0), directions):
            if np.abs(offsets).max() > 1e-9:
                along = np.linalg.svd(offsets)[2][0].round(12)
                lean = round(float(directions.mean(axis=0) @ along), 9) or along[np.abs(along).argmax()]
                return cls(along * np.sign(lean) + 0.0)
        return cls(np.array([1.0, 0.0]))

    def angle_deg(self, vectors: Floats) -> Floats:
        """(..., 3) -> (...): from the normal toward `along`."""
        return np.degrees(np.arctan2(vectors[..., :2] @ self.along, vectors[..., 2]))

    def turned(self, vector: Floats, angle_deg: float) -> Floats:
        """(3,): turned from the normal toward `along`."""
        cos, sin, forward = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg)), vector[:2] @ self.along
        flat = vector[:2] + (forward * (cos - 1) + vector[2] * sin) * self.along
        return np.array([*flat, vector[2] * cos - forward * sin])

    def feed_position_mm(self, feed: Feed, deviation_deg: float) -> Floats:
        aim = np.array([*feed.aim_mm, 0.0])
        return aim + self.turned(feed.position_mm - aim, -deviation_deg)

    def moved(self, antenna: Reflectarray, deviations_deg: Floats) -> Reflectarray:
        """The antenna with each beam's feed turned by its own deviation."""
        pairs = zip(antenna.beams, deviations_deg, strict=True)
        return antenna.with_feeds_at(np.array([self.feed_position_mm(beam.feed, angle) for beam, angle in pairs]))
