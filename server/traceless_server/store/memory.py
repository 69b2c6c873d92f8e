"""The shared-memory folder: a subfolder NAME@GENERATION for each graph that is mapped.

Nothing here is precious. Removing a subfolder frees its memory once the last walk over it ends,
and the next query fills a new one from the snapshot. Anything may also be deleted from outside at
any moment. So a control file is made only with its subfolder: all who share a buffer then share
its lease too.

The folder's lock file holds a running total of the bytes taken, which is never too low. The
subfolders are counted only when that total says that there is no room.
"""

import contextlib
import errno
import functools
import mmap
import os
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from traceless.contract.sizes import format_size
from traceless.errors import ResourceExhaustedError
from traceless_server.store.control import Control
from traceless_server.store.linux.lease import Lease
from traceless_server.store.linux.system import check_own, folder_lock, in_shared_folder
from traceless_server.store.rounds import Rounds
from traceless_server.store.space import (
    MORE_SHARED_MEMORY,
    Admission,
    Space,
    in_pages,
    no_room,
    other_ways,
)

_GRAPH, _TRASH = re.compile(r"(.+)@([0-9a-f]{16})"), ".trash"
_FEW = 32
"""This many subfolders are quick to look through."""
_SPARE_BYTES = 1 << 18
"""Of the file system, for what is no graph."""
_UNMAP_SECONDS = 3.0


def _size(folder: Path) -> int:
    size = 0
    with contextlib.suppress(FileNotFoundError):
        for file in folder.iterdir():
            size += in_pages(file.stat().st_size)
    return size


def _inspect(folder: Path) -> tuple[bool, bool, int]:
    """Return whether a graph is filled, whether it is in use, and when it last was."""
    try:
        control = Control(Space(folder))
        with contextlib.closing(control.open_lease()) as lease:
            in_use = lease.others_present()  # ask before `filled`: a filler sets that, then leaves
    except FileNotFoundError:
        return False, False, 0
    return control.filled, in_use, control.last_use


def _do_not_wait() -> None:
    raise BlockingIOError


def _write_total(lock: int, total: int) -> None:
    # Only the first write allocates. So if one fails, no stale total is left behind.
    with contextlib.suppress(OSError):
        os.pwrite(lock, max(total, 0).to_bytes(8), 0)


def _read_total(lock: int) -> int | None:
    return int.from_bytes(total) if (total := os.pread(lock, 8, 0)) else None


def _add_to_total(lock: int, change: int) -> None:
    if (total := _read_total(lock)) is not None:
        _write_total(lock, total + change)


