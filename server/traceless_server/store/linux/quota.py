"""A budget of bytes shared by all workers. A claim is a lock on that many bytes of a file.

The kernel therefore does the accounting, and what a dead process claimed is free at once. Those
who wait for room stand in the file's lease queue, and are served in order.
"""

import os
import threading
import time
from collections.abc import Callable
from pathlib import Path

from traceless_server.store.linux.lease import TICKETS_END, Lease, poll_interval
from traceless_server.store.linux.system import find_lock, in_shared_folder, try_lock, unlock_all

_FEW_CLAIMS = 8


class Claim:
    """Some of a quota, until it is closed."""

    def __init__(self, lease: Lease) -> None:
        self._lease = lease

    def queue(self) -> object:
        """Return a key that all claims on one quota share, as `in_demand` is the same for all."""
        return self._lease.queue()

    def in_demand(self) -> bool:
        """Tell whether someone is waiting for room."""
        return self._lease.others_present()

    def close(self) -> None:
        if self._lease.fd >= 0:
            unlock_all(self._lease.fd)
            self._lease.close()


class Quota:
    def __init__(self, path: Path, size: int) -> None:
        self._path, self.size = Path(path), min(size, TICKETS_END // 2)
        self._released = threading.Condition()
        self._last_found = TICKETS_END

    def try_claim(self, amount: int) -> Claim | None:
        """Claim room if there is some and nobody is waiting for it."""
        lease = self._open()
        if not lease.others_present() and self._first_fit(lease.fd, amount):
            return Claim(lease)
        lease.close()
        return None

    def claim(self, amount: int, check: Callable[[], None]) -> Claim:
        """Wait for room, calling `check` meanwhile. `amount` must not pass the whole size."""
        # Try first, since a claim in the queue makes stalled streams run on into the spool.
        if claim := self.try_claim(amount):
            return claim
        queue, since = self._open(), time.monotonic()
        try:
            queue.acquire(check, exclusive=True)
            while True:
                lease = self._open()
                if self._first_fit(lease.fd, amount):
                    return Claim(lease)
                lease.close()
                check()
                time.sleep(poll_interval(since))
        finally:
            queue.close()

    def used(self) -> int:
        """Return how much is claimed now."""
        lease, gaps, used = self._open(), [(TICKETS_END, TICKETS_END + self.size)], 0
        try:
            while gaps:
                start, end = gaps.pop()
                if start < end and (found := find_lock(lease.fd, start, end - start)):
                    used += min(found.stop, end) - max(found.start, start)
                    gaps += [(start, found.start), (found.stop, end)]
            return used
        finally:
            lease.close()

    def _open(self) -> Lease:
        flags = os.O_RDWR | os.O_CREAT
        fd = in_shared_folder(self._path.parent, lambda: os.open(self._path, flags, 0o600))
        return Lease(fd, self._released)

    def _first_fit(self, fd: int, amount: int) -> bool:
        """Lock a free range. Past a few claims, it is quicker to try where room last was."""
        amount, hint = max(amount, 1), self._last_found
        searches = (TICKETS_END, _FEW_CLAIMS), (hint, self.size), (TICKETS_END, self.size)
        return any(self._search(fd, amount, start, most) for start, most in searches)

    def _search(self, fd: int, amount: int, start: int, most_claims: int) -> bool:
        for _ in range(most_claims + 1):
            if start + amount > TICKETS_END + self.size:
                break
            if try_lock(fd, start, amount):
                self._last_found = start
                return True
            if found := find_lock(fd, start, amount):
                start = found.stop
        return False
