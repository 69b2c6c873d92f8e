"""The data folder: one snapshot for each graph. Workers and replicas share nothing else."""

import contextlib
import os
import tempfile
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path
from typing import TypeVar

from traceless.contract.checks import check_name
from traceless.contract.columns import Array
from traceless.errors import GraphExistsError, GraphNotFoundError, InvalidArgumentError
from traceless_server.store.graph.manifest import Manifest
from traceless_server.store.graph.snapshot import Snapshot, signature, write_snapshot
from traceless_server.store.graph.suggest import did_you_mean
from traceless_server.store.linux.system import folder_lock, is_gone, try_lock
from traceless_server.store.rounds import Rounds

T = TypeVar("T")

_SUFFIX, _UNFINISHED = ".snapshot", ".unfinished-"
_NAMES_A_ROUND = 256
_MOST_TO_SUGGEST_FROM = 1000


def _fresh(attempt: Callable[[], T]) -> T | None:
    """Return None if the file is gone. Retry on a stale NFS handle, as it may be replaced."""
    for _ in range(3):
        try:
            return attempt()
        except FileNotFoundError:
            return None
        except OSError as error:
            if not is_gone(error):
                raise
    return None


class Archive:
    def __init__(self, folder: Path) -> None:
        self._folder, self._rounds = folder, Rounds(folder)

    def names(self, most: int | None = None) -> list[str]:
        names = []
        with os.scandir(self._folder) as entries:
            for entry in islice(entries, most):
                with contextlib.suppress(InvalidArgumentError):
                    if entry.name.endswith(_SUFFIX):
                        names.append(check_name(entry.name.removesuffix(_SUFFIX)))
        return sorted(names)

    def signature(self, name: str) -> tuple[int, ...] | None:
        """Return what identifies the present snapshot, if there is one. Every query asks."""
        path = self.path(name)
        status = _fresh(lambda: os.stat(path))  # noqa: PTH116 (a Path costs as much again)
        return status and signature(status)

    def find(self, name: str) -> Snapshot | None:
        return _fresh(lambda: Snapshot(name, os.open(self.path(name), os.O_RDONLY)))

    def open(self, name: str) -> Snapshot:
        if snapshot := self.find(name):
            return snapshot
        raise self._not_found(name)

    def check_free(self, name: str, replace: bool) -> None:
        if self.signature(name) and not replace:
            raise GraphExistsError(f"there is a graph {name!r}: pass replace=True (--replace)")

    def store(
        self,
        name: str,
        manifest: Manifest,
        sections: dict[str, Array],
        check: Callable[[], None],
        last_check: Callable[[], None],
    ) -> None:
        """Publish a snapshot. After a crash the name holds the old graph or the new, whole.

        Nobody else can store or delete one between `last_check`, which may raise, and the rename.
        """
        with folder_lock(self._folder):
            fd, path = tempfile.mkstemp(prefix=_UNFINISHED, dir=self._folder)
            try_lock(fd, 0)  # tells `sweep` that the writer lives
        try:
            with os.fdopen(fd, "wb") as file:
                write_snapshot(file, manifest, sections, check)
                check()
                with folder_lock(self._folder):
                    last_check()
                    Path(path).replace(self.path(name))
        finally:
            Path(path).unlink(missing_ok=True)
        self._sync()

    def delete(self, name: str) -> None:
        path = Path(self.path(name))
        with folder_lock(self._folder):
            if not _fresh(lambda: path.unlink() or True):  # type: ignore[func-returns-value]
                raise self._not_found(name)
        self._sync()

    def turn_to_update(self, name: str, check: Callable[[], None]) -> AbstractContextManager[int]:
        """Wait until no other worker or replica is updating this graph."""
        return folder_lock(self._folder, 1 + zlib.crc32(name.encode()), check)

    def sweep(self, *, whole: bool = False) -> None:
        """Remove what writers that died left behind: among a few more names, or among all."""
        names = (
            (path.name for path in self._folder.iterdir())
            if whole
            else self._rounds.next_names(_NAMES_A_ROUND)
        )
        for path in [self._folder / name for name in names if name.startswith(_UNFINISHED)]:
            with contextlib.suppress(OSError), folder_lock(self._folder), path.open("r+b") as file:
                if try_lock(file.fileno(), 0):
                    path.unlink()

    def _not_found(self, name: str) -> GraphNotFoundError:
        hint = did_you_mean(name, self.names(_MOST_TO_SUGGEST_FROM))
        hint = hint or ": client.graphs() (`traceless list`) shows the names"
        return GraphNotFoundError(f"there is no graph {name!r}{hint}")

    def path(self, name: str) -> str:
        return f"{self._folder}/{check_name(name)}{_SUFFIX}"

    def _sync(self) -> None:
        fd = os.open(self._folder, os.O_RDONLY)
        try:
            os.fsync(fd)
        finally:
            os.close(fd)
