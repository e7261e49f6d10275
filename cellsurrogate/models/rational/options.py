"""What a user may set of a rational model. It tunes the rest itself."""

from dataclasses import dataclass

from cellsurrogate.base.errors import InputError

#: A fit of the most takes about 5 GiB.
DEFAULT_SAMPLES, MAX_SAMPLES = 2000, 4000


@dataclass(frozen=True)
class RationalOptions:
    """As the `[rational]` table of a spec. Samples are taken until the rest are met within `max_error_db`."""

    samples: int = DEFAULT_SAMPLES
    max_error_db: float = -70.0

    def __post_init__(self) -> None:
        if not 30 <= self.samples <= MAX_SAMPLES:
            raise InputError(f"samples is {self.samples}. Give 30 to {MAX_SAMPLES}.")
        if not self.max_error_db < 0:
            raise InputError(f"max_error_db is {self.max_error_db:g}. Give a level below 0, such as -70.")
