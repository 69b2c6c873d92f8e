"""Finds arcs in their rows, and hashes all of them."""

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.rows import (
    Rows,
    arc_count,
    checked_row,
    head_at,
    prefetch_offset,
    prefetch_row,
    row,
)


@inline
def _find_head(rows: Rows, low: int, end: int, v: int) -> int:
    high = end
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if head_at(rows, middle) < v else (low, middle)
    return low if low < end and head_at(rows, low) == v else ~low


@kernel
def find_arcs(rows: Rows, tails: Array, heads: Array, ranks: Array) -> None:
    """Write each arc's rank among all arcs, or if it is not there, ~ of where it would belong.

    A tail may be one beyond the last row, whose arcs come last.
    """
    last = rows.first + arc_count(rows)
    for i in range(len(ranks)):
        if i + 16 < len(ranks) and rows.n:
            prefetch_offset(rows, get(tails, i + 16) - rows.base)
            prefetch_row(rows, min(get(tails, i + 8) - rows.base, rows.n))
        u = get(tails, i) - rows.base
        start, end = checked_row(rows, u) if u <= rows.n else (last, last)
        p = _find_head(rows, start, end, get(heads, i))
        put(ranks, i, p - rows.first if p >= 0 else p + rows.first)


@inline
def _scatter(v: int) -> int:
    mixed = v * 0x45EBCA6B & 0xFFFFFFFF
    return mixed ^ mixed >> 15


@kernel
def arc_sums(rows: Rows, first: int, last: int) -> tuple[int, int]:
    """Hash the arcs of the vertices first..last - 1, as they are and turned round.

    The hashes of all vertices add up, modulo 2^32, to a sum that ignores the order of the arcs.
    """
    forward = backward = 0
    for u in range(first, last):
        plain = scattered = 0
        p, end = row(rows, u)
        while p < end:
            plain += head_at(rows, p)
            scattered += _scatter(head_at(rows, p))
            p += 1
        forward += u * scattered & 0xFFFFFFFF
        backward += _scatter(u) * plain & 0xFFFFFFFF
    return forward, backward
