"""What the id tables of integers and of strings share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from traceless.contract.columns import Array

NO_SUCH_NAME = "a column of vertices holds a number that names none"


class Packed(NamedTuple):
    """Some consecutive ids of a packed table, which holds all blocks and then all entries."""

    ids: int
    blocks: Array
    entries: Array


class Comparison:
    """Checks a packed table against what its own ids give when they are packed again.

    A table that passes is just what the writer makes, so it has all that any reader relies on.
    """

    def __init__(self, blocks: Array, entries: Array) -> None:
        self._blocks, self._entries = blocks, entries
        self.size = 0
        """The bytes of blocks that have been compared."""

    def goes_on_with(self, part: Packed) -> bool:
        blocks, entries = self._blocks[self.size :], self._entries
        self.size, self._entries = self.size + len(part.blocks), entries[len(part.entries) :]
        return _starts_with(blocks, part.blocks) and _starts_with(entries, part.entries)

    def is_at_end(self) -> bool:
        return self.size == len(self._blocks)


def _starts_with(octets: Array, start: Array) -> bool:
    return np.array_equal(octets[: len(start)], start)


def all_names(count: int, size: int) -> Iterator[Array]:
    """Yield the names from 1 to `count`, `size` at a time."""
    for first in range(0, count, size):
        yield np.arange(first, min(first + size, count), dtype=np.uint32) + 1


def neighbours(table: Array) -> Iterator[tuple[Array, Array]]:
    """Yield each entry beside the next, in chunks."""
    for first in range(0, len(table) - 1, 1 << 16):
        chunk = table[first : first + (1 << 16) + 1]
        yield chunk[:-1], chunk[1:]
