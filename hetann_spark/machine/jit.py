"""The one way in which this package compiles a loop."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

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


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """In a compiled loop, start loading `array[index]`. The index may lie beyond the end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        for_reading, keep_in_all_caches, as_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [address, for_reading, keep_in_all_caches, as_data])

    return numba.void(array, numba.int64), emit


def _lowest_bit(_: Any, value: Any) -> Any:
    """In a compiled loop, the place of the lowest bit that is set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return numba.int64(numba.int64), emit


lowest_bit: Callable[[Any], int] = cast(Any, intrinsic)(_lowest_bit)
prefetch: Callable[[Any, Any], None] = cast(Any, intrinsic)(_prefetch)
