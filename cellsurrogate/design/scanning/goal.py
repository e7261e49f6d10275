"""What `[optimize.mask]` and the targets ask of a scanning reflectarray."""

import numpy as np

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.design.scanning.arc import Arc
from cellsurrogate.design.scanning.cost import Mask, ScanGoal
from cellsurrogate.design.scanning.grid import check_columns, sky_lines
from cellsurrogate.design.targets.limits import GAIN_MARGIN_DB, SIDE_LOBE_MARGIN_DB
from cellsurrogate.design.targets.pencil import Pencil
from cellsurrogate.models.angles import AngleGrid
from cellsurrogate.specs.methods import ScanMaskSpec

_DEFAULT_SIDE_LOBE_DB = -20.0


def scan_goal(spec: ScanMaskSpec, antenna: Reflectarray, angles: AngleGrid | None = None) -> ScanGoal:
    """Raise InputError unless the table suits the antenna, and `angles` hold the incidence all along the arcs."""
    with located("optimize.mask"):
        check_columns(antenna.aperture)
        levels, radii = (_for_each_beam(spec, key, len(antenna.beams)) for key in ("sidelobe_db", "main_lobe_uv"))
        step = 1 / min(sky_lines([view.radiator for view in antenna.views], spec.sampling))
    masks = []
    for view, level, radius in zip(antenna.design_views, levels, radii, strict=True):
        if not isinstance(target := view.target, Pencil) or target.shaped:
            raise InputError(
                f'beams[{view.beam}].target: cost = "mask" needs kind = "pencil". Change the one or the other.'
            )
        asked = None if target.max_sidelobe_db is None else target.max_sidelobe_db - SIDE_LOBE_MARGIN_DB
        # Half a step inward, some directions lie on the rim at which side lobes start to count.
        rim = float(target.main_lobe_radii(view.radiator).max()) - step / 2
        gain = -np.inf if target.min_gain_dbi is None else target.min_gain_dbi + GAIN_MARGIN_DB
        masks.append(Mask(radius or rim, level or asked or _DEFAULT_SIDE_LOBE_DB, gain))
    _check_arcs(spec, antenna, angles)
    return ScanGoal(tuple(masks), spec.pointing_weight, spec.gain_weight, spec.deviation_deg, spec.sampling)


def _for_each_beam(spec: ScanMaskSpec, key: str, beams: int) -> list[float | None]:
    values: list[float | None] = [None] if getattr(spec, key) is None else getattr(spec, key)
    if len(values) not in (1, beams):
        raise InputError(
            f"{key} has {len(values)} values, but there are {beams} beams. Give one for each, or one for all."
        )
    return values * (beams // len(values))


def _check_arcs(spec: ScanMaskSpec, antenna: Reflectarray, angles: AngleGrid | None) -> None:
    arc = Arc.of(antenna)
    for turn in np.linspace(-spec.deviation_deg, spec.deviation_deg, 5):
        with located(f"optimize.mask.deviation_deg: with the feeds moved by {turn:+g}°"):
            moved = arc.moved(antenna, np.full(len(antenna.beams), turn))
            for view in moved.design_views:
                with located(f"beams[{view.beam}].feed"):
                    if angles:
                        angles.folded(*view.incidence[1:])
