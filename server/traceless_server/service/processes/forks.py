"""A fork of this process that holds none of its files, and ends with it, however it dies.

It starts quickly, since it has nothing to import. A process that has started gRPC must not
make one, because gRPC would not survive in it.
"""

import contextlib
import gc
import os
import signal
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from traceless_server.service.monitoring.logs import log


def exit_when_closed(pipe: int) -> None:
    """Exit at once when the other end of the pipe closes. Only the parent may hold that end."""

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


class Fork:
    """`work` gets a pipe to write to, and returns the exit status. The pipe closes with it."""

    def __init__(self, name: str, work: Callable[[int], int], keep: tuple[int, ...] = ()) -> None:
        self.status = 0
        (lifeline, self._lifeline), (self._output, output) = os.pipe(), os.pipe()
        # The terminal signals the whole group. A fork keeps those blocked, and waits to be told.
        blocked = [signal.SIGINT, signal.SIGHUP, signal.SIGTERM]
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
        try:
            self.pid = os.fork()
            if not self.pid:
                _be_the_fork(name, lambda: work(output), lifeline, (output, *keep))
        except OSError:
            self._close_pipes()
            raise
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            os.close(lifeline)
            os.close(output)

    def fileno(self) -> int:
        return self._output

    def read(self) -> bytes:
        """Return what it has written. Nothing means that it has ended, and `status` is set."""
        if not (said := os.read(self._output, 1 << 16)):
            self._reap()
        return said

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


def _be_the_fork(
    name: str, work: Callable[[], int], lifeline: int, keep: tuple[int, ...]
) -> NoReturn:
    """Do the work and exit without unwinding, which would run the parent's clean-up code."""
    status = 1
    try:
        gc.freeze()  # numba's many objects would otherwise make each full collection a long pause
        _let_go_of_files(but=(lifeline, *keep))
        with contextlib.suppress(OSError):
            Path("/proc/self/comm").write_text(name)
        exit_when_closed(lifeline)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        status = work()
    except BaseException:
        log.exception("a forked process failed")
    finally:
        os._exit(status)


def _let_go_of_files(but: tuple[int, ...]) -> None:
    """Drop the parent's locks, sockets and pipes.

    /dev/null takes their numbers, because the objects that own them are still here.
    """
    nothing = os.open(os.devnull, os.O_RDWR)
    for fd in [int(path.name) for path in Path("/proc/self/fd").iterdir()]:
        if fd > 2 and fd not in (nothing, *but):
            os.dup2(nothing, fd, inheritable=False)
