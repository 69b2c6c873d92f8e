"""The shifted representation: the table T without the top four bits of each word.

T ascends, so those bits change at no more than a few places, the starts of its regions. With the
places noted, the remaining bits are shifted together, which frees half a byte a vertex at the end
of the table (Kammer and Sajenko, the packing lemma). Two entries make a whole number of bytes,
so they move as a pair; when n is odd, m is the last one's partner.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import (
    Array,
    get,
    get_unaligned,
    prefetch,
    put,
    put_unaligned_item,
    rarely,
    short_loop,
    word_bits,
)
from traceless_server.kernels.team import ALONE, Team

FREED_BITS = 4
LEAST_SHARE = 1 << 16
"""Moving fewer pairs takes less time than waking a helper."""
LEAD = 16
"""How many vertices ahead an array is prefetched. Its table entry is fetched twice as early."""


class Rows(NamedTuple):
    """A buffer, with what it takes to read its table, shifted or not."""

    words: Array
    n: int
    width: int
    """The bits that an entry of T takes."""
    mask: int
    regions: Array
    """The first vertex of each region after the first. Empty below 2^28 words."""
    simple: int
    """For a vertex below this, T[v] and T[v + 1] come in one load, and need no region."""


def _rows(words: Array, width: int, regions: Array) -> Rows:
    n = int(words[0]) if len(words) else 0
    simple = 0 if words.itemsize > 4 else int(regions[0]) - 1 if len(regions) else n
    return Rows(words, n, width, (1 << min(width, 60)) - 1, regions, min(simple, n))


def plain_rows(words: Array) -> Rows:
    return _rows(words, 8 * words.itemsize, np.empty(0, np.int64))


@inline
def _from_entry(words: Array, width: int, v: int) -> int:
    """Return at least 60 bits of the table, from v's entry on."""
    offset = (v - 1) * width
    return get_unaligned(words, word_bits(words) // 8 + (offset >> 3)) >> (offset & 7)


@inline
def row_start(rows: Rows, v: int) -> int:
    start = _from_entry(rows.words, rows.width, v) & rows.mask
    if rarely(v > rows.simple):
        for region in range(len(rows.regions)):
            short_loop()
            start += (v >= get(rows.regions, region)) * (rows.mask + 1)
    return start


@inline
def row(rows: Rows, v: int) -> tuple[int, int]:
    """Return where v's array starts and ends."""
    if word_bits(rows.words) > 32 or rarely(v >= rows.simple):
        return row_start(rows, v), row_start(rows, v + 1) if v < rows.n else len(rows.words)
    both = _from_entry(rows.words, rows.width, v)
    return both & rows.mask, both >> rows.width & rows.mask


@inline
def prefetch_entry(rows: Rows, v: int) -> None:
    prefetch(rows.words, v * rows.width // word_bits(rows.words) + 1)


@inline
def prefetch_rows(rows: Rows, names: Array, i: int, end: int) -> None:
    """Fetch what the vertices some way after `names[i]` will need: 16 arcs of each."""
    if i + 2 * LEAD < end:
        prefetch_entry(rows, get(names, i + 2 * LEAD))
        start = row_start(rows, get(names, i + LEAD))
        prefetch(rows.words, start)
        prefetch(rows.words, start + 15)


@kernel
def _pack_pairs(words: Array, first: int, last: int) -> None:
    """A pair is written as two words that share a byte, so that no other pair is touched."""
    size, width = word_bits(words) // 8, word_bits(words) - FREED_BITS
    mask = (1 << width) - 1
    for i in range(first, last):
        a, b = get(words, 2 * i + 1) & mask, get(words, 2 * i + 2) & mask
        offset = size + i * (2 * size - 1)
        put_unaligned_item(words, offset, a)
        put_unaligned_item(words, offset + size - 1, a >> (width - FREED_BITS) | b << FREED_BITS)


@kernel
def _unpack_pairs(words: Array, first: int, last: int) -> None:
    width = word_bits(words) - FREED_BITS
    for i in range(last - 1, first - 1, -1):
        a = _from_entry(words, width, 2 * i + 1)
        b = a >> width if 2 * width <= 60 else _from_entry(words, width, 2 * i + 2)
        put(words, 2 * i + 1, a & (1 << width) - 1)
        put(words, 2 * i + 2, b & (1 << width) - 1)


def _waves(words: Array) -> list[range]:
    """Cut the pairs into ranges within which they can move in any order, but for the first range.

    A pair shrinks by a byte, so the pairs before a range leave as many bytes free as there are of
    them. The range is as long as fits into those. It pays only once that is enough to share.
    """
    pairs, packed = (int(words[0]) + 1) // 2, 2 * words.itemsize - 1
    bounds = [0, min(2 * LEAST_SHARE * packed, pairs)]
    while bounds[-1] < pairs:
        bounds.append(min(bounds[-1] + bounds[-1] // packed, pairs))
    return list(itertools.starmap(range, itertools.pairwise(bounds)))


def pack(words: Array, team: Team = ALONE) -> tuple[Rows, Array]:
    """Shift the table. Return how to read it, and the freed space as zeroed 64-bit cells."""
    n, width = int(words[0]), 8 * words.itemsize - FREED_BITS
    firsts = np.arange(1, (len(words) >> width) + 1, dtype=words.dtype) << width
    regions = np.searchsorted(words[1 : n + 1], firsts).astype(np.int64) + 1
    first, *waves = _waves(words)
    _pack_pairs(words, 0, first.stop)
    for wave in waves:
        team.share(functools.partial(_pack_pairs, words), wave, LEAST_SHARE)
    first_cell = (words.itemsize + (n + 1) // 2 * width // 4 + 7) // 8
    last_cell = (n + 1) * words.itemsize // 8
    freed = words.view(np.uint8)[8 * first_cell : 8 * last_cell].view(np.int64)
    freed[:] = 0
    return _rows(words, width, regions), freed


def unpack(rows: Rows, team: Team = ALONE) -> None:
    """Undo `pack`."""
    words, n = rows.words, rows.n
    first, *waves = _waves(words)
    for wave in reversed(waves):
        team.share(functools.partial(_unpack_pairs, words), wave, LEAST_SHARE)
    _unpack_pairs(words, 0, first.stop)
    bounds = [*rows.regions.tolist(), n + 1]
    for region in range(1, len(bounds)):
        words[bounds[region - 1] : bounds[region]] |= region << rows.width
    words[n + 1] = len(words) - n - 2


def with_cells(words: Array, cells: int, team: Team, *, in_place: bool) -> tuple[Rows, Array]:
    """Return a buffer's rows and this many zeroed cells: in place, from the bits that it frees.

    A graph of a few hundred vertices frees too few, and gets that fixed number of words outside.
    """
    rows, freed = pack(words, team) if in_place else (plain_rows(words), np.empty(0, np.int64))
    return rows, freed[:cells] if len(freed) >= cells else np.zeros(cells, np.int64)
