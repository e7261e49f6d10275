"""Compiled kernels.

Kernels release the GIL and are spread over threads by their callers. Numba's own parallel mode is not used, because
a process that has used it cannot fork.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything of fastmath but the assumption that no value is NaN or infinite: NaN marks what is not known.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}
_OPTIONS = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep the machine code on disk if any cache folder can be written."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def bare_kernel(function: Function) -> Function:
    """A kernel that allocates nothing. It counts no references, so views and tuples of arrays cost it nothing."""
    return kernel(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A piece of a kernel. Keep it in its caller's file: the cache does not notice changes in other files."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
