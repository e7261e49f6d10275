"""What a comparison of models is asked."""

from pydantic import PositiveFloat

from cellsurrogate.specs.models import MaxErrorDb, SvrSpec
from cellsurrogate.specs.table import Spec


class CompareSpec(Spec):
    """The options of `compare`."""

    frequency_ghz: PositiveFloat | None = None
    """By default a design's first, or a database's middle one."""
    max_error_db: MaxErrorDb | None = None
    """For the choice. By default a design's own, or −40."""
    svr: SvrSpec | None = None
    """It takes the place of a design's own."""
    random_svr: bool = False
    """Also train SVRs on random samples from the solver."""
    optimize_with_solver: bool = False
    """Also optimise the design with the solver as its model."""
