"""How kernels read a buffer: a vertex's row is a range of positions, whose heads come in pieces.

    start, end = row(rows, v)
    heads, first, last = piece(rows, start, end)    # heads[first:last] are the row's first heads

A piece may be shorter than what was asked for, and lasts only until the next piece of the same rows
is taken. Of plain rows it is the whole row, straight from the words, and compiles to just that. Of
compact rows it is a block, which `gaps` decodes into a small window. Their positions are the row's
number above the arc's place in the row, so they too ascend from row to row, but with holes.

The offsets T may be as `layout` has them, or packed as `shifted` leaves them during a walk.
Small queries may read a snapshot that nobody has just checked. They use `checked_row` and
`checked_head`, which raise rather than let a kernel leave its arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from traceless_server.kernels import gaps, layout
from traceless_server.kernels.gaps import BLOCK, DEGREE_BITS
from traceless_server.kernels.gaps import OutOfBoundsError as OutOfBoundsError
from traceless_server.kernels.jit import inline, or_if_compact
from traceless_server.kernels.machine import (
    LANES,
    Array,
    copy_lanes,
    get,
    get_unaligned,
    prefetch,
    put,
    rarely,
    short_loop,
    word_bits,
)

LEAD = 16
"""How many vertices ahead a row is prefetched. Its offset is fetched twice as early."""
CACHED = 1 << 19
"""A number for each of up to this many vertices, 2 MiB, stays in the processor's caches."""
RANKED = 8
"""Of compact rows, one in so many has its rank stored."""
SPILL = BLOCK + LANES
NO_CODES = np.empty(0, np.uint8)
NO_RANKS = _NO_REGIONS = np.empty(0, np.int64)

_PLACE = (1 << DEGREE_BITS) - 1
_SLOTS, _SLOT = 64, BLOCK + LANES
"""A row's number chooses its slot in the window, so a DFS often comes back to a decoded block."""
# The tags of a slot: which block it holds, and the last row whose rank was asked, with that rank.
_HELD, _RANKED_ROW, _RANK, _TAGS = range(4)


class Compact(NamedTuple):
    octets: Array
    """The rows, and their padding."""
    arcs: int
    ranks: Array
    """The number of arcs before row 1, and every RANKED-th after it. Only columns need them."""
    window: Array
    tags: Array


class Rows(NamedTuple):
    """A buffer, with what it takes to read it. An empty one stands for in-arcs not at hand."""

    words: Array
    codes: Array
    """Each arc's code for its labels, as bytes, so that one kernel serves codes of any width."""
    n: int
    first: int
    """The offset at which the first row starts."""
    end: int
    """The offset at which the last row ends."""
    base: int
    """The name of row 1, less one. It is 0 unless these rows are a shard."""
    names: int
    """The highest name that a head may be."""
    width: int
    """The bits that an offset takes."""
    mask: int
    regions: Array
    """Of packed offsets: the first vertex of each region after the first. See `shifted`."""
    simple: int
    """For a vertex below this, T[v] and T[v + 1] come in one load, and need no region."""
    compact: Any
    """A `Compact`, or None. The two are different types, so each has its own compiled kernels."""

    @property
    def arcs(self) -> int:
        return int(self.compact.arcs) if self.compact else self.end - self.first

    @property
    def position_type(self) -> np.dtype[Any]:
        return np.dtype(np.int64) if self.compact else self.words.dtype

    def at_width(self, width: int, regions: Array) -> "Rows":
        simple = 0 if width > 32 else int(regions[0]) - 1 if len(regions) else self.n
        mask = (1 << min(width, 60)) - 1
        return Rows(*self[:7], width, mask, regions, min(simple, self.n), self.compact)

    def as_compact(self, row_bytes: int, arcs: int, ranks: Array = NO_RANKS) -> "Rows":
        """Read the same words as a compact buffer, whose rows take so many bytes."""
        octets = self.words[layout.first_arc(self.n) :].view(np.uint8)[: row_bytes + gaps.PADDING]
        compact = Compact(octets, arcs, ranks, octets, ranks)
        return self._replace(first=0, end=row_bytes, compact=compact).unshared()

    def unshared(self) -> "Rows":
        """Return the rows with a window of their own. No two threads may use the same."""
        if not self.compact:
            return self
        octets, arcs, ranks, _, _ = self.compact
        window = np.empty(_SLOTS * _SLOT, self.words.dtype)
        tags = np.zeros(_SLOTS * _TAGS, np.int64)
        return Rows(*self[:11], Compact(octets, arcs, ranks, window, tags))


def rows_of(
    words: Array, n: int | None = None, codes: Array = NO_CODES, base: int = 0, names: int = 0
) -> Rows:
    """Give `n` for a buffer that may be damaged, or that a walk may be writing in."""
    if n is None or not len(words):
        n = layout.vertex_count(words) if len(words) else 0
    bounds = layout.first_arc(n), len(words)
    rows = Rows(words, codes.view(np.uint8), n, *bounds, base, names or n, 0, 0, codes, 0, None)
    return rows.at_width(8 * words.itemsize, _NO_REGIONS)


