"""Pictures of far fields: maps over (u, v), cuts, contours over a coverage, and gain against frequency."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellsurrogate.antenna.far_field import SkyPattern
from cellsurrogate.antenna.frames import frame_along, unit_vectors
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.units import decibels
from cellsurrogate.design.analysis import Pattern
from cellsurrogate.design.plate import metal_plate
from cellsurrogate.design.result import Step
from cellsurrogate.design.targets.contour import Contour
from cellsurrogate.design.targets.pencil import Pencil
from cellsurrogate.design.targets.shaped import Shaped
from cellsurrogate.design.targets.target import Target
from cellsurrogate.report.design.labels import label
from cellsurrogate.report.figures import panels, picture, tiles
from cellsurrogate.report.page import Picture

_RANGE_DB = 50


def _gain(field: Complexes) -> Floats:
    return decibels(np.abs(field) ** 2)


def _draw_outlines(axes: Any, target: Target, colour: str) -> None:
    points = [line for line in target.outlines if len(line) == 1]
    if points:
        axes.plot(*np.vstack(points).T, "+" if len(points) < 20 else ",", color=colour, markersize=5)
    for line in (line for line in target.outlines if len(line) > 1):
        axes.plot(*line.T, color=colour, linewidth=1.2)


def draw_sky(axes: Any, pattern: Pattern, sky: SkyPattern, *, cross: bool) -> None:
    name, field, top = (
        ("Crosspolar", sky.cross, pattern.peak.gain_dbi - 20) if cross else ("Copolar", sky.co, pattern.peak.gain_dbi)
    )
    extent, ticks = (sky.u[0], sky.u[-1], sky.v[0], sky.v[-1]), np.linspace(-1, 1, 5)
    image = axes.imshow(_gain(field).T, origin="lower", extent=extent, vmin=top - _RANGE_DB, vmax=top)
    axes.figure.colorbar(image, ax=axes, label=pattern.view.scale.text("dBi"))
    _draw_outlines(axes, pattern.view.target, "red")
    axes.set(xlabel="u", ylabel="v", xticks=ticks, yticks=ticks, title=f"{name}, {pattern.far.polarization}")


def sky_maps(patterns: Sequence[Pattern]) -> Picture:
    """Of one beam at one frequency: a row for each polarisation."""
    first = patterns[0]
    figure, grid = panels(len(patterns), 1 + first.crosspolar_known, 4.2)
    for row, pattern in zip(grid, patterns, strict=True):
        sky = pattern.far.sky()
        for axes, cross in zip(row, (False, True), strict=False):
            draw_sky(axes, pattern, sky, cross=cross)
    where = f"Beam {first.view.beam} at {first.view.frequency_ghz:g} GHz, by {first.analysis}"
    return picture(figure, f"{where}. The target is marked in red.")


def difference_maps(step: Step) -> Picture:
    """The whole array's field less the local one, for the first beam and polarisation at the design frequency."""
    local, true = step.select(list(step.reflections)[-1])[0], step.select()[0]
    near, sky = local.far.sky(), true.far.sky()
    figure, grid = panels(1, 1 + local.crosspolar_known, 4.2)
    for axes, cross in zip(grid[0], (False, True), strict=False):
        draw_sky(axes, true, SkyPattern(sky.u, sky.v, sky.co - near.co, sky.cross - near.cross), cross=cross)
    where = f"beam 0 at {true.view.frequency_ghz:g} GHz"
    return picture(
        figure, f"The gain of the difference between the whole array's field and the local one, for {where}."
    )


def _planes(pattern: Pattern) -> list[tuple[str, Floats, Floats, Floats]]:
    """Two cuts through the beam, each as its axis label, angles in degrees, u and v."""
    target, resolution = pattern.view.target, min(pattern.view.radiator.resolution_uv)
    angles = np.linspace(-np.pi / 2, np.pi / 2, 2 * int(np.clip(12 / resolution, 180, 1500)) + 1)
    u, v = (pattern.peak.u, pattern.peak.v) if isinstance(target, Shaped) else target.centre_uv
    if isinstance(target, Pencil):
        u, v = target.directions_uv[0]
    phi = np.radians(target.phi_deg) if isinstance(target, Shaped) else np.arctan2(v, u)
    phi = phi if isinstance(target, Shaped) else (phi + np.pi / 2 - 1e-6) % np.pi - np.pi / 2 + 1e-6
    axis = frame_along(unit_vectors(u * (1 - 1e-9), v * (1 - 1e-9)))[2]
    sideways = np.array([-np.sin(phi), np.cos(phi), 0.0])
    sideways = sideways - (sideways @ axis) * axis
    across = np.outer(axis, np.cos(angles)) + np.outer(sideways / np.linalg.norm(sideways), np.sin(angles))
    along = np.outer([np.cos(phi), np.sin(phi)], np.sin(angles))
    return [
        (f"θ in the plane φ = {np.round(np.degrees(phi), 1) + 0:g}°, °", np.degrees(angles), along[0], along[1]),
        ("Angle from the beam, across that plane, °", np.degrees(angles), across[0], across[1]),
    ]


