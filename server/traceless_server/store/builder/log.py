"""Blocks of integers kept on disk until every id is known.

A block is its values followed by a trailer: base, length and item size. Values that lie within
2^32 of each other are stored as 32-bit distances from the base. Blocks are read from the last to
the first, so the file can shrink as it is used up, and no index is kept in memory.
"""

from collections.abc import Iterator

import numpy as np

from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.disk import SpillFile

_SHRINK_BLOCKS = 32


class BlockLog:
    """Holds blocks of at most twice `Tuning.block` values. `lowest` and `highest` bound them."""

    def __init__(self, build: Build) -> None:
        self.lowest = 2**63 - 1
        self.highest = -(2**63)
        self._build = build
        self._file = SpillFile(build.disk)
        self._narrow = np.empty(2 * build.tuning.block, np.uint32)

    def append(self, values: Array) -> None:
        """Add a contiguous int64 array that is not empty."""
        lowest, highest = int(values.min()), int(values.max())
        self.lowest, self.highest = min(self.lowest, lowest), max(self.highest, highest)
        if highest - lowest < 2**32:
            values = np.subtract(values, lowest, out=self._narrow[: len(values)], casting="unsafe")
        self._file.append(values)
        self._file.append(np.array([lowest, len(values), values.itemsize], np.int64))

    def blocks(self, consume: bool = False) -> Iterator[Array]:
        """Yield each block in a scratch array. `consume` frees the disk space along the way."""
        trailer, scratch = np.empty(3, np.int64), np.empty(len(self._narrow), np.int64)
        position = self._file.size
        while position:
            self._build.checkpoint()
            self._file.read_into(trailer, position - trailer.nbytes)
            base, length, item_size = trailer.tolist()
            position -= trailer.nbytes + length * item_size
            values = scratch[:length]
            if item_size == values.itemsize:
                self._file.read_into(values, position)
            else:
                self._file.read_into(self._narrow[:length], position)
                np.add(self._narrow[:length], base, out=values, dtype=np.int64)
            if consume and self._file.size - position > _SHRINK_BLOCKS * self._narrow.nbytes:
                self._file.truncate(position)
            yield values
        if consume:
            self._file.close()
