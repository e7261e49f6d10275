"""What every table has in common: checking, with one clear message for what is wrong, and varying by copy."""

import re
import tomllib
import types
import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator
from pydantic_core import ErrorDetails

from cellsurrogate.base.errors import InputError, located, suggestion
from cellsurrogate.formats.text.decoding import read_text


class Spec(BaseModel):
    """A table of a spec. It cannot be changed: `replace` gives a varied copy.

    Wherever a table is wanted, a dict of its keys will do. Unknown keys are errors that suggest the nearest known one.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    if not TYPE_CHECKING:  # Editors then go on offering the fields as arguments.

        def __init__(self, /, **keys):
            with _one_message(keys):
                super().__init__(**keys)

        # Without this mark pydantic would make inner tables through __init__, which loses their folder and their place.
        __init__.__pydantic_base_init__ = True

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a TOML file. The paths in it are relative to that file."""
        with located(path):
            return parse_spec(read_toml(Path(path)), cls, Path(path).parent)

    def replace(self, places: Mapping[str, Any] | None = None, /, **keys: Any) -> Self:
        """A checked copy with other values. None takes a key away.

        `places` reaches into inner tables, as in `spec.replace({"beams[0].feed.q": 12})`.
        """
        table = self.given()
        for place, value in {**(places or {}), **keys}.items():
            with located(place):
                table = _replaced(table, re.findall(r"[^.\[\]]+", place), value)
        return parse_spec(table, type(self), Path())

    def given(self) -> dict[str, Any]:
        """The keys that were given, and their values, with inner tables as dicts."""
        kept = self.model_fields_set | {"kind"}
        return {key: _as_given(getattr(self, key)) for key in type(self).model_fields if key in kept}

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        fields, known = cls.model_fields, {}
        for key, value in table.items():
            if key not in fields:
                raise InputError(f"unknown key '{key}'. {suggestion(str(key), fields)}")
            if isinstance(value, bool) and not _takes_bool(fields[key].annotation):
                raise InputError(f"'{key}' cannot be {str(value).lower()}. Give it a value.")
            if value is not None:
                known[key] = _keywords_lowered(key, _plain(value), fields[key].annotation)
        return known


def _as_given(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_as_given(item) for item in value]
    if isinstance(value, dict):
        return {key: _as_given(item) for key, item in value.items()}
    return value.given() if isinstance(value, Spec) else value


def _replaced(table: Any, keys: list[str], value: Any) -> Any:
    if not keys:
        return value
    key, *deeper = keys
    if isinstance(table, list):
        if not (key.isdigit() and int(key) < len(table)):
            raise InputError(f"the list has no item '{key}'. Give an index from 0 to {len(table) - 1}.")
        return [_replaced(item, deeper, value) if at == int(key) else item for at, item in enumerate(table)]
    table = _as_given(table)
    if not isinstance(table, Mapping):
        raise InputError(f"'{key}' would lie in {table!s:.80}, which is no table. Replace that value whole.")
    return {**table, key: _replaced(table.get(key, {}), deeper, value)}


def _plain(value: Any) -> Any:
    """NumPy's arrays and numbers, and ranges, as TOML would have them."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, dict) else value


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


def beside_spec(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    found: Path = folder / Path(str(path).replace("\\", "/")).expanduser()
    if not found.exists():
        raise InputError(f"there is no file {found}. Paths are relative to the spec.")
    return found


#: An existing file or store, named relative to the spec.
SpecPath = Annotated[Path, AfterValidator(beside_spec)]

Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Check that line for straight quotes, decimal points and closed brackets."
        ) from None


def parse_spec(table: Mapping[str, Any], model: type[Model], folder: Path) -> Model:
    with _one_message(table):
        return model.model_validate(table, context={"folder": folder})


@contextmanager
def _one_message(table: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        # Of a union's branches, the one that got furthest into the value says the most.
        detail = max(error.errors(), key=lambda e: (e["type"] == "value_error", len(_keys(e, table))))
        raise InputError(_message(detail, table)) from None


def files_named(spec: Any) -> Iterator[Path]:
    """Every path in a spec, at any depth."""
    if isinstance(spec, Path):
        yield spec
    elif isinstance(spec, BaseModel):
        yield from files_named([getattr(spec, key) for key in type(spec).model_fields])
    elif isinstance(spec, Mapping):
        yield from files_named(list(spec.values()))
    elif isinstance(spec, list | tuple):
        for item in spec:
            yield from files_named(item)


def _keys(detail: ErrorDetails, table: Any) -> list[str | int]:
    """The error's place in the user's own keys, without the names that pydantic gives to branches of unions."""
    keys: list[str | int] = []
    for key in detail["loc"]:
        in_list = isinstance(table, list | tuple) and isinstance(key, int) and key < len(table)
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


def listed(value: Any) -> Any:
    """For a key that takes one value or a list."""
    return value if isinstance(value, list | tuple) else [value]
