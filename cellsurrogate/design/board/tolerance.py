"""Monte Carlo analysis of etching errors and of the feed's position."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.progress import Progress, silent
from cellsurrogate.cells.expression import Length
from cellsurrogate.design.analysis import worst
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.design.targets.target import Figure, Reading
from cellsurrogate.models.domain import Domain
from cellsurrogate.models.protocol import CellModel
from cellsurrogate.solver.periodic.solver import Solver
from cellsurrogate.specs.design import ToleranceSpec

_PROBE_MM = 1e-3


@dataclass(frozen=True, eq=False)
class Spread:
    """One figure of one beam, at its worst over frequencies and polarisations, in each trial."""

    beam: int
    nominal: Figure
    values: Floats
    #: The share of trials that reach its goal, if it has one and is known.
    reached: float | None


@dataclass(frozen=True, eq=False)
class ToleranceResult:
    """`yield_share` is the share of trials that reach every goal, or None if there is none or one is unknown."""

    tolerances: ToleranceSpec
    spreads: list[Spread]
    yield_share: float | None


def etch_equivalent(antenna: Reflectarray, model: CellModel, geometry: Floats, accuracy: str | None) -> Floats:
    """(cells, parameters): the change of each parameter that acts as 1 mm of etch error does.

    Etching moves every edge, also of lengths that are fixed or only a share of a parameter. With an `accuracy` the
    solver finds its true effect. Without, each parameter that is a length is taken to change by the error.
    """
    domain, view = model.domain, antenna.views[0]
    if accuracy is None or domain.cell is None:
        return np.tile([float(p.unit == "mm") for p in domain.parameters], (len(geometry), 1))
    pairs = np.column_stack([geometry.repeat(2, axis=0), np.tile([0, _PROBE_MM], len(geometry))])
    frequency, theta, phi = view.incidence
    solved = _etched_solver(domain, accuracy).solve(frequency, theta.repeat(2), phi.repeat(2), pairs)
    effect = ((solved[1::2] - solved[::2]) / _PROBE_MM).reshape(-1, 4).view(float)
    slopes = model.reflection_and_slopes(frequency, theta, phi, geometry)[1].reshape(len(geometry), -1, 4).view(float)
    normal = slopes @ slopes.swapaxes(1, 2)
    # The small ridge holds a parameter that the reflection hardly feels at the plain guess of 1.
    ridge = 1e-4 * np.trace(normal, axis1=1, axis2=2).mean()
    right = slopes @ effect[..., None] + ridge
    return np.linalg.solve(normal + ridge * np.eye(geometry.shape[1]), right)[..., 0]


def _etched_solver(domain: Domain, accuracy: str) -> Solver:
    assert domain.cell is not None
    cell, name = domain.cell, "_".join([*domain.cell.parameters, "etch"])

    def etched(length: Length) -> Length:
        return Length(f"({length.source}) + {name}")

    layers = []
    for layer in cell.layers:
        shapes = [
            replace(s, size_mm=(etched(s.size_mm[0]), etched(s.size_mm[1])), width_mm=s.width_mm and etched(s.width_mm))
            for s in layer.metal
        ]
        layers.append(replace(layer, metal=tuple(shapes)))
    cell = replace(cell, layers=tuple(layers), parameters=(*cell.parameters, name))
    return Solver(cell, [*domain.axes, np.array([0, _PROBE_MM])], accuracy)


def monte_carlo(
    antenna: Reflectarray,
    model: CellModel,
    geometry: Floats,
    equivalent: Floats,
    tolerances: ToleranceSpec,
    corrections: list[Complexes] | None = None,
    progress: Progress = silent,
) -> ToleranceResult:
    """`corrections`, one for each view, take the model's reflections to the solver's for the layout as designed."""
    random = np.random.default_rng(tolerances.seed)
    lower, upper = model.domain.boxes(geometry)
    places = np.array([beam.feed.position_mm for beam in antenna.beams])

    def trial(scale: float) -> dict[tuple[int, str, str], list[Figure]]:
        etch = tolerances.etch_bias_mm * random.normal() + tolerances.etch_scatter_mm * random.normal(
            size=len(geometry)
        )
        moved = antenna.with_feeds_at(places + scale * tolerances.feed_position_mm * random.normal(size=places.shape))
        sizes = geometry + scale * etch[:, None] * equivalent
        figures: dict[tuple[int, str, str], list[Figure]] = {}
        for beam, figure in _figures(antenna, moved, model, sizes, sizes.clip(lower, upper), corrections):
            figures.setdefault((beam, figure.zone, figure.key), []).append(figure)
        return figures

    nominal, trials = trial(0), []
    for index in range(tolerances.trials):
        trials.append(trial(1))
        progress("Tolerance trials", index + 1, tolerances.trials)
    spreads, passed = [], np.ones(len(trials), dtype=bool)
    for key, figures in nominal.items():
        reached = [all(figure.reached for figure in each[key]) for each in trials]
        passed &= reached
        values = np.array([worst(each[key]).value for each in trials], dtype=float)
        judged = any(figure.goal is not None for figure in figures) and bool(np.isfinite(values).all())
        spreads.append(Spread(key[0], worst(figures), values, float(np.mean(reached)) if judged else None))
    asked = [figure for figures in nominal.values() for figure in figures if figure.goal is not None]
    judged = bool(asked) and all(figure.value is not None for figure in asked)
    return ToleranceResult(tolerances, spreads, float(passed.mean()) if judged else None)


def _figures(
    antenna: Reflectarray,
    moved: Reflectarray,
    model: CellModel,
    sizes: Floats,
    inside: Floats,
    corrections: list[Complexes] | None,
) -> Iterator[tuple[int, Figure]]:
    """A moved feed changes the field on each cell. Its slight change of incidence is left out of the reflection."""
    for index, (designed, view) in enumerate(zip(antenna.views, moved.views, strict=True)):
        reflection, slopes = model.reflection_and_slopes(*designed.incidence, inside)
        # Past the edge of the data, the response goes on along its slope.
        reflection = reflection + np.einsum("npij,np->nij", slopes, sizes - inside)
        for far in view.far_fields(reflection if corrections is None else reflection + corrections[index]):
            for figure in view.target.figures(Reading(far, antenna.crosspolar_known or corrections is not None)):
                yield view.beam, figure
