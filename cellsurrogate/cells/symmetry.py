"""The symmetries of a cell that let one range of azimuths stand for others."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Symmetry:
    """What holds for every geometry of a sweep. A mirror changes the sign of ρxy and ρyx; a half turn does not.

    `mirror_x` is x → −x, which takes φ to 180° − φ. `mirror_y` is y → −y, which takes φ to −φ. `half_turn` takes φ
    to φ + 180°. Any two give the third.
    """

    mirror_x: bool = False
    mirror_y: bool = False
    half_turn: bool = False

    def __post_init__(self) -> None:
        if self.mirror_x + self.mirror_y + self.half_turn == 2:
            for name in vars(self):
                object.__setattr__(self, name, True)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, holds in vars(self).items() if holds)
