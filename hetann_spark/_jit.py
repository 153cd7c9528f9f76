"""The one way in which this package compiles a loop."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, for one core, and keep the machine code on disk where that works.

    Numba notices only changes to a function's own file, so a compiled function must call no
    compiled function of another file.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    in_archive = not os.path.isfile(function.__code__.co_filename)  # shipped with --py-files
    try:
        return cast(Function, numba.njit(cache=not in_archive, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(Function, numba.njit(**options)(function))
