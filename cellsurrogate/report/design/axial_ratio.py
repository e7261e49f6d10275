"""The axial ratio of a circular beam: round its peak, and against frequency."""

from typing import Any

import numpy as np

from cellsurrogate.antenna.frames import CIRCULAR
from cellsurrogate.base.units import decibels
from cellsurrogate.design.analysis import Pattern, worst
from cellsurrogate.design.result import Step
from cellsurrogate.design.targets.contour import Contour
from cellsurrogate.report.figures import panels, picture
from cellsurrogate.report.page import Picture

_LEVELS_DB = (0, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 6)


def axial_ratio_pictures(step: Step, beam: int) -> list[Picture]:
    """One for each circular polarisation, if the crosspolar field is known."""
    pictures = []
    for pattern in step.select(None, beam, step.antenna.frequency_ghz[0]):
        if (name := pattern.far.polarization) in CIRCULAR and pattern.crosspolar_known:
            band = [each for each in step.select(None, beam) if each.far.polarization == name and _figures(each)]
            figure, (axes,) = panels(1, 1 + (len(band) > 1), 3.8)
            _draw_map(axes[0], pattern)
            if len(band) > 1:
                _draw_band(axes[1], band)
            where = f"beam {beam}, {name}, by {pattern.analysis}"
            pictures.append(picture(figure, f"The axial ratio of {where}. The red line is at half power."))
    return pictures


def _figures(pattern: Pattern) -> list[Any]:
    return [figure for figure in pattern.figures if figure.key == "axial_ratio_db"]


def _draw_map(axes: Any, pattern: Pattern) -> None:
    target, rim = pattern.view.target, 1.1 * np.array(pattern.view.radiator.resolution_uv)
    lines = [line for zone in target.served for line in zone.coverage.outlines] if isinstance(target, Contour) else []
    corners = np.vstack([*(lines or target.outlines), [pattern.peak.u, pattern.peak.v]])
    u, v = np.linspace(corners.min(axis=0) - rim, corners.max(axis=0) + rim, 121).T
    near = pattern.far.on_grid(u, v)
    co, cross = np.abs(near.co).T, np.abs(near.cross).T
    ratio_db = 2 * decibels((co + cross) / (np.abs(co - cross) + 1e-30))
    filled = axes.contourf(u, v, ratio_db, _LEVELS_DB, colors=_shades(), extend="max")
    axes.contour(u, v, decibels(co**2), [pattern.peak.gain_dbi - 3], colors="red", linestyles="-")
    axes.figure.colorbar(filled, ax=axes, label="Axial ratio, dB", ticks=_LEVELS_DB)
    axes.set(title=f"{pattern.view.frequency_ghz:g} GHz", xlabel="u", ylabel="v")


def _shades() -> Any:
    from matplotlib import colormaps

    return colormaps["cividis"](np.linspace(0, 1, len(_LEVELS_DB)))


def _draw_band(axes: Any, band: list[Pattern]) -> None:
    band = sorted(band, key=lambda pattern: pattern.view.frequency_ghz)
    frequencies, figures = [each.view.frequency_ghz for each in band], [worst(_figures(each)) for each in band]
    axes.plot(frequencies, [figure.value for figure in figures], "o-", markersize=4)
    axes.plot(frequencies, np.array([figure.goal for figure in figures], dtype=float), "--", color="C3")
    axes.set(xlabel="Frequency, GHz", ylabel="Worst axial ratio, dB", ylim=(0, None))
    axes.grid(alpha=0.3)
