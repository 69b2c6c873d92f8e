"""Loads the kernels, and has those compiled that the cache lacks.

The supervisor loads what it can at once, and workers inherit that. Two sets may come late: those
for 64-bit words, which few servers need, and after a start with an empty cache all but the first
few. A call that needs them waits before it holds anything. Other processes compile them, since
compiling in a worker would keep the GIL from other calls.
"""

import contextlib
import functools
import gc
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path

from traceless_server.compiles import from_the_cache
from traceless_server.kernels.cache import cache_folder
from traceless_server.service.monitoring.logs import note
from traceless_server.service.processes.compiler import (
    cache_is_writable,
    compile_elsewhere,
    compile_in_forks,
    warm_up_there,
)
from traceless_server.store.graph.shape import Form
from traceless_server.store.linux.system import folder_lock
from traceless_server.warm import ALL_JOBS, FIRST_JOBS

_CHECK_SECONDS, _PROGRESS_SECONDS = 0.05, 2
_NAMES = {
    Form(4): "the other kernels",
    Form(8): "the kernels for 64-bit words",
    Form(4, compact=True): "the kernels for compact graphs",
    Form(8, compact=True): "the kernels for compact graphs with 64-bit words",
}
_NICE = 5


def _progress_log(message: str, total: int) -> Callable[[int], None]:
    """Log that no job is done. Return a function that logs further counts, now and then."""
    due = 0.0

    def log(done: int) -> None:
        nonlocal due
        if done == total or time.monotonic() >= due:
            note(message, done=f"{100 * done // total}%")
            due = time.monotonic() + _PROGRESS_SECONDS

    log(0)
    return log


def load_at_the_start(folder: Path) -> bool:
    """Load all kernels, or only the first if others can compile the rest. Tell whether all."""
    load = functools.partial(warm_up_there, folder, Form())
    are_cached = from_the_cache(lambda: load(ALL_JOBS))
    gc.enable()  # `traceless serve` has it off until here
    if are_cached:
        return True
    if not cache_is_writable():
        note("still starting: the kernel cache cannot be written, so compiling takes a minute")
        load(ALL_JOBS)
        return True
    if not from_the_cache(lambda: load(FIRST_JOBS)):
        log = _progress_log("still starting: compiling the first kernels", len(FIRST_JOBS))
        compile_in_forks(folder, Form(), FIRST_JOBS, log)
        load(FIRST_JOBS)
    return False


class LateKernels:
    """All kernels for one form of buffer, which a worker loads on a thread of their own."""

    def __init__(self, folder: Path, form: Form, *, are_loaded: bool = False) -> None:
        self._folder, self._form, self._are_loaded = folder, form, are_loaded
        self._lock, self._thread = threading.Lock(), ThreadPoolExecutor(1)
        self._loading: Future[None] | None = None

    def start(self) -> Future[None]:
        """Begin to load them, unless that is under way or has succeeded."""
        with self._lock:
            if self._loading is None or (self._loading.done() and self._loading.exception()):
                self._loading = self._thread.submit(self._load)
            return self._loading

    def wait(self, check: Callable[[], None]) -> None:
        if not self._are_loaded:
            loading = self.start()
            while not wait([loading], _CHECK_SECONDS).done:
                check()
            loading.result()
            self._are_loaded = True

    def _load(self) -> None:
        folder, form = self._folder, self._form
        load = functools.partial(warm_up_there, folder, form, ALL_JOBS)
        if from_the_cache(load):
            return
        which = _NAMES[form]
        message = f"compiling {which}, and calls that need them wait"
        # Other workers wait for the lock, and then find it all cached.
        if cache_is_writable():
            with (
                contextlib.suppress(OSError),
                folder_lock(cache_folder(), form.word_bytes + form.compact),
            ):
                if not from_the_cache(load):
                    log = _progress_log(message, len(ALL_JOBS))
                    compile_elsewhere(folder, form, ALL_JOBS, log, nice=_NICE)
        load()
