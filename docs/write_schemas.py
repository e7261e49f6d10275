"""Write schemas/*.json from the spec classes and their docstrings. A test sees that they are current."""

import ast
import inspect
import itertools
import json
import textwrap
from pathlib import Path

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

import cellsurrogate as cs
from cellsurrogate.pipeline.stages.kinds import KINDS, stage_class
from cellsurrogate.specs.table import Spec

FOLDER = Path(__file__).parents[1] / "schemas"


class ForEditors(GenerateJsonSchema):
    """TOML has no null, a target in TOML must name its kind, and a `band_target` may hold any of a target's keys."""

    def nullable_schema(self, schema):
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema):
        return False

    def model_schema(self, schema):
        table, texts = super().model_schema(schema), described(schema["cls"])
        for name, key in table["properties"].items():
            key |= {"description": texts[name]} if name in texts else {}
            if key.get("default", 0) is None or isinstance(key.get("default"), dict):
                del key["default"]
        if "kind" in table["properties"]:
            table["required"] = sorted({*table.get("required", ()), "kind"})
        if "band_target" in table["properties"]:
            table["properties"]["band_target"] = {"type": "object", "description": texts["band_target"]}
        return table


def described(table):
    """The docstring under each key. Pydantic could read them too, but at every import."""
    texts = {}
    for each in (each for each in reversed(table.__mro__) if issubclass(each, Spec)):
        for field, text in itertools.pairwise(ast.parse(textwrap.dedent(inspect.getsource(each))).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr):
                texts[field.target.id] = inspect.cleandoc(text.value.value)
    return texts


def schemas():
    stage, *others = map(stage_class, KINDS)
    for other in others:
        stage |= other
    stages = TypeAdapter(list[stage]).json_schema(schema_generator=ForEditors)
    tables = {
        "database": cs.DatabaseSpec.model_json_schema(schema_generator=ForEditors),
        "design": cs.DesignSpec.model_json_schema(schema_generator=ForEditors),
        "pipeline": {"$defs": stages.pop("$defs"), "properties": {"stages": stages}, "required": ["stages"]},
    }
    return {name: {"$schema": ForEditors.schema_dialect, **table} for name, table in tables.items()}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, schema in schemas().items():
        (FOLDER / f"{name}.json").write_text(json.dumps(schema, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
