"""The kinds of stage. Each is imported only when a pipeline uses it."""

from importlib import import_module

from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.pipeline.stage import Stage

#: Each kind, and its class as "module:name" in this package.
_KINDS = {
    "build": "pipeline.stages.build:BuildStage",
    "import": "pipeline.stages.importing:ImportStage",
    "compare": "pipeline.stages.compare:CompareStage",
    "design": "pipeline.stages.design:DesignStage",
    "analyze": "pipeline.stages.design:AnalyzeStage",
    "optimizer-study": "studies.optimizers.study:OptimizerStage",
    "ring-study": "studies.ring_arrays.spec:RingStage",
}


def stage_class(kind: object) -> type[Stage]:
    if not isinstance(kind, str) or kind not in _KINDS:
        problem = "'kind' is missing" if kind is None else f"unknown kind '{kind}'"
        raise InputError(f"{problem}. {suggestion(str(kind or ''), _KINDS)}")
    module, name = _KINDS[kind].split(":")
    return getattr(import_module(f"cellsurrogate.{module}"), name)
