"""How kernels read a buffer: a vertex's row is a range of positions, whose heads come in pieces.

    start, end = row(rows, v)
    heads, first, last = piece(rows, start, end)    # heads[first:last] are the row's first heads

Positions run on from row to row, so one also finds its arc's value in a column. A piece may be
shorter than what was asked for, and lasts only until the next piece of the same rows is taken.
Today every piece is a whole row, straight from the words, and compiles to just that.

The offsets T may be as `layout` has them, or packed as `shifted` leaves them during a walk.
Small queries may read a snapshot that nobody has just checked. They use `checked_row` and
`checked_head`, which raise rather than let a kernel leave its arrays.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels import layout
from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import (
    Array,
    get,
    get_unaligned,
    prefetch,
    rarely,
    short_loop,
    word_bits,
)

LEAD = 16
"""How many vertices ahead a row is prefetched. Its offset is fetched twice as early."""
NO_CODES = np.empty(0, np.uint8)
_NO_REGIONS = np.empty(0, np.int64)


class OutOfBoundsError(Exception):
    """A word of a buffer points outside it."""


class Rows(NamedTuple):
    """A buffer, with what it takes to read it. An empty one stands for in-arcs not at hand."""

    words: Array
    codes: Array
    """Each arc's code for its labels, as bytes, so that one kernel serves codes of any width."""
    n: int
    first: int
    """The position of the first arc."""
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

    @property
    def positions(self) -> range:
        return range(self.first, len(self.words))

    def at_width(self, width: int, regions: Array) -> "Rows":
        simple = 0 if width > 32 else int(regions[0]) - 1 if len(regions) else self.n
        return Rows(*self[:6], width, (1 << min(width, 60)) - 1, regions, min(simple, self.n))


def rows_of(
    words: Array, n: int | None = None, codes: Array = NO_CODES, base: int = 0, names: int = 0
) -> Rows:
    """Give `n` for a buffer that may be damaged, or that a walk may be writing in."""
    if n is None or not len(words):
        n = layout.vertex_count(words) if len(words) else 0
    rows = Rows(
        words, codes.view(np.uint8), n, layout.first_arc(n), base, names or n, 0, 0, codes, 0
    )
    return rows.at_width(8 * words.itemsize, _NO_REGIONS)


@inline
def is_at_hand(rows: Rows) -> bool:
    return len(rows.words) > 0


@inline
def arc_count(rows: Rows) -> int:
    return len(rows.words) - rows.first


@inline
def from_offset(words: Array, width: int, v: int) -> int:
    """Return at least 60 bits of T, from v's offset on."""
    bits = (v - 1) * width
    return get_unaligned(words, word_bits(words) // 8 + (bits >> 3)) >> (bits & 7)


@inline
def row_start(rows: Rows, v: int) -> int:
    start = from_offset(rows.words, rows.width, v) & rows.mask
    if rarely(v > rows.simple):
        for region in range(len(rows.regions)):
            short_loop()
            start += (v >= get(rows.regions, region)) * (rows.mask + 1)
    return start


@inline
def row(rows: Rows, v: int) -> tuple[int, int]:
    """Return the positions at which the v-th row starts and ends."""
    if word_bits(rows.words) > 32 or rarely(v >= rows.simple):
        return row_start(rows, v), row_start(rows, v + 1) if v < rows.n else len(rows.words)
    both = from_offset(rows.words, rows.width, v)
    return both & rows.mask, both >> rows.width & rows.mask


@inline
def piece(rows: Rows, p: int, end: int) -> tuple[Array, int, int]:
    """Return an array, and the bounds in it of the heads from position p on: one at least."""
    return rows.words, p, end


@inline
def head_at(rows: Rows, p: int) -> int:
    heads, first, _ = piece(rows, p, p + 1)
    return get(heads, first)


@inline
def checked_row(rows: Rows, v: int) -> tuple[int, int]:
    start, end = row(rows, v)
    if rarely(not rows.first <= start <= end <= len(rows.words)):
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


@inline
def prefetch_head(rows: Rows, p: int) -> None:
    """Any position is allowed."""
    prefetch(rows.words, p)


@inline
def prefetch_row(rows: Rows, v: int) -> None:
    """Fetch the first 16 heads of the v-th row."""
    start = row_start(rows, v)
    prefetch_head(rows, start)
    prefetch_head(rows, start + 15)


@inline
def prefetch_rows(rows: Rows, names: Array, i: int, end: int) -> None:
    """Fetch what the vertices some way after `names[i]`, and before `names[end]`, will need."""
    if i + 2 * LEAD < end:
        prefetch_offset(rows, get(names, i + 2 * LEAD))
        prefetch_row(rows, get(names, i + LEAD))
