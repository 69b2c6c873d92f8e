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


def _compile(function: Callable[..., Any], **options: bool) -> Any:
    """Numba would compile it again for each constant that another kernel passes to it.

    That takes time and gains nothing: LLVM folds the constants when it inlines the call.
    """
    compiled = numba.njit(**options, **_OPTIONS)(function)
    if compiled is not function:  # as it is with the JIT off
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda types, named: resolve(
            tuple(map(numba.types.unliteral, types)), named
        )
    return compiled


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    compiled = _compile(function, nogil=True)
    if compiled is not function:
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def inline(function: F) -> F:
    """Compile a helper into the kernels that call it. Python must not call it."""
    return cast(F, _compile(function, forceinline=True, no_cpython_wrapper=True))