def cuts(step: Step, beam: int) -> Picture:
    """At the design frequency: the judge in full lines, and the model dashed over it."""
    frequency, model = step.antenna.frequency_ghz[0], next(iter(step.reflections))
    judged = step.select(None, beam, frequency)
    figure, grid = panels(len(judged), 2, 3.0, sharey=True)
    for row, pattern, modelled in zip(grid, judged, step.select(model, beam, frequency), strict=True):
        for axes, (name, angles, u, v) in zip(row, _planes(pattern), strict=True):
            for each, colours, style in ((pattern, ("C0", "C1"), "-"), (modelled, ("black", "C3"), "--"))[
                : len(step.analyses)
            ]:
                fields = each.far.at(u, v)[: 1 + each.crosspolar_known]
                for field, part, colour in zip(fields, ("co", "cross"), colours, strict=False):
                    width = 1.8 if style == "-" else 0.8
                    axes.plot(
                        angles, _gain(field), style, color=colour, linewidth=width, label=f"{part}, {each.analysis}"
                    )
            top = pattern.peak.gain_dbi
            if pattern.view.scale.is_cross_section:
                plate = _gain(metal_plate(pattern.view, pattern.far).at(u, v)[0])
                axes.plot(angles, plate, color="0.6", linewidth=0.8, zorder=1, label="metal plate")
                top = max(top, pattern.figure("plate_rcs_dbsm") or top)
            axes.set(xlabel=name, xlim=(-90, 90), ylim=(top - 65, top + 3))
            axes.grid(alpha=0.3)
        row[0].set_ylabel(pattern.view.scale.text(f"Gain, {pattern.far.polarization}, dBi"))
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return picture(figure, f"Cuts through beam {beam} at {frequency:g} GHz.")


