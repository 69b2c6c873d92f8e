"""Arcs by their ranks among all arcs, and a hash of all of them.

Compact rows know the ranks only if they have been given `ranks`, as those with a column have.
"""

import numpy as np

from traceless_server.kernels import layout
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put, short_loop
from traceless_server.kernels.rows import (
    RANKED,
    Rows,
    checked_row,
    degree,
    head_at,
    piece,
    prefetch_offset,
    prefetch_row,
    rank_at,
    row,
    stretch_for,
)


@inline
def _find_head(rows: Rows, low: int, end: int, v: int) -> int:
    low, end = stretch_for(rows, low, end, v)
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
    for i in range(len(ranks)):
        if i + 16 < len(ranks) and rows.n:
            prefetch_offset(rows, get(tails, i + 16) - rows.base)
            prefetch_row(rows, min(get(tails, i + 8) - rows.base, rows.n))
        u = get(tails, i) - rows.base
        if u > rows.n:
            put(ranks, i, ~rank_at(rows, checked_row(rows, rows.n)[1]) if rows.n else ~0)
            continue
        start, end = checked_row(rows, u)
        p = _find_head(rows, start, end, get(heads, i))
        rank = rank_at(rows, max(p, ~p))
        put(ranks, i, rank if p >= 0 else ~rank)


@kernel
def write_ranks(rows: Rows, ranks: Array, first: int, last: int) -> None:
    """Write the entries after `first` and up to `last`, each from the one before."""
    for i in range(first, last):
        rank = get(ranks, i)
        for v in range(i * RANKED + 1, min((i + 1) * RANKED, rows.n) + 1):
            rank += degree(rows, v)
        put(ranks, i + 1, rank)


@inline
def _locate(rows: Rows, rank: int) -> tuple[int, int]:
    """Return the row of the arc with this rank, and its position."""
    low, high = 1, rows.n
    while low < high:
        middle = (low + high + 1) >> 1
        is_beyond = rank_at(rows, row(rows, middle)[0]) > rank
        low, high = (low, middle - 1) if is_beyond else (middle, high)
    start = row(rows, low)[0]
    return low, start + rank - rank_at(rows, start)


@kernel
def _list_arcs(rows: Rows, rank: int, tails: Array, heads: Array) -> None:
    """Fill one of the two arrays, from the arc of this rank on. The other is empty."""
    (u, p), count, wanted = _locate(rows, rank), 0, len(tails) + len(heads)
    while count < wanted:
        start, end = row(rows, u)
        p = max(p, start)
        end = min(end, p + wanted - count)
        while p < end and len(heads):
            some, first, last = piece(rows, p, end)
            for i in range(last - first):
                short_loop()
                put(heads, count + i, get(some, first + i))
            p, count = p + last - first, count + last - first
        for i in range(end - p):
            short_loop()
            put(tails, count + i, u)
        u, count = u + 1, count + end - p


def tails_of(rows: Rows, arcs: slice) -> Array:
    """Return the rows of one or more arcs with consecutive ranks, as int64."""
    if not rows.compact:  # NumPy does this as fast, and a first start has less to compile
        offsets = layout.offsets(rows.words)
        bounds = np.array([arcs.start, arcs.stop], offsets.dtype) + rows.first
        first, last = offsets.searchsorted(bounds, "right")
        ends = np.concatenate([bounds[:1], offsets[first:last], bounds[1:]]).astype(np.int64)
        return np.arange(first, last + 1).repeat(np.diff(ends))
    tails = np.empty(arcs.stop - arcs.start, np.int64)
    _list_arcs(rows, arcs.start, tails, np.empty(0, np.uint32))
    return tails


def heads_of(rows: Rows, arcs: slice) -> Array:
    """Return the heads of arcs with consecutive ranks. They must not be written to."""
    if not rows.compact:
        return rows.words[rows.first :][arcs]
    heads = np.empty(len(range(rows.arcs)[arcs]), np.uint32)
    if len(heads):
        _list_arcs(rows, arcs.start, np.empty(0, np.int64), heads)
    return heads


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
            heads, i, stop = piece(rows, p, end)
            p += stop - i
            while i < stop:
                plain += get(heads, i)
                scattered += _scatter(get(heads, i))
                i += 1
        forward += u * scattered & 0xFFFFFFFF
        backward += _scatter(u) * plain & 0xFFFFFFFF
    return forward, backward
