"""What the store asks of the operating system: room, limits, private folders and locks.

Locks are open-file-description locks on ranges of bytes. Each belongs to one `open`, so they work
between threads as they do between processes, and the kernel drops them when their holder dies.
"""

import contextlib
import errno
import fcntl
import functools
import os
import stat
import struct
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from traceless.contract.wording import quote
from traceless.errors import (
    InvalidArgumentError,
    ResourceExhaustedError,
    TracelessError,
    UnavailableError,
)

T = TypeVar("T")

_CORES, _LOAD = os.cpu_count() or 1, Path("/proc/loadavg")
_FOLDERS = "--data-dir, --temp-dir or --shm-dir"

if sys.platform == "darwin":
    _SET_LOCK, _GET_LOCK = 90, 92
    _FLOCK, _FIELDS = struct.Struct("qqihh"), ("start", "length", "pid", "kind", "whence")
else:
    _SET_LOCK, _GET_LOCK = fcntl.F_OFD_SETLK, fcntl.F_OFD_GETLK
    _FLOCK, _FIELDS = struct.Struct("hhqqi4x"), ("kind", "whence", "start", "length", "pid")
_KIND, _START, _LENGTH = map(_FIELDS.index, ("kind", "start", "length"))


@functools.lru_cache(maxsize=64)
def _request(kind: int, start: int, length: int) -> bytes:
    fields = [0] * 5
    fields[_KIND], fields[_START], fields[_LENGTH] = kind, start, length
    return _FLOCK.pack(*fields)


_UNLOCK_ALL = _request(fcntl.F_UNLCK, 0, 0)


def try_lock(fd: int, start: int, length: int = 1, *, exclusive: bool = True) -> bool:
    kind = fcntl.F_WRLCK if exclusive else fcntl.F_RDLCK
    try:
        fcntl.fcntl(fd, _SET_LOCK, _request(kind, start, length))
    except (BlockingIOError, PermissionError):
        return False
    return True


def find_lock(fd: int, start: int, length: int, *, exclusive: bool = True) -> range | None:
    """Return the bytes of some other holder's lock that would stand in the way of this one."""
    kind = fcntl.F_WRLCK if exclusive else fcntl.F_RDLCK
    found = _FLOCK.unpack(fcntl.fcntl(fd, _GET_LOCK, _request(kind, start, length)))
    if found[_KIND] == fcntl.F_UNLCK:
        return None
    return range(found[_START], found[_START] + found[_LENGTH])


def unlock_all(fd: int) -> None:
    """Drop every lock of `fd`. To close it is not enough, as a forked child may have a copy."""
    fcntl.fcntl(fd, _SET_LOCK, _UNLOCK_ALL)


@contextlib.contextmanager
def folder_lock(
    folder: Path, byte: int = 0, check: Callable[[], None] = lambda: None
) -> Iterator[int]:
    """Keep others from adding to or removing from a folder. Yield the lock's open file.

    Any other `byte` is a lock of its own. `check` is called while waiting.
    """
    since = time.monotonic()
    while True:  # opened anew each time, since the file may be deleted meanwhile
        fd = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o600)
        try:
            if try_lock(fd, byte):
                yield fd
                return
        finally:
            os.close(fd)
        check()
        time.sleep(0.001 if time.monotonic() - since < 1 else 0.05)


def in_shared_folder(folder: Path, attempt: Callable[[], T]) -> T:
    """Run `attempt`, and if the folder has gone, make it and try again.

    systemd's RemoveIPC deletes all of a user's shared memory when their last login ends.
    Anyone can then take the folder's name, and kernels trust what is in it, so it is checked.
    """
    for _ in range(3):
        with contextlib.suppress(FileNotFoundError):
            check_own(folder, os.lstat(folder))
            return attempt()
        with contextlib.suppress(FileNotFoundError, FileExistsError):
            folder.mkdir(mode=0o700, parents=True)
    check_own(folder, os.lstat(folder))
    return attempt()


def check_own(folder: Path, status: os.stat_result) -> None:
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.geteuid():
        raise TracelessError(
            f"{str(folder)!r} is a link, or belongs to another user: remove it, or move --shm-dir"
        )


def is_gone(error: OSError) -> bool:
    """On NFS, a file that another machine has removed or replaced is stale, and not missing."""
    return error.errno in (errno.ENOENT, errno.ESTALE)


