"""The path of the tuned DFS: a stack of fixed size, whose far end is kept as flags in the arcs.

When the stack holds two blocks, the older one is parked. The arc that each of its vertices went
down gets a flag, and one vertex in SPAN is noted as a checkpoint. To get the block back, the walk
follows the flags down from its checkpoints: from all at once, so that their memory comes together.

A flag that is not among the first LONG arcs of its array has its place spelt in the top bits of
those. Either way it is found in constant time.
"""

import functools
from typing import NamedTuple

import numpy as np

from traceless_server.kernels.bitmaps import LONG
from traceless_server.kernels.dfs.spare_bits import mark, mark_bit, name_at, parked_bit
from traceless_server.kernels.events import UNLIMITED
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put, short_loop
from traceless_server.kernels.shifted import Rows, prefetch_entry, row_start
from traceless_server.kernels.team import Team

SPAN, BLOCK = 64, 1024
"""The depths from one checkpoint to the next, and in a block. Both are powers of two."""
_WORDS_FOR_A_FLAG = 16
"""A sweep clears this many words in the time that it takes to follow one flag."""
_LEAST_SWEEP = 1 << 19


class Path(NamedTuple):
    """Each depth's vertex, and the position of the arc that it went down, at `depth & mask`."""

    names: Array
    cursors: Array
    mask: int
    checkpoints: Array
    span: int
    block: int


def checkpoint_cells(n: int) -> int:
    return n // (2 * SPAN) + 1


def in_place_path(words: Array, cells: Array) -> Path:
    names, cursors = np.zeros((2, 2 * BLOCK), words.dtype)
    return Path(names, cursors, 2 * BLOCK - 1, cells.view(np.uint32), SPAN, BLOCK)


def whole_path(words: Array, length: int) -> Path:
    """Return a stack that is never parked."""
    names, cursors = np.empty((2, length), words.dtype)
    return Path(names, cursors, -1, np.empty(0, np.uint32), SPAN, UNLIMITED // 4)


@kernel
def park(rows: Rows, path: Path, first: int, may_be_long: bool) -> None:
    """Park the block that starts at this depth. Say whether any of its arrays may be long."""
    words, base = rows.words, first & path.mask
    for i in range(0, path.block, path.span):
        put(path.checkpoints, (first + i) // path.span, get(path.names, base + i))
    for i in range(base, base + path.block):
        p = get(path.cursors, i)
        put(words, p, get(words, p) | parked_bit(words))
    for i in range(base, base + path.block * may_be_long):
        p, start = get(path.cursors, i), row_start(rows, get(path.names, i))
        if p - start >= LONG:
            for digit in range(LONG):
                short_loop()
                if (p - start) >> digit & 1:
                    mark(words, start + digit)


@inline
def _take_flag(words: Array, start: int) -> int:
    """Return the position of an array's flag. Clear it, and whatever spelt its place."""
    p = start
    while p < start + LONG and not get(words, p) & parked_bit(words):
        short_loop()
        p += 1
    if p == start + LONG:
        p = start
        for digit in range(LONG):
            p += int(get(words, start + digit) >= mark_bit(words)) << digit
            put(words, start + digit, name_at(words, start + digit))
    put(words, p, name_at(words, p))
    return p


@kernel
def unpark(rows: Rows, path: Path, first: int) -> None:
    """Undo `park`."""
    words, names, cursors = rows.words, path.names, path.cursors
    base, span = first & path.mask, path.span
    for i in range(0, path.block, span):
        put(names, base + i, get(path.checkpoints, (first + i) // span))
    for step in range(span):
        for i in range(base + step, base + path.block, span):
            put(cursors, i, row_start(rows, get(names, i)))
            prefetch(words, get(cursors, i))
            prefetch(words, get(cursors, i) + 11)
        for i in range(base + step, base + path.block, span):
            put(cursors, i, _take_flag(words, get(cursors, i)))
            if step + 1 < span:
                put(names, i + 1, get(words, get(cursors, i)))
                prefetch_entry(rows, get(names, i + 1))


@kernel
def _sweep(words: Array, first: int, last: int) -> None:
    for p in range(first, last):
        put(words, p, name_at(words, p))


@kernel
def _unpark_all(rows: Rows, path: Path, parked: int) -> None:
    for first in range(0, parked, path.block):
        unpark(rows, path, first)


def clear(rows: Rows, path: Path, parked: int, team: Team) -> None:
    """Remove the flags of all depths below `parked`, by a sweep or by following them.

    Both kernels are called, one with nothing to do, so that any walk makes them compile.
    """
    arcs = range(rows.n + 2, len(rows.words))
    sweeps = parked * _WORDS_FOR_A_FLAG > len(arcs)
    team.share(functools.partial(_sweep, rows.words), arcs if sweeps else range(0), _LEAST_SWEEP)
    _unpark_all(rows, path, 0 if sweeps else parked)
