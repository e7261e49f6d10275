"""Pictures of a layout, and of the work that led to it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.frames import POLARIZATIONS
from cellsurrogate.antenna.scale import Scale
from cellsurrogate.base.arrays import Floats
from cellsurrogate.base.units import decibels, wrapped
from cellsurrogate.database.sweep import Parameter
from cellsurrogate.design.board.tolerance import ToleranceResult
from cellsurrogate.design.layout.matching import Layout, PhaseRequest
from cellsurrogate.design.result import Front, Step
from cellsurrogate.design.whole_array.board import WholeSolve
from cellsurrogate.report.design.cell_maps import draw_cells
from cellsurrogate.report.design.labels import label
from cellsurrogate.report.design.tables import coefficient_names
from cellsurrogate.report.figures import panels, picture, plain, tiles
from cellsurrogate.report.page import Picture


def draw_map(axes: Any, aperture: Aperture, title: str, values: Floats, colours: dict[str, Any]) -> None:
    axes.figure.colorbar(draw_cells(axes, aperture, values, **colours), ax=axes)
    axes.set(title=title, xlabel="x, mm", ylabel="y, mm")


def size_title(parameter: Parameter) -> str:
    return plain(parameter.name + (parameter.unit and f", {parameter.unit}"))


def _maps(aperture: Aperture, maps: Sequence[tuple[str, Floats, dict[str, Any]]], caption: str) -> Picture:
    """Each map is a title, a value for each cell, and options for its colours."""
    columns = 2 if len(maps) == 4 else min(len(maps), 3)
    figure, places = tiles(len(maps), columns, 3.1 if columns == 3 else 3.8)
    for axes, each in zip(places, maps, strict=True):
        draw_map(axes, aperture, *each)
    return picture(figure, caption)


def _signed(values: Floats, least: float) -> dict[str, Any]:
    reach = max(float(np.abs(values).max()), least)
    return {"cmap": "coolwarm", "vmin": -reach, "vmax": reach}


def phase_maps(aperture: Aperture, request: PhaseRequest, layout: Layout) -> Picture:
    counted = np.flatnonzero(request.counted)
    wanted = np.degrees(wrapped(request.phase_rad + layout.reference_rad))[:, counted[0]]
    errors = np.degrees(layout.error_rad[:, counted])
    maps = [("Wanted phase, °", wanted, {"cmap": "twilight", "vmin": -180, "vmax": 180})]
    maps += [
        (f"Error of {coefficient_names(request)[i]}, °", e, _signed(errors, 1))
        for i, e in zip(counted, errors.T, strict=True)
    ]
    return _maps(
        aperture, maps, "The reflection phase that each cell should have, and what layout design missed it by."
    )


def size_maps(aperture: Aperture, geometry: Floats, parameters: Sequence[Parameter]) -> Picture:
    titles = map(size_title, parameters)
    return _maps(
        aperture, [(title, sizes, {}) for title, sizes in zip(titles, geometry.T, strict=True)], "The final layout."
    )


def model_error_maps(step: Step) -> Picture:
    (name, (modelled, *_)), (_, (solved, *_)) = step.reflections.items()
    # A cell that keeps the hand is used through another coefficient, and its direct ones may vanish.
    vectors: dict[str, Any] = {"ρxx": (1, 0), "ρyy": (0, 1)}
    if step.antenna.keeps_hand:
        vectors = {f"the {name} field": np.conj(POLARIZATIONS[name]) for name in step.antenna.polarizations}
    phases = np.angle([w @ modelled @ w * (w @ solved @ w).conj() for w in map(np.array, vectors.values())], deg=True).T
    maps = [(f"Phase of {part}, °", p, _signed(phases, 0.1)) for part, p in zip(vectors, phases.T, strict=True)]
    maps.append(("Largest |Δρ|", np.abs(modelled - solved).max(axis=(1, 2)), {"cmap": "magma", "vmin": 0}))
    caption = (
        f"The {name} model less the solver, for each cell at its true angle from the first feed, at the design "
        f"frequency. The phases differ by {np.sqrt(np.mean(phases**2)):.2f}° RMS "
        f"and {np.abs(phases).max():.2f}° at most."
    )
    return _maps(step.antenna.aperture, maps, caption)


def coupling_maps(step: Step, whole: WholeSolve) -> Picture:
    """Under the first feed and polarisation, at the design frequency."""
    (name, (reflection, *_)), view = list(step.reflections.items())[-1], step.antenna.views[0]
    local, true = np.einsum("nij,jn->in", reflection, view.illumination.incident[0]), whole.cell_fields[0][0]
    ratio = (true * local.conj()).sum(axis=0) / np.maximum((np.abs(local) ** 2).sum(axis=0), 1e-300)
    phase, level = np.angle(ratio, deg=True), decibels(np.abs(ratio) ** 2)
    difference = np.linalg.norm(true - local, axis=0) / np.linalg.norm(local, axis=0).max()
    maps = [
        ("Phase, °", phase, _signed(np.percentile(np.abs(phase), [99]), 1)),
        ("Level, dB", level, _signed(np.percentile(np.abs(level), [99]), 0.1)),
        ("|ΔE| over the greatest |E|", difference, {"cmap": "magma", "vmin": 0}),
    ]
    caption = (
        f"The field that each cell reflects in the whole array, less that among copies of itself by the {name}, "
        f"for beam 0 in {view.illumination.polarizations[0]} polarisation at the design frequency. "
        "What alternates from cell to cell stays near the board, and hardly shows in the pattern."
    )
    return _maps(step.antenna.aperture, maps, caption)


def convergence(steps: Sequence[Step]) -> list[Picture]:
    outcomes = [(step.name, step.outcome) for step in steps if step.outcome and len(step.outcome.history) > 1]
    if not outcomes:
        return []
    figure, places = tiles(len(outcomes), 3, 3.0)
    for axes, (name, outcome) in zip(places, outcomes, strict=True):
        counts, costs = outcome.history.T
        axes.plot(counts, costs)
        axes.set(title=f"{name}, {outcome.seconds:.1f} s", xlabel=outcome.counted.capitalize(), ylabel="Cost")
        axes.set_yscale("log" if (costs > 0).all() else "linear")
        axes.grid(alpha=0.3)
    return [picture(figure, "Convergence. A descent's cost may rise where the aims of broken limits are tightened.")]


def front_picture(front: Front, scale: Scale) -> Picture:
    figure, ((axes,),) = panels(1, 1, 4.2)
    axes.plot(*front.figures.T[::-1], ".", label="front")
    axes.plot(*front.seed_figures.T[::-1], "x", color="0.4", label="first members")
    axes.plot(
        *front.figures[front.chosen][::-1],
        "o",
        color="C3",
        fillstyle="none",
        markersize=12,
        label=f"point {front.chosen}",
    )
    axes.set(xlabel=scale.text(label(front.objectives[1])), ylabel=scale.text(label(front.objectives[0])))
    axes.legend()
    axes.grid(alpha=0.3)
    return picture(figure, "The front, by the model. The folder front holds the layout of every point.")


def tolerance_histograms(result: ToleranceResult, scale: Scale) -> list[Picture]:
    known = [spread for spread in result.spreads if np.isfinite(spread.values).all()]
    spreads = ([spread for spread in known if spread.nominal.goal is not None] or known[:3])[:9]
    if not spreads:
        return []
    figure, places = tiles(len(spreads), 3, 2.8)
    for axes, spread in zip(places, spreads, strict=True):
        axes.hist(spread.values, bins=20, range=(spread.values.min() - 1e-3, spread.values.max() + 1e-3))
        axes.axvline(spread.nominal.value, color="black")
        if spread.nominal.goal is not None:
            axes.axvline(spread.nominal.goal, color="C3", linestyle="--")
        name = scale.text(label(spread.nominal.key, spread.nominal.zone))
        axes.set(xlabel=plain(f"Beam {spread.beam}: {name}"), ylabel="Trials")
    return [picture(figure, "The spread of the figures. Black is the layout as designed, and red is the goal.")]
