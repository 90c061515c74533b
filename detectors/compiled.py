"""How functions are compiled.

Python calls a `kernel`. The other three kinds are compiled into the kernels that call them, and
have no way in from Python, which would take most of their time to compile. Called from Python,
they run as Python.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.cpu import CPUTargetOptions
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with numba, and cache the result on disk where any cache folder is writable.

    numba checks only the function's own file for changes. After editing a function that kernels in
    other files call, run `make clean-kernels`.
    """
    options = _options(counted=True)
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:
        return cast(F, numba.njit(nogil=True, **options)(function))


def inner(function: F) -> F:
    """It keeps no reference counts, which are slow to compile and run, so may not make an array."""
    return register_jitable(**_options(counted=False))(function)


def inlined(function: F) -> F:
    """An `inner` function that is so small, or called so often, that the call itself would show."""
    return register_jitable(**_options(counted=False, inline=True))(function)


def allocating(function: F) -> F:
    """An `inner` function that makes arrays. Only a kernel, or another such, may take one."""
    return register_jitable(**_options(counted=True))(function)


def _options(counted: bool, inline: bool = False) -> dict[str, Any]:
    """All are given, as a function would take any other from whichever caller is compiled first."""
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": inline}
    # `_nrt` is not among numba's public options, so do without it if it goes.
    return options | ({"_nrt": counted} if hasattr(CPUTargetOptions, "_nrt") else {})


@kernel
def load_compiler() -> None:
    """The first call of any kernel sets numba up, which can be done while a long file is read."""
