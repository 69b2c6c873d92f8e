"""What every step of one build shares: its places, its limits, its memory and its thread."""

import contextlib
import copy
import functools
import mmap
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from traceless.contract.sizes import format_size
from traceless.errors import ResourceExhaustedError
from traceless_server.kernels.building import radix
from traceless_server.kernels.layout import word_count
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.disk import Disk
from traceless_server.store.graph.shape import MAX_VERTICES, Shape, word_bytes_for
from traceless_server.store.linux.system import default_memory_limit
from traceless_server.store.space import DiskSpace, Space, other_ways

_LARGE = 4 * 2**20
_MOST_SHRINKING = 16
"""Strings that are to be packed may take this many times the memory limit until they are."""


@dataclass(frozen=True)
class Tuning:
    """Block sizes. They set the private memory and the time between checkpoints, not the result."""

    block: int = 2**17
    """Items handled in one step."""
    block_bytes: int = 2**22
    """Text handled in one step, give or take one id."""
    run: int = 3 * 2**20
    """Keys sorted in memory at once. At least four strides."""
    stride: int = 2**11
    """Keys of a run for each one that stays in memory as a fence."""
    id_runs: int = 160
    """Runs of sparse ids that may pile up on disk before their repeats are dropped."""
    bitmap_span: int = 2**27
    """The widest span of ids that is ranked in a bitmap, at two bits an id. Below 2^31."""
    directory_bits: int = 15
    """Each segment of sparse ids gets at most about 2^this directory entries, of four bytes."""
    bucket: int = 2**13
    """String ids sorted at once, on average."""


Rename = Callable[[Array], Array]
"""Returns the names of a logged block of ids. It may overwrite the block, and its last result."""


class Build:
    """The sections may take `size_limit` bytes: the memory limit, or `on_disk` the disk's room."""

    def __init__(
        self,
        space: Space,
        spill_dir: Path,
        memory_limit: int,
        checkpoint: Callable[[], None],
        tuning: Tuning,
        on_disk: bool = False,
        compact: bool = False,
    ) -> None:
        self.compact = self.packs_ids = compact
        """`packs_ids` is also set for a change to a compact graph, which is itself plain."""
        self.space, self.disk, self.sort_thread = space, Disk(spill_dir), SortThread(tuning.run)
        self.memory_limit, self.checkpoint, self.tuning = memory_limit, checkpoint, tuning
        self._on_disk, self.size_limit = on_disk, self.disk.room() if on_disk else memory_limit

    def into(self, space: Space) -> "Build":
        """Return a build with the same limits that writes its sections elsewhere."""
        other = copy.copy(self)
        other.space = space
        return other

    def steps(self, length: int, size: int | None = None) -> Iterator[slice]:
        """Cut `range(length)` into blocks, with a checkpoint before each."""
        size = size or self.tuning.block
        for start in range(0, length, size):
            self.checkpoint()
            yield slice(start, min(start + size, length))

    def grow(self, section: str, dtype: DTypeLike, held: int, length: int) -> Array:
        """Extend a section from `held` items. Reserving memory is slow, so it goes in steps."""
        step = 32 * self.tuning.block
        if self._on_disk:
            self.disk.require_room((length - held) * np.dtype(dtype).itemsize)
        for partial in range(held + step, length, step):
            self.space.allocate(section, dtype, partial)
            self.checkpoint()
        return self.space.allocate(section, dtype, length)

    def allocate(self, shape: Shape, section: str) -> Array:
        """Create a whole section of this shape, as zeros, if the limit allows the shape."""
        self.require_bytes(shape.total_bytes)
        dtype, length = shape.sections()[section]
        return self.grow(section, dtype, 0, length)

    def temporary(self, dtype: DTypeLike, length: int) -> Array:
        """Return zeros on the disk, which last as long as the array."""
        self.disk.require_room(length * np.dtype(dtype).itemsize)
        return DiskSpace(self.disk.path).allocate("", dtype, length)

    def written(self, shape: Shape, section: str) -> Array:
        """Map a section that an earlier step has written."""
        return self.space.allocate(section, *shape.sections()[section])

    def require(self, vertices: int, arcs: int = 0, id_bytes: int = 0) -> None:
        """Refuse the graph if one of at least this size cannot be stored."""
        arcs = 0 if self.compact else arcs  # which may take less than a bit each
        self.require_bytes(word_count(vertices, arcs) * word_bytes_for(vertices, arcs) + id_bytes)
        if vertices > MAX_VERTICES:
            raise ResourceExhaustedError(
                f"the graph has more than {MAX_VERTICES:,} vertices, the most that one graph can "
                "hold: split it into several"
            )

    def require_bytes(self, size: int) -> None:
        """Refuse the graph if sections of this total size pass the limit."""
        if size > self.size_limit:
            needs, left = f"the graph needs at least {format_size(size)}", self.size_limit
            raise ResourceExhaustedError(
                f"{needs}, but the memory limit leaves {format_size(left)}: raise --memory-limit, "
                f"{other_ways(compact=self.compact)}"
                if not self._on_disk
                else f"{needs}, but the disk has room for {format_size(left)}: free some space, "
                "or move --temp-dir (in-process, TMPDIR)"
            )

    def require_strings(self, count: int, table_bytes: int) -> None:
        """String ids are collected in memory, wherever the graph is to be."""
        most = self._most_unpacked if self.packs_ids else self.memory_limit
        if table_bytes > most and (self.packs_ids or self._on_disk):
            when = " before they are packed" if self.packs_ids else ", the memory limit"
            other = "" if self.packs_ids else "pack them with compact=True (--compact), or "
            raise ResourceExhaustedError(
                f"the graph's ids take over {format_size(most)}{when}, and strings are held in "
                f"memory during a load: raise --memory-limit, or {other}use integers"
            )
        self.require(count, id_bytes=0 if self.compact else table_bytes)

    @functools.cached_property
    def _most_unpacked(self) -> int:
        """The limit is for the packed table, whose size is known only once the strings are sorted.

        Until then they may pass the limit, but only while they leave most of the machine free.
        """
        limit = self.memory_limit
        return max(limit, min(_MOST_SHRINKING * limit, default_memory_limit() // 4))


def zeros(length: int, dtype: DTypeLike) -> Array:
    """Return an array of zeros. A large one takes memory only where it is written.

    It also goes back to the system with its last reference. Once glibc has freed an array of up to
    32 MiB, it serves that size from its heap, where a server would keep it long after the load.
    """
    size = length * np.dtype(dtype).itemsize
    if size < _LARGE:
        return np.zeros(length, dtype)
    pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    with contextlib.suppress(OSError, AttributeError):
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, dtype)


class SortThread:
    """Sorts one array of up to `longest` keys while the building thread fills another."""

    def __init__(self, longest: int) -> None:
        self._pool = ThreadPoolExecutor(1, "traceless-sort")
        self._scratch = [zeros(n, np.int64) for n in (longest, radix.DIGITS, radix.STACK_WORDS)]

    def submit(self, keys: Array) -> Future[Array]:
        """Sort at least one key in place. The result is the front part that holds each once."""
        return self._pool.submit(self._sort, keys)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._scratch.clear()

    def _sort(self, keys: Array) -> Array:
        return keys[: radix.sort_distinct(keys, *self._scratch)]
