"""How functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with numba, and cache the result on disk where any cache folder is writable.

    numba checks only the function's own file for changes. After editing a kernel that kernels in
    other files call, run `make clean-kernels`.
    """
    return _compile(function)


def inner_kernel(function: F) -> F:
    """A kernel that a recursion calls for every period.

    It is inlined and keeps no reference counts, which would cost as much as its arithmetic. So
    neither it nor anything that it calls may make or return an array.
    """
    # `_nrt` is not among numba's public options, so do without it if it goes.
    known = hasattr(numba.core.cpu.CPUTargetOptions, "_nrt")
    return _compile(function, forceinline=True, **({"_nrt": False} if known else {}))


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(F, numba.njit(**options)(function))
