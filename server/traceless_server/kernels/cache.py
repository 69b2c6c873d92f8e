"""Where compiled kernels are kept between starts.

Numba checks only the file that defines a kernel, so it would miss an edit to a helper in another
file. The folder is therefore named after a digest of every kernel source and of the compiler's
versions. Numba's own index covers the CPU model.

The cache only saves time, so nothing that is wrong with it is an error. Numba alone would refuse to
read a folder that it cannot write to, and would stop at a file that a power cut has left empty.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from pathlib import Path
from typing import Any, ClassVar, Self

import numba
import numpy as np
import platformdirs
from numba.core import caching, serialize
from numba.core.runtime import rtsys


@functools.cache
def cache_folder() -> Path:
    """Return the folder for this version of the kernels. It need not exist."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("TRACELESS_CACHE_DIR") or platformdirs.user_cache_dir("traceless")
    return Path(root) / f"kernels-{digest.hexdigest()[:16]}"


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._name = file, function.__module__.rpartition(".")[0]

    @classmethod
    def from_function(cls, function: Any, file: str) -> Self:
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_folder() / self._name)

    def get_source_stamp(self) -> str:
        return cache_folder().name

    def get_disambiguator(self) -> str:
        return "0"


class _Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Machine code is stored with a digest, since damaged code would load and run."""

    _locator_classes: ClassVar = [_Locator]

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        data = serialize.dumps(super().reduce(compiled))
        return data, hashlib.sha256(data).digest()

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        data, digest = stored
        is_whole = hashlib.sha256(data).digest() == digest
        if b"NRT_" in data:  # it calls numba's memory runtime, which takes 20 MiB to set up
            rtsys.initialize(context)
        return super().rebuild(context, pickle.loads(data)) if is_whole else None


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """The cache of one kernel."""

    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import its whole compiler and SciPy's BLAS: 50 MiB, and a second."""
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file may raise anything
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
            with (cache_folder() / "saving").open("ab") as lock:
                # Two processes that add to one index at once would both take the next number.
                os.lockf(lock.fileno(), os.F_LOCK, 0)
                try:
                    super().save_overload(signature, compiled)
                except Exception:  # the index is damaged
                    self.flush()
                    super().save_overload(signature, compiled)
