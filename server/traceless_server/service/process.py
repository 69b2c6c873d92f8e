"""A worker as the supervisor sees it: a fork of itself, and so ready in a moment.

The supervisor has loaded the kernels, and has never started gRPC, which would not survive a fork.
A worker writes one line to a pipe: empty when it is ready, or why it cannot start.
"""

import contextlib
import ctypes
import gc
import os
import signal
from pathlib import Path
from typing import NoReturn

from traceless.errors import TracelessError
from traceless_server.service import worker
from traceless_server.service.lifeline import exit_when_closed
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


class WorkerProcess:
    def __init__(self, settings: Settings, slot: int, counters: Counters) -> None:
        self.slot, self.ready, self.complaint, self.status = slot, False, "", 0
        (lifeline, self._lifeline), (self._output, output) = os.pipe(), os.pipe()
        # The terminal signals the whole group. A worker keeps those blocked, and waits to be told.
        blocked = [signal.SIGINT, signal.SIGHUP, signal.SIGTERM]
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
        try:
            self.pid = os.fork()
            if not self.pid:
                _be_the_worker(settings, counters, lifeline, output)
        except OSError:
            self._close_pipes()
            raise
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            os.close(lifeline)
            os.close(output)

    def fileno(self) -> int:
        return self._output

    def is_alive_after_reading(self) -> bool:
        """Take in what the worker has said. Its pipe closes when it dies."""
        if said := os.read(self._output, 1 << 16):
            self.ready |= said == b"\n"
            self.complaint += said.decode(errors="replace").strip()
            return True
        self._reap()
        return False

    def terminate(self) -> None:
        os.kill(self.pid, signal.SIGTERM)

    def kill(self) -> None:
        os.kill(self.pid, signal.SIGKILL)
        self._reap()

    def _reap(self) -> None:
        self.status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        self._close_pipes()

    def _close_pipes(self) -> None:
        os.close(self._output)
        os.close(self._lifeline)


def _be_the_worker(settings: Settings, counters: Counters, lifeline: int, output: int) -> NoReturn:
    """It leaves without unwinding: the stack is the supervisor's, and walks may be running."""
    status = 1
    try:
        gc.freeze()  # numba's many objects would otherwise make each full collection a long pause
        _let_go_of_files(but=(lifeline, output))
        with contextlib.suppress(OSError):
            Path("/proc/self/comm").write_text("traceless-work")
        exit_when_closed(lifeline)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        with clear_errors():
            worker.serve(settings, counters, lambda: os.write(output, b"\n"))
        status = 0
    except TracelessError as error:
        os.write(output, f"{error}\n".encode(errors="replace"))
    except BaseException:
        log.exception("a worker failed unexpectedly")
    finally:
        os._exit(status)


def _let_go_of_files(but: tuple[int, ...]) -> None:
    """Drop the supervisor's locks, sockets and pipes.

    /dev/null takes their numbers, because the objects that own them are still here.
    """
    nothing = os.open(os.devnull, os.O_RDWR)
    for fd in [int(path.name) for path in Path("/dev/fd").iterdir()]:
        if fd > 2 and fd not in (nothing, *but):
            os.dup2(nothing, fd, inheritable=False)
