"""When sampling stops."""

from dataclasses import dataclass

from cellsurrogate.base.errors import InputError
from cellsurrogate.models.rational.options import DEFAULT_SAMPLES, MAX_SAMPLES, RationalOptions


@dataclass(frozen=True)
class Goal:
    """As the `[sampling]` table of a spec."""

    max_error_db: float = -50.0
    max_samples: int = DEFAULT_SAMPLES

    def __post_init__(self) -> None:
        if not -100 <= self.max_error_db < 0:
            raise InputError(f"max_error_db is {self.max_error_db:g}. Give a level from -100 to below 0, such as -50.")
        if not 5 <= self.max_samples <= MAX_SAMPLES:
            raise InputError(f"max_samples is {self.max_samples}. Give 5 to {MAX_SAMPLES}.")

    @property
    def options(self) -> RationalOptions:
        """The default ones, unless those would stop short of the goal."""
        default = RationalOptions()
        return RationalOptions(
            max(self.max_samples, default.samples), min(self.max_error_db - 10, default.max_error_db)
        )
