"""The stages `optimizer-study` and `ring-study`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from cellsurrogate.base.errors import located
from cellsurrogate.base.run import Run
from cellsurrogate.inputs.design import CheckedDesign, check_design
from cellsurrogate.pipeline.stage import Stage
from cellsurrogate.pipeline.stages.design import DesignSpecStage
from cellsurrogate.report.page import Block
from cellsurrogate.specs.design import DesignSpec
from cellsurrogate.studies.optimizers.files import STUDY_FILES, write_study
from cellsurrogate.studies.optimizers.report import study_summary
from cellsurrogate.studies.optimizers.spec import OptimizerStudySpec
from cellsurrogate.studies.ring_arrays.files import RING_FILES, write_ring_files
from cellsurrogate.studies.ring_arrays.report import ring_summary
from cellsurrogate.studies.ring_arrays.spec import RingStudySpec


class OptimizerStage(DesignSpecStage, OptimizerStudySpec):
    writes = STUDY_FILES

    kind: Literal["optimizer-study"]

    def check(self, spec: DesignSpec) -> CheckedDesign:
        design = check_design(spec)
        self.check_suits(spec)
        return design

    def run(self, folder: Path, run: Run, earlier: Mapping[str, Path]) -> list[Block]:
        with located(self.spec):
            design = self.checked(earlier)
            comparison = self.compare(design, run)
        write_study(folder, comparison, design.spec.title or "")
        return study_summary(comparison)


class RingStage(Stage, RingStudySpec):
    writes = RING_FILES

    kind: Literal["ring-study"]

    def run(self, folder: Path, run: Run, earlier: Mapping[str, Path]) -> list[Block]:
        comparison = self.compare(run)
        write_ring_files(folder, comparison, self.name)
        return ring_summary(comparison)
