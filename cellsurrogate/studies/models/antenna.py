"""Models compared by what an antenna makes of them, after Prado, López-Fernández and Arrebola (2022), sections 4, 5."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.clock import work_seconds
from cellsurrogate.base.progress import Progress
from cellsurrogate.design.analysis import Pattern, analyze, worst
from cellsurrogate.design.layout.matching import PhaseRequest, design_layout
from cellsurrogate.design.optimization.descent import descend
from cellsurrogate.design.optimization.freedom import Freedom, layout_problem, symmetrised
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.models.angles import AngleGrid
from cellsurrogate.models.judging.choice import Density
from cellsurrogate.models.protocol import CellModel

_COVERAGE_FIGURES = ("cp_min_dbi", "xpd_min_db", "xpi_db")
_BEAM_FIGURES = ("peak_gain_dbi", "sidelobe_db", "crosspolar_peak_db")


@dataclass(frozen=True)
class Judged:
    """One layout by one analysis. `figures` are the worst over the beams, under keys such as "xpi_db_x".

    The errors are equation 15's, of the gain over the visible region, against the patterns that the table names.
    """

    designed_by: str
    analysed_by: str
    figures: Mapping[str, float | None]
    copolar_error_percent: float | None = None
    crosspolar_error_percent: float | None = None
    density: Density | None = None


@dataclass(frozen=True)
class LayoutError:
    """Processor time, and the error of the sizes against the reference's: in the ℓ² norm, and then over the cells."""

    model: str
    seconds: float
    relative_error_percent: float
    median_error_percent: float
    share_over_1_percent: float


@dataclass(frozen=True)
class Optimisation:
    """Processor time. There are no iterations if only the gradient was timed."""

    model: str
    gradient_seconds: float
    iterations: int | None = None
    seconds_per_iteration: float | None = None


@dataclass(eq=False)
class AntennaComparison:
    """`reference` names the judge. `size_errors` are each model's, in per cent: (cells, parameters)."""

    aperture: Aperture
    reference: str
    layouts: list[LayoutError] = field(default_factory=list)
    size_errors: dict[str, Floats] = field(default_factory=dict)
    by_design_tool: list[Judged] = field(default_factory=list)
    by_analysis_tool: list[Judged] = field(default_factory=list)
    optimisations: list[Optimisation] = field(default_factory=list)
    optimised: list[Judged] = field(default_factory=list)
    by_samples: list[Judged] = field(default_factory=list)


def pattern_errors_percent(patterns: Sequence[Pattern], truth: Sequence[Pattern]) -> tuple[float, float]:
    """100 ‖G − G_true‖ / ‖G_true‖ of the copolar and of the crosspolar gain, over all the patterns."""
    errors, powers = np.zeros(2), np.zeros(2)
    for pair in zip(patterns, truth, strict=True):
        gain, true = (np.abs([sky.co, sky.cross]) ** 2 for sky in (pattern.far.sky() for pattern in pair))
        errors += np.nansum((gain - true) ** 2, axis=(1, 2))
        powers += np.nansum(true**2, axis=(1, 2))
    co, cross = 100 * np.sqrt(errors / np.where(powers > 0, powers, np.nan))
    return float(co), float(cross)


