"""Goes round a folder a few names at a time, so that idling costs the same with any number."""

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
            os.scandir(self._folder).close()  # what is open goes on when the folder has gone
        entries = entries or os.scandir(self._folder)
        names = [entry.name for entry in islice(entries, count)]
        if len(names) == count:
            self._entries = entries
        return names
