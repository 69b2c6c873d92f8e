"""Unlinked spill files, on a disk that they never fill completely."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from traceless.contract.sizes import format_size
from traceless.errors import ResourceExhaustedError, TracelessError
from traceless_server.kernels.machine import Array

_MOST_KEPT_FREE = 256 * 2**20


class Disk:
    """The spill files of one build."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: set[SpillFile] = set()

    def held(self) -> int:
        """Return the bytes in this build's files."""
        return sum(file.size for file in self.files)

    def room(self) -> int:
        """Return how much more may be written. 5% of the disk, up to 256 MiB, stays free."""
        usage = shutil.disk_usage(self.path)
        return max(0, usage.free - min(usage.total // 20, _MOST_KEPT_FREE))

    def close(self) -> None:
        """Free every file."""
        for file in list(self.files):
            file.close()

    def require_room(self, size: int) -> None:
        if size > self.room():
            raise self._full()

    @contextmanager
    def writing(self, size: int) -> Iterator[None]:
        """Guard a write of this many bytes."""
        self.require_room(size)
        try:
            yield
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise self._full() from error
            raise

    def _full(self) -> ResourceExhaustedError:
        return ResourceExhaustedError(
            f"the disk is full after {format_size(self.held())} of temporary files for this load: "
            "free some space, or move --data-dir or --temp-dir (in-process, TMPDIR)"
        )


class SpillFile:
    """Arrays written end to end. It is read by copying, since mapped pages count as resident."""

    def __init__(self, disk: Disk) -> None:
        self.size = 0
        self._disk = disk
        with disk.writing(0):
            self._file = tempfile.TemporaryFile(dir=disk.path, buffering=0)  # noqa: SIM115
        disk.files.add(self)

    def append(self, array: Array) -> None:
        rest = array.data.cast("B")
        with self._disk.writing(len(rest)):
            while rest:
                written = os.pwrite(self._file.fileno(), rest, self.size)
                self.size += written
                rest = rest[written:]

    def read_into(self, array: Array, position: int) -> None:
        rest = array.data.cast("B")
        while rest:
            read = os.preadv(self._file.fileno(), [rest], position)
            if not read:
                raise TracelessError("a temporary file of this load was cut short")
            position += read
            rest = rest[read:]

    def truncate(self, size: int) -> None:
        self._file.truncate(size)
        self.size = size

    def close(self) -> None:
        self._file.close()
        self._disk.files.discard(self)
