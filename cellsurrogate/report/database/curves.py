"""A cell's phase and loss curves."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.database.database import Database, Samples
from cellsurrogate.database.sweep import Parameter, frequency_index
from cellsurrogate.report.figures import axes_or_new, panels, picture, plain
from cellsurrogate.report.page import Block, Paragraph, Picture

_DIRECT = ("ρxx", "ρyy")


def curves_of(stored: Database | Samples, frequency_ghz: float | None) -> list[Block]:
    """The curves of a grid or of scattered samples, by default at the middle frequency."""
    chosen_ghz = stored_frequency(stored, frequency_ghz)
    return _sample_curves(stored, chosen_ghz) if isinstance(stored, Samples) else cell_curves(stored, chosen_ghz)


def plot_curves(
    stored: Database | Samples, ax: Any, along: str | None, frequency_ghz: float | None, quantity: str
) -> Any:
    """One panel of those curves."""
    parameters = stored.parameters if isinstance(stored, Samples) else stored.sweep.parameters
    names = [each.name for each in parameters if len(each.values) > 1] + ["frequency"] * isinstance(stored, Database)
    for key, value, known in (("along", along or names[0], names), ("quantity", quantity, ["phase", "loss"])):
        if value not in known:
            raise InputError(f"{key}: there is no curve for '{value}'. {suggestion(value, known)}")
    place = next((at for at, each in enumerate(parameters) if each.name == (along or names[0])), None)
    chosen_ghz, ax, unseen = stored_frequency(stored, frequency_ghz), axes_or_new(ax), Figure().add_subplot()
    pair = (ax, unseen) if quantity == "phase" else (unseen, ax)
    if isinstance(stored, Samples):
        _draw_samples(pair, stored, chosen_ghz, place or 0)
    else:
        _draw_axis(pair, stored, stored.sweep.frequency_index(chosen_ghz), place)
    ax.set_xlabel(pair[1].get_xlabel())
    if place is not None and parameters[place].labels:
        ax.set_xticks(pair[1].get_xticks(), [label.get_text() for label in pair[1].get_xticklabels()])
    ax.set_title(
        ", ".join(filter(None, [f"{chosen_ghz:g} GHz" * (place is not None), pair[0].get_title()])), fontsize=9
    )
    ax.legend(fontsize=9)
    return ax


def stored_frequency(stored: Database | Samples, frequency_ghz: float | None) -> float:
    stored_ghz = np.unique(stored.frequency_ghz) if isinstance(stored, Samples) else stored.sweep.frequency_ghz
    return float(
        stored_ghz[len(stored_ghz) // 2 if frequency_ghz is None else frequency_index(stored_ghz, frequency_ghz)]
    )


def stacked_png(pictures: Sequence[Picture]) -> bytes:
    """Pictures below each other, under the caption of the first."""
    images = [imread(io.BytesIO(each.png)) for each in pictures]
    width, height = max(image.shape[1] for image in images), sum(len(image) for image in images) + 30
    figure, top = Figure(figsize=(width / 100, height / 100), dpi=100), height - 30
    for image in images:
        top -= len(image)
        figure.figimage(image, 0, top)
    figure.text(0.5, 1 - 20 / height, pictures[0].caption.rstrip("."), ha="center")
    return picture(figure, "").png


def cell_curves(database: Database, frequency_ghz: float) -> list[Block]:
    """Phase and loss along each parameter at a stored frequency, or against frequency if no parameter varies."""
    sweep = database.sweep
    index = sweep.frequency_index(frequency_ghz)
    varied = [place for place, length in enumerate(sweep.geometry_shape) if length > 1]
    if not varied and len(sweep.frequency_ghz) == 1:
        return [Paragraph("The database has one geometry and one frequency, so there are no curves to draw.")]
    blocks: list[Block] = []
    # None stands for the frequency axis.
    columns: list[int | None] = [*varied] or [None]
    for first in range(0, len(columns), 3):
        group = columns[first : first + 3]
        figure, axes = panels(2, len(group), 2.7, sharex="col")
        for column, place in enumerate(group):
            _draw_axis(axes[:, column], database, index, place)
        _legend(figure, axes)
        where = f"at {sweep.frequency_ghz[index]:g} GHz" if varied else "against frequency"
        bands = " Shapes merge within the grey bands." if any(axis.patches for axis in axes[0]) else ""
        blocks.append(picture(figure, f"Phase and loss of the direct coefficients {where}.{bands}"))
    return blocks


def _legend(figure: Figure, axes: Any) -> None:
    lines = {line.get_label(): line for axis in axes[0] for line in axis.get_lines() if line.get_label()[0] != "_"}
    if lines:
        figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=2, frameon=False, fontsize=9)


def _coefficients(database: Database, values: Complexes) -> dict[str, Complexes]:
    """The direct ones, or for a cell whose metal turns, those of the circular waves that keep their hand."""
    cell = database.cell
    if cell and any(each.parameters for each in (cell.rotation_deg, *(shape.rotation_deg for shape in cell.shapes))):
        along, across = (values[:, 0, 0] - values[:, 1, 1]) / 2, (values[:, 0, 1] + values[:, 1, 0]) / 2
        if not np.isnan(across).all():
            return {"RHCP to RHCP": along + 1j * across, "LHCP to LHCP": along - 1j * across}
    return {name: values[:, channel, channel] for channel, name in enumerate(_DIRECT)}


def _draw_axis(pair: Any, database: Database, index: int, place: int | None) -> None:
    """Both direct coefficients along one axis, at the least and the greatest θ, with the other parameters mid-way."""
    sweep = database.sweep
    middle = [length // 2 for length in sweep.geometry_shape]
    geometry = tuple(slice(None) if other == place else at for other, at in enumerate(middle))
    along = Parameter("Frequency", sweep.frequency_ghz, "GHz") if place is None else sweep.parameters[place]
    jumps = np.zeros(len(along.values) - 1, dtype=bool)
    if place is not None and database.regions is not None and not along.discrete:
        jumps = np.diff(database.regions[geometry]) != 0
    phi = int(np.argmin(np.abs(sweep.phi_deg)))
    anchors_deg: dict[int, Floats] = {}
    for theta, style in zip(sorted({0, len(sweep.theta_deg) - 1}), ("-", "--"), strict=False):
        values = np.asarray(database.reflection[(slice(None) if place is None else index, theta, phi, *geometry)])
        angle = f"θ = {sweep.theta_deg[theta]:g}°, φ = {sweep.phi_deg[phi]:g}°"
        for channel, (name, direct) in enumerate(_coefficients(database, values).items()):
            if np.isnan(direct).all():
                continue
            phase_deg = _unwrapped_deg(direct, anchors_deg.get(channel))
            anchors_deg.setdefault(channel, phase_deg)
            look: dict[str, Any] = {"color": f"C{channel}", "linestyle": style, "linewidth": 2.4 - 1.2 * channel}
            if along.discrete:
                look |= {"linestyle": "none", "marker": "ox"[style == "--"], "markersize": 9 - 3 * channel}
            elif len(direct) <= 20 or np.isnan(direct).any():
                look |= {"marker": "."}
            # A NaN lifts the pen where shapes merge.
            x, phase_deg, loss_db = (
                np.insert(curve, np.flatnonzero(jumps) + 1, np.nan)
                for curve in (along.values, phase_deg, _loss_db(direct))
            )
            pair[0].plot(x, phase_deg, label=f"{name}, {angle}", **look)
            pair[1].plot(x, loss_db, label=f"{name}, {angle}", **look)
    others = [each.text(each.values[middle[at]]) for at, each in enumerate(sweep.parameters) if at != place]
    lines = [", ".join(others[first : first + 2]) for first in range(0, len(others), 2)]
    pair[0].set_title(plain("\n".join(lines)), fontsize=9)
    for jump in np.flatnonzero(jumps):
        for axis in pair:
            axis.axvspan(*along.values[jump : jump + 2], color="0.88")
    if along.labels:
        pair[1].set_xticks(along.values, [plain(label) for label in along.labels])
    _label(pair, along)


def _label(pair: Any, along: Parameter) -> None:
    pair[0].set_ylabel("Phase, degrees")
    pair[1].set(ylabel="Loss, dB", xlabel=plain(", ".join(filter(None, (along.name, along.unit)))))
    low, high = pair[1].get_ylim()
    pair[1].set_ylim(min(low, 0), max(high, 0.01))  # A lossless cell's rounding errors are not worth an axis.
    for axis in pair:
        axis.grid(alpha=0.3)


def _loss_db(direct: Complexes) -> Floats:
    return -20 * np.log10(np.maximum(np.abs(direct), 1e-3))


def _unwrapped_deg(direct: Complexes, beside_deg: Floats | None) -> Floats:
    """The phase without jumps of 360°, on the turn that starts nearest to another curve."""
    phase, known = np.angle(direct, deg=True), ~np.isnan(direct)
    phase[known] = np.unwrap(phase[known], period=360)
    if beside_deg is not None and (both := known & ~np.isnan(beside_deg)).any():
        phase += 360 * np.rint((beside_deg - phase)[both][0] / 360)
    return phase


def _sample_curves(samples: Samples, frequency_ghz: float) -> list[Block]:
    """The phase and loss of scattered samples against each parameter, at one of their frequencies."""
    blocks: list[Block] = []
    for first in range(0, len(samples.parameters), 3):
        group = samples.parameters[first : first + 3]
        figure, axes = panels(2, len(group), 2.7, sharex="col")
        for column in range(len(group)):
            _draw_samples(axes[:, column], samples, frequency_ghz, first + column)
        _legend(figure, axes)
        blocks.append(picture(figure, f"Phase and loss of the samples at {frequency_ghz:g} GHz, at all their angles."))
    return blocks


def _draw_samples(pair: Any, samples: Samples, frequency_ghz: float, place: int) -> None:
    at = samples.frequency_ghz == frequency_ghz
    for channel, name in enumerate(_DIRECT):
        x, direct = samples.geometry[at, place], samples.reflection[at, channel, channel]
        for axis, curve in zip(pair, (np.angle(direct, deg=True), _loss_db(direct)), strict=True):
            axis.plot(x, curve, f".C{channel}", markersize=3, label=name)
    _label(pair, samples.parameters[place])
