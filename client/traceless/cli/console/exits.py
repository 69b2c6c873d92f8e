"""How the command ends: its exit codes, and what it tidies up when a signal stops it."""

import contextlib
import os
import signal
from collections.abc import Callable, Iterator

NO = 1
ERROR = 2
INTERRUPTED = 128 + signal.SIGINT
READER_LEFT = 128 + signal.SIGPIPE

_tidiers: list[Callable[[], object]] = []


@contextlib.contextmanager
def if_killed(tidy: Callable[[], object]) -> Iterator[None]:
    """Call `tidy` if a signal ends the process during the block."""
    _tidiers.append(tidy)
    try:
        yield
    finally:
        _tidiers.remove(tidy)


def _die(number: int, _: object) -> None:
    for tidy in reversed(_tidiers):
        with contextlib.suppress(OSError):
            tidy()
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)  # a container's first process is immune to its own signal


def end_quietly_on_signals() -> None:
    """Tidy up and die of the signal, which tells a shell to stop its loop too.

    A KeyboardInterrupt will not do: the compiler's callbacks print it and carry on.
    """
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _die)
