"""The shared-memory folder: a subfolder NAME@GENERATION for each graph that is mapped.

Nothing here is precious. Removing a subfolder frees its memory once the last walk over it ends,
and the next query fills a new one from the snapshot.
"""

import contextlib
import functools
import re
import secrets
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from traceless.contract.sizes import format_size
from traceless.errors import ResourceExhaustedError
from traceless_server.store.control import Control
from traceless_server.store.space import Space
from traceless_server.store.system import folder_lock

_GRAPH, _TRASH = re.compile(r"(.+)@([0-9a-f]{16})"), ".trash-"


def _size(folder: Path) -> int:
    size = 0
    for file in folder.iterdir():
        with contextlib.suppress(FileNotFoundError):
            size += 0 if file.name == "control" else file.stat().st_size
    return size


def _inspect(folder: Path) -> tuple[bool, bool, int]:
    """Return whether a graph is filled, whether it is in use, and when it last was."""
    try:
        control = Control(Space(folder))
    except FileNotFoundError:
        return False, False, 0
    with contextlib.closing(control.open_lease()) as lease:
        in_use = lease.others_present()  # ask before `filled`: a filler sets that, then leaves
    return control.filled, in_use, control.last_use


class Memory:
    def __init__(self, folder: Path, limit: int) -> None:
        self._folder, self.limit = folder, limit

    @contextlib.contextmanager
    def enter(self, name: str, generation: str) -> Iterator[tuple[Space, Control]]:
        """Find or make a graph's subfolder. Nothing is removed until the block ends."""
        path = self._folder / f"{name}@{generation}"
        with folder_lock(self._folder):
            path.mkdir(mode=0o700, exist_ok=True)
            space = Space(path, functools.partial(self._admit, path))
            yield space, Control(space, create=True)

    def sweep(self, is_current: Callable[[str, str], bool]) -> None:
        """Remove graphs that were replaced or dropped, and those whose filler failed or died."""
        with folder_lock(self._folder):
            for path in self._graphs():
                filled, in_use, _ = _inspect(path)
                if not (is_current(*path.name.split("@")) if filled else in_use):
                    self._discard(path)
        self._empty_trash()

    def used(self) -> int:
        """Return the bytes that graphs take now."""
        with folder_lock(self._folder):
            return sum(map(_size, self._graphs()))

    @contextlib.contextmanager
    def _admit(self, grower: Path, growth: int) -> Iterator[None]:
        """Make room under the limit by evicting idle graphs, the longest unused first."""
        with folder_lock(self._folder):
            sizes = {path: _size(path) for path in self._graphs()}
            excess = sum(sizes.values()) + growth - self.limit
            states = {path: _inspect(path) for path in sizes if excess > 0 and path != grower}
            idle = sorted((use, path) for path, (_, busy, use) in states.items() if not busy)
            if excess > sum(sizes[path] for _, path in idle):
                own = sizes.get(grower, 0)
                busy = sum(sizes[path] for path, (_, in_use, _) in states.items() if in_use)
                raise ResourceExhaustedError(
                    f"the graph needs {format_size(own + growth)}, graphs in use take "
                    f"{format_size(busy)}, and the memory limit is {format_size(self.limit)}: "
                    "raise --memory-limit"
                )
            for _, path in idle:
                if excess > 0:
                    excess -= sizes[path]
                    self._discard(path)
            yield
        self._empty_trash()

    def _graphs(self) -> list[Path]:
        return [path for path in self._folder.iterdir() if _GRAPH.fullmatch(path.name)]

    def _discard(self, path: Path) -> None:
        """Take a subfolder out of sight in one step. The slow part comes after the lock."""
        path.rename(self._folder / f"{_TRASH}{secrets.token_hex(8)}")

    def _empty_trash(self) -> None:
        for path in self._folder.glob(f"{_TRASH}*"):
            shutil.rmtree(path, ignore_errors=True)
