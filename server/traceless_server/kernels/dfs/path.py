"""The path of the DFS: a stack of two blocks. When both are full, the older one is parked.

A walk that may not write in the buffer parks it on a `Shelf`. One that is in place parks it as
flags in the two spare bits of the heads. The arc that each of the block's vertices went down gets
a flag, and one vertex in SPAN is noted as a checkpoint. To get the block back, the walk follows the
flags down from its checkpoints: from all at once, so that their memory comes together.

A flag that is not among the first LONG arcs of its row has its place spelt in the top bits of
those. Either way it is found in constant time.

A gap has no spare bits, so a compact row has a field that holds the arc's place in its stead.

In both directions a vertex has a cursor in each of its rows, and each gets a flag unless it is at
the row's end. The smaller of their heads is the child.
"""

import functools
from typing import NamedTuple, Protocol

import numpy as np

from traceless_server.kernels import gaps
from traceless_server.kernels.bitmaps import LONG
from traceless_server.kernels.events import UNLIMITED, Home
from traceless_server.kernels.jit import inline, kernel, or_if_compact
from traceless_server.kernels.machine import Array, get, put, short_loop, word_bits
from traceless_server.kernels.rows import (
    Rows,
    head_at,
    offset_of,
    offsets_of,
    prefetch_at,
    prefetch_offset,
    row,
)
from traceless_server.kernels.scope import View
from traceless_server.kernels.team import Team

SPAN, BLOCK = 64, 1024
"""In place, the depths from one checkpoint to the next, and in a block. Both are powers of two."""
SHELVED_BLOCK = 1 << 15
"""The depths in a block that goes to a shelf: a multiple of BLOCK."""
_WORDS_FOR_A_FLAG = 16
"""A sweep clears this many words, or compact rows, in the time that it takes to follow one flag."""
_LEAST_SWEEP = 1 << 19
_NO_CHECKPOINTS = np.empty(0, np.uint32)

Frames = dict[str, Array]
"""Some depths of a path, under the names of its columns."""


class Shelf(Protocol):
    """Keeps copies of blocks outside memory."""

    def append(self, columns: Frames) -> None: ...

    def pop_newest(self) -> Frames: ...

    def pop_oldest(self) -> Frames: ...


class DfsPath(NamedTuple):
    """Each depth's vertex, and its cursor at the arc that it went down, at `depth & mask`."""

    names: Array
    cursors: Array
    other_cursors: Array
    """Used only in both directions."""
    mask: int
    checkpoints: Array
    """Empty unless the walk is in place."""
    span: int
    block: int

    def frames(self, first: int, count: int, *, both: bool) -> Frames:
        """Return views of some depths, which must lie in one block."""
        start = first & self.mask
        return {name: getattr(self, name)[start:][:count] for name in self._fields[: 2 + both]}

    def put_frames(self, first: int, frames: Frames) -> None:
        for name, column in frames.items():
            getattr(self, name)[first & self.mask :][: len(column)] = column


def checkpoint_cells(n: int) -> int:
    return n // (2 * SPAN) + 1


def new_path(rows: Rows, home: Home, cells: Array, before: DfsPath | None) -> DfsPath:
    """`cells` are for the checkpoints. A small walk gets a block that it cannot outgrow."""
    block = BLOCK if home.in_place else max(SHELVED_BLOCK, before.block if before else 0)
    block = 1 << (home.hashed - 1).bit_length() if home.hashed else block
    stack = np.empty((3, 2 * block), rows.position_type)
    checkpoints = cells.view(np.uint32) if home.in_place else _NO_CHECKPOINTS
    return DfsPath(stack[0], stack[1], stack[2], 2 * block - 1, checkpoints, SPAN, block)


@inline
def _digit_bit(words: Array) -> int:
    """64-bit words leave their sign bit alone."""
    return 1 << min(word_bits(words) - 1, 62)


@inline
def _flag_bit(words: Array) -> int:
    return _digit_bit(words) >> 1


@inline
def _name_at(words: Array, p: int) -> int:
    return get(words, p) & (_flag_bit(words) - 1)


def _set_cursors(rows: Rows, names: Array, cursors: Array, is_simple: bool) -> None:
    for i in range(len(names)):
        start, end = offsets_of(rows, get(names, i))
        place = get(cursors, i) & (1 << gaps.DEGREE_BITS) - 1
        gaps.toggle_cursor(rows.compact.octets, start, end, place)


