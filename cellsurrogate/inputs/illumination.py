"""What suits a plane wave, a feed and a focus, and what does not."""

from collections.abc import Iterator

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.specs.design import DesignSpec
from cellsurrogate.specs.surfaces import PlaneWaveSpec
from cellsurrogate.specs.table import Spec
from cellsurrogate.specs.targets import FocusSpec, MaskSpec

_GAIN_KEYS, _RCS_KEYS = ("min_gain_dbi", "max_gain_dbi"), ("min_rcs_dbsm", "max_rcs_dbsm")
#: Nearer than this many periods, the cells are no points.
_NEAREST_PERIODS = 2


def check_illumination(spec: DesignSpec) -> None:
    waves = [isinstance(beam.feed, PlaneWaveSpec) for beam in spec.beams]
    if any(waves) != all(waves):
        raise InputError(
            "beams: some are lit by a plane wave and some by a feed, whose levels cannot be compared. Give all a "
            "plane wave, or put the far source at its true position_mm."
        )
    wrong, right = (_GAIN_KEYS, _RCS_KEYS) if waves[0] else (_RCS_KEYS, _GAIN_KEYS)
    reason = "a plane wave gives a radar cross-section, and no gain" if waves[0] else "a feed gives a gain"
    for place, target in _targets(spec):
        for key, other in zip(wrong, right, strict=True):
            if getattr(target, key, None) is not None:
                raise InputError(f"{place}: {key} has no meaning here: {reason}. Use {other}.")
        if waves[0] and isinstance(target, MaskSpec):
            raise InputError(f'{place}: a mask holds gains, but {reason}. Use kind = "contour", with min_rcs_dbsm.')
        for table in ("synthesis", "optimize") if isinstance(target, FocusSpec) else ():
            if (method := getattr(spec, table)) and method.method != "focus":
                raise InputError(f"{place}: [{table}] works on the far field, and would spoil a focus. Remove it.")
    objectives = (spec.optimize and spec.optimize.objectives) or ()
    for key in (key for key in objectives if key.endswith("_dbi" if waves[0] else "_dbsm")):
        raise InputError(f"optimize.objectives: {key} has no meaning here: {reason}. Use peak{right[0][3:]}.")
    if waves[0]:
        _check_plane_waves(spec)


def _check_plane_waves(spec: DesignSpec) -> None:
    for index in (index for index, beam in enumerate(spec.beams) if beam.measured):
        raise InputError(f"beams[{index}].measured: measured cuts are gains, which a plane wave has not. Remove them.")
    if spec.tolerance and spec.tolerance.feed_position_mm:
        raise InputError("tolerance.feed_position_mm: a plane wave has no position. Remove the key.")
    if spec.optimize and spec.optimize.cost == "mask":
        raise InputError('optimize: cost = "mask" moves the feeds, and a plane wave has none. Use cost = "limits".')


def check_near_points(spec: DesignSpec, aperture: Aperture) -> None:
    for place, target in _targets(spec):
        if isinstance(target, FocusSpec):
            with located(place):
                check_height("the focus", target.point_mm[2], aperture)
    for index, plane in enumerate(spec.field_maps):
        with located(f"field_maps[{index}]"):
            check_height("the map", min(plane.z_mm), aperture)


def check_height(what: str, z_mm: float, aperture: Aperture) -> None:
    least = _NEAREST_PERIODS * max(aperture.period_mm)
    if z_mm <= 0:
        raise InputError(
            f"{what} has z = {z_mm:g} mm, which is {'behind' if z_mm else 'on'} the board. The board lies in z = 0 "
            f"and reflects toward +z: give a z of at least {least:g} mm."
        )
    if z_mm < least:
        raise InputError(
            f"{what} has z = {z_mm:g} mm, where the field depends on the shape of each cell's metal. Give a z of at "
            f"least {least:g} mm, which is two periods."
        )


def _targets(spec: DesignSpec) -> Iterator[tuple[str, Spec]]:
    """Each target and zone, with its place in the spec."""
    for index, beam in enumerate(spec.beams):
        for name in ("target", "band_target"):
            if target := getattr(beam, name):
                yield (place := f"beams[{index}].{name}"), target
                yield from ((f"{place}.zones[{at}]", zone) for at, zone in enumerate(getattr(target, "zones", ())))
