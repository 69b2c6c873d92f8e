"""The jobs of `warm`, and a Dask worker's own, leave no kernel for a query to compile."""

import importlib
import pkgutil
import subprocess
import sys
from pathlib import Path

from traceless_server import kernels, warm
from traceless_server.cluster.worker import warm as of_shards
from traceless_server.kernels.numba_internals import KernelCache
from traceless_server.store.graph.shape import Form


def cold_kernels(folder):
    """Those that no job ran, but for the ones that are compiled into others."""
    for form in (Form(), Form(compact=True)):
        warm.warm_up(folder, form)
        of_shards.warm_up(form)
    names = pkgutil.walk_packages(kernels.__path__, f"{kernels.__name__}.")
    modules = [importlib.import_module(found.name) for found in names]
    compiled = {f for m in modules for f in vars(m).values() if hasattr(f, "py_func")}
    inner = {name for f in compiled for name in f.py_func.__code__.co_names}
    inner.add("unswap")  # it is there for a lemma, and no query uses it
    outer = [f for f in compiled if isinstance(f._cache, KernelCache) and f.__name__ not in inner]
    assert len(outer) > 50
    return sorted(f"{f.__module__}.{f.__name__}" for f in outer if not f.signatures)


def test_every_kernel_that_python_calls_is_run_by_a_job(tmp_path):
    """In a new process, since other tests have run kernels in this one."""
    command = [sys.executable, "-m", __name__, tmp_path]
    assert subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True) == "[]\n"


if __name__ == "__main__":
    print(cold_kernels(Path(sys.argv[1])))
