"""The kernels of a thick level: scouts find candidates, and `accept` makes discoveries of them.

A scout takes a list of vertices and writes only to its own haul, so several can run at once, and
beside `accept`. One that reads a stale cell of `seen` just brings a candidate too many, which
`accept` drops. Hauls are accepted in order, so the stream is the same on any number of threads.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels.bfs import frontier
from traceless_server.kernels.bfs.frontier import HEAD, TAIL, Frontier
from traceless_server.kernels.bfs.levels import DEPTH, first_into
from traceless_server.kernels.bitmaps import include, list_bits
from traceless_server.kernels.events import DISCOVER, Events
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import (
    LANES,
    Array,
    fill_lanes,
    get,
    keep_outside,
    put,
    rarely,
    short_loop,
)
from traceless_server.kernels.rows import SPILL, Rows, copy_piece, head_at, prefetch_rows, row
from traceless_server.kernels.scope import Scope, follows

# NEXT is the place in the list that a scout has reached, and TAKEN counts the arcs of that vertex
# which it has looked at. The candidates from ACCEPTED to HAULED are still to be accepted.
NEXT, TAKEN, ACCEPTED, HAULED, HAUL_STATE = range(5)

_BLOCK = 512
"""About this many arcs are copied and then tested, while they are in the first cache."""
LEAST_ROOM = 2 * _BLOCK + LANES + SPILL


class Haul(NamedTuple):
    """Candidates: arcs that may discover their heads."""

    heads: Array
    tails: Array
    state: Array


def new_haul(rows: Rows, room: int) -> Haul:
    heads, tails = np.empty((2, room), rows.words.dtype)
    return Haul(heads, tails, np.zeros(HAUL_STATE, np.int64))


@inline
def _lay_out(rows: Rows, scope: Scope, u: int, p: int, end: int, haul: Haul, count: int) -> int:
    """Append some of u's arcs, maybe with garbage after them. Under a filter they go one by one."""
    if rarely(len(scope.allowed) > 0):
        for position in range(p, end):
            short_loop()
            put(haul.heads, count, head_at(rows, position))
            put(haul.tails, count, u)
            count += follows(rows, scope, position)
        return count
    lane = count
    while True:
        short_loop()
        length = copy_piece(rows, p, end, haul.heads, count)
        p, count = p + length, count + length
        if p == end:
            break
    while True:
        short_loop()
        fill_lanes(haul.tails, lane, u)
        lane += LANES
        if lane >= count:
            return count


@kernel
def down(rows: Rows, scope: Scope, seen: Array, names: Array, haul: Haul, work: int) -> int:
    """Haul the arcs from these vertices to unseen ones. Return the work done.

    The end of a row and the test of a head are both branches that cannot be predicted. So the
    rows are first laid end to end, a vector at a time, and then tested with no branch.
    """
    heads, tails, state = haul
    i, taken, kept, done = get(state, NEXT), get(state, TAKEN), 0, 0
    while i < len(names) and done < work and kept + LEAST_ROOM <= len(heads):
        count, block = kept, min(_BLOCK, work - done)
        left = block
        while i < len(names) and left > 0:
            prefetch_rows(rows, names, i, len(names))
            u = get(names, i)
            start, end = row(rows, u)
            p, i, taken = start + taken, i + 1, 0
            if rarely(end - p > block):
                end, i, taken = p + block, i - 1, p + block - start
            count = _lay_out(rows, scope, u, p, end, haul, count)
            left -= end - p + 1
        done += block - left
        fill_lanes(heads, count, 0)  # the name 0 counts as seen
        for j in range(kept, count, LANES):
            kept = keep_outside(seen, heads, tails, j, kept)
    put(state, NEXT, i)
    put(state, TAKEN, taken)
    put(state, ACCEPTED, 0)
    put(state, HAULED, kept)
    return done


@kernel
def up(rows: Rows, scope: Scope, level: Array, names: Array, haul: Haul, work: int) -> int:
    """Haul, for each of these vertices, the first of its in-arcs that comes from the level.

    This is the bottom-up step of Beamer, Asanovic and Patterson's direction-optimising BFS.
    """
    heads, tails, state = haul
    i, kept, done = get(state, NEXT), 0, 0
    while i < len(names) and done < work and kept < len(heads):
        prefetch_rows(rows, names, i, len(names))
        v = get(names, i)
        start, end = row(rows, v)
        p = first_into(level, rows, scope, start, end)
        if p < end:
            put(heads, kept, v)
            put(tails, kept, head_at(rows, p))
            kept += 1
        i, done = i + 1, done + p - start + 1
    put(state, NEXT, i)
    put(state, ACCEPTED, 0)
    put(state, HAULED, kept)
    return done


@kernel
def accept(level: Frontier, haul: Haul, out: Events, count: int) -> int:
    """Discover the heads that are still unseen, as far as there is room. Return the new count."""
    first, i, end = count, get(haul.state, ACCEPTED), get(haul.state, HAULED)
    while i < end and count < len(out.kind):
        v = get(haul.heads, i)
        put(out.vertex, count, v)
        put(out.parent, count, get(haul.tails, i))
        count, i = count + include(level.colours.cells, v), i + 1
    put(haul.state, ACCEPTED, i)
    frontier.push(level, out.vertex, first, count)
    depth = get(level.state, DEPTH) + 1
    for j in range(first, count):
        put(out.kind, j, DISCOVER)
        put(out.depth, j, depth)
    return count


@inline
def scout_queue(
    rows: Rows, scope: Scope, level: Frontier, haul: Haul, out: Events, count: int, work: int
) -> tuple[int, int]:
    """Scout the level in the queue, a haul at a time. It leaves the queue when all is accepted."""
    names, state = level.queue[get(level.state, HEAD) : get(level.state, TAIL)], haul.state
    if get(state, ACCEPTED) == get(state, HAULED):
        work -= down(rows, scope, level.colours.cells, names, haul, work)
    count = accept(level, haul, out, count)
    if get(state, NEXT) == len(names) and get(state, ACCEPTED) == get(state, HAULED):
        put(level.state, HEAD, get(level.state, TAIL))
        put(state, NEXT, 0)
    return count, work


@kernel
def list_level(level: Frontier, names: Array) -> int:
    """Take the next vertices of a level out of the dictionary, and return their number."""
    return frontier.take_waiting(level, names, 0, len(names))


@kernel
def list_unseen(seen: Array, n: int, cell: int, names: Array) -> tuple[int, int]:
    """List the unseen vertices from a cell on. Return their number, and the next cell."""
    count = 0
    while cell <= n >> 6 and count + 64 <= len(names):
        count, cell = list_bits(~get(seen, cell), 64 * cell, names, count), cell + 1
    while count and get(names, count - 1) > n:
        count -= 1
    return count, cell
