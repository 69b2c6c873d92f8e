"""The two ways in which the BFS expands the vertices in its queue, until its room or work ends.

    top_down      discoveries alone: each vertex looks through its arcs for unseen heads
    arc_by_arc    any kinds of event, in both directions, with any set of the seen, or on a shard

They discover the same vertices in the same order, and so does `scouts.down` when it takes over a
level. Where a batch ends therefore does not change the stream.
"""

from traceless_server.kernels.bfs import frontier
from traceless_server.kernels.bfs.frontier import FOUND, FRONTIER_STATE, HEAD, SIDE, TAIL, Frontier
from traceless_server.kernels.bitmaps import LONG, has, include, prefetch_long, skip_members
from traceless_server.kernels.events import (
    DISCOVER,
    FINISH,
    FINISH_EDGE,
    MIN_ROOM,
    NON_TREE_EDGE,
    OFFER,
    TREE_EDGE,
    Events,
    Plan,
    emit,
    report,
    wants,
)
from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, put, rarely, short_loop
from traceless_server.kernels.marks import Marks, add_mark, has_mark, is_noted, note, skip_noted
from traceless_server.kernels.rows import (
    Rows,
    checked_head,
    head_at,
    piece,
    prefetch_offset,
    prefetch_row,
    prefetch_rows,
    row,
)
from traceless_server.kernels.scope import (
    Cursor,
    Scope,
    View,
    arcs_of,
    follows,
    has_more,
    next_head,
)

# The phases. A level in the queue is QUEUED, for this module, or SCOUTED, for `scouts`. From DOWN
# on, the kernel returns: the level is for `thick`, top-down or bottom-up, or there is none left.
ROOTS, QUEUED, SCOUTED, DOWN, UP, DONE = range(6)

# CURSOR and OTHER_CURSOR are how far `arc_by_arc` has come with the vertex at HEAD. EVENTS counts
# those of earlier steps, and SWEEPS the bottom-up levels. STRAYED says that a walk with a hash
# table has begun a level which, with bitmaps, it might have taken in another order.
PHASE, DEPTH, CURSOR, OTHER_CURSOR, NEXT_ROOT, EVENTS, SWEEPS, STRAYED, STATE = range(
    FRONTIER_STATE, FRONTIER_STATE + 9
)

TINY = 64
"""A level of fewer vertices is never taken bottom-up, so it needs no weighing."""
_AHEAD = 16
"""How many vertices ahead `arc_by_arc` prefetches."""


@inline
def top_down(
    rows: Rows, plan: Plan, level: Frontier, out: Events, count: int, work: int
) -> tuple[int, int]:
    """Go from queue to queue, and on through the next levels for as long as they are tiny.

    A row is no longer than the queue, so when the output fills up it is simply read again.
    The events' kind is left for the caller to fill in.
    """
    seen, queue, state = level.colours.cells, level.queue, level.state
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
            prefetch_long(rows, p, end)
        while p < end and count < len(out.kind):
            heads, i, stop = piece(rows, p, end)
            shift = p - i
            if rarely(stop - i >= LONG or stop - i > len(out.kind) - count):
                i = skip_members(seen, heads, i, stop)
                stop = min(stop, i + min(8, len(out.kind) - count))
            while i < stop:
                short_loop()
                v = get(heads, i)
                if not has(seen, v) and follows(rows, plan.scope, i + shift):
                    include(seen, v)
                    put(out.vertex, count, v)
                    put(out.parent, count, u)
                    put(out.depth, count, depth)
                    put(queue, last, v)
                    count, last = count + 1, last + 1
                i += 1
            p = i + shift
        if p < end:
            break
        head += 1
        if head == tail and 0 < last - first < TINY and depth < plan.max_depth:
            head, tail, depth = first, last, depth + 1
            first = last = half - first
    put(state, HEAD, head)
    put(state, TAIL, tail)
    put(state, DEPTH, depth - 1)
    put(state, SIDE, first == 0)
    put(state, FOUND, last - first)
    return count, work


@inline
def first_into(members: Array, rows: Rows, scope: Scope, p: int, end: int) -> int:
    """Return the first position from p of an arc into a bitmap, or else `end`."""
    while p < end and not (has(members, head_at(rows, p)) and follows(rows, scope, p)):
        short_loop()
        p += 1
    return p


@inline
def _pass_known(rows: Rows, seen: Marks, notes: Array, p: int, end: int) -> int:
    """Return the first position from p whose head may be unseen, or else `end`."""
    if len(notes):
        return skip_noted(notes, rows, p, end)
    while p < end and has_mark(seen, checked_head(rows, p)):
        short_loop()
        p += 1
    return p


@inline
def arc_by_arc(
    view: View, plan: Plan, level: Frontier, notes: Array, out: Events, count: int, work: int
) -> tuple[int, int]:
    """`notes` is empty unless the rows are a shard. There it has the heads that were met."""
    queue, state, kinds, rows = level.queue, level.state, plan.kinds, view.ahead
    head, tail, depth = get(state, HEAD), get(state, TAIL), get(state, DEPTH)
    seen, fetched = Marks(level.colours.cells, level.colours.hashed), head
    p, q, full = get(state, CURSOR), get(state, OTHER_CURSOR), len(out.kind) - MIN_ROOM
    while head < tail and work > 0 and count <= full:
        u, arcs = rows.base + get(queue, head), Cursor(0, 0, 0, 0)
        if depth < plan.max_depth:
            while fetched < min(head + _AHEAD, tail):
                prefetch_offset(rows, get(queue, min(fetched + _AHEAD, tail - 1)))
                prefetch_row(rows, get(queue, fetched))
                if view.scope.both:
                    prefetch_row(view.behind, get(queue, fetched))
                fetched += 1
            arcs = arcs_of(view, u, p, q)
        while has_more(arcs) and work > 0 and count <= full:
            if not wants(kinds, NON_TREE_EDGE):
                p = _pass_known(rows, seen, notes, arcs.p, min(arcs.p_end, arcs.p + work))
                work, arcs = work - (p - arcs.p), Cursor(p, arcs.p_end, arcs.q, arcs.q_end)
                if not has_more(arcs):
                    break
            v, arcs = next_head(view, arcs)
            work -= 1
            if not v:
                continue
            if len(notes):
                if is_noted(notes, v) and not wants(kinds, NON_TREE_EDGE):
                    continue
                note(notes, v)
                if not 0 < v - rows.base <= rows.n:
                    count = emit(out, count, OFFER, v, u, depth)
                    continue
            if add_mark(seen, v - rows.base):
                frontier.push_one(level, v - rows.base)
                count = report(out, count, kinds, TREE_EDGE, v, u, depth)
                count = emit(out, count, DISCOVER, v, u, depth + 1)
                count = report(out, count, kinds, FINISH_EDGE, v, u, depth)
            else:
                count = report(out, count, kinds, NON_TREE_EDGE, v, u, depth)
        p, q = arcs.p, arcs.q
        if has_more(arcs) or count > full:
            break
        count = report(out, count, kinds, FINISH, u, u, depth)
        head, p, q, work = head + 1, 0, 0, work - 1
    put(state, HEAD, head)
    put(state, CURSOR, p)
    put(state, OTHER_CURSOR, q)
    return count, work
