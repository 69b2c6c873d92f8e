"""Keeps a file reader that is written in Python from holding up the process's other threads.

A thread that wants the GIL waits for Python's switch interval, 5 ms, before the holder must let go.
A streamed walk wants it several times for each batch, so the interval is shortened while any file
is read. At other times it is left alone, since busy threads would only switch more often.
"""

import contextlib
import sys
import threading
from collections.abc import Iterator

SHORT_SECONDS = 20e-6


class ShortTurns:
    def __init__(self) -> None:
        self.are_allowed = False
        """The interval belongs to the whole process, so only a server's worker allows this."""
        self._lock, self._readers, self._usual_seconds = threading.Lock(), 0, 0.0

    @contextlib.contextmanager
    def taken(self) -> Iterator[None]:
        """Shorten the interval until the last thread has left this block."""
        if not self.are_allowed:
            yield
            return
        with self._lock:
            if not self._readers:
                self._usual_seconds = sys.getswitchinterval()
                sys.setswitchinterval(SHORT_SECONDS)
            self._readers += 1
        try:
            yield
        finally:
            with self._lock:
                self._readers -= 1
                if not self._readers:
                    sys.setswitchinterval(self._usual_seconds)


short_turns = ShortTurns()
