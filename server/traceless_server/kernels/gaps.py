"""The rows of a compact buffer: each head as its gap from the one before, in as few bits as pay.

The buffer starts as a plain one does, with n, T and the number of words that follow. T counts bytes
from the first row. A row with no arcs has no bytes. Bits run from the lowest of each byte.

    short row   the degree d in Elias's gamma code, a cursor with as many bits as d has, one block
    long row    a zero byte, blocks of BLOCK heads that each start on a byte, and then 32 bits each
                for the place in the row of every block but the first, the degree and the cursor
    block       groups, each of 3 bits for its count less one, 5 for a width, and so many gaps

A block's first gap is the signed distance from the tail, with the sign in its lowest bit. Any other
is the distance from the head before, less one. So a block can be decoded by itself, and any head is
reached in constant time. The cursor is 0, except while an in-place DFS has parked the vertex.

Nothing here reads outside the bytes, whatever they hold, if they end in PADDING more than the rows.
"""

from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import (
    Array,
    get,
    get_unaligned,
    lowest_bit,
    put,
    rarely,
    short_loop,
    sum_gaps,
)

BLOCK = 128
"""The most heads in a block, and in a short row."""
PADDING = 40
WIDEST = 31
"""This width stands for 32 bits."""
DEGREE_BITS = 30
"""A row has fewer arcs than 2 to this power."""
TRAILER = 8
"""The bytes of a long row's degree and cursor."""


class OutOfBoundsError(Exception):
    """A word of a buffer points outside it."""


@inline
def is_long(octets: Array, start: int) -> bool:
    return get(octets, start) == 0


@inline
def _field(octets: Array, bit: int, width: int) -> int:
    return get_unaligned(octets, bit >> 3) >> (bit & 7) & (1 << width) - 1


@inline
def degree_of(octets: Array, start: int, end: int) -> int:
    """Return the degree of the row that has these bytes."""
    if start == end:
        return 0
    if rarely(not start < end <= len(octets) - PADDING or start < 0):
        raise OutOfBoundsError
    word = get_unaligned(octets, start)
    if rarely(word & 255 == 0):
        return _field(octets, 8 * max(end - TRAILER, start), DEGREE_BITS)
    zeros = lowest_bit(word)
    return word >> zeros + 1 & (1 << zeros) - 1 | 1 << zeros


@inline
def block_start(octets: Array, start: int, end: int, degree: int, block: int) -> int:
    """Return the bit at which a block starts, in a row for which `degree_of` has answered."""
    if rarely(block > 0):
        entry = end - TRAILER - 4 * ((degree - 1) // BLOCK + 1 - block)
        if not start < entry < end:
            raise OutOfBoundsError
        return 8 * (start + _field(octets, 8 * entry, 32))
    return 8 * start + (8 if is_long(octets, start) else 3 * lowest_bit(get(octets, start)) + 2)


@inline
def _group(octets: Array, bit: int, end: int) -> tuple[int, int]:
    """Return the count and the width of the group at this bit."""
    if rarely(bit >= 8 * end):
        raise OutOfBoundsError
    header = get_unaligned(octets, bit >> 3) >> (bit & 7)
    width = header >> 3 & 31
    if rarely(width == WIDEST):
        short_loop()  # which keeps this a branch, so that the next group need not wait for it
        width = 32
    return (header & 7) + 1, width


@inline
def _first_gap(octets: Array, bit: int, end: int) -> tuple[int, int]:
    """Return a block's first gap as it is stored, and the distance that it stands for."""
    gap = _field(octets, bit + 8, _group(octets, bit, end)[1])
    return gap, gap >> 1 ^ -(gap & 1)


@inline
def first_head(octets: Array, bit: int, end: int, tail: int) -> int:
    return tail + _first_gap(octets, bit, end)[1] & 0xFFFFFFFF


@inline
def decode(octets: Array, bit: int, end: int, tail: int, heads: Array, i: int, stop: int) -> int:
    """Write the block at this bit to `heads[i:stop]`, and garbage to the seven items after.

    `end` is where its row ends. Return the bit after the block.
    """
    gap, distance = _first_gap(octets, bit, end)
    head = tail + distance - gap - 1  # so that the first gap can be added like any other
    while True:
        short_loop()
        count, width = _group(octets, bit, end)
        head = sum_gaps(octets, bit + 8, width, count, head, heads, i)
        bit, i = bit + 8 + count * width, i + count
        if i >= stop:
            if rarely(i > stop):  # so that a checked row takes at most `encoding.MOST_BYTES` a head
                raise OutOfBoundsError
            return bit


@inline
def _cursor_field(octets: Array, start: int, end: int) -> tuple[int, int]:
    if is_long(octets, start):
        return 8 * (end - 4), 32
    zeros = lowest_bit(get(octets, start))
    return 8 * start + 2 * zeros + 1, zeros + 1


@inline
def cursor_of(octets: Array, start: int, end: int) -> int:
    if start == end:
        return 0
    bit, width = _cursor_field(octets, start, end)
    return _field(octets, bit, width)


@inline
def toggle_cursor(octets: Array, start: int, end: int, cursor: int) -> None:
    """Change a row's cursor from 0 to this, or back. No byte of another row is written."""
    if cursor:
        bit = _cursor_field(octets, start, end)[0]
        at, bits = bit >> 3, cursor << (bit & 7)
        while bits:
            short_loop()
            put(octets, at, get(octets, at) ^ bits & 255)
            at, bits = at + 1, bits >> 8
