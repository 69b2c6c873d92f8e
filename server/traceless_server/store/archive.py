"""The data folder: one snapshot for each graph. Workers and replicas share nothing else."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from traceless.contract.checks import check_name
from traceless.contract.columns import Array
from traceless.errors import GraphExistsError, GraphNotFoundError, InvalidArgumentError
from traceless_server.store.manifest import Manifest
from traceless_server.store.snapshot import Snapshot, signature, write_snapshot
from traceless_server.store.suggest import did_you_mean
from traceless_server.store.system import folder_lock, try_lock

_SUFFIX, _UNFINISHED = ".snapshot", ".unfinished-"


class Archive:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def names(self) -> list[str]:
        names = []
        for path in self._folder.glob(f"*{_SUFFIX}"):
            with contextlib.suppress(InvalidArgumentError):
                names.append(check_name(path.name.removesuffix(_SUFFIX)))
        return sorted(names)

    def signature(self, name: str) -> tuple[int, ...] | None:
        """Return what identifies the present snapshot, if there is one. Every query asks."""
        try:
            return signature(os.stat(self._path(name)))  # noqa: PTH116 (a Path costs as much again)
        except FileNotFoundError:
            return None

    def open(self, name: str) -> Snapshot:
        try:
            return Snapshot(name, os.open(self._path(name), os.O_RDONLY))
        except FileNotFoundError:
            raise self._not_found(name) from None

    def check_free(self, name: str, replace: bool) -> None:
        if self.signature(name) and not replace:
            raise GraphExistsError(f"there is a graph {name!r}: pass replace=True (--replace)")

    def store(
        self,
        name: str,
        replace: bool,
        manifest: Manifest,
        sections: dict[str, Array],
        check: Callable[[], None],
    ) -> None:
        """Publish a snapshot. After a crash the name holds the old graph or the new, whole."""
        with folder_lock(self._folder):
            fd, path = tempfile.mkstemp(prefix=_UNFINISHED, dir=self._folder)
            try_lock(fd, 0)  # tells `sweep` that the writer lives
        try:
            with os.fdopen(fd, "wb") as file:
                write_snapshot(file, manifest, sections, check)
                check()
                with folder_lock(self._folder):
                    self.check_free(name, replace)
                    Path(path).replace(self._path(name))
        finally:
            Path(path).unlink(missing_ok=True)
        self._sync()

    def delete(self, name: str) -> None:
        try:
            Path(self._path(name)).unlink()
        except FileNotFoundError:
            raise self._not_found(name) from None
        self._sync()

    def sweep(self) -> None:
        """Remove what writers that died left behind."""
        for path in self._folder.glob(f"{_UNFINISHED}*"):
            with contextlib.suppress(OSError), folder_lock(self._folder), path.open("r+b") as file:
                if try_lock(file.fileno(), 0):
                    path.unlink()

    def _not_found(self, name: str) -> GraphNotFoundError:
        hint = (
            did_you_mean(name, self.names())
            or ": client.graphs() (`traceless list`) shows the names"
        )
        return GraphNotFoundError(f"there is no graph {name!r}{hint}")

    def _path(self, name: str) -> str:
        return f"{self._folder}/{check_name(name)}{_SUFFIX}"

    def _sync(self) -> None:
        fd = os.open(self._folder, os.O_RDONLY)
        try:
            os.fsync(fd)
        finally:
            os.close(fd)
