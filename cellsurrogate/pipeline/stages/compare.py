"""The `compare` stage."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Literal

from cellsurrogate.base.errors import located
from cellsurrogate.base.run import Run
from cellsurrogate.inputs.subject import subject_of
from cellsurrogate.pipeline.stage import Stage
from cellsurrogate.report.page import Block
from cellsurrogate.specs.database import with_outline_files
from cellsurrogate.specs.table import SpecPath, files_named
from cellsurrogate.studies.models.files import COMPARISON_FILES, write_comparison
from cellsurrogate.studies.models.report import summary
from cellsurrogate.studies.models.spec import CompareSpec
from cellsurrogate.studies.models.study import ModelStudy


class CompareStage(Stage, CompareSpec):
    writes = COMPARISON_FILES

    kind: Literal["compare"]
    spec: SpecPath

    @cached_property
    def _study(self) -> ModelStudy:
        with located(self.spec):
            return ModelStudy.checked(subject_of(self.spec), self)

    def inputs(self) -> list[Path]:
        return with_outline_files([self.spec, *files_named(self._study.subject)])

    def run(self, folder: Path, run: Run, earlier: Mapping[str, Path]) -> list[Block]:
        with located(self.spec):
            found = self._study.run(self.spec.stem, run)
        write_comparison(folder, *found)
        return summary(*found)
