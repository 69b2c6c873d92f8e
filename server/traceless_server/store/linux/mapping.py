"""Map a shared-memory file, on huge pages where the kernel grants them.

A traversal jumps all over its buffer, so with 4 KiB pages it spends much of its time on address
translation. Linux 6.1 and later put a tmpfs file on huge pages on request (MADV_COLLAPSE), with no
system setting, if the mapping is aligned to them. Python's mmap cannot choose an address.
"""

import ctypes
import mmap
import os

import numpy as np

from traceless.contract.columns import Array

HUGE_PAGE = 2 << 20
_MAP_FIXED = 0x10
_MADV_COLLAPSE = 25

_libc = ctypes.CDLL(None, use_errno=True)
_libc.mmap.restype = ctypes.c_void_p
_libc.mmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_int64]
_libc.madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]


def map_file(fd: int, size: int, *, writable: bool = True) -> Array:
    """Return the file's bytes as a shared array. It is unmapped with its last view.

    NumPy takes the array for writable either way, or numba would compile each kernel twice.
    """
    # The file is laid over part of an untouched anonymous mapping, which owns the address range.
    owner = np.frombuffer(mmap.mmap(-1, size + HUGE_PAGE, flags=mmap.MAP_PRIVATE), "u1")
    skip = -owner.ctypes.data % HUGE_PAGE
    octets = owner[skip : skip + size]
    if size:
        access, flags = mmap.PROT_READ | mmap.PROT_WRITE * writable, mmap.MAP_SHARED | _MAP_FIXED
        if _libc.mmap(octets.ctypes.data, size, access, flags, fd, 0) != octets.ctypes.data:
            code = ctypes.get_errno()
            raise OSError(code, os.strerror(code))
    return octets


def prefer_huge_pages(array: Array) -> None:
    """Ask for huge pages under an array from `map_file`. A refusal costs only speed."""
    _libc.madvise(array.ctypes.data, array.nbytes - array.nbytes % HUGE_PAGE, _MADV_COLLAPSE)


def expect_random_reads(array: Array) -> None:
    """Have the system read only the pages that are touched, and none ahead of them."""
    _libc.madvise(array.ctypes.data, array.nbytes, mmap.MADV_RANDOM)
