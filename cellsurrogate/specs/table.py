"""Reading a TOML spec into a checked model, with one clear message for what is wrong."""

import tomllib
import types
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator
from pydantic_core import ErrorDetails

from cellsurrogate.base.errors import InputError, located, suggestion
from cellsurrogate.formats.text.decoding import read_text


class Spec(BaseModel):
    """A table of a spec. Unknown keys are errors that suggest the nearest known one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            known = list(cls.model_fields)
            for key, value in table.items():
                if key not in known:
                    raise InputError(f"unknown key '{key}'. {suggestion(key, known)}")
                if isinstance(value, bool) and not _takes_bool(cls.model_fields[key].annotation):
                    raise InputError(f"'{key}' cannot be {str(value).lower()}. Give it a value.")
            return {
                key: _keywords_lowered(key, value, cls.model_fields[key].annotation) for key, value in table.items()
            }
        return table


def _keywords_lowered(key: str, value: Any, annotation: Any) -> Any:
    """A keyword means the same in any letter case: "RHCP" is "rhcp"."""
    if isinstance(value, Mapping) and isinstance(value.get("kind"), str):
        return {**value, "kind": value["kind"].lower()}
    if isinstance(value, list):
        return [_keywords_lowered(key, item, annotation) for item in value]
    if isinstance(value, str) and (key in ("method", "boundary") or value.lower() in _keywords(annotation)):
        return value.lower()
    return value


def _keywords(annotation: Any) -> list[Any]:
    parts = typing.get_args(annotation)
    return list(parts) if typing.get_origin(annotation) is Literal else [w for part in parts for w in _keywords(part)]


def _takes_bool(annotation: Any) -> bool:
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return annotation is bool or (is_union and bool in typing.get_args(annotation))


def _beside_spec(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    found: Path = folder / Path(str(path).replace("\\", "/")).expanduser()
    if not found.exists():
        raise InputError(f"there is no file {found}. Paths are relative to the spec.")
    return found


#: An existing file or store, named relative to the spec.
SpecPath = Annotated[Path, AfterValidator(_beside_spec)]

Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Check that line for straight quotes, decimal points and closed brackets."
        ) from None


def load_spec(path: Path, model: type[Model]) -> Model:
    with located(path):
        return parse_spec(read_toml(path), model, path.parent)


def parse_spec(table: Mapping[str, Any], model: type[Model], folder: Path) -> Model:
    try:
        return model.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        # Of a union's branches, the one that got furthest into the value says the most.
        detail = max(error.errors(), key=lambda e: (e["type"] == "value_error", len(_keys(e, table))))
        raise InputError(_message(detail, table)) from None


def files_named(spec: Any) -> Iterator[Path]:
    """Every path in a spec, at any depth."""
    if isinstance(spec, Path):
        yield spec
    elif isinstance(spec, BaseModel):
        yield from files_named([value for _, value in spec])
    elif isinstance(spec, Mapping):
        yield from files_named(list(spec.values()))
    elif isinstance(spec, list | tuple):
        for item in spec:
            yield from files_named(item)


def _keys(detail: ErrorDetails, table: Any) -> list[str | int]:
    """The error's place in the user's own keys, without the names that pydantic gives to branches of unions."""
    keys: list[str | int] = []
    for key in detail["loc"]:
        in_list = isinstance(table, list) and isinstance(key, int) and key < len(table)
        if in_list or (isinstance(table, Mapping) and key in table):
            keys.append(key)
            table = table[key]
    return keys


def _message(detail: ErrorDetails, table: Mapping[str, Any]) -> str:
    place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in _keys(detail, table)).lstrip(".")
    context, last = detail.get("ctx", {}), detail["loc"][-1] if detail["loc"] else ""
    if detail["type"] == "value_error":
        problem = str(context["error"])
    elif detail["type"] == "missing":
        problem = "the list is too short. Add a value." if isinstance(last, int) else f"'{last}' is missing. Add it."
    elif detail["type"] == "union_tag_not_found":
        problem = f"{context['discriminator']} is missing. Add it."
    elif detail["type"] == "union_tag_invalid":
        known = [tag.strip("' ") for tag in context["expected_tags"].split(",")]
        problem = f"unknown kind '{context['tag']}'. {suggestion(context['tag'], known)}"
    else:
        wanted = (
            detail["msg"].replace("Input should", "it should").replace("Tuple", "the list").replace("tuple", "list")
        )
        problem = f"got {repr(detail['input'])[:80]}, but {wanted[0].lower()}{wanted[1:]}."
    return f"{place}: {problem}" if place else problem
