"""Lists a folder a few names at a time, so that a sweep costs the same however many it has."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path


class Rounds:
    """Not for two threads at once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._entries: Iterator[os.DirEntry[str]] | None = None

    def next_names(self, count: int) -> list[str]:
        """Return up to `count` more names. After the last, the next call starts again."""
        entries, self._entries = self._entries, None
        if entries:
            os.scandir(
                self._folder
            ).close()  # raises if the folder has gone, which `entries` would not
        entries = entries or os.scandir(self._folder)
        names = [entry.name for entry in islice(entries, count)]
        if len(names) == count:
            self._entries = entries
        return names