class AntennaStudy:
    """`reference` is the judge, under the name `result.reference`. Each step adds its rows to `result`."""

    def __init__(self, antenna: Reflectarray, freedom: Freedom, reference: CellModel, name: str) -> None:
        self.antenna, self.freedom, self.reference = antenna, freedom, reference
        self.result = AntennaComparison(antenna.aperture, name)

    def compare_layouts(self, models: Mapping[str, CellModel], request: PhaseRequest) -> Floats:
        """Design with each, and judge by the reference. Returns the first model's layout."""
        result, layouts = self.result, dict[str, Floats]()
        for name, model in {result.reference: self.reference, **models}.items():
            if model.name != "solver":
                design_layout(model, request, self.freedom.domain)  # Compiles kernels and fills tables.
            started = self._clock()
            geometry = design_layout(model, request, self.freedom.domain).geometry
            seconds, layouts[name] = self._clock() - started, symmetrised(geometry, self.freedom.groups)
            own, true = layouts[name], layouts[result.reference]
            # A size such as a voltage may be zero, so a tenth of its range is the least that it is measured by.
            errors = (
                100 * (own - true) / np.maximum(np.abs(true), np.ptp(self.freedom.domain.bounds, axis=1) / 10 + 1e-300)
            )
            overall, each = 100 * np.linalg.norm(own - true) / np.linalg.norm(true), np.abs(errors).max(axis=1)
            result.layouts.append(
                LayoutError(name, seconds, *map(float, (overall, np.median(each), np.mean(each > 1))))
            )
            if name != result.reference:
                result.size_errors[name] = errors
        patterns = {name: self._patterns(self.reference, geometry) for name, geometry in layouts.items()}
        for name, own_patterns in patterns.items():
            result.by_design_tool.append(self._judged(name, result.reference, own_patterns, patterns[result.reference]))
        return layouts[next(iter(models))]

    def compare_analyses(self, models: Mapping[str, CellModel], designed_by: str, geometry: Floats) -> None:
        truth = self._patterns(self.reference, geometry)
        for name, model in {self.result.reference: self.reference, **models}.items():
            patterns = truth if model is self.reference else self._patterns(model, geometry)
            self.result.by_analysis_tool.append(self._judged(designed_by, name, patterns, truth))

    def optimise(
        self, name: str, model: CellModel, start: Floats, descent: tuple[str, int], rounds: int, progress: Progress
    ) -> None:
        """Optimise with one model, and then for up to `rounds` more with the reference's corrections."""
        result, antenna = self.result, self.antenna
        gradient_seconds, started = self.gradient_seconds(model, start), self._clock()
        outcome = descend(
            layout_problem(antenna, model, start, self.freedom), *descent, f"Optimising: {name}", progress
        )
        geometry, steps = outcome.geometry, len(outcome.history) - 1
        pace = (self._clock() - started) / steps if steps else None
        result.optimisations.append(Optimisation(name, gradient_seconds, steps, pace))
        for label, judge in {name: model, result.reference: self.reference}.items():
            result.optimised.append(self._judged(name, label, patterns := self._patterns(judge, geometry)))
        for count in range(1, rounds + 1):
            if all(figure.reached for pattern in patterns for figure in pattern.figures):
                break
            pairs = zip(
                antenna.reflections(self.reference, geometry), antenna.reflections(model, geometry), strict=True
            )
            problem = layout_problem(antenna, model, geometry, self.freedom, None, [a - b for a, b in pairs])
            geometry = descend(problem, *descent, f"Optimising: correction {count}", progress).geometry
            patterns = self._patterns(self.reference, geometry)
            result.optimised.append(self._judged(f"{name}, correction {count}", result.reference, patterns))

    def gradient_seconds(self, model: CellModel, geometry: Floats) -> float:
        problem, times = layout_problem(self.antenna, model, geometry, self.freedom), []
        for _ in range(1 if model.name == "solver" else 3):
            started = self._clock()
            problem.cost_and_gradient(np.zeros(len(problem.variables.lower)))
            times.append(self._clock() - started)
        return min(times)

    def compare_densities(
        self,
        models: Sequence[tuple[str, Density, CellModel]],
        grid: AngleGrid,
        few: Floats,
        designed_by: str,
        geometry: Floats,
    ) -> None:
        """Every cell is taken at the nearest of a few angles, by the reference too, so only the sizes' error shows."""
        snapped = [_snapped(grid, few, *view.incidence[1:]) for view in self.antenna.views]

        def patterns(model: CellModel) -> list[Pattern]:
            reflections: list[Complexes] = []
            for view, (theta, phi, signs) in zip(self.antenna.views, snapped, strict=True):
                factors = np.where(np.eye(2, dtype=bool), 1, signs[:, None, None])
                reflections.append(model.reflection(view.frequency_ghz, theta, phi, geometry) * factors)
            return analyze(self.antenna, reflections, model.name)

        truth, rows = patterns(self.reference), self.result.by_samples
        rows.append(self._judged(designed_by, self.result.reference, truth, truth))
        for name, density, model in models:
            if model.domain.usable(geometry).all():
                rows.append(replace(self._judged(designed_by, name, patterns(model), truth), density=density))

    def _clock(self) -> float:
        """Processor time, with what a solver that keeps its answers would have spent."""
        return work_seconds() + getattr(self.reference, "spared_seconds", 0.0)

    def _patterns(self, model: CellModel, geometry: Floats) -> list[Pattern]:
        return analyze(self.antenna, self.antenna.reflections(model, geometry), model.name)

    def _judged(
        self, designed_by: str, analysed_by: str, patterns: Sequence[Pattern], truth: Sequence[Pattern] | None = None
    ) -> Judged:
        covered = any(figure.key == "cp_min_dbi" for figure in patterns[0].figures)
        figures = {}
        for polarization in self.antenna.polarizations:
            own = [f for p in patterns if p.far.polarization == polarization for f in p.figures if not f.zone]
            for key in _COVERAGE_FIGURES if covered else _BEAM_FIGURES:
                if alike := [figure for figure in own if figure.key == key]:
                    figures[f"{self.antenna.scale.key(key)}_{polarization}"] = worst(alike).value
        if truth is None or truth is patterns:
            return Judged(designed_by, analysed_by, figures)
        co, cross = pattern_errors_percent(patterns, truth)
        return Judged(designed_by, analysed_by, figures, co, cross if self.antenna.crosspolar_known else np.nan)


def _snapped(grid: AngleGrid, few: Floats, theta_deg: Floats, phi_deg: Floats) -> tuple[Floats, Floats, Floats]:
    """The nearest of the `few`, (k, 2), to each folded angle, and the sign of its cross terms."""
    theta, phi, signs = grid.folded(theta_deg, phi_deg)
    places, choices = theta * np.exp(1j * np.radians(phi)), few[:, 0] * np.exp(1j * np.radians(few[:, 1]))
    nearest = few[np.abs(places[:, None] - choices).argmin(axis=1)]
    return nearest[:, 0], nearest[:, 1], signs
