"""Sets of names as bits in 64-bit cells, and the search for a head outside one."""

from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import (
    Array,
    bit,
    get,
    lowest_bit,
    prefetch,
    put,
    short_loop,
    without_lowest_bit,
)
from traceless_server.kernels.rows import Rows, is_compact, prefetch_head

LONG = 32
"""From this many arcs on, a row is tested eight heads at a time."""
_LINE, _LINES_AHEAD = 16, 32
"""The 32-bit words in a cache line, and how many lines of a long row are on their way."""


@inline
def has(cells: Array, v: int) -> bool:
    return get(cells, v >> 6) & bit(v) != 0


@inline
def include(cells: Array, v: int) -> bool:
    """Add v without a branch, and tell whether it is new."""
    cell = get(cells, v >> 6)
    put(cells, v >> 6, cell | bit(v))
    return cell & bit(v) == 0


@inline
def list_bits(cell: int, first: int, names: Array, count: int) -> int:
    """Append the members of a cell whose bit 0 stands for `first`. Return the new count."""
    while cell:
        short_loop()
        put(names, count, first + lowest_bit(cell))
        cell, count = without_lowest_bit(cell), count + 1
    return count


@inline
def prefetch_long(rows: Rows, p: int, end: int) -> None:
    """Ask for the start of a long row all at once, before the processor sees the pattern."""
    if not is_compact(rows):  # which has few lines, and takes longer over each
        for ahead in range(p + _LINE, min(end, p + _LINE * _LINES_AHEAD), _LINE):
            short_loop()
            prefetch_head(rows, ahead)


@inline
def _has_eight(cells: Array, heads: Array, p: int) -> bool:
    all_in = 1
    for i in range(8):
        v = get(heads, p + i)
        all_in &= get(cells, v >> 6) >> (v & 63)
    return all_in != 0


@inline
def skip_members(cells: Array, heads: Array, p: int, end: int) -> int:
    """Pass over the heads of a long row that are in the set, but for fewer than eight."""
    while p + 8 <= end and _has_eight(cells, heads, p):
        short_loop()
        prefetch(heads, min(p + _LINE * _LINES_AHEAD, end))
        p += 8
    return p


@inline
def first_outside(cells: Array, heads: Array, p: int, end: int) -> int:
    """Return the first index from p whose head is not in the set, or else `end`."""
    while p < end and has(cells, get(heads, p)):
        short_loop()
        p += 1
    return p