def rank_count(n: int) -> int:
    """Return the length of the ranks of n rows. The last is the number of all their arcs."""
    return -(-n // RANKED) + 1


@inline
def is_at_hand(rows: Rows) -> bool:
    return len(rows.words) > 0


@inline
def from_offset(words: Array, width: int, v: int) -> int:
    """Return at least 60 bits of T, from v's offset on."""
    bits = (v - 1) * width
    return get_unaligned(words, word_bits(words) // 8 + (bits >> 3)) >> (bits & 7)


@inline
def offset_of(rows: Rows, v: int) -> int:
    """Return T[v]."""
    start = from_offset(rows.words, rows.width, v) & rows.mask
    if rarely(v > rows.simple):
        region, left = 0, len(rows.regions)
        while left:  # a bisection whose branches do not depend on v
            short_loop()
            step, left = (left + 1) >> 1, left >> 1
            region += step * (v >= get(rows.regions, region + step - 1))
        start += region * (rows.mask + 1)
    return start


def _offsets_of(rows: Rows, v: int) -> tuple[int, int]:
    """Return the offsets at which the v-th row starts and ends."""
    if word_bits(rows.words) > 32 or rarely(v >= rows.simple):
        return offset_of(rows, v), offset_of(rows, v + 1) if v < rows.n else rows.end
    both = from_offset(rows.words, rows.width, v)
    return both & rows.mask, both >> rows.width & rows.mask


offsets_of = inline(_offsets_of)


def _compact_row(rows: Rows, v: int) -> tuple[int, int]:
    start, end = offsets_of(rows, v)
    return v << DEGREE_BITS, (v << DEGREE_BITS) + gaps.degree_of(rows.compact.octets, start, end)


row = or_if_compact(_compact_row)(_offsets_of)
"""Return the positions at which the v-th row starts and ends."""


@inline
def degree(rows: Rows, v: int) -> int:
    start, end = row(rows, v)
    return end - start


@inline
def decode_block(rows: Rows, p: int, heads: Array, i: int) -> int:
    """Write the block of compact rows that holds position p, from `heads[i]` on.

    There must be room for BLOCK + 7 heads. Return the bit at which the block ends.
    """
    octets, v, block = rows.compact.octets, p >> DEGREE_BITS, (p & _PLACE) // BLOCK
    start, end = offsets_of(rows, v)
    arcs = gaps.degree_of(octets, start, end)
    if rarely(arcs <= block * BLOCK):
        raise OutOfBoundsError
    bit, stop = gaps.block_start(octets, start, end, arcs, block), arcs - block * BLOCK
    return gaps.decode(octets, bit, end, rows.base + v, heads, i, i + min(stop, BLOCK))


def _compact_piece(rows: Rows, p: int, end: int) -> tuple[Array, int, int]:
    window, tags, slot = rows.compact.window, rows.compact.tags, p >> DEGREE_BITS & _SLOTS - 1
    if get(tags, slot * _TAGS + _HELD) != p | BLOCK - 1 and p < end:
        put(tags, slot * _TAGS + _HELD, 0)  # in case the block is damaged
        decode_block(rows, p, window, slot * _SLOT)
        put(tags, slot * _TAGS + _HELD, p | BLOCK - 1)
    first = slot * _SLOT + (p & BLOCK - 1)
    return window, first, min(first + end - p, slot * _SLOT + BLOCK)


@or_if_compact(_compact_piece)
def piece(rows: Rows, p: int, end: int) -> tuple[Array, int, int]:
    """Return an array, and the bounds in it of the heads from position p on, if any are left."""
    return rows.words, p, end


def _copy_piece(rows: Rows, p: int, end: int, target: Array, place: int) -> int:
    heads, first, last = piece(rows, p, end)
    if rarely(last + LANES > len(heads)):
        for i in range(last - first):
            short_loop()
            put(target, place + i, get(heads, first + i))
        return last - first
    lane = 0
    while True:
        short_loop()
        copy_lanes(heads, first + lane, target, place + lane)
        lane += LANES
        if lane >= last - first:
            return last - first


_copy_from_window = inline(_copy_piece)


def _decode_piece(rows: Rows, p: int, end: int, target: Array, place: int) -> int:
    if rarely(p & BLOCK - 1 != 0):
        return _copy_from_window(rows, p, end, target, place)
    if p < end:
        decode_block(rows, p, target, place)
    return min(end - p, BLOCK)


copy_piece = or_if_compact(_decode_piece)(_copy_piece)
"""Write a piece to an array, with up to SPILL items of garbage after it. Return its length."""


@inline
def head_at(rows: Rows, p: int) -> int:
    heads, first, _ = piece(rows, p, p + 1)
    return get(heads, first)


def _compact_stretch(rows: Rows, start: int, end: int, v: int) -> tuple[int, int]:
    octets, u, low, high = rows.compact.octets, start >> DEGREE_BITS, 0, (end - start - 1) // BLOCK
    while low < high:
        first, last = offsets_of(rows, u)
        middle, arcs = (low + high + 1) >> 1, gaps.degree_of(octets, first, last)
        bit = gaps.block_start(octets, first, last, arcs, middle)
        is_above = gaps.first_head(octets, bit, last, rows.base + u) > v
        low, high = (low, middle - 1) if is_above else (middle, high)
    return start + low * BLOCK, min(start + (low + 1) * BLOCK, end)


@or_if_compact(_compact_stretch)
def stretch_for(rows: Rows, start: int, end: int, v: int) -> tuple[int, int]:
    """Narrow a whole row to the one piece in which the head v is, or belongs."""
    return start, end


def _compact_rank(rows: Rows, p: int) -> int:
    _, _, ranks, _, tags = rows.compact
    v = p >> DEGREE_BITS
    slot = (v & _SLOTS - 1) * _TAGS
    if get(tags, slot + _RANKED_ROW) != v and len(ranks):
        rank = get(ranks, (v - 1) // RANKED)
        for u in range(v - (v - 1) % RANKED, v):
            short_loop()
            rank += degree(rows, u)
        if rarely(not 0 <= rank <= rows.compact.arcs - degree(rows, v)):
            raise OutOfBoundsError
        put(tags, slot + _RANKED_ROW, v)
        put(tags, slot + _RANK, rank)
    return get(tags, slot + _RANK) + (p & _PLACE)


@or_if_compact(_compact_rank)
def rank_at(rows: Rows, p: int) -> int:
    """Return how many arcs come before a position: the index of its arc in a column.

    Of compact rows that have no ranks, it counts only those in the same row.
    """
    return p - rows.first


@or_if_compact(lambda rows: True)
def is_compact(rows: Rows) -> bool:
    return False


@inline
def checked_row(rows: Rows, v: int) -> tuple[int, int]:
    start, end = row(rows, v)
    if not is_compact(rows) and rarely(not rows.first <= start <= end <= len(rows.words)):
        raise OutOfBoundsError
    return start, end


@inline
def checked_head(rows: Rows, p: int) -> int:
    v = head_at(rows, p)
    if rarely(not 1 <= v <= rows.names):
        raise OutOfBoundsError
    return v


@inline
def prefetch_offset(rows: Rows, v: int) -> None:
    """Fetch both ends of the eight bytes that `row` loads, which may lie in two cache lines."""
    bits, size = (v - 1) * rows.width, word_bits(rows.words)
    prefetch(rows.words, 1 + bits // size)
    prefetch(rows.words, 1 + (bits + 56) // size)


@or_if_compact(lambda rows, offset, beyond: prefetch(rows.compact.octets, offset + 4 * beyond))
def prefetch_at(rows: Rows, offset: int, beyond: int) -> None:
    """Fetch what lies some words beyond an offset. Any numbers are allowed."""
    prefetch(rows.words, offset + beyond)


def _prefetch_compact_head(rows: Rows, p: int) -> None:
    if 0 < p >> DEGREE_BITS <= rows.n:
        prefetch_at(rows, offset_of(rows, p >> DEGREE_BITS), 0)


@or_if_compact(_prefetch_compact_head)
def prefetch_head(rows: Rows, p: int) -> None:
    """Any position is allowed."""
    prefetch(rows.words, p)


@inline
def prefetch_row(rows: Rows, v: int) -> None:
    """Fetch the first 16 words of the v-th row."""
    start = offset_of(rows, v)
    prefetch_at(rows, start, 0)
    prefetch_at(rows, start, 15)


@inline
def prefetch_rows(rows: Rows, names: Array, i: int, end: int) -> None:
    """Fetch what the vertices some way after `names[i]`, and before `names[end]`, will need."""
    if i + 2 * LEAD < end:
        prefetch_offset(rows, get(names, i + 2 * LEAD))
        prefetch_row(rows, get(names, i + LEAD))


@inline
def prefetch_by_heads(rows: Rows, v: int, numbers: Array) -> None:
    """In a sweep of compact rows that is at v, fetch the numbers that a later row's heads index.

    That row then waits in the window. Over plain rows, a sweep can just read some heads further.
    """
    if is_compact(rows) and len(numbers) > CACHED and v + LEAD // 2 <= rows.n:
        start, end = row(rows, v + LEAD // 2)
        heads, first, last = piece(rows, start, min(end, start + 2 * LEAD))
        for i in range(first, last):
            short_loop()
            prefetch(numbers, get(heads, i))
