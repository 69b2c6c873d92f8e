"""Keeps a reader's pace from setting anyone else's.

A walk that holds the lease runs on a thread of its own, a couple of batches ahead of its reader.
When it is that far ahead it waits, unless someone needs what it holds: then it runs on at full
speed into the spool, restores, and lets go. Once it holds nothing, it waits again. The thread also
ends the walk when the reader is gone, so that no restore depends on the reader, or on garbage
collection.
"""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Generator

from traceless.contract.columns import Columns
from traceless.errors import TracelessError
from traceless_server.query.run import Run
from traceless_server.query.spool import Spool
from traceless_server.store.linux.lease import poll_interval

_AHEAD = 2
_STALL_SECONDS = 0.02
"""For this long a waiting walk looks whether it is in the way. After that the lookout does."""
_HEAD_START_SECONDS = 0.002
"""The walk pauses for at most this long while its first batch is sent, and leaves it the CPU."""


class Relay:
    """Takes over a generator of batches, and its run."""

    def __init__(self, run: Run, batches: Generator[Columns, None, None]) -> None:
        self._run, self._changed = run, threading.Condition()
        self._ready: deque[Columns] = deque()
        self._spool = Spool(run.resources)
        self._finished = False
        self._error: BaseException | None = None
        self._is_wanted = threading.Event()
        self._thread = threading.Thread(target=self._pump, args=[batches], daemon=True)
        self._thread.start()

    def take(self) -> Columns | None:
        """Return the next batch, or None at the end."""
        self._is_wanted.set()
        with self._changed:
            while True:
                if self._error:
                    raise self._error
                self._run.check()
                if self._ready:
                    self._changed.notify()
                    return self._ready.popleft()
                if self._spool:
                    self._changed.notify()
                    return self._spool.pop_oldest()
                if self._finished:
                    return None
                self._changed.wait()

    def close(self) -> None:
        """Free the spool, and end the walk without waiting for it. The run must be cancelled."""
        with self._changed:
            self._ready.clear()
            self._spool.close()
            self._changed.notify_all()

    def join(self) -> None:
        """Wait until the buffer is restored."""
        if self._thread is not threading.current_thread():
            self._thread.join()

    def _pump(self, batches: Generator[Columns, None, None]) -> None:
        error = None
        self._is_wanted.wait(_HEAD_START_SECONDS)
        try:
            with contextlib.closing(self._run), contextlib.closing(batches):
                for columns in batches:
                    self._put(columns)
        except BaseException as failure:
            error = failure.with_traceback(None) if isinstance(failure, TracelessError) else failure
        with self._changed:
            self._finished, self._error = True, error
            self._changed.notify_all()
            if error:
                self._spool.close()

    def _put(self, columns: Columns) -> None:
        run, since = self._run, time.monotonic()
        with self._changed:
            run.check()
            while len(self._ready) + len(self._spool) >= _AHEAD:
                if run.is_in_the_way():
                    while self._ready:
                        self._spool.append(self._ready.popleft())
                    break
                if run.holds_anything and time.monotonic() - since < _STALL_SECONDS:
                    self._changed.wait(poll_interval(since))
                else:
                    with run.resources.lookout.watching(run.holdings(), self._wake):
                        self._changed.wait(run.cancellation.time_left())
                run.check()
            (self._spool if self._spool else self._ready).append(columns)
            self._changed.notify()

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()
