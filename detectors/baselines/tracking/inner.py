"""Compiles the parts of one large kernel."""

from numba.extending import register_jitable

from detectors.compiled import F


def inner(function: F) -> F:
    """Compile a function into the kernels that call it. Called from Python, it runs as Python."""
    return register_jitable(error_model="numpy")(function)
