"""The two decorators that compile this package.

Both switch numba's memory runtime off. Code that would allocate then fails to compile, and arrays
are passed around without reference counting.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from traceless_server.kernels import instructions as instructions  # it registers them with numba
from traceless_server.kernels.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if compiled is not function:  # as it is with the JIT off
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def inline(function: F) -> F:
    """Compile a helper into the kernels that call it. Python must not call it."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
