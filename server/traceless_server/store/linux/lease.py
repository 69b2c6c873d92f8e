"""A first-come, first-served readers-writer lock between processes, kept by the kernel.

A newcomer takes a ticket by locking the byte of the control file whose offset is the time in
nanoseconds, shared or exclusive as it wants the lease. It goes ahead when no earlier ticket
conflicts with its own. So neither readers nor writers starve, a holder can see that someone is
waiting, and a process that dies leaves the queue. Two newcomers can misjudge their order by a
moment, so exclusion itself rests on one more lock, on byte 0.

A blocking lock could not be cancelled. Waiters poll, and those in one process wake each other.
"""

import os
import threading
import time
from collections.abc import Callable

from traceless_server.store.linux.system import find_lock, try_lock, unlock_all

_HELD, _FIRST_TICKET = 0, 1
TICKETS_END = 1 << 62


def poll_interval(since: float) -> float:
    """Look often at first, and less often as a wait drags on."""
    return min(max((time.monotonic() - since) / 32, 0.0003), 0.025)


class Lease:
    """One query's handle on a control file, which it owns. Not for two threads at once."""

    def __init__(self, fd: int, released: threading.Condition) -> None:
        self.fd, self._released = fd, released
        self._exclusive: bool | None = None
        self.had_to_wait = False

    @property
    def held(self) -> bool:
        return self._exclusive is not None

    def acquire(self, check: Callable[[], None], *, exclusive: bool) -> None:
        """Wait for the lease, calling `check` meanwhile. If that raises, leave the queue."""
        self._exclusive, ticket = exclusive, time.monotonic_ns()
        try:
            while not try_lock(self.fd, ticket, exclusive=exclusive):
                ticket += 1
            since = time.monotonic()
            while find_lock(
                self.fd, _FIRST_TICKET, ticket - _FIRST_TICKET, exclusive=exclusive
            ) or not try_lock(self.fd, _HELD, exclusive=exclusive):
                self.had_to_wait = True
                check()
                with self._released:
                    self._released.wait(poll_interval(since))
        except BaseException:
            self.release()
            raise

    def try_share(self) -> bool:
        """Share the lease for a moment, without a ticket, unless a writer holds or awaits it."""
        if find_lock(self.fd, _FIRST_TICKET, TICKETS_END - 1, exclusive=False):
            return False
        if try_lock(self.fd, _HELD, exclusive=False):
            self._exclusive = False
        return self.held

    def release(self) -> None:
        if self._exclusive is not None:
            self._exclusive = None
            unlock_all(self.fd)
            with self._released:
                self._released.notify_all()

    def others_present(self) -> bool:
        """Tell whether anyone else holds the lease or waits for it."""
        return find_lock(self.fd, _FIRST_TICKET, TICKETS_END - 1) is not None

    def queue(self) -> object:
        """Return a key that is shared by all leases that are held on one file in one mode."""
        status = os.fstat(self.fd)
        return status.st_dev, status.st_ino, self._exclusive

    def in_demand(self) -> bool:
        """Tell whether someone is waiting for this holder to let go."""
        return self._exclusive is not None and bool(
            find_lock(self.fd, _FIRST_TICKET, TICKETS_END - 1, exclusive=self._exclusive)
        )

    def close(self) -> None:
        if self.fd >= 0:
            self.release()
            os.close(self.fd)
            self.fd = -1
