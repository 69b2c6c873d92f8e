"""Shared memory for the sections of one graph: a file each."""

import contextlib
import errno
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
from traceless_server.store.mapping import HUGE_PAGE, map_file, prefer_huge_pages
from traceless_server.store.shape import Shape
from traceless_server.store.system import is_full, reserve

Admission = Callable[[int], contextlib.AbstractContextManager[object]]


class Space:
    """Allocates sections in a folder. Every byte is reserved first, so none can raise SIGBUS.

    A file grows inside `with admit(growth)`, which raises if that would pass a limit.
    """

    def __init__(self, path: Path, admit: Admission = contextlib.nullcontext) -> None:
        self.path, self._admit = path, admit
        # Files are opened through this, and so never in a later folder of the same name.
        self.fd = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        weakref.finalize(self, os.close, self.fd)

    def allocate(self, section: str, dtype: DTypeLike, length: int) -> Array:
        """Create, grow or shrink a section, and map it. New bytes are 0, and old ones are kept.

        An array that an earlier call returned must not be used beyond the new length.
        """
        size = np.dtype(dtype).itemsize * length
        fd = self._open(section, os.O_CREAT)
        try:
            held = os.fstat(fd).st_size
            with self._admit(size - held) if size > held else contextlib.nullcontext():
                os.ftruncate(fd, size)
            octets = map_file(fd, size)
            if size > held:
                _fill(fd, octets, held)
            return octets.view(dtype)
        finally:
            os.close(fd)

    def attach(self, shape: Shape) -> dict[str, Array]:
        """Map the sections of a graph that is already there."""
        return {name: self._attach(name, *form) for name, form in shape.sections().items()}

    def _attach(self, section: str, dtype: DTypeLike, length: int) -> Array:
        size = np.dtype(dtype).itemsize * length
        fd = self._open(section, 0)
        try:
            if os.fstat(fd).st_size != size:
                raise FileNotFoundError(errno.ENOENT, f"the section {section} has the wrong size")
            octets = map_file(fd, size)
        finally:
            os.close(fd)
        prefer_huge_pages(octets)
        return octets.view(dtype)

    def _open(self, section: str, flags: int) -> int:
        return os.open(section, os.O_RDWR | flags, 0o600, dir_fd=self.fd)


class PrivateSpace(Space):
    """Sections without names, which vanish with the process however it ends."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._files: dict[str, int] = {}
        weakref.finalize(self, _close_all, self._files)

    def _open(self, section: str, flags: int) -> int:
        if section not in self._files and hasattr(os, "memfd_create"):
            self._files[section] = os.memfd_create(f"traceless-{section}")
        elif section not in self._files:
            with tempfile.TemporaryFile(dir=self.path) as file:
                self._files[section] = os.dup(file.fileno())
        return os.dup(self._files[section])


def _close_all(files: dict[str, int]) -> None:
    for fd in files.values():
        os.close(fd)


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


def no_room(needed: int, status: os.statvfs_result) -> ResourceExhaustedError:
    return ResourceExhaustedError(
        f"shared memory is full: {format_size(needed)} more is needed, and "
        f"{format_size(status.f_bavail * status.f_frsize)} is free. Raise Docker's "
        "--shm-size (shm_size in Compose), or point --shm-dir at a larger tmpfs"
    )
