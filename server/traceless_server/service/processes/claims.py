"""The two things that a server must have to itself: its port and its shared-memory folder."""

import contextlib
import os
import shutil
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from traceless.errors import InvalidArgumentError, TracelessError
from traceless_server.service.settings import join_address, resolve
from traceless_server.store.linux.system import make_private_folder, try_lock

_LOCK = "server.lock"


@contextlib.contextmanager
def claim_port(address: str) -> Iterator[str]:
    """Yield the address that the workers are to share, with port 0 resolved.

    Workers bind with SO_REUSEPORT, and so would a second server's, silently taking half of the
    calls. So the port is first bound without that option, which fails if it is in use, and then
    held in a way that lets in our workers and not another such probe.
    """
    host, port = resolve(address)
    with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # closed connections linger
        try:
            holder.bind((host, port))
        except OSError as error:
            raise InvalidArgumentError(
                f"cannot listen on {address}: {error.strerror}. Choose another with --listen"
            ) from error
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 0)
        yield join_address(host, holder.getsockname()[1])


class FolderClaim:
    """Empties the folder of what a dead server left, and removes it at the end."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._fd = self._lock()

    def __enter__(self) -> Self:
        _empty(self._folder)
        return self

    def renew(self) -> bool:
        """Claim the folder again if the claim was deleted. Return whether it was."""
        if os.fstat(self._fd).st_nlink:
            return False
        deleted, self._fd = self._fd, self._lock()
        os.close(deleted)
        return True

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError, TracelessError):
            self.renew()  # and leave the folder alone if it is now another server's
            _empty(self._folder)
            (self._folder / _LOCK).unlink()
            self._folder.rmdir()
        os.close(self._fd)

    def _lock(self) -> int:
        make_private_folder(self._folder)
        fd = os.open(self._folder / _LOCK, os.O_RDWR | os.O_CREAT, 0o600)
        if not try_lock(fd, 0) or os.fstat(fd).st_nlink == 0:
            os.close(fd)
            raise InvalidArgumentError(
                f"another server is using {str(self._folder)!r}: stop it, or choose another "
                "--shm-dir"
            )
        return fd


def _empty(folder: Path) -> None:
    for path in folder.iterdir():
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        elif path.name != _LOCK:
            path.unlink()
