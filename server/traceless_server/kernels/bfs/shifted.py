"""The shifted representation: the table T without the top four bits of each word.

T ascends, so those bits change at no more than a few places, the starts of its regions. With the
places noted, the remaining bits are shifted together, which frees half a byte a vertex at the end
of the table (Kammer and Sajenko, the packing lemma). Two entries make a whole number of bytes,
so they move as a pair; when n is odd, m is the last one's partner.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import (
    Array,
    get,
    get_unaligned,
    prefetch,
    put,
    put_unaligned,
    word_bits,
)

FREED_BITS = 4


class Rows(NamedTuple):
    """A buffer, with what it takes to read its table, shifted or not."""

    words: Array
    table: Array
    """The buffer's bytes from T[1] on."""
    width: int
    """The bits that an entry of T takes."""
    regions: Array
    """The first vertex of each region after the first. Empty below 2^28 words."""


def plain_rows(words: Array) -> Rows:
    return Rows(words, words[1:].view(np.uint8), 8 * words.itemsize, np.empty(0, np.int64))


@inline
def row_start(rows: Rows, v: int) -> int:
    offset = (v - 1) * rows.width
    low = get_unaligned(rows.table, offset >> 3) >> (offset & 7)
    region = 0
    while region < len(rows.regions) and v >= get(rows.regions, region):
        region += 1
    return low & ((1 << min(rows.width, 60)) - 1) | region << min(rows.width, 60)


@inline
def row_end(rows: Rows, n: int, v: int) -> int:
    return row_start(rows, v + 1) if v < n else len(rows.words)


@inline
def prefetch_entry(rows: Rows, v: int) -> None:
    """Fetch T[v] and T[v + 1], which may lie in two cache lines."""
    prefetch(rows.table, (v - 1) * rows.width >> 3)
    prefetch(rows.table, (v * rows.width >> 3) + 7)


@inline
def prefetch_row(rows: Rows, v: int) -> None:
    """Fetch v's first eight arcs, likewise."""
    start = row_start(rows, v)
    prefetch(rows.words, start)
    prefetch(rows.words, start + 7)


@kernel
def _pack_pairs(words: Array, table: Array, pairs: int) -> None:
    width = word_bits(words) - FREED_BITS
    mask = (1 << width) - 1
    for i in range(pairs):
        a, b = get(words, 2 * i + 1) & mask, get(words, 2 * i + 2) & mask
        put_unaligned(table, i * (width // 4), a | b << width)
        if 2 * width > 64:
            put_unaligned(table, i * (width // 4) + 8, b >> (64 - width))


@kernel
def _unpack_pairs(words: Array, table: Array, pairs: int) -> None:
    width = word_bits(words) - FREED_BITS
    mask = (1 << width) - 1
    for i in range(pairs - 1, -1, -1):
        a = get_unaligned(table, i * (width // 4))
        b = get_unaligned(table, i * (width // 4) + width // 8) >> 4 if width > 32 else a >> width
        put(words, 2 * i + 1, a & mask)
        put(words, 2 * i + 2, b & mask)


def pack(words: Array) -> tuple[Rows, Array]:
    """Shift the table. Return how to read it, and the freed space as zeroed 64-bit cells."""
    n, table = int(words[0]), words[1:].view(np.uint8)
    width, pairs = 8 * words.itemsize - FREED_BITS, (n + 1) // 2
    firsts = np.arange(1, (len(words) >> width) + 1, dtype=words.dtype) << width
    regions = np.searchsorted(words[1 : n + 1], firsts).astype(np.int64) + 1
    _pack_pairs(words, table, pairs)
    first_cell = (words.itemsize + pairs * width // 4 + 7) // 8
    last_cell = (n + 1) * words.itemsize // 8
    freed = words.view(np.uint8)[8 * first_cell : 8 * last_cell].view(np.int64)
    freed[:] = 0
    return Rows(words, table, width, regions), freed


def unpack(rows: Rows) -> None:
    """Undo `pack`."""
    words, n = rows.words, int(rows.words[0])
    _unpack_pairs(words, rows.table, (n + 1) // 2)
    bounds = [*rows.regions.tolist(), n + 1]
    for region in range(1, len(bounds)):
        words[bounds[region - 1] : bounds[region]] |= region << rows.width
    words[n + 1] = len(words) - n - 2
