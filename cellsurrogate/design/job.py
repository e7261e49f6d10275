"""One design or analysis under way: its checked inputs, and the record of its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.cells.cell import Cell
from cellsurrogate.database.database import Database
from cellsurrogate.database.sweep import frequency_index
from cellsurrogate.design.analysis import analyze
from cellsurrogate.design.board.drawing import draw_board
from cellsurrogate.design.layout.restrictions import on_fabrication_grid, restricted
from cellsurrogate.design.optimization.descent import Outcome
from cellsurrogate.design.optimization.freedom import Freedom, check_mirrors
from cellsurrogate.design.reflectarray import Reflectarray
from cellsurrogate.design.result import DesignResult, Step
from cellsurrogate.design.synthesis.phases import IdealCell
from cellsurrogate.inputs.model import ChosenModel, Outline, check_covered, choose_model, outline_of
from cellsurrogate.models.completion import frequency_warnings
from cellsurrogate.models.protocol import CellModel
from cellsurrogate.models.solver import SolverModel
from cellsurrogate.pipeline.stage import Run
from cellsurrogate.report.page import Notice
from cellsurrogate.specs.design import DesignSpec


def checked_antenna(spec: DesignSpec) -> tuple[Reflectarray, Outline]:
    """Everything about a spec that can be checked before any long work."""
    outline = outline_of(spec)
    antenna = spec.to_antenna(outline.domain.period_mm)
    stored = outline.domain.frequency_ghz
    for frequency in spec.frequency_ghz:
        if not (spec.lookup.interpolate_frequency and stored[0] < frequency < stored[-1]):
            with located("frequency_ghz"):
                frequency_index(stored, frequency)
    check_covered(spec, outline, antenna)
    with located("layout"):
        restricted(outline.domain, spec.layout.bounds, spec.layout.min_clearance_mm)
    with located("fabrication"):
        _try_fabrication(spec, outline)
    if spec.optimize:
        with located("optimize.mirror"):
            check_mirrors(antenna, spec.optimize.mirror)
        if spec.optimize.cost == "mask":
            spec.optimize.mask.to_goal(antenna, None if spec.model == "solver" else outline.angles)
        if all(parameter.discrete for parameter in outline.domain.parameters):
            raise InputError("optimize: the database has no parameter that varies smoothly. Remove [optimize].")
    lengths = [parameter for parameter in outline.domain.parameters if parameter.unit == "mm"]
    etches = spec.tolerance and (spec.tolerance.etch_bias_mm or spec.tolerance.etch_scatter_mm)
    if etches and (not lengths or any(length.discrete or len(length.values) < 2 for length in lengths)):
        raise InputError(
            "tolerance: etch errors need a database whose lengths vary smoothly, and this one has none, or discrete "
            "ones. Remove etch_bias_mm and etch_scatter_mm."
        )
    needs_check = spec.check.solver or (spec.optimize and spec.optimize.corrections)
    if needs_check and (outline.domain.cell is None or not _wants_check(spec, outline)):
        raise InputError(
            "the solver check, which corrections need too, takes the cell's stack and shapes. For imported data, "
            "import with --cell and set solver = true under [check]."
        )
    return antenna, outline


def _try_fabrication(spec: DesignSpec, outline: Outline) -> None:
    """Snap and draw the smallest cell alone."""
    options, cell, smallest = spec.fabrication, outline.domain.cell, outline.domain.bounds[None, :, 0]
    if options.grid_mm:
        cell, smallest = on_fabrication_grid(replace(outline.domain, labels=None), smallest, options.grid_mm)
    if cell and cell.metal_levels:
        draw_board(cell, np.zeros(1), np.zeros(1), smallest, etch_compensation_mm=options.etch_compensation_mm)


def _wants_check(spec: DesignSpec, outline: Outline) -> bool:
    return outline.accuracy is not None if spec.check.solver is None else spec.check.solver


@dataclass(frozen=True, eq=False)
class Job:
    """`accuracy` is that of the solver check, or None if there is none."""

    spec: DesignSpec
    antenna: Reflectarray
    chosen: ChosenModel
    freedom: Freedom
    accuracy: str | None
    run: Run
    result: DesignResult

    @classmethod
    def prepare(cls, spec: DesignSpec, run: Run) -> "Job":
        antenna, outline = checked_antenna(spec)
        hopeless = [
            f"Beam {view.beam}: {reason}"
            for view in antenna.design_views
            for reason in view.target.impossible(view.focused_gain, float(view.power.sum()))
        ]
        run.tell([Notice(text) for text in hopeless])
        chosen = choose_model(spec, outline, antenna, run)
        with located("layout"):
            domain = restricted(chosen.model.domain, spec.layout.bounds, spec.layout.min_clearance_mm)
        mirror, smoothness = (spec.optimize.mirror, spec.optimize.smoothness) if spec.optimize else ([], 0.0)
        freedom = Freedom(domain, antenna.aperture.mirror_groups("x" in mirror, "y" in mirror), smoothness)
        provenance = chosen.stored.provenance
        feeds = [text for beam in antenna.beams for text in getattr(beam.feed.pattern, "assumptions", ())]
        assumptions = list(dict.fromkeys([*provenance.assumptions, *chosen.assumptions, *feeds]))
        warnings = [*hopeless, *(f"Database: {text}" for text in provenance.warnings)]
        if isinstance(chosen.stored, Database):
            warnings += frequency_warnings(chosen.stored, antenna.frequency_ghz)
        result = DesignResult(spec.title or "", domain, assumptions=assumptions, warnings=warnings)
        accuracy = (spec.check.accuracy or outline.accuracy or "standard") if _wants_check(spec, outline) else None
        return cls(
            spec, replace(antenna, crosspolar_known=chosen.crosspolar_known), chosen, freedom, accuracy, run, result
        )

    @property
    def model(self) -> CellModel:
        return self.chosen.model

    def record_ideal(
        self, name: str, phase_rad: Floats, outcome: Outcome | None = None, found: Mapping[str, Sequence[float]] = {}
    ) -> None:
        """A step of lossless cells with exactly these phases, at the design frequency."""
        views = self.antenna.design_views
        reflections = [IdealCell().reflection(*view.incidence, phase_rad[:, None]) for view in views]
        patterns = analyze(self.antenna, reflections, "ideal")
        self.result.steps.append(Step(name, self.antenna, None, {"ideal": reflections}, patterns, outcome, found))

    def record(
        self,
        name: str,
        geometry: Floats,
        outcome: Outcome | None = None,
        *,
        antenna: Reflectarray | None = None,
        found: Mapping[str, Sequence[float]] = {},
        cell: Cell | None = None,
        check: bool = True,
    ) -> Step:
        """Add a layout as analysed by the model, and then by the solver. `cell` is as drawn, if that differs."""
        antenna, steps = antenna or self.antenna, self.result.steps
        reflections = {self.model.name: antenna.reflections(self.model, geometry)}
        patterns = analyze(antenna, reflections[self.model.name], self.model.name)
        steps.append(Step(name, antenna, geometry, reflections, patterns, outcome, found))
        solved_already = self.model.name == "solver" and cell is None and self.spec.check.accuracy is None
        if check and self.accuracy and not solved_already:
            solved = self._solved(antenna, geometry, cell, self.accuracy, f"Solver check, {name}")
            patterns = [p for p in patterns if p.analysis != "solver"] + analyze(antenna, solved, "solver")
            steps[-1] = replace(steps[-1], reflections={**reflections, "solver": solved}, patterns=patterns)
        return steps[-1]

    def _solved(
        self, antenna: Reflectarray, geometry: Floats, cell: Cell | None, accuracy: str, label: str
    ) -> list[Complexes]:
        solved: list[Complexes] = []

        def progress(_: str, done: int, total: int) -> None:
            self.run.progress(
                label, (len(solved) * total + done) * len(geometry) // total, len(antenna.views) * len(geometry)
            )

        domain = self.model.domain
        solver = SolverModel(replace(domain, cell=cell or domain.cell), accuracy, progress)
        for view in antenna.views:
            solved.append(solver.reflection(*view.incidence, geometry))
        return solved