def beams_together(steps: Sequence[Step]) -> Picture:
    """All beams in the plane of each, for each of several layouts."""
    figure, grid = panels(len(steps), 1, 2.6, sharex=True, sharey=True)
    figure.set_figwidth(11)
    top = max(pattern.peak.gain_dbi for step in steps for pattern in step.select())
    for (axes,), step in zip(grid, steps, strict=True):
        for beam in range(len(step.antenna.beams)):
            pattern = step.select(None, beam)[0]
            name, angles, u, v = _planes(pattern)[0]
            axes.plot(angles, _gain(pattern.far.at(u, v)[0]), label=f"beam {beam}")
        unit = step.antenna.scale.text("Gain, dBi")
        axes.set(title=f"{step.name}, by {step.judge}", ylabel=unit, xlim=(-90, 90), ylim=(top - 45, top + 2))
        axes.grid(alpha=0.3)
    grid[-1, 0].set_xlabel(name)
    grid[0, 0].legend(loc="upper left", ncols=1 + beam // 4, fontsize=9)
    return picture(figure, f"All beams at the design frequency, in {pattern.far.polarization} polarisation.")


def shaped_cuts(steps: Sequence[Step], beam: int) -> Picture:
    """The shaped plane at each frequency, with the limits laid over the last step's pattern."""
    frequencies = sorted(steps[-1].antenna.frequency_ghz)
    figure, places = tiles(len(frequencies), 2, 3.2, sharex=True, sharey=True)
    for axes, frequency in zip(places, frequencies, strict=True):
        for step, colour in zip(steps, ["0.7", "C0"][-len(steps) :], strict=True):
            pattern = step.select(None, beam, frequency)[0]
            name, angles, u, v = _planes(pattern)[0]
            axes.plot(angles, _gain(pattern.far.at(u, v)[0]), label=step.name, color=colour)
        if isinstance(target := pattern.view.target, Shaped):
            _draw_shape(axes, pattern, target)
        top = pattern.peak.gain_dbi
        axes.set(title=f"{frequency:g} GHz", xlim=(-90, 90), ylim=(top - 40, top + 3))
        axes.grid(alpha=0.3)
    figure.supxlabel(name, fontsize=10)
    figure.supylabel(pattern.view.scale.text("Gain, dBi"), fontsize=10)
    figure.legend(*places[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return picture(
        figure, f"Beam {beam} in its shaped plane, {pattern.far.polarization} polarisation, by {pattern.analysis}."
    )


def _draw_shape(axes: Any, pattern: Pattern, target: Shaped) -> None:
    directions, shape = target.line(200)
    departure = _gain(pattern.far.at(directions.real, directions.imag)[0] / shape)
    sines = (directions * np.exp(-1j * np.radians(target.phi_deg))).real
    wanted = 20 * np.log10(shape) + (departure.max() + departure.min()) / 2
    band = wanted - target.ripple_db, wanted + target.ripple_db
    axes.fill_between(np.degrees(np.arcsin(sines)), *band, color="C3", alpha=0.35, linewidth=0, label="limits")
    if target.max_sidelobe_db is not None:
        before, after = target.transitions(pattern.view.radiator)
        inner = np.degrees(np.arcsin(np.clip([sines[0] - before, sines[-1] + after], -1, 1)))
        axes.hlines([pattern.peak.gain_dbi + target.max_sidelobe_db] * 2, [-90, inner[1]], [inner[0], 90], color="C3")


def coverage_contours(steps: Sequence[Step], beam: int, polarization: int) -> Picture:
    """Copolar gain and XPD around a contoured beam, a column for each step."""
    patterns = [step.select(None, beam)[polarization] for step in steps]
    target, known = patterns[-1].view.target, patterns[-1].crosspolar_known
    assert isinstance(target, Contour)
    corners = np.vstack([line for zone in target.served for line in zone.coverage.outlines])
    rim = 1.2 * np.array(patterns[-1].view.radiator.resolution_uv) + 0.1 * np.ptp(corners, axis=0)
    u, v = np.linspace(corners.min(axis=0) - rim, corners.max(axis=0) + rim, 161).T
    near = [pattern.far.on_grid(u, v) for pattern in patterns]
    goal = np.ceil(patterns[-1].peak.gain_dbi)
    xpd = 5 * np.round(min(patterns[-1].figure("xpd_min_db") or 30, 80) / 5)
    figure, grid = panels(1 + known, len(steps), 4.0, sharex=True, sharey=True)
    for row, unit in zip(grid, ("Copolar gain, dBi", "XPD, dB"), strict=False):
        for axes, step, sky in zip(row, steps, near, strict=True):
            is_gain = unit.endswith("dBi")
            values = (_gain(sky.co) if is_gain else _gain(sky.co) - _gain(sky.cross)).T
            levels = goal + np.array([-20, -15, -10, -6, -4, -3, -2, -1, 0]) if is_gain else xpd + np.arange(-25, 16, 5)
            filled = axes.contourf(u, v, values, levels, extend="both", cmap="viridis" if is_gain else "cividis")
            axes.clabel(axes.contour(u, v, values, levels, colors="white", linewidths=0.4, linestyles="-"), fontsize=7)
            _draw_outlines(axes, target, "red")
            axes.set(title=f"{step.name}, by {step.judge}", xlim=u[[0, -1]], ylim=v[[0, -1]], xlabel="u", ylabel="v")
            axes.label_outer()
        figure.colorbar(filled, ax=row, label=step.antenna.scale.text(unit))
    name = patterns[-1].far.polarization
    return picture(figure, f"Beam {beam} over its coverage (red), {name} polarisation, at the design frequency.")


def against_frequency(steps: Sequence[Step], beam: int) -> Picture:
    """The main figures of each layout, by its judge."""
    present = {figure.key for figure in steps[-1].select(None, beam)[0].figures if not figure.zone}
    keys = ["cp_min_dbi", "xpd_min_db"] if "cp_min_dbi" in present else ["peak_gain_dbi", "sidelobe_db"]
    keys = ["focus_field_dbv_per_m", "spot_width_x_mm"] if "focus_field_dbv_per_m" in present else keys
    keys = [key for key in keys if key in present]
    figure, grid = panels(1, len(keys), 3.2)
    for axes, key in zip(grid[0], keys, strict=True):
        for index, step in enumerate(steps):
            for polarization, style in zip(step.antenna.polarizations, ("o-", "s--", "^:", "v-."), strict=False):
                chosen = [p for p in step.select(None, beam) if p.far.polarization == polarization]
                points = sorted((p.view.frequency_ghz, p.figure(key)) for p in chosen)
                axes.plot(
                    *np.array(points, dtype=float).T,
                    style,
                    color=f"C{index}",
                    markersize=4,
                    label=f"{step.name}, {polarization}",
                )
        axes.set(xlabel="Frequency, GHz", ylabel=step.antenna.scale.text(label(key)))
        axes.grid(alpha=0.3)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right upper", frameon=False, fontsize=9)
    return picture(figure, f"Beam {beam} against frequency, by {steps[-1].judge}.")
