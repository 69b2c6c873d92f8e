"""Batches set aside on disk, to be read back from either end.

The files have no names, so a crash leaves nothing behind. Each holds one claim on the spool
quota, and is closed when its last batch is read. A little is kept in memory, so that a small
query never touches the disk.
"""

import contextlib
import errno
import io
import os
import tempfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from traceless.contract.columns import Array, Columns
from traceless.contract.sizes import format_size
from traceless.errors import ResourceExhaustedError
from traceless_server.query.run import Resources
from traceless_server.store.linux.mapping import map_file
from traceless_server.store.linux.system import clear_errors, is_unwritable, reserve

_SEGMENT = 4 << 20
_IN_MEMORY = 64 << 10


def _temporary_file(folder: Path) -> io.FileIO:
    """Unbuffered, or closing would try a failed write again, and raise in mid-cleanup."""
    try:
        return tempfile.TemporaryFile(buffering=0, dir=folder)
    except OSError as error:
        if is_unwritable(error):  # queries go on when the data folder turns read-only
            with contextlib.suppress(OSError):
                return tempfile.TemporaryFile(buffering=0)
        raise


class _Segment:
    def __init__(self, resources: Resources, least: int) -> None:
        quota = resources.spool
        # A large quota is cut into larger pieces, to keep the number of open files down.
        self.size = max(least, min(_SEGMENT, quota.size // 8), quota.size // 2048)
        claim = quota.try_claim(self.size)
        if claim is None:
            raise ResourceExhaustedError(
                f"the spool is full ({format_size(quota.size)}). It holds unread results, and the "
                "path of a deep DFS that is not in place: ask for less, or raise --spool-limit"
            )
        try:
            self.file = _temporary_file(resources.temp_dir)
        except OSError:
            claim.close()
            raise
        self._claim, self.used, self.unread = claim, 0, 0

    def close(self) -> None:
        try:
            self.file.close()
        finally:
            self._claim.close()


class _Stored(NamedTuple):
    segment: _Segment
    offset: int
    rows: int
    dtypes: dict[str, DTypeLike]


def _read(batch: Columns | _Stored) -> Columns:
    if not isinstance(batch, _Stored):
        return batch
    columns = {name: np.empty(batch.rows, dtype) for name, dtype in batch.dtypes.items()}
    file = batch.segment.file.fileno()
    count = os.preadv(file, [column.data for column in columns.values()], batch.offset)
    if count != sum(column.nbytes for column in columns.values()):
        raise OSError(errno.EIO, "a spool file is cut short")
    return columns


class Spool:
    """Not for two threads at once."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._batches: deque[Columns | _Stored] = deque()
        self._segments: list[_Segment] = []
        self._memory_left = _IN_MEMORY

    def __len__(self) -> int:
        return len(self._batches)

    @clear_errors()
    def append(self, columns: Columns) -> None:
        """A full disk raises `ResourceExhaustedError`, as a full quota does. Nothing is lost."""
        size = sum(column.nbytes for column in columns.values())
        if size <= self._memory_left:
            self._memory_left -= size
            self._batches.append({name: column.copy() for name, column in columns.items()})
            return
        if not self._segments or self._segments[-1].used + size > self._segments[-1].size:
            self._segments.append(_Segment(self._resources, size))
        segment = self._segments[-1]
        segment.file.seek(segment.used)
        for column in columns.values():
            rest = np.ascontiguousarray(column).view("u1").data
            while rest:
                rest = rest[segment.file.write(rest) :]
        dtypes: dict[str, DTypeLike] = {name: column.dtype for name, column in columns.items()}
        self._batches.append(_Stored(segment, segment.used, len(column), dtypes))
        segment.used += size
        segment.unread += 1

    def __iter__(self) -> Iterator[Columns]:
        """Yield the batches, the oldest first, and keep them."""
        return map(_read, self._batches)

    def pop_oldest(self) -> Columns:
        return self._take(self._batches.popleft())

    def pop_newest(self) -> Columns:
        if isinstance(batch := self._batches.pop(), _Stored):
            batch.segment.used = batch.offset  # so that a stack takes only the room of its depth
        return self._take(batch)

    def close(self) -> None:
        self._batches.clear()
        while self._segments:
            self._segments.pop().close()

    def _take(self, batch: Columns | _Stored) -> Columns:
        columns = _read(batch)
        if isinstance(batch, _Stored):
            batch.segment.unread -= 1
            if batch.segment.unread == 0:
                self._segments.remove(batch.segment)
                batch.segment.close()
        return columns


@contextlib.contextmanager
def set_aside(resources: Resources, columns: Columns) -> Iterator[None]:
    """Move some columns out of their dictionary and into the spool, until the block ends."""
    with contextlib.closing(Spool(resources)) as spool:
        spool.append(columns)
        columns.clear()
        yield
        columns.update(spool.pop_oldest())


@contextlib.contextmanager
def spooled_array(resources: Resources, dtype: DTypeLike, length: int) -> Iterator[Array]:
    """Lend an array that is a file of the spool, so that its pages are only the system's cache."""
    size = length * np.dtype(dtype).itemsize
    with contextlib.closing(_Segment(resources, size)) as segment:
        with clear_errors():
            reserve(segment.file.fileno(), 0, size)
            os.ftruncate(segment.file.fileno(), size)
        yield map_file(segment.file.fileno(), size).view(dtype)
