"""Kernels that a worker does not have when it starts.

Those are the ones for 64-bit words, which few servers need, and after a start with an empty cache
all but the first few. A call that needs them waits before it holds anything. Other processes
compile them, since compiling here would keep the GIL from other calls.
"""

import contextlib
import functools
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path

from traceless_server.compiles import from_the_cache
from traceless_server.kernels.cache import cache_folder
from traceless_server.service.monitoring.logs import note
from traceless_server.service.processes.compiler import cache_is_writable, compile_elsewhere
from traceless_server.service.processes.shared import warm_up_there
from traceless_server.store.linux.system import folder_lock
from traceless_server.warm import ALL_JOBS

_CHECK_SECONDS, _PROGRESS_SECONDS = 0.05, 2
_NICE = 5


def progress_log(message: str, total: int) -> Callable[[int], None]:
    """Return what logs how many of the jobs are done, now and then and at the end."""
    due = 0.0

    def log(done: int) -> None:
        nonlocal due
        if done == total or time.monotonic() >= due:
            note(message, done=f"{100 * done // total}%")
            due = time.monotonic() + _PROGRESS_SECONDS

    return log


class LateKernels:
    """All kernels for one width of word."""

    def __init__(self, folder: Path, word_bytes: int, *, are_loaded: bool = False) -> None:
        self._folder, self._word_bytes, self._are_loaded = folder, word_bytes, are_loaded
        self._lock = threading.Lock()
        self._ready: Future[None] | None = None

    def start(self) -> Future[None]:
        """Begin to prepare them, unless that is under way or has succeeded."""
        with self._lock:
            if self._ready is None or (self._ready.done() and self._ready.exception()):
                self._ready = Future()
                threading.Thread(target=self._prepare, args=[self._ready], daemon=True).start()
            return self._ready

    def wait(self, check: Callable[[], None]) -> None:
        if not self._are_loaded:
            ready = self.start()
            while not wait([ready], _CHECK_SECONDS).done:
                check()
            ready.result()

    def _prepare(self, ready: Future[None]) -> None:
        try:
            self._load()
        except BaseException as error:
            ready.set_exception(error)
        else:
            self._are_loaded = True
            ready.set_result(None)

    def _load(self) -> None:
        folder, word_bytes = self._folder, self._word_bytes
        load = functools.partial(warm_up_there, folder, word_bytes, ALL_JOBS)
        if from_the_cache(load):
            return
        which = "the kernels for 64-bit words" if word_bytes == 8 else "the other kernels"
        log = progress_log(f"compiling {which}, and calls that need them wait", len(ALL_JOBS))
        # Other workers wait for the lock, and then find it all cached.
        if cache_is_writable():
            with contextlib.suppress(OSError), folder_lock(cache_folder(), word_bytes):
                if not from_the_cache(load):
                    log(0)
                    compile_elsewhere(folder, word_bytes, ALL_JOBS, log, nice=_NICE)
        load()