class Memory:
    def __init__(self, folder: Path, limit: int) -> None:
        self._folder, self.limit, self._rounds = folder, limit, Rounds(folder)
        self.on_eviction: Callable[[], None] = lambda: None

    def capacity(self) -> int:
        """Return what graphs may take: the limit, or the file system's size if that is less."""
        status = self._status()
        size = status.f_blocks * status.f_frsize  # 0 for a tmpfs with no limit
        return min(self.limit, size - _SPARE_BYTES) if size else self.limit

    def enter(self, name: str, generation: str, *, compact: bool) -> tuple[Space, Control, Lease]:
        """Find or make a graph's subfolder. Its maker has the lease, which keeps sweeps off it."""
        path = self._folder / f"{name}@{generation}"
        admit = functools.partial(self._admit, path, other_ways(compact=compact))
        with self._locked() as lock:
            return in_shared_folder(self._folder, functools.partial(self._open, path, admit, lock))

    def remove(self, name: str, generation: str) -> None:
        with self._locked() as lock:
            self._discard(self._folder / f"{name}@{generation}", lock)
        self._empty_trash()

    def sweep(self, is_current: Callable[[str, str], bool]) -> None:
        """Of a few more graphs, remove those that are outdated, or whose filler failed or died."""
        for name in in_shared_folder(self._folder, lambda: self._rounds.next_names(_FEW)):
            if graph := _GRAPH.fullmatch(name):
                with self._locked():
                    filled, in_use, _ = _inspect(self._folder / name)
                if filled and not is_current(graph[1], graph[2]):
                    self.remove(graph[1], graph[2])
                elif not (filled or in_use):
                    self.remove_if_abandoned(graph[1], graph[2])
        self._empty_trash()

    def remove_if_abandoned(self, name: str, generation: str) -> None:
        path = self._folder / f"{name}@{generation}"
        with self._locked() as lock:
            if not any(_inspect(path)[:2]):
                self._discard(path, lock)
        self._empty_trash()

    def used(self) -> int:
        """Return the bytes that graphs take now."""
        with self._locked() as lock:
            total = _read_total(lock)
            is_many = in_shared_folder(self._folder, self._folder.stat).st_nlink > _FEW
            return total if is_many and total is not None else sum(map(_size, self._graphs()))

    def check(self) -> None:
        """Raise if no graph could be mapped."""
        status = self._status()
        with self._locked():
            pass
        if status.f_blocks and not status.f_bavail and not self.used():
            raise no_room(mmap.PAGESIZE, status)

    def _status(self) -> os.statvfs_result:
        return in_shared_folder(self._folder, lambda: os.statvfs(self._folder))

    @contextlib.contextmanager
    def _locked(self) -> Iterator[int]:
        with contextlib.ExitStack() as stack:
            yield in_shared_folder(
                self._folder, lambda: stack.enter_context(folder_lock(self._folder))
            )

    def _open(self, path: Path, admit: Admission, lock: int) -> tuple[Space, Control, Lease]:
        with contextlib.suppress(FileNotFoundError):
            space = Space(path, admit)
            check_own(path, os.fstat(space.fd))
            control = Control(space)
            return space, control, control.open_lease()
        self._discard(path, lock)
        try:
            path.mkdir(mode=0o700)
        except FileExistsError:  # the lock file was deleted, so another worker holds a lock too
            raise FileNotFoundError(errno.ENOENT, "the folder is being made again") from None
        _add_to_total(lock, mmap.PAGESIZE)
        control = Control(space := Space(path, admit), create=True)
        lease = control.open_lease()
        with contextlib.suppress(BlockingIOError):  # nobody may wait while holding the lock
            lease.acquire(_do_not_wait, exclusive=True)
        return space, control, lease

    @contextlib.contextmanager
    def _admit(self, grower: Path, advice: str, growth: int) -> Iterator[None]:
        with self._locked() as lock:
            total, capacity = _read_total(lock), self.capacity()
            has_evicted = (total is None or total + growth > capacity) and self._make_room(
                grower, advice, growth, lock
            )
            _add_to_total(lock, growth)
            yield
        if has_evicted:
            self._empty_trash()
            self.on_eviction()
            # Other workers still map what was evicted, until they next tidy up.
            deadline = time.monotonic() + _UNMAP_SECONDS
            while (
                s := self._status()
            ).f_bavail * s.f_frsize < growth and time.monotonic() < deadline:
                time.sleep(0.02)

    def _make_room(self, grower: Path, advice: str, growth: int, lock: int) -> bool:
        """Evict idle graphs, the longest unused first. Return whether any had to go."""
        sizes, capacity = {path: _size(path) for path in self._graphs()}, self.capacity()
        _write_total(lock, sum(sizes.values()))
        if (excess := sum(sizes.values()) + growth - capacity) <= 0:
            return False
        states = {path: _inspect(path) for path in sizes if path != grower}
        idle = sorted((use, path) for path, (_, busy, use) in states.items() if not busy)
        # A graph on disk frees only its control file, and would have to be checked all over again.
        idle.sort(key=lambda each: sizes[each[1]] <= mmap.PAGESIZE)
        if excess > sum(sizes[path] for _, path in idle):
            busy = sum(sizes[path] for path, (_, in_use, _) in states.items() if in_use)
            needs = (
                f"the graph needs {format_size(sizes.get(grower, 0) + growth)}, graphs in use take "
                f"{format_size(busy)}"
            )
            raise ResourceExhaustedError(
                f"{needs}, and the memory limit is {format_size(capacity)}: raise --memory-limit, "
                f"{advice}"
                if capacity == self.limit
                else f"shared memory is full: {needs}, and it holds {format_size(capacity)}. "
                f"{MORE_SHARED_MEMORY}, {advice}"
            )
        for _, path in idle:
            # Among many small graphs a few more go, so that the next loads need not count again.
            is_small = len(idle) > _FEW and mmap.PAGESIZE < sizes[path] < capacity // _FEW
            if excess > (-capacity // 8 if is_small else 0):
                excess -= sizes[path]
                self._discard(path, lock)
        return True

    def _graphs(self) -> list[Path]:
        paths = in_shared_folder(self._folder, lambda: list(self._folder.iterdir()))
        return [path for path in paths if _GRAPH.fullmatch(path.name)]

    def _discard(self, path: Path, lock: int) -> None:
        """Take a subfolder out of sight in one step. The slow part comes after the lock."""
        if path.exists():
            size = _size(path)
            with contextlib.suppress(FileNotFoundError):
                (self._folder / _TRASH).mkdir(mode=0o700, exist_ok=True)
                path.rename(self._folder / _TRASH / secrets.token_hex(8))
                _add_to_total(lock, -size)

    def _empty_trash(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            check_own(self._folder, self._folder.lstat())
            for path in (self._folder / _TRASH).iterdir():
                shutil.rmtree(path, ignore_errors=True)
