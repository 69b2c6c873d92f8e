"""The two decorators that compile this package.

Both switch numba's memory runtime off. Code that would allocate then fails to compile, and arrays
are passed around without reference counting.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from traceless_server.kernels import instructions as instructions  # it registers them with numba
from traceless_server.kernels.numba_internals import as_helper, as_kernel

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return function if numba.config.DISABLE_JIT else cast(F, as_kernel(function))


def inline(function: F) -> F:
    """Compile a helper into the kernels that call it. Python must not call it."""
    return function if numba.config.DISABLE_JIT else cast(F, as_helper(function))