def is_unwritable(error: OSError) -> bool:
    return error.errno in (errno.EROFS, errno.EACCES, errno.EPERM)


def reserve(fd: int, offset: int, length: int) -> None:
    """Make sure that writing these new bytes cannot fail for lack of room."""
    if hasattr(os, "posix_fallocate"):
        os.posix_fallocate(fd, offset, length)
        return
    for start in range(offset, offset + length, 1 << 20):
        os.pwrite(fd, bytes(min(1 << 20, offset + length - start)), start)


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.ENOMEM, errno.EDQUOT, errno.EFBIG)


def explain(error: Exception) -> TracelessError | None:
    """Return the system's refusal as a `TracelessError`, or None if this is a bug."""
    if isinstance(error, TracelessError):
        return error
    if isinstance(error, MemoryError):
        return ResourceExhaustedError("out of memory")
    if not isinstance(error, OSError):
        return None
    cause = error.strerror or str(error)
    if isinstance(error.filename, str | Path):
        cause = f"{cause} at {quote(str(error.filename))}"
    if is_full(error):
        return ResourceExhaustedError(f"{cause}: make room, or move {_FOLDERS}")
    if error.errno in (errno.EMFILE, errno.ENFILE):
        return ResourceExhaustedError(
            f"{cause}: try again, or raise the limit on open files (ulimit -n, or LimitNOFILE)"
        )
    if is_gone(error):
        return UnavailableError(f"{cause}: try again, and if it stays so, check {_FOLDERS}")
    if is_unwritable(error):
        return TracelessError(
            f"{cause}: let the server's user read and write there, or move {_FOLDERS}"
        )
    return TracelessError(f"{cause}: check the disks and mounts under {_FOLDERS}")


@contextlib.contextmanager
def clear_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        explained = explain(error)
        if explained and explained is not error:
            raise explained from error
        raise


def make_folder(path: Path) -> None:
    """Create a folder for this user alone, unless it exists."""
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidArgumentError(f"cannot create {str(path)!r}: {error.strerror}") from error


def make_private_folder(path: Path) -> None:
    """Create or take over a folder in a place where other users can make one too."""
    make_folder(path)
    check_own(path, path.lstat())
    path.chmod(0o700)


def default_memory_limit() -> int:
    """Return four fifths of the machine's memory, or of this process's cgroup if that is less."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([total, *cgroup_memory_limits(Path("/"))]) * 4 // 5


def _cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of this process's cgroup and of those above it, in either version."""
    groups = ["0::/", f"0:{controller}:/"]  # a container sees its own group at the top
    with contextlib.suppress(OSError):
        groups += (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, group in (line.split(":", 2) for line in groups):
        if not controllers or controller in controllers.split(","):
            top, own = (
                root / "sys/fs/cgroup" / (controllers and controller),
                Path(group.lstrip("/")),
            )
            yield from (top / folder for folder in (own, *own.parents))


def _numbers_in(folder: Path, *names: str) -> list[int]:
    """Return none if a file is missing, or has a word such as "max"."""
    with contextlib.suppress(OSError, ValueError):
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    return []


def cgroup_memory_limits(root: Path) -> Iterator[int]:
    for folder in _cgroup_folders(root, "memory"):
        yield from _numbers_in(folder, "memory.max") or _numbers_in(folder, "memory.limit_in_bytes")


def cgroup_core_limits(root: Path) -> Iterator[int]:
    """Yield each quota of processor time in whole cores, and at least one."""
    for folder in _cgroup_folders(root, "cpu"):
        old_style = "cpu.cfs_quota_us", "cpu.cfs_period_us"
        match _numbers_in(folder, "cpu.max") or _numbers_in(folder, *old_style):
            case [quota, period] if quota > 0:
                yield max(quota // period, 1)


def usable_cores() -> int:
    """Return how many cores this process may keep busy."""
    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min([allowed, *cgroup_core_limits(Path("/"))])


def idle_cores() -> int:
    """Return how many of the machine's cores have nothing to run at this moment."""
    running = 1
    with contextlib.suppress(OSError, ValueError, IndexError), _LOAD.open("rb", 0) as file:
        running = int(file.read(128).split()[3].partition(b"/")[0])
    return max(_CORES - running, 0)
