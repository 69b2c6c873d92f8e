"""What a command shows and does beside its results: its exit, its messages and its progress.

Messages go to standard error. Ids and file names in them cannot drive the terminal.
"""

import contextlib
import functools
import os
import signal
import stat
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any, BinaryIO, NoReturn

from traceless.contract.sizes import format_size
from traceless.contract.wording import printable

NO = 1
ERROR = 2
INTERRUPTED = 128 + signal.SIGINT
READER_LEFT = 128 + signal.SIGPIPE

_tidiers: list[Callable[[], object]] = []

_QUIET_SECONDS = 0.5
_CLEAR_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"

Advance = Callable[..., None]
"""Moves a bar. It takes any of `description`, `completed`, `total` and `detail`."""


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


def is_watched() -> bool:
    """Tell whether standard error is a terminal."""
    return os.isatty(2)


def say(line: str) -> None:
    if sys.stderr:
        with contextlib.suppress(OSError):
            print(printable(line), file=sys.stderr, flush=True)


def answer_no(why: str) -> NoReturn:
    say(why)
    sys.exit(NO)


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


@contextlib.contextmanager
def progress_bar(description: str) -> Iterator[Advance]:
    """Show a bar if the block takes long, and then erase it. Without a total the bar pulses."""
    if not is_watched() or os.environ.get("TERM") == "dumb":
        yield lambda **_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), TimeElapsedColumn(), "{task.fields[detail]}")
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task(description, total=None, detail="")
    [task] = bar.tasks

    def update(total: int | None = None, **fields: Any) -> None:
        task.total = total  # `update` cannot take a total away
        bar.update(task.id, **fields)

    timer = threading.Timer(_QUIET_SECONDS, bar.start)
    with if_killed(lambda: os.write(2, _CLEAR_LINE_AND_SHOW_CURSOR)):
        timer.start()
        try:
            yield update
        finally:
            timer.cancel()
            timer.join()
            if bar.live.is_started:
                bar.stop()


def _size(file: BinaryIO) -> int | None:
    if hasattr(file, "size"):  # a `Folder`
        return int(file.size)
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def metered(files: Mapping[str, BinaryIO], update: Advance) -> dict[str, Any]:
    """Return stand-ins that move a bar as they are read in turn. After the last, the server builds.

    Each keeps its file's name, which can tell the format.
    """
    sizes, last = list(map(_size, files.values())), list(files.values())[-1]
    total, sent = None if None in sizes else sum(filter(None, sizes)), 0

    def read(file: BinaryIO, size: int) -> bytes:
        nonlocal sent
        chunk = file.read(size)
        sent += len(chunk)
        if not chunk and file is last:
            update(description="Building", completed=0, detail="")
        else:
            of_total = f" of {format_size(total)}" if total else ""
            update(completed=sent, total=total, detail=format_size(sent) + of_total)
        return chunk

    return {
        role: SimpleNamespace(name=file.name, read=functools.partial(read, file))
        for role, file in files.items()
    }


@functools.cache
def announce_compiling() -> None:
    """Explain the wait, once."""
    if is_watched():
        say("note: compiling kernels, which takes some seconds; later runs reuse them")
