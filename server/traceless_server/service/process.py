"""A worker as the supervisor sees it: a fork of itself, and so ready in a moment.

The supervisor has loaded some or all of the kernels, and has never started gRPC.
A worker writes one line to a pipe: empty when it is ready, or why it cannot start.
"""

import contextlib
import ctypes
import functools
import os

from traceless.errors import TracelessError
from traceless_server.service import worker
from traceless_server.service.forks import Fork
from traceless_server.service.logs import log
from traceless_server.service.metrics import Counters
from traceless_server.service.settings import Settings
from traceless_server.store.system import clear_errors

# glibc would hand each batch's memory back to the system, and fault it in again for the next.
# Each has mallopt's number for the setting, and the value unless the variable gives one.
_MALLOC = {
    "MALLOC_TRIM_THRESHOLD_": (-1, 4 << 20),
    "MALLOC_MMAP_THRESHOLD_": (-3, 2 << 20),
    "MALLOC_ARENA_MAX": (-8, 4),
}


def tune_malloc() -> None:
    """Call it before any thread starts."""
    for variable, setting in _MALLOC.items():
        if variable not in os.environ:
            with contextlib.suppress(AttributeError):
                ctypes.CDLL(None).mallopt(*setting)


class WorkerProcess(Fork):
    def __init__(self, settings: Settings, slot: int, counters: Counters) -> None:
        self.slot, self.ready, self.complaint = slot, False, ""
        super().__init__("traceless-work", functools.partial(_work, settings, counters))

    def is_alive_after_reading(self) -> bool:
        """Take in what the worker has said."""
        said = self.read()
        self.ready |= said == b"\n"
        self.complaint += said.decode(errors="replace").strip()
        return bool(said)


def _work(settings: Settings, counters: Counters, output: int) -> int:
    try:
        with clear_errors():
            worker.serve(settings, counters, lambda: os.write(output, b"\n"))
        return 0
    except TracelessError as error:
        os.write(output, f"{error}\n".encode(errors="replace"))
    except BaseException:
        log.exception("a worker failed unexpectedly")
    return 1
