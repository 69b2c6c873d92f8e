"""How much freed memory glibc's allocator keeps. With another C library, these do nothing."""

import contextlib
import ctypes
import os

_libc = ctypes.CDLL(None)

# Left alone, glibc first hands each batch's memory back to the system and faults it in again for
# the next. Once a large array has been freed, it goes to the other extreme and keeps tens of MiB.
# Each has mallopt's number for the setting, and the value unless the variable gives one.
_MALLOC = {
    "MALLOC_TRIM_THRESHOLD_": (-1, 4 << 20),
    "MALLOC_MMAP_THRESHOLD_": (-3, 2 << 20),
    "MALLOC_ARENA_MAX": (-8, 4),
}


def tune_malloc() -> None:
    """Call it early: the limit on arenas holds only for threads that start later."""
    for variable, setting in _MALLOC.items():
        if variable not in os.environ:
            with contextlib.suppress(AttributeError):
                _libc.mallopt(*setting)


def trim_malloc() -> None:
    """Give the system back the free pages that lie between blocks in use."""
    with contextlib.suppress(AttributeError):
        _libc.malloc_trim(0)
