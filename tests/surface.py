"""All that a program can rely on, as lists of lines: names with their parameters, commands, and the keys of files."""

import dataclasses
import inspect
import json
import typing
from importlib import import_module

import typer
from pydantic import BaseModel

import cellsurrogate as cs
from cellsurrogate.cli.main import app

#: What the manual imports from below the top level.
DEEP = {
    "cells.cell": ["Cell"],
    "cells.solver": ["Solver"],
    "search.minimize": ["minimize"],
    "search.plan": ["Search", "SearchInterrupted", "SearchResult"],
    "search.trials": ["Trial", "TrialSummary", "run_trials", "summarize"],
}


def names():
    """{name: its parameters}, and an empty list for what is not called."""
    offered = {name: getattr(cs, name) for name in cs.__all__}
    for module, members in DEEP.items():
        offered |= {f"{module}.{name}": getattr(import_module(f"cellsurrogate.{module}"), name) for name in members}
    found = {}
    for name, value in offered.items():
        found[name] = _parameters(value)
        if inspect.isclass(value) and not issubclass(value, BaseException | BaseModel):
            fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
            for member in {*dir(value), *fields}:
                if not member.startswith("_"):
                    found[f"{name}.{member}"] = _parameters(getattr(value, member, None))
    return dict(sorted(found.items()))


def _parameters(value):
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[each.name, each.kind.name, _default(each)] for each in parameters if each.name != "self"]


def _default(parameter):
    if parameter.default is parameter.empty:
        return "required" if "VAR" not in parameter.kind.name else "optional"
    return repr(parameter.default) if isinstance(parameter.default, str | int | float | None) else "optional"


def commands():
    """{command: a line for each argument and flag}"""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        found[name] = [f"argument {place}, nargs {each.nargs}" for place, each in enumerate(arguments)]
        for option in (each for each in command.params if each not in arguments):
            kind = "flag" if option.is_flag else "repeated" if option.multiple else "value"
            found[name] += [f"{flag} {kind}" for flag in option.opts]
        found[name] += [
            f"requires {each.opts[-1]}" for each in command.params if each.required and each not in arguments
        ]
    return found


def spec_keys(model, prefix=""):
    """Each key by its place, with its default or each of its keywords."""
    model.model_rebuild()
    for name, field in model.model_fields.items():
        yield prefix + name
        if isinstance(field.default, str | int | float) and name != "kind":
            yield f"{prefix}{name} defaults to {field.default!r}"
        yield from _inner_keys(field.annotation, prefix + name)


def _inner_keys(annotation, place):
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"{place} = {word}" for word in typing.get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        kind = annotation.model_fields.get("kind")
        tags = [f"({tag})" for tag in typing.get_args(kind.annotation)] if kind else [""]
        for tag in tags:
            yield from spec_keys(annotation, f"{place}{tag}.")
    else:
        for part in typing.get_args(annotation):
            yield from _inner_keys(part, place)


def outputs(folder):
    """Every file of a pipeline's output, the columns of each table, and each key of each results.json."""
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if path.is_file() and ".cellsurrogate" not in name and "point-" not in name:
            yield name
            if path.suffix == ".csv":
                yield from (f"{name}: {column}" for column in path.read_text("utf-8").partition("\n")[0].split(","))
            if path.name == "results.json":
                yield from (f"{name}: {key}" for key in _keys(json.loads(path.read_text("utf-8")), ""))


def _keys(value, place):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, place)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield place + key
            yield from _keys(item, f"{place}{key}.")