@or_if_compact(_set_cursors)
def _flag(rows: Rows, names: Array, cursors: Array, is_simple: bool) -> None:
    """`is_simple` says that each cursor is at one of the first LONG arcs of its row."""
    words = rows.words
    for i in range(len(names)):
        p, end = get(cursors, i), UNLIMITED
        if not is_simple:
            start, end = row(rows, get(names, i))
            for digit in range(LONG if p - start >= LONG else 0):
                short_loop()
                is_set = (p - start) >> digit & 1
                put(words, start + digit, get(words, start + digit) | is_set * _digit_bit(words))
        if p < end:
            put(words, p, get(words, p) | _flag_bit(words))


@kernel
def park(view: View, path: DfsPath, first: int, may_be_long: bool) -> None:
    """Park the block that starts at this depth. Say whether any of its rows may be long."""
    a, both = first & path.mask, view.scope.both
    names = path.names[a : a + path.block]
    for i in range(0, path.block, path.span):
        put(path.checkpoints, (first + i) // path.span, get(names, i))
    for side in range(1 + both):
        rows, cursors = (view.behind, path.other_cursors) if side else (view.ahead, path.cursors)
        _flag(rows, names, cursors[a:], not (may_be_long or both))


@inline
def _clear_cursor(rows: Rows, v: int) -> int:
    start, end = offsets_of(rows, v)
    place = gaps.cursor_of(rows.compact.octets, start, end)
    gaps.toggle_cursor(rows.compact.octets, start, end, place)
    return place


def _take_cursor(rows: Rows, v: int, cursors: Array, i: int) -> int:
    start, end = row(rows, v)
    p = start + _clear_cursor(rows, v)
    put(cursors, i, p)
    return head_at(rows, p) if p < end else UNLIMITED


@or_if_compact(_take_cursor)
def _take_flag(rows: Rows, v: int, cursors: Array, i: int) -> int:
    """Clear v's flag and whatever spelt its place, and put its position in `cursors[i]`.

    Return its head, or UNLIMITED if the cursor was at the row's end.
    """
    words, (start, end) = rows.words, row(rows, v)
    p, last = start, min(start + LONG, end)
    while p < last and not get(words, p) & _flag_bit(words):
        short_loop()
        p += 1
    if p == start + LONG:
        p = start
        for digit in range(LONG):
            p += int(get(words, start + digit) >= _digit_bit(words)) << digit
            put(words, start + digit, _name_at(words, start + digit))
    put(cursors, i, p)
    if p == end:
        return UNLIMITED
    put(words, p, _name_at(words, p))
    return get(words, p)


@kernel
def unpark(view: View, path: DfsPath, first: int) -> None:
    """Undo `park`."""
    rows, names, base, span = view.ahead, path.names, first & path.mask, path.span
    for i in range(0, path.block, span):
        put(names, base + i, get(path.checkpoints, (first + i) // span))
    for step in range(span):
        for i in range(base + step, base + path.block, span):
            prefetch_at(rows, offset_of(rows, get(names, i)), 0)
            prefetch_at(rows, offset_of(rows, get(names, i)), 11)
        for i in range(base + step, base + path.block, span):
            child = _take_flag(rows, get(names, i), path.cursors, i)
            if view.scope.both:
                child = min(child, _take_flag(view.behind, get(names, i), path.other_cursors, i))
            if step + 1 < span:
                put(names, i + 1, child)
                prefetch_offset(rows, child)


@kernel
def _sweep(words: Array, first: int, last: int) -> None:
    for p in range(first, last):
        put(words, p, _name_at(words, p))


@kernel
def _sweep_cursors(rows: Rows, first: int, last: int) -> None:
    for v in range(first, last):
        _clear_cursor(rows, v)


@kernel
def _unpark_all(view: View, path: DfsPath, parked: int) -> None:
    for first in range(0, parked, path.block):
        unpark(view, path, first)


def clear(view: View, path: DfsPath, parked: int, team: Team) -> None:
    """Remove the flags of all depths below `parked`, by a sweep or by following them.

    Both kernels are called, one with nothing to do, so that any walk makes them compile.
    """
    sweeps = parked * _WORDS_FOR_A_FLAG > (view.ahead.n if view.ahead.compact else view.ahead.arcs)
    for rows in (view.ahead, view.behind)[: 1 + view.scope.both]:
        if rows.compact:
            sweep, places = functools.partial(_sweep_cursors, rows), range(1, rows.n + 1)
        else:
            sweep, places = functools.partial(_sweep, rows.words), range(rows.first, rows.end)
        team.share(sweep, places if sweeps else range(0), _LEAST_SWEEP)
    _unpark_all(view, path, 0 if sweeps else parked)
