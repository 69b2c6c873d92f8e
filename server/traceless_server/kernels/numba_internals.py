"""Every use of a part of numba that it does not document, and so may change in any release.

Nothing here catches an exception, and nothing replaces an attribute without reading it first. If
numba renames a hook, the kernels therefore fail at once, and do not silently compile at each start.
"""

import hashlib
import inspect
import pickle
import warnings
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, cgutils, compiler, serialize
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from traceless_server.kernels import cache

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def as_kernel(function: Callable[..., Any]) -> Any:
    dispatcher = _dispatcher(function, nogil=True)
    if not isinstance(dispatcher._cache, caching.NullCache):
        raise TypeError(f"numba {numba.__version__} keeps a function's cache in an unknown way")
    dispatcher._cache = KernelCache(function)
    return dispatcher


def as_helper(function: Callable[..., Any]) -> Any:
    return _dispatcher(function, forceinline=True, no_cpython_wrapper=True)


def as_either_helper(function: Callable[..., Any], choose: Callable[..., Any]) -> None:
    """Compile a call of `function` as one of the helper that `choose` returns for its types."""
    options = {"forceinline": True, **_OPTIONS}
    numba.extending.overload(function, jit_options=options, strict=False)(choose)


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    """Return numba's object for a function, set to treat a constant argument as any other number.

    Numba would compile the function again for each constant that another kernel passes to it.
    That takes time and gains nothing: LLVM folds the constants when it inlines the call.
    """
    dispatcher = numba.njit(**options, **_OPTIONS)(function)
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: resolve(
        tuple(map(numba.types.unliteral, types)), named
    )
    return dispatcher


class KernelCache:
    """Stands in for numba's cache of one kernel, with a file for each signature and processor.

    Before it loads anything, numba's would import the whole compiler and SciPy's BLAS, which takes
    50 MiB and a second.
    """

    def __init__(self, function: Any) -> None:
        self._function = function

    def file_name(self, signature: Any) -> str:
        function = self._function
        closure = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        variant = repr((list(map(str, signature)), processor(), function.__code__.co_code, closure))
        digest = hashlib.sha256(variant.encode()).hexdigest()[:16]
        return f"{function.__module__}.{function.__name__}-{digest}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (data := cache.read(self.file_name(signature))) is None:
            return None
        stored_signature, parts = pickle.loads(data)
        if stored_signature != signature:  # the names of two types can be the same
            return None
        if b"NRT_" in data:  # it calls numba's memory runtime, which takes 20 MiB to set up
            rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *parts)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        name = self.file_name(signature)
        if compiled.library.has_dynamic_globals:
            warnings.warn(f"{name} holds an address, so it cannot be cached", stacklevel=1)
        else:
            cache.write(name, serialize.dumps((signature, compiled._reduce())))


def processor() -> tuple[str, str, str]:
    """Return the platform, the name and the features of the processor that is compiled for."""
    platform, name, features = cpu_target.target_context.codegen().magic_tuple()
    return platform, name, features


def declare_parameters(typer: Callable[..., Any], like: Callable[..., Any]) -> None:
    """Give a typing function the parameters of `like`. Numba refuses to read them from `*args`."""
    vars(typer)["pysig"] = inspect.signature(like)


def item_address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """Emit the address of `array[index]`."""
    fields = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, fields, [index])
