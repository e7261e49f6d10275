"""What each accuracy level fixes beyond the periodic solver's basis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Resolution:
    """The grid has `per_period` points to a period or more, and `per_wavelength` in the densest layer.

    The Gaussians' `reach`, and the `margin` of points round a piece, are in pitches of the grid. `tolerance` is the
    residual to reach. `dropped` is the energy that the characteristic currents may miss, for unit power on a cell.
    """

    per_period: int
    per_wavelength: float
    reach: float
    margin: float
    dropped: float
    tolerance: float


RESOLUTIONS = {
    "draft": Resolution(4, 5, 3, 2.5, 2e-2, 1e-3),
    "standard": Resolution(5, 6, 3.2, 2.75, 3e-3, 1e-4),
    "fine": Resolution(6, 7, 4.5, 3.25, 3e-4, 1e-4),
}
