"""Writes the rows that `gaps` describes, from a stream of heads. It holds one block at a time."""

from typing import NamedTuple

from traceless_server.kernels.gaps import BLOCK, DEGREE_BITS, PADDING, TRAILER, WIDEST
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import (
    GROUP,
    Array,
    bit_length,
    get,
    get_unaligned,
    put,
    put_unaligned,
    short_loop,
)

# ROW is the row in hand, less one. DONE counts its heads that are written, from the byte START on.
# TOTAL counts the bytes of all rows.
ROW, DONE, START, TOTAL, STATE = range(5)
MOST_BYTES = 8
"""What a head can take, with the headers of its group and its row."""
AS_IT_WAS = 2**32 - 1
"""In place of a row's size, this says to copy the bytes that the row had before an update."""
SPACE = BLOCK + GROUP
_GROUP_COST = 8 + 16
"""In bits: its header, and a charge for the time that it takes to decode."""
_NEVER = 1 << 40


class RowTooLongError(Exception):
    """A row has more arcs than a position can number."""


class Encoder(NamedTuple):
    state: Array
    gaps: Array
    widths: Array
    plans: Array
    """For each gap: the least cost from it on, above the count and width of the group it starts."""
    table: Array
    """Where each block of a long row starts."""
    old_offsets: Array
    old_octets: Array
    """The T and the rows from which rows are copied."""


@inline
def _measure(heads: Array, i: int, count: int, tail: int, encoder: Encoder) -> None:
    distance = (get(heads, i) - tail + 2**31 & 0xFFFFFFFF) - 2**31
    gap = distance << 1 ^ distance >> 63
    for j in range(count):
        short_loop()
        if j:
            gap = get(heads, i + j) - get(heads, i + j - 1) - 1
        put(encoder.gaps, j, gap)
        put(encoder.widths, j, bit_length(gap) + (bit_length(gap) == WIDEST))


@inline
def _plan(count: int, widths: Array, plans: Array) -> None:
    """Find the cheapest cut into groups, from the last gap backwards."""
    for beyond in range(GROUP):
        put(plans, count + beyond, _NEVER if beyond else 0)
    for j in range(count - 1, -1, -1):
        short_loop()
        best, width = 2 * _NEVER, 0
        for size in range(1, GROUP + 1):
            width = max(width, get(widths, j + size - 1))
            cost = (get(plans, j + size) >> 9) + size * width
            best = min(best, cost << 9 | (GROUP - size) << 6 | width)
        put(plans, j, best + (_GROUP_COST << 9))


@inline
def _append(out: Array, bit: int, pending: int, value: int, width: int) -> tuple[int, int]:
    """`pending` is what the byte of this bit holds so far. Return the next bit, and the same."""
    pending |= value << (bit & 7)
    put_unaligned(out, bit >> 3, pending)
    return bit + width, pending >> ((bit & 7) + width & ~7)


@inline
def _write_block(encoder: Encoder, count: int, out: Array, at: int, header: tuple[int, int]) -> int:
    """Write a row's header, as a value and a width, and the planned block. Return the next byte."""
    (bit, pending), j = _append(out, 8 * at, 0, header[0], header[1]), 0
    while j < count:
        size, width = GROUP - (get(encoder.plans, j) >> 6 & 7), get(encoder.plans, j) & 63
        bit, pending = _append(out, bit, pending, size - 1 | min(width, WIDEST) << 3, 8)
        for _ in range(size):
            short_loop()
            (bit, pending), j = _append(out, bit, pending, get(encoder.gaps, j), width), j + 1
    return (bit + 7) >> 3


@inline
def _header(degree: int, done: int) -> tuple[int, int]:
    if degree > BLOCK:
        return 0, 0 if done else 8
    zeros = bit_length(degree) - 1
    return (2 * degree + 1 - (2 << zeros)) << zeros, 3 * zeros + 2


@inline
def _write_trailer(table: Array, degree: int, out: Array, at: int) -> int:
    for block in range(1, (degree - 1) // BLOCK + 1):
        short_loop()
        put_unaligned(out, at, get(table, block))
        at += 4
    put_unaligned(out, at, degree)
    return at + TRAILER


@inline
def _copy_row(encoder: Encoder, v: int, out: Array, at: int) -> int:
    offsets, octets = encoder.old_offsets, encoder.old_octets
    start = get(offsets, v)
    size = (get(offsets, v + 1) if v + 1 < len(offsets) else len(octets) - PADDING) - start
    for i in range(0, size, 8):
        short_loop()
        put_unaligned(out, at + i, get_unaligned(octets, start + i))
    return at + size


@kernel
def encode(
    heads: Array, whole: int, sizes: Array, encoder: Encoder, out: Array, at: int
) -> tuple[int, int]:
    """Write rows from the byte `at` on. Return how many heads were taken, and the next byte.

    `sizes` counts each row's heads so far, and becomes T. The first `whole` rows have all theirs.
    Of the next, up to BLOCK heads are left for a later call.
    """
    state, i = encoder.state, 0
    v, done, start = get(state, ROW), get(state, DONE), get(state, START)
    shift = get(state, TOTAL) - at
    while v < len(sizes):
        degree = get(sizes, v)
        count = min(degree - done, BLOCK)
        if v >= whole and degree - done <= BLOCK:
            break
        if degree == AS_IT_WAS:
            at, degree = _copy_row(encoder, v, out, at), 0
        elif degree >> DEGREE_BITS:
            raise RowTooLongError
        elif count:
            put(encoder.table, done // BLOCK, at + shift - start)
            _measure(heads, i, count, v + 1, encoder)
            _plan(count, encoder.widths, encoder.plans)
            at = _write_block(encoder, count, out, at, _header(degree, done))
            i, done = i + count, done + count
        if done == degree:
            if degree > BLOCK:
                at = _write_trailer(encoder.table, degree, out, at)
            put(sizes, v, start)
            v, done, start = v + 1, 0, at + shift
    put(state, ROW, v)
    put(state, DONE, done)
    put(state, START, start)
    put(state, TOTAL, at + shift)
    return i, at
