"""What a table's own numbers say about its grid: steps too large to interpolate, grating lobes, and holes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cellsurrogate.base.arrays import Bools, Complexes
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.database.blocks import Box, block_shape, blocks_of
from cellsurrogate.database.database import Database
from cellsurrogate.database.sweep import Sweep
from cellsurrogate.solver.periodic.floquet import grating_lobe

#: An axis is too coarse if more than this share of the curves along it have a step of over 90°.
COARSE_SHARE = 0.1
#: A smaller change of ρ is no resonance, though its phase jumps as it passes by zero.
_LEAST_CHANGE = 1.0
_BLOCK_SAMPLES = 2**16
_LONG_REVIEW_SAMPLES = 10**7
_PROBE_CURVES = 4
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29)


@dataclass
class _Steps:
    """The steps of over 90° along one axis, and the largest of them."""

    count: int = 0
    largest_deg: float = 0.0
    sample: int = 0


def grid_warnings(database: Database, progress: Progress = silent) -> tuple[str, ...]:
    """Reads the table once, a block at a time."""
    sweep = database.sweep
    smooth = [1, 2, *(3 + place for place, parameter in enumerate(sweep.parameters) if not parameter.discrete)]
    steps = {axis: _Steps() for axis in smooth if sweep.shape[axis] > 1}
    unknown = 0
    boxes = list(blocks_of(sweep.shape, (1, *block_shape(sweep.shape[1:], _BLOCK_SAMPLES))))
    for done, box in enumerate(boxes, 1):
        if sweep.sample_count > _LONG_REVIEW_SAMPLES:
            progress("Checking the grid", done, len(boxes))
        direct = _direct(database, box)
        unknown += int(np.isnan(direct).any(axis=0).sum())
        for axis, here, first, second in _neighbours(database, box, direct, list(steps)):
            turn = second * first.conj()
            large = turn.real < 0
            if not large.any():
                continue
            large[large] = np.abs(second[large] - first[large]) > _LEAST_CHANGE
            if database.regions is not None and axis >= 3:
                large &= database.regions[here[3:]] == database.regions[_shifted(here, axis)[3:]]
            turn_deg, tally = np.abs(np.angle(turn[large], deg=True)), steps[axis]
            tally.count += len(turn_deg)
            if turn_deg.max(initial=0) > tally.largest_deg:
                within = np.argwhere(large)[turn_deg.argmax(), 1:]
                tally.largest_deg = float(turn_deg.max())
                tally.sample = int(np.ravel_multi_index(tuple(within + [side.start for side in here]), sweep.shape))
    row_shift_mm = database.cell.row_shift_mm if database.cell else 0.0
    warnings = [*_grating_lobes(sweep, database.period_mm, row_shift_mm), *_coarse_axes(sweep, steps)]
    if unknown:
        warnings.append(f"{unknown:,} of {sweep.sample_count:,} samples have a direct coefficient that is not known.")
    return tuple(warnings)


def probe_samples(database: Database, frequency: int) -> list[int]:
    """The numbers of a few hard samples at a frequency's index: the last, and the resonances of scattered curves."""
    shape = database.sweep.shape
    count = math.prod(shape[1:])
    varied = [axis for axis in range(3, len(shape)) if shape[axis] > 1]
    samples = {(frequency + 1) * count - 1}
    for curve in range(_PROBE_CURVES):
        # Multiples of irrational numbers fall in step with no axis.
        shares = (curve + 1) * np.sqrt(_PRIMES[: len(shape) - 1]) % 1
        place = [frequency, *(shares * shape[1:]).astype(int).tolist()]
        if varied:
            axis = varied[curve % len(varied)]
            box = _with(tuple(slice(at, at + 1) for at in place), axis, 0, shape[axis])
            change = np.nan_to_num(np.abs(np.diff(_direct(database, box).reshape(2, -1))).max(axis=0))
            if database.regions is not None:
                change *= np.diff(database.regions[box[3:]].ravel()) == 0
            place[axis] = int(change.argmax())
        samples.add(int(np.ravel_multi_index(place, shape)))
    return sorted(samples)


def _direct(database: Database, box: Box) -> Complexes:
    """ρxx and ρyy: (2, *box)."""
    values = database.reflection[box]
    return np.array([values[..., 0, 0], values[..., 1, 1]], dtype=np.complex64)


def _shifted(box: Box, axis: int) -> Box:
    return _with(box, axis, box[axis].start + 1, box[axis].stop + 1)


def _with(box: Box, axis: int, start: int, stop: int) -> Box:
    return (*box[:axis], slice(start, stop), *box[axis + 1 :])


def _neighbours(
    database: Database, box: Box, direct: Complexes, axes: list[int]
) -> Iterator[tuple[int, Box, Complexes, Complexes]]:
    """For each axis, boxes of samples with their values, and the values one step further along it."""
    for axis in axes:
        start, stop, before = box[axis].start, box[axis].stop, (slice(None),) * (axis + 1)
        if stop - start > 1:
            first, second = direct[(*before, slice(-1))], direct[(*before, slice(1, None))]
            yield axis, _with(box, axis, start, stop - 1), first, second
        if stop < database.sweep.shape[axis]:
            edge = _with(box, axis, stop - 1, stop)
            yield axis, edge, direct[(*before, slice(-1, None))], _direct(database, _shifted(edge, axis))


def _coarse_axes(sweep: Sweep, steps: dict[int, _Steps]) -> Iterator[str]:
    names = ("frequency_ghz", "theta_deg", "phi_deg", *(parameter.name for parameter in sweep.parameters))
    curves = {axis: 2 * sweep.sample_count // sweep.shape[axis] for axis in steps}
    coarse = [axis for axis in steps if steps[axis].count > COARSE_SHARE * curves[axis]]
    narrow = [axis for axis in steps if steps[axis].count and axis not in coarse]
    for axes, wording in (
        (coarse, "The grid is too coarse for a resonance along {}: {}. Add points there."),
        (narrow, "A few narrow resonances fall between grid points along {}: {}. Lookups near them are unreliable."),
    ):
        if axes:
            count, total = sum(steps[a].count for a in axes), sum(curves[a] * (sweep.shape[a] - 1) for a in axes)
            worst = max((steps[axis] for axis in axes), key=lambda tally: tally.largest_deg)
            yield wording.format(
                ", ".join(names[axis] for axis in axes),
                f"the phase turns by over 90° in {count:,} of {total:,} steps, "
                f"by {worst.largest_deg:.0f}° next to {sweep.sample_text(worst.sample)}",
            )


def _grating_lobes(sweep: Sweep, period_mm: tuple[float, float], row_shift_mm: float) -> Iterator[str]:
    def lobes(frequency_ghz: float) -> Bools:
        return grating_lobe(period_mm, frequency_ghz, sweep.theta_deg[:, None], sweep.phi_deg, row_shift_mm)

    if (top := lobes(sweep.frequency_ghz[-1])).any():
        first_ghz = next(frequency_ghz for frequency_ghz in sweep.frequency_ghz if lobes(frequency_ghz).any())
        yield (
            f"A grating lobe propagates from {first_ghz:g} GHz up: at {sweep.frequency_ghz[-1]:g} GHz, at {top.sum()} "
            f"of {top.size} angles, from θ = {sweep.theta_deg[top.any(axis=1)][0]:g}°. It takes power from the "
            "reflected wave. Use a smaller period, or keep the design within smaller angles."
        )
