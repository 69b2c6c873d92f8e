"""Checks all that the other kernels take on trust of a buffer, which may hold anything."""

from traceless_server.kernels import gaps, layout
from traceless_server.kernels.gaps import BLOCK, TRAILER
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get
from traceless_server.kernels.rows import RANKED, OutOfBoundsError, Rows, offsets_of


def count_if_sound(rows: Rows) -> int | None:
    """Return the number of arcs that the rows hold, or None unless they are well formed."""
    words, n = rows.words, rows.n
    if not rows.compact:
        return rows.arcs if layout.is_well_formed(words, n, rows.names) else None
    if (words[0], words[n + 1]) != (n, len(words) - layout.first_arc(n)):
        return None
    try:
        return _count_compact(rows, rows.unshared().compact.window)
    except OutOfBoundsError:
        return None


@inline
def _require(condition: bool) -> None:
    if not condition:
        raise OutOfBoundsError


@inline
def _check_row(rows: Rows, v: int, start: int, end: int, heads: Array) -> int:
    """The blocks must fill the row exactly. A parked cursor then changes the heads of no row."""
    octets, before = rows.compact.octets, 0
    degree = gaps.degree_of(octets, start, end)
    blocks, last = (degree - 1) // BLOCK + 1, end
    _require(degree > 0 and gaps.is_long(octets, start) == (degree > BLOCK))
    if degree > BLOCK:
        last = end - TRAILER - 4 * (blocks - 1)
        _require(last > start and get(octets, end - 5) >> gaps.DEGREE_BITS - 24 == 0)
    bit = gaps.block_start(octets, start, end, degree, 0)
    for block in range(blocks):
        _require(bit == gaps.block_start(octets, start, end, degree, block))
        count = min(degree - block * BLOCK, BLOCK)
        bit = gaps.decode(octets, bit, last, rows.base + v, heads, 0, count) + 7 & ~7
        descents = int(get(heads, 0) <= before)
        for i in range(1, count):
            descents += get(heads, i) <= get(heads, i - 1)
        before = get(heads, count - 1)
        _require(descents == 0)
    _require(bit == 8 * last and before <= rows.names and gaps.cursor_of(octets, start, end) == 0)
    return degree


@kernel
def _count_compact(rows: Rows, heads: Array) -> int:
    ranks, arcs, reached = rows.compact.ranks, 0, 0
    for v in range(1, rows.n + 1):
        start, end = offsets_of(rows, v)
        _require(start == reached and start <= end <= rows.end)
        if len(ranks) and (v - 1) % RANKED == 0:
            _require(get(ranks, (v - 1) // RANKED) == arcs)
        if start < end:
            arcs += _check_row(rows, v, start, end, heads)
        reached = end
    _require(reached == rows.end and (not len(ranks) or get(ranks, len(ranks) - 1) == arcs))
    return arcs
