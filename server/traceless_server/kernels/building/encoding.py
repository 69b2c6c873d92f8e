"""Writes the rows that `gaps` describes, from a stream of heads. It holds one block at a time."""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels.gaps import (
    BLOCK,
    DEGREE_BITS,
    PADDING,
    TRAILER,
    WIDEST,
    OutOfBoundsError,
)
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import (
    GROUP,
    Array,
    bit_length,
    cheapest_groups,
    get,
    get_unaligned,
    put,
    put_unaligned,
    rarely,
    short_loop,
)

# ROW is the row in hand, less one. DONE counts its heads that are written, from the byte START on.
# TOTAL counts the bytes of all rows.
ROW, DONE, START, TOTAL, STATE = range(5)
MOST_BYTES = 8
"""What a head can take, with the headers of its group and its row."""
AS_IT_WAS = 2**32 - 1
"""In place of a row's size, this says to copy the bytes that the row had before an update."""
_GROUP_COST = 8 + 16
"""In bits: its header, and a charge for the time that it takes to decode."""


class RowTooLongError(Exception):
    """A row has more arcs than a position can number."""


class OldRows(NamedTuple):
    """The compact buffer from which an update copies rows."""

    offsets: Array
    octets: Array
    origins: Array
    """The old name of each new one. Empty if no name changes."""


class Encoder(NamedTuple):
    state: Array
    gaps: Array
    widths: Array
    plans: Array
    """`widths` and `plans` are the working arrays of `cheapest_groups`."""
    table: Array
    """Where each block of a long row starts."""
    old: OldRows


def new_encoder(table: Array, old: OldRows) -> Encoder:
    state, gaps = np.zeros(STATE, np.int64), np.zeros(BLOCK + GROUP, np.uint32)
    widths, plans = np.zeros((2, BLOCK + GROUP), np.uint16)
    return Encoder(state, gaps, widths, plans, table, old)


@inline
def _width(gap: int) -> int:
    return bit_length(gap) + (bit_length(gap) == WIDEST)


@inline
def _plan(heads: Array, i: int, count: int, tail: int, encoder: Encoder) -> None:
    """Find the gaps of a block, and the cheapest way to cut them into groups."""
    distance = (get(heads, i) - tail + 2**31 & 0xFFFFFFFF) - 2**31
    gap = distance << 1 ^ distance >> 63
    widest = total = _width(gap)
    put(encoder.gaps, 0, gap)
    put(encoder.widths, GROUP, widest)
    for j in range(1, count):
        short_loop()
        gap = get(heads, i + j) - get(heads, i + j - 1) - 1
        put(encoder.gaps, j, gap)
        put(encoder.widths, GROUP + j, _width(gap))
        widest, total = max(widest, _width(gap)), total + _width(gap)
    if count <= GROUP and count * widest - total <= _GROUP_COST:  # a second group cannot pay
        put(encoder.plans, 0, (_GROUP_COST + count * widest + 1) * GROUP - count)
        put(encoder.plans, count, 0)
    else:
        cheapest_groups(encoder.widths, count, _GROUP_COST, encoder.plans)


@inline
def _append(out: Array, bit: int, pending: int, value: int, width: int) -> tuple[int, int]:
    """`pending` is what the byte of this bit holds so far. Return the next bit, and the same."""
    pending |= value << (bit & 7)
    put_unaligned(out, bit >> 3, pending)
    return bit + width, pending >> ((bit & 7) + width & ~7)


@inline
def _write_block(encoder: Encoder, count: int, out: Array, at: int, header: tuple[int, int]) -> int:
    """Write a row's header, as a value and a width, and the planned block. Return the next byte."""
    (bit, pending), j, plans = _append(out, 8 * at, 0, header[0], header[1]), 0, encoder.plans
    while j < count:
        size = GROUP - get(plans, j) % GROUP
        bits = get(plans, j) // GROUP - get(plans, j + size) // GROUP - _GROUP_COST
        width = bits // size
        bit, pending = _append(out, bit, pending, size - 1 | min(width, WIDEST) << 3, 8)
        if width < 7:  # all at once, as the end of a loop over them could not be predicted
            word = 0
            for lane in range(GROUP):
                word |= (get(encoder.gaps, j + lane) & 63) << lane * width
            bit, pending = _append(out, bit, pending, word & (1 << bits) - 1, bits)
        else:
            for lane in range(size):
                short_loop()
                bit, pending = _append(out, bit, pending, get(encoder.gaps, j + lane), width)
        j += size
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
def _copy_row(old: OldRows, tail: int, out: Array, at: int) -> int:
    offsets, octets, origins = old
    u = get(origins, tail) if len(origins) else tail
    start = get(offsets, u - 1)
    size = (get(offsets, u) if u < len(offsets) else len(octets) - PADDING) - start
    if rarely(size < 0 or start + size + 8 > len(octets) or size + 8 > len(out) - at):
        raise OutOfBoundsError  # a snapshot may have changed since it was checked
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
            at, degree = _copy_row(encoder.old, v + 1, out, at), 0
        elif degree >> DEGREE_BITS:
            raise RowTooLongError
        elif count:
            put(encoder.table, done // BLOCK, at + shift - start)
            _plan(heads, i, count, v + 1, encoder)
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
