"""The `design` and `analyze` stages."""

from abc import abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Literal

from cellsurrogate.base.errors import InputError, located
from cellsurrogate.cells.cell import Cell
from cellsurrogate.design.board.drawing import draw_board, smallest_features
from cellsurrogate.design.board.tolerance import Tolerances, etch_equivalent, monte_carlo
from cellsurrogate.design.job import Job, checked_antenna
from cellsurrogate.design.layout.restrictions import on_fabrication_grid, unmodelled_rounding_mm
from cellsurrogate.design.optimization.fronts import check_objectives
from cellsurrogate.design.optimization.steps import optimize
from cellsurrogate.design.synthesis.steps import lay_out, synthesis_objective, synthesis_of, synthesize
from cellsurrogate.formats.layout import read_layout
from cellsurrogate.inputs.model import chosen_model
from cellsurrogate.pipeline.stage import Interruption, Run, Stage, interrupts_held
from cellsurrogate.report.design.files import DESIGN_FILES, write_design
from cellsurrogate.report.design.tables import summary
from cellsurrogate.report.page import Block
from cellsurrogate.specs.design import DesignSpec, design_inputs, load_design_spec
from cellsurrogate.specs.table import SpecPath


class DesignSpecStage(Stage):
    """A stage that works from a design spec.

    `database_from` names an earlier stage whose database it takes, and `model_from` one whose choice of model.
    """

    spec: SpecPath
    database_from: str | None = None
    model_from: str | None = None

    def inputs(self) -> list[Path]:
        with located(self.spec):
            spec = load_design_spec(self.spec)
            if self.database_from:
                spec.to_antenna((1.0, 1.0))  # The rest must wait for the database.
            else:
                self.checked(spec.model_copy(update={"model": "best"}) if self.model_from else spec)
        return design_inputs(self.spec)

    def checked(self, spec: DesignSpec) -> DesignSpec:
        """The spec as this stage uses it. Raises InputError for all that can be known before any long work."""
        checked_antenna(spec)
        return spec

    def needs(self) -> list[str]:
        return [name for name in (self.database_from, self.model_from) if name]

    def load(self, run: Run) -> DesignSpec:
        spec = self._with_database(run)
        if not self.model_from:
            return spec
        return spec.model_copy(update={"model": chosen_model(run.earlier[self.model_from])})

    def _with_database(self, run: Run) -> DesignSpec:
        if not self.database_from:
            return load_design_spec(self.spec)
        for store in run.earlier[self.database_from].glob("database.*"):
            return load_design_spec(self.spec, store)
        raise InputError(f"database_from: the stage '{self.database_from}' makes no database. Name one that does.")


class _LayoutStage(DesignSpecStage):
    writes: ClassVar[tuple[str, ...]] = DESIGN_FILES

    @abstractmethod
    def _work(self, job: Job) -> None:
        """Record the steps up to the final layout."""

    def run(self, folder: Path, run: Run) -> list[Block]:
        with located(self.spec):
            job = Job.prepare(self.checked(self.load(run)), run)
            try:
                self._work(job)
                _prepare_for_fabrication(job)
                _analyse_tolerances(job)
            except KeyboardInterrupt:
                if not job.result.steps or job.result.final.geometry is None:
                    raise
                job.result.interrupted = True
        with interrupts_held() as held:
            write_design(folder, job.result, job.chosen.stored)
            blocks = summary(job.result)
        if job.result.interrupted or held:
            raise Interruption(blocks, finished=not job.result.interrupted)
        return blocks


class DesignStage(_LayoutStage):
    kind: Literal["design"]

    def checked(self, spec: DesignSpec) -> DesignSpec:
        antenna, _ = checked_antenna(spec)
        if spec.optimize and spec.optimize.objectives:
            with located("optimize.objectives"):
                check_objectives(antenna, spec.optimize.objectives)
        if (synthesis := synthesis_of(spec.synthesis, antenna)).is_search:
            synthesis_objective(synthesis, antenna)
        return spec

    def _work(self, job: Job) -> None:
        job.record("layout", lay_out(job, synthesize(job)))
        if job.spec.optimize:
            optimize(job, job.spec.optimize)


class AnalyzeStage(_LayoutStage):
    kind: Literal["analyze"]
    layout: SpecPath

    def inputs(self) -> list[Path]:
        return [*super().inputs(), self.layout]

    def checked(self, spec: DesignSpec) -> DesignSpec:
        spec = spec.model_copy(update={"optimize": None, "layout": type(spec.layout)()})
        antenna, outline = checked_antenna(spec)
        read_layout(self.layout, antenna.aperture.x_mm, antenna.aperture.y_mm, outline.domain.parameters)
        return spec

    def _work(self, job: Job) -> None:
        aperture, domain = job.antenna.aperture, job.model.domain
        geometry = read_layout(self.layout, aperture.x_mm, aperture.y_mm, domain.parameters)
        job.record("given layout", geometry, check=not job.spec.fabrication.grid_mm)


def _prepare_for_fabrication(job: Job) -> None:
    spec, result, aperture = job.spec.fabrication, job.result, job.antenna.aperture
    cell: Cell | None = result.domain.cell
    with located("fabrication"):
        if spec.grid_mm:
            cell, geometry = on_fabrication_grid(result.domain, result.geometry, spec.grid_mm)
            job.record(f"snapped to {spec.grid_mm:g} mm", geometry, antenna=result.final.antenna, cell=cell)
            if job.accuracy is None and (moved := unmodelled_rounding_mm(cell, geometry)) > 1e-9:
                result.warnings.append(
                    f"Snapping moves fixed or derived lengths by up to {moved:.3g} mm, which the model does not see. "
                    "Use a finer grid_mm, or the solver check."
                )
        if cell is None or not cell.metal_levels:
            result.warnings.append("No artwork is written: the cell's shapes are not known. Import it with --cell.")
            return
        options = {"margin_mm": spec.margin_mm, "etch_compensation_mm": spec.etch_compensation_mm}
        board = draw_board(cell, aperture.x_mm, aperture.y_mm, result.geometry, outline=aperture.outline, **options)
    result.features, result.board = smallest_features(board), board
    result.breaches += [*board.problems, *result.features.violations(spec.min_track_mm, spec.min_gap_mm)]
    # Unlike neighbours can come closer than either does to its own kind, so the clearance is measured again here.
    gap, least = result.features.gap, job.spec.layout.min_clearance_mm
    if (
        gap
        and least
        and (drawn := replace(gap, width_mm=gap.width_mm + 2 * spec.etch_compensation_mm)).width_mm < least - 1e-6
    ):
        result.breaches.append(
            f"The smallest gap, {drawn}, is below min_clearance_mm. Raise that, or narrow the bounds."
        )


def _analyse_tolerances(job: Job) -> None:
    if job.spec.tolerance is None:
        return
    tolerances, final, geometry = Tolerances(**job.spec.tolerance.model_dump()), job.result.final, job.result.geometry
    etches = bool(tolerances.etch_bias_mm or tolerances.etch_scatter_mm)
    if etches and job.accuracy is None:
        job.result.assumptions.append(
            "In the tolerance analysis, an etch error changes each length parameter by itself."
        )
    equivalent = etch_equivalent(final.antenna, job.model, geometry, job.accuracy if etches else None)
    job.result.tolerance = monte_carlo(
        final.antenna, job.model, geometry, equivalent, tolerances, final.corrections, job.run.progress
    )
