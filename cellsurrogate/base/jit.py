"""Compiled kernels.

Kernels release the GIL and are spread over threads by their callers. Numba's own parallel mode is not used, because
a process that has used it cannot fork.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything of fastmath but the assumption that no value is NaN or infinite: NaN marks what is not known.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}
_OPTIONS = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
_IMPORT = re.compile(r"^[ \t]*(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep the machine code on disk if any cache folder can be written."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS, **options)(function)
        # Numba watches the kernel's own file alone, though callees and constants from others are compiled into it.
        compiled._cache._cache_file._source_stamp = _sources_digest(function.__module__)
    except (RuntimeError, AttributeError, OSError):
        compiled = numba.njit(**_OPTIONS, **options)(function)
    return cast(Function, compiled)


def bare_kernel(function: Function) -> Function:
    """A kernel that allocates nothing. It counts no references, so views and tuples of arrays cost it nothing."""
    return kernel(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A piece of a kernel, compiled into each of its callers."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


@cache
def _sources_digest(module: str) -> str:
    """Of a module's source, and that of every module of its package that it imports, directly or not."""
    found, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _source(name)
            waiting += imported
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()


@cache
def _source(module: str) -> tuple[str, list[str]]:
    """The digest of a module's file, and the modules of its package that the file imports."""
    package, *inner = module.split(".")
    top = Path(sys.modules[package].__file__ or "")
    place = top.parent.joinpath(*inner)
    files = [file for file in (place.with_suffix(".py"), place / "__init__.py") if file.is_file()] if inner else [top]
    if not files:
        return "", []  # A name inside a module.
    text = files[0].read_text(encoding="utf-8")
    names = []
    for origin, members, whole in _IMPORT.findall(text):
        names += [whole or origin, *(f"{origin}.{member}" for member in re.findall(r"\w+", members))]
    return hashlib.sha256(text.encode()).hexdigest(), [name for name in names if name.startswith(f"{package}.")]
