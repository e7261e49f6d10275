"""The kinds of stage. Each is imported only when a pipeline uses it."""

from importlib import import_module

from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.pipeline.stage import Stage

#: Each kind, and its class as "module:name" in this package.
KINDS = {
    "build": "build:BuildStage",
    "import": "importing:ImportStage",
    "compare": "compare:CompareStage",
    "design": "design:DesignStage",
    "analyze": "design:AnalyzeStage",
    "optimizer-study": "studies:OptimizerStage",
    "ring-study": "studies:RingStage",
}


def stage_class(kind: object) -> type[Stage]:
    if not isinstance(kind, str) or kind not in KINDS:
        problem = "'kind' is missing" if kind is None else f"unknown kind '{kind}'"
        raise InputError(f"{problem}. {suggestion(str(kind or ''), KINDS)}")
    module, name = KINDS[kind].split(":")
    return getattr(import_module(f"cellsurrogate.pipeline.stages.{module}"), name)
