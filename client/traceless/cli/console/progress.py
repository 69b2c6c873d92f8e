"""Signs of life on a terminal, during a long load or a first compile."""

import contextlib
import functools
import os
import stat
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, BinaryIO

from traceless.cli.console.exits import if_killed
from traceless.cli.console.messages import is_watched, say
from traceless.contract.sizes import format_size
from traceless.ingest.folders import Folder

_QUIET_SECONDS = 0.5
_CLEAR_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"

Advance = Callable[..., None]
"""Moves a bar. It takes any of `description`, `completed`, `total` and `detail`."""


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
    if isinstance(file, Folder):
        return file.size
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


class UploadMeter:
    """Moves a bar as files are read, one after the other. After the last, the server builds."""

    def __init__(self, files: Sequence[BinaryIO], update: Advance) -> None:
        sizes = [_size(file) for file in files]
        self._total = None if None in sizes else sum(filter(None, sizes))
        self._update, self._sent, self._last = update, 0, files[-1]

    def count(self, file: BinaryIO, size: int) -> None:
        self._sent += size
        if not size and file is self._last:
            self._update(description="Building", completed=0, detail="")
        else:
            of_total = f" of {format_size(self._total)}" if self._total else ""
            detail = format_size(self._sent) + of_total
            self._update(completed=self._sent, total=self._total, detail=detail)


class MeteredFile:
    """Stands in for a file in an upload, and counts what is read. Its name can tell the format."""

    def __init__(self, file: BinaryIO, meter: UploadMeter) -> None:
        self.name = file.name
        self._file, self._meter = file, meter

    def read(self, size: int) -> bytes:
        chunk = self._file.read(size)
        self._meter.count(self._file, len(chunk))
        return chunk


@functools.cache
def announce_compiling() -> None:
    """Explain the wait, once."""
    if is_watched():
        say("note: compiling kernels, which takes some seconds; later runs reuse them")
