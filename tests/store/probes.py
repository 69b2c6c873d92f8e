"""Look at a graph's files in shared memory from outside the server."""

import contextlib
import os

import numpy as np

from traceless_server.store.control import Control
from traceless_server.store.linux.lease import TICKETS_END
from traceless_server.store.linux.system import find_lock
from traceless_server.store.space import Space


def tickets(path):
    """Count those who hold or wait for the lease on a file."""
    fd, gaps, count = os.open(path, os.O_RDWR), [(1, TICKETS_END)], 0
    while gaps:
        start, end = gaps.pop()
        if start < end and (found := find_lock(fd, start, end - start)):
            count += 1
            gaps += [(start, found.start), (found.stop, end)]
    os.close(fd)
    return count


def graph_folders(server, name="*"):
    return sorted(server.shared_folder.glob(f"{name}@*"))


class Probe:
    """One mapped graph. Make it while no walk is running: `clean` is the buffer at that time."""

    def __init__(self, server, name):
        (self.folder,) = graph_folders(server, name)
        self._control = Control(Space(self.folder))
        self.words = np.memmap(self.folder / "buffer", "<u4", "r")
        self.clean = np.array(self.words)

    @property
    def dirty(self):
        return self._control.dirty

    @property
    def scrambled(self):
        return not np.array_equal(self.words, self.clean)

    @property
    def queue(self):
        return tickets(self.folder / "control")

    @contextlib.contextmanager
    def holding(self, exclusive=True):
        """Hold the lease, so that queries line up behind the test."""
        with contextlib.closing(self._control.open_lease()) as lease:
            lease.acquire(lambda: None, exclusive=exclusive)
            yield
