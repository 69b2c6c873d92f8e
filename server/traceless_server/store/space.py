"""Shared memory for the sections of one graph: a file each."""

import contextlib
import errno
import mmap
import os
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from traceless.contract.columns import Array
from traceless.contract.sizes import format_size
from traceless.errors import ResourceExhaustedError
from traceless_server.store.graph.shape import Shape
from traceless_server.store.linux.mapping import HUGE_PAGE, map_file, prefer_huge_pages
from traceless_server.store.linux.system import is_full, reserve

MORE_SHARED_MEMORY = (
    "Raise Docker's --shm-size (shm_size in Compose), or point --shm-dir at a larger tmpfs"
)

Admission = Callable[[int], contextlib.AbstractContextManager[object]]


class Space:
    """Allocates sections in a folder. Every byte is reserved first, so none can raise SIGBUS.

    A file grows inside `with admit(growth)`, which raises if that would pass a limit. It stays
    open until `close_files`, so that a build is not harmed if someone deletes the folder.
    """

    def __init__(self, path: Path, admit: Admission = contextlib.nullcontext) -> None:
        self.path, self._admit = path, admit
        # Files are opened through this, and so never in a later folder of the same name.
        self.fd = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        self._files: dict[str, int] = {}
        weakref.finalize(self, os.close, self.fd)
        weakref.finalize(self, _close_all, self._files)

    def allocate(self, section: str, dtype: DTypeLike, length: int) -> Array:
        """Create, grow or shrink a section, and map it. New bytes are 0, and old ones are kept.

        An array that an earlier call returned must not be used beyond the new length.
        """
        size = np.dtype(dtype).itemsize * length
        if section not in self._files:
            self._files[section] = self._create(section)
        fd = self._files[section]
        held = os.fstat(fd).st_size
        with (
            self._admit(in_pages(size) - in_pages(held))
            if size > held
            else contextlib.nullcontext()
        ):
            os.ftruncate(fd, size)
        octets = map_file(fd, size)
        if size > held:
            _fill(fd, octets, held)
        return octets.view(dtype)

    def attach(self, shape: Shape) -> dict[str, Array]:
        """Map the sections of a graph that is already there."""
        return {name: self._attach(name, *form) for name, form in shape.sections().items()}

    def close_files(self) -> None:
        _close_all(self._files)

    def _attach(self, section: str, dtype: DTypeLike, length: int) -> Array:
        size, own = np.dtype(dtype).itemsize * length, self._files.get(section)
        fd = os.open(section, os.O_RDWR, dir_fd=self.fd) if own is None else os.dup(own)
        try:
            if os.fstat(fd).st_size != size:
                raise FileNotFoundError(errno.ENOENT, f"the section {section} has the wrong size")
            octets = map_file(fd, size)
        finally:
            os.close(fd)
        prefer_huge_pages(octets)
        return octets.view(dtype)

    def _create(self, section: str) -> int:
        try:
            return os.open(section, os.O_RDWR | os.O_CREAT, 0o600, dir_fd=self.fd)
        except FileNotFoundError:
            return _nameless_file(section)


class PrivateSpace(Space):
    """Sections without names, which vanish with the process however it ends."""

    def _create(self, section: str) -> int:
        return _nameless_file(section)


class DiskSpace(Space):
    """Sections without names on a disk. Their pages are cache, which the system can take back."""

    def allocate(self, section: str, dtype: DTypeLike, length: int) -> Array:
        try:
            return super().allocate(section, dtype, length)
        except ResourceExhaustedError:
            raise ResourceExhaustedError(
                "the disk is full: free some space, or move --temp-dir (in-process, TMPDIR)"
            ) from None

    def _create(self, section: str) -> int:
        with tempfile.TemporaryFile(dir=self.path) as file:
            return os.dup(file.fileno())


def in_pages(size: int) -> int:
    """Return the memory that a file of this size takes."""
    return size + -size % mmap.PAGESIZE


def _nameless_file(section: str) -> int:
    if hasattr(os, "memfd_create"):
        return os.memfd_create(f"traceless-{section}")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def _close_all(files: dict[str, int]) -> None:
    while files:
        os.close(files.popitem()[1])


def _fill(fd: int, octets: Array, held: int) -> None:
    """Back the bytes from `held` on with memory."""
    status = os.fstatvfs(fd)
    try:
        # A huge page is granted only over a page that exists, and is cheapest over just one.
        for offset in range(held + -held % HUGE_PAGE, len(octets), HUGE_PAGE):
            os.pwrite(fd, b"\0", offset)
        prefer_huge_pages(octets[held - held % HUGE_PAGE :])
        reserve(fd, held, len(octets) - held)
    except OSError as error:
        os.ftruncate(fd, held)
        if not is_full(error):
            raise
        raise no_room(len(octets) - held, status) from error


def other_ways(*, compact: bool) -> str:
    """End a message that a graph does not fit in memory with what else its user can do."""
    return (
        f"{'' if compact else 'or shrink it with compact=True (--compact), '}"
        "or leave it on disk with placement='disk' (--placement disk), or split it among Dask "
        "workers with placement='cluster' (--placement cluster)"
    )


def no_room(needed: int, status: os.statvfs_result) -> ResourceExhaustedError:
    return ResourceExhaustedError(
        f"shared memory is full: {format_size(needed)} more is needed, and "
        f"{format_size(status.f_bavail * status.f_frsize)} is free. {MORE_SHARED_MEMORY}"
    )
