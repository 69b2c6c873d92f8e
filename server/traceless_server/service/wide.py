"""The kernels for 64-bit words, which few servers need and which take a minute to compile.

They are made ready before such a graph is mapped, so the query that waits holds nothing. Another
process compiles them into the cache, since compiling here would keep the GIL from other queries.
"""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path

from traceless_server.kernels.cache import cache_folder
from traceless_server.service.lifeline import exit_when_closed
from traceless_server.service.logs import note
from traceless_server.service.shared import warm_up_there
from traceless_server.store.shape import Shape
from traceless_server.store.system import folder_lock

_CHECK_SECONDS = 0.05


class WideKernels:
    def __init__(self, temp_dir: Path) -> None:
        self._temp_dir, self._lock = temp_dir, threading.Lock()
        self._ready: Future[None] | None = None

    def wait_if_needed(self, shape: Shape, check: Callable[[], None]) -> None:
        if shape.word_bytes != 8:
            return
        with self._lock:
            if self._ready is None or (self._ready.done() and self._ready.exception()):
                self._ready = ThreadPoolExecutor(1).submit(self._prepare)
            ready = self._ready
        while not wait([ready], _CHECK_SECONDS).done:
            check()
        ready.result()

    def _prepare(self) -> None:
        note("preparing the kernels for 64-bit words, which takes a minute if they are not cached")
        if os.access(cache_folder(), os.W_OK):
            command = [sys.executable, "-P", "-m", __name__, str(self._temp_dir)]
            with subprocess.Popen(
                command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL
            ) as other:
                other.wait()  # whatever it failed to compile is compiled below
        warm_up_there(self._temp_dir, 8)


if __name__ == "__main__":
    exit_when_closed(sys.stdin.fileno())
    with contextlib.suppress(OSError):
        os.nice(5)
    with folder_lock(cache_folder()):  # other workers wait here, and then find it all cached
        warm_up_there(Path(sys.argv[1]), 8)
