"""The control file beside a graph's buffer: a few shared words, and the locks of its lease."""

import errno
import mmap
import os
import threading
import time

from traceless_server.store.linux.lease import Lease
from traceless_server.store.linux.system import is_full, reserve
from traceless_server.store.space import Space, no_room

_FILE, _SIZE = "control", 64
_FILLED, _DIRTY, _LAST_USE, _LAST_CLIENT, _OTHER_USE, _CHECKED = range(6)
_COMPANY_NS = 100_000_000


class Control:
    def __init__(self, space: Space, *, create: bool = False) -> None:
        self._space, self._released = space, threading.Condition()
        fd = os.open(_FILE, os.O_RDWR | (os.O_CREAT if create else 0), 0o600, dir_fd=space.fd)
        try:
            if os.fstat(fd).st_size < _SIZE:
                if not create:  # a sweep must work when there is no room at all
                    raise FileNotFoundError(errno.ENOENT, "the control file was never reserved")
                reserve(fd, 0, _SIZE)
            self._words = memoryview(mmap.mmap(fd, _SIZE)).cast("q")
        except OSError as error:
            if is_full(error):
                raise no_room(_SIZE, os.fstatvfs(fd)) from error
            raise
        finally:
            os.close(fd)

    def open_lease(self) -> Lease:
        """Raises FileNotFoundError once the graph is evicted, replaced or dropped."""
        return Lease(os.open(_FILE, os.O_RDWR, dir_fd=self._space.fd), self._released)

    def is_gone(self) -> bool:
        return not os.access(_FILE, os.F_OK, dir_fd=self._space.fd)

    @property
    def filled(self) -> bool:
        """Whether the sections are allocated, written and checked."""
        return bool(self._words[_FILLED])

    def set_filled(self) -> None:
        self._words[_LAST_USE] = time.monotonic_ns()
        self._words[_FILLED] = 1

    @property
    def dirty(self) -> bool:
        """Set before the first write to a buffer, and cleared after the restore."""
        return bool(self._words[_DIRTY])

    @dirty.setter
    def dirty(self, value: bool) -> None:
        self._words[_DIRTY] = value

    @property
    def checked_snapshot(self) -> int:
        """The stamp of the snapshot file that is known to hold what the buffers do, or 0."""
        return self._words[_CHECKED]

    @checked_snapshot.setter
    def checked_snapshot(self, stamp: int) -> None:
        self._words[_CHECKED] = stamp

    @property
    def last_use(self) -> int:
        return self._words[_LAST_USE]

    def note_use(self, client: int) -> None:
        """Record a use for `has_company` and for eviction. Both only guess, so races do no harm."""
        words = self._words
        if words[_LAST_CLIENT] != client:
            words[_OTHER_USE] = words[_LAST_USE] if words[_LAST_CLIENT] else 0
            words[_LAST_CLIENT] = client
        words[_LAST_USE] = time.monotonic_ns()

    def has_company(self, client: int) -> bool:
        """Tell whether another client used the graph a moment ago.

        Small queries hold the lease so briefly that looking at its queue would miss them.
        """
        words = self._words
        when = words[_OTHER_USE if words[_LAST_CLIENT] in (0, client) else _LAST_USE]
        return time.monotonic_ns() - when < _COMPANY_NS
