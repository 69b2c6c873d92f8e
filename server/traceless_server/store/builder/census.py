"""A lower bound on the distinct edges so far, to refuse an oversized graph before its input ends.

Each edge sets one bit of a bitmap, chosen by a hash. Equal edges set the same bit, so there are at
least as many distinct edges as set bits.
"""

import numpy as np

from traceless_server.kernels.building.arcs import count_unseen
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.log import BlockLog
from traceless_server.store.builder.scratch import zeros

_MOST_BITS = 2**29
_SMALLEST_WORD = 4


class Census:
    """Counting begins only once the listed edges, with their repeats, would pass the size limit."""

    def __init__(self, build: Build, edges: BlockLog) -> None:
        self._build = build
        self._edges = edges
        self._allowed = build.size_limit // _SMALLEST_WORD
        self._seen: Array | None = None
        self._distinct = 0

    def note(self, block: Array, listed: int) -> None:
        """Count the block that was logged last, which brought the edges listed to `listed`."""
        if self._seen is not None:
            self._count(block, self._seen)
        elif self._allowed < min(listed, _MOST_BITS):
            bits = min(2 ** (self._allowed.bit_length() + 3), _MOST_BITS)
            self._seen = zeros(bits // 8, np.uint8)
            for logged in self._edges.blocks():
                self._count(logged, self._seen)

    def _count(self, block: Array, seen: Array) -> None:
        half = len(block) // 2
        self._distinct += count_unseen(block[:half], block[half:], seen)
        self._build.require(vertices=1, arcs=self._distinct)
