"""The two ways in which the BFS expands the vertices in its queue, until its room or work ends.

    top_down      discoveries alone: each vertex looks through its arcs for unseen heads
    arc_by_arc    one arc at a time, for the other event kinds or both directions

They discover the same vertices in the same order, and so does `scouts.down` when it takes over a
level. Where a batch ends therefore does not change the stream.
"""

from typing import NamedTuple

from traceless_server.kernels.arcs import filtered, merge_next
from traceless_server.kernels.bfs import frontier
from traceless_server.kernels.bfs.frontier import FOUND, FRONTIER_STATE, HEAD, SIDE, TAIL, Frontier
from traceless_server.kernels.bitmaps import LONG, has, include, prefetch_long, skip_members
from traceless_server.kernels.events import (
    DISCOVER,
    FINISH,
    FINISH_EDGE,
    MIN_ROOM,
    NON_TREE_EDGE,
    TREE_EDGE,
    Events,
    Plan,
    emit,
    report,
)
from traceless_server.kernels.filters import AHEAD, Filter, follows
from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, put, rarely, short_loop
from traceless_server.kernels.shifted import Rows, prefetch_rows, row

# The phases. A level in the queue is QUEUED, for this module, or SIFTED, for a scout. From DOWN
# on, the kernel returns: the level is for `thick`, top-down or bottom-up, or there is none left.
ROOTS, QUEUED, SIFTED, DOWN, UP, DONE = range(6)

# CURSOR and OTHER_CURSOR count the arcs that `arc_by_arc` has taken from the vertex at HEAD.
# EVENTS counts those of earlier steps, and SWEEPS the bottom-up levels.
PHASE, DEPTH, CURSOR, OTHER_CURSOR, NEXT_ROOT, EVENTS, SWEEPS, STATE = range(
    FRONTIER_STATE, FRONTIER_STATE + 8
)

TINY = 64
"""A level of fewer vertices is never taken bottom-up, so it needs no weighing."""


class Graph(NamedTuple):
    ahead: Rows
    behind: Rows
    """The in-arcs, or an empty buffer if they are not at hand."""
    both: bool
    """Whether to follow the in-arcs too."""


@inline
def top_down(
    rows: Rows, arcs: Filter, max_depth: int, level: Frontier, out: Events, count: int, work: int
) -> tuple[int, int]:
    """Go from queue to queue, and on through the next levels for as long as they are tiny.

    An array is no longer than the queue, so when the output fills up it is simply read again.
    The events' kind is left for the caller to fill in.
    """
    words, seen, queue, state = rows.words, level.colours.cells, level.queue, level.state
    head, tail, depth = get(state, HEAD), get(state, TAIL), get(state, DEPTH) + 1
    half = frontier.half(level)
    first = half - get(state, SIDE) * half
    last = first + get(state, FOUND)
    while head < tail and work > 0:
        prefetch_rows(rows, queue, head, tail)
        u = get(queue, head)
        p, end = row(rows, u)
        if end - p > first + half - last:
            put(state, PHASE, DOWN)
            break
        work -= end - p + 1
        if rarely(end - p >= LONG):
            prefetch_long(words, p, end)
        while p < end and count < len(out.kind):
            stop = end
            if rarely(end - p >= LONG or end - p > len(out.kind) - count):
                p = skip_members(seen, words, p, end)
                stop = min(end, p + min(8, len(out.kind) - count))
            while p < stop:
                short_loop()
                v = get(words, p)
                if not has(seen, v) and follows(arcs, AHEAD, p):
                    include(seen, v)
                    put(out.vertex, count, v)
                    put(out.parent, count, u)
                    put(out.depth, count, depth)
                    put(queue, last, v)
                    count, last = count + 1, last + 1
                p += 1
        if p < end:
            break
        head += 1
        if head == tail and 0 < last - first < TINY and depth < max_depth:
            head, tail, depth = first, last, depth + 1
            first = last = half - first
    put(state, HEAD, head)
    put(state, TAIL, tail)
    put(state, DEPTH, depth - 1)
    put(state, SIDE, first == 0)
    put(state, FOUND, last - first)
    return count, work


@inline
def first_into(members: Array, words: Array, arcs: Filter, side: bool, p: int, end: int) -> int:
    """Return the first position from p of an arc into a bitmap, or else `end`."""
    while p < end and not (has(members, get(words, p)) and follows(arcs, side, p)):
        short_loop()
        p += 1
    return p


@inline
def arc_by_arc(
    graph: Graph, plan: Plan, level: Frontier, out: Events, count: int, work: int
) -> tuple[int, int]:
    state, kinds, ahead, behind = level.state, plan.kinds, graph.ahead, graph.behind
    u, depth = get(level.queue, get(state, HEAD)), get(state, DEPTH)
    p_start = p_end = q_start = q_end = 0
    if depth < plan.max_depth:
        prefetch_rows(ahead, level.queue, get(state, HEAD), get(state, TAIL))
        p_start, p_end = row(ahead, u)
        if graph.both:
            prefetch_rows(behind, level.queue, get(state, HEAD), get(state, TAIL))
            q_start, q_end = row(behind, u)
    p, q = p_start + get(state, CURSOR), q_start + get(state, OTHER_CURSOR)
    while work > 0 and count + MIN_ROOM <= len(out.kind):
        work -= 1
        if p == p_end and q == q_end:
            count = report(out, count, kinds, FINISH, u, u, depth)
            put(state, HEAD, get(state, HEAD) + 1)
            p, q = p_start, q_start
            break
        taken = merge_next(ahead.words, p, p_end, behind.words, q, q_end)
        v, p, q = filtered(plan.arcs, AHEAD, p, q, taken)
        if not v:
            continue
        if include(level.colours.cells, v):
            count = report(out, count, kinds, TREE_EDGE, v, u, depth)
            count = emit(out, count, DISCOVER, v, u, depth + 1)
            frontier.push(level, out.vertex, count - 1, count)
            count = report(out, count, kinds, FINISH_EDGE, v, u, depth)
        else:
            count = report(out, count, kinds, NON_TREE_EDGE, v, u, depth)
    put(state, CURSOR, p - p_start)
    put(state, OTHER_CURSOR, q - q_start)
    return count, work
