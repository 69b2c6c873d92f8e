"""The decorators that compile this package.

All switch numba's memory runtime off. Code that would allocate then fails to compile, and arrays
are passed around without reference counting.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from traceless_server.kernels import instructions as instructions  # it registers them with numba
from traceless_server.kernels.numba_internals import as_either_helper, as_helper, as_kernel

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return function if numba.config.DISABLE_JIT else cast(F, as_kernel(function))


def inline(function: F) -> F:
    """Compile a helper into the kernels that call it. Python must not call it."""
    return function if numba.config.DISABLE_JIT else cast(F, as_helper(function))


def or_if_compact(compact: Callable[..., Any]) -> Callable[[F], F]:
    """Compile a helper whose first argument is `Rows`, and for compact rows this one in its place.

    The choice is made by type, so the kernels of plain rows hold no trace of the other.
    """

    def decorate(plain: F) -> F:
        def either(rows: Any, *others: Any) -> Any:
            return (compact if rows.compact else plain)(rows, *others)

        def choose(rows: Any, *_: Any) -> Callable[..., Any]:
            return plain if rows[rows.fields.index("compact")] == numba.none else compact

        if not numba.config.DISABLE_JIT:
            as_either_helper(either, choose)
        return cast(F, either)

    return decorate
