"""The four ways in which the BFS expands a level. Each runs until its room or its work ends.

    THIN        each vertex of a level that fits the queue looks through its arcs for unseen heads
    THICK       the same for a level of any size, and able to pause inside an array
    BOTTOM_UP   each unseen vertex looks through its in-arcs for a member of the level, and stops
                at the first (Beamer, Asanovic and Patterson's direction-optimising BFS)
    ARC_BY_ARC  one arc at a time, for the other event kinds or both directions

All but BOTTOM_UP discover the same vertices in the same order, so where a batch ends does not
change the stream.
"""

from typing import NamedTuple

from traceless_server.kernels.arcs import filtered, merge_next
from traceless_server.kernels.bfs import choice, frontier
from traceless_server.kernels.bfs.choice import Colours
from traceless_server.kernels.bfs.frontier import (
    FOUND,
    FRONTIER_STATE,
    HEAD,
    SIDE,
    TAIL,
    WAITING,
    Frontier,
)
from traceless_server.kernels.bfs.shifted import (
    Rows,
    prefetch_entry,
    prefetch_row,
    row_end,
    row_start,
)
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
from traceless_server.kernels.filters import AHEAD, BEHIND, Filter, follows, is_filtered
from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import (
    Array,
    get,
    lowest_bit,
    put,
    without_lowest_bit,
)

ROOTS, THIN, THICK, BOTTOM_UP, ARC_BY_ARC, DONE = range(6)

# EVENTS counts those written by earlier steps, and SWEEPS the bottom-up levels.
# Top-down, CURSOR and OTHER_CURSOR count the arcs already taken from the vertex at HEAD.
# Bottom-up, CURSOR is the next name to look at.
PHASE, DEPTH, CURSOR, OTHER_CURSOR, NEXT_ROOT, EVENTS, SWEEPS, STATE = range(
    FRONTIER_STATE, FRONTIER_STATE + 8
)

TINY = 64
"""A level of fewer vertices is never taken bottom-up, so it needs no weighing."""
_LEAD = 8
"""How many vertices ahead an array is prefetched. Its table entry is fetched twice as early."""


class Graph(NamedTuple):
    n: int
    ahead: Rows
    behind: Rows
    """The in-arcs, or an empty buffer if they are not at hand."""
    both: bool
    """Whether to follow the in-arcs too."""


@inline
def _prefetch_rows(rows: Rows, queue: Array, head: int, tail: int) -> None:
    if head + 2 * _LEAD < tail:
        prefetch_entry(rows, get(queue, head + 2 * _LEAD))
        prefetch_row(rows, get(queue, head + _LEAD))


@inline
def thin(
    graph: Graph, plan: Plan, level: Frontier, out: Events, count: int, work: int
) -> tuple[int, int]:
    """Go from queue to queue, and on through the next levels for as long as they are tiny."""
    rows, queue, state, half = graph.ahead, level.queue, level.state, frontier.half(level)
    head, tail, depth = get(state, HEAD), get(state, TAIL), get(state, DEPTH) + 1
    first = last = half - get(state, SIDE) * half
    last += get(state, FOUND)
    while head < tail and work > 0:
        _prefetch_rows(rows, queue, head, tail)
        u = get(queue, head)
        p, end = row_start(rows, u), row_end(rows, graph.n, u)
        if end - p > min(work, len(out.kind) - count, first + half - last):
            put(state, PHASE, THICK)
            break
        work -= end - p + 1
        while p < end:
            v = get(rows.words, p)
            if not choice.contains(level.colours, 0, v) and follows(plan.arcs, AHEAD, p):
                choice.see(level.colours, v)
                count = emit(out, count, DISCOVER, v, u, depth)
                put(queue, last, v)
                last += 1
            p += 1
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
def _offer(level: Frontier, out: Events, count: int, u: int, v: int, counts: bool) -> int:
    """Every head is written, and kept only if it is new: a branch here is unpredictable."""
    put(out.vertex, count, v)
    put(out.parent, count, u)
    return count + choice.see_if(level.colours, v, counts)


@inline
def thick(
    graph: Graph, arcs: Filter, level: Frontier, out: Events, count: int, work: int
) -> tuple[int, int]:
    rows, queue, state = graph.ahead, level.queue, level.state
    head, tail, taken = get(state, HEAD), get(state, TAIL), get(state, CURSOR)
    depth, first = get(state, DEPTH) + 1, count
    while head < tail and work > 0:
        _prefetch_rows(rows, queue, head, tail)
        u = get(queue, head)
        p, end = row_start(rows, u) + taken, row_end(rows, graph.n, u)
        stop = min(end, p + min(work, len(out.kind) - count))
        work -= stop - p + 1
        taken += stop - p
        if is_filtered(arcs):
            while p < stop:
                count = _offer(level, out, count, u, get(rows.words, p), follows(arcs, AHEAD, p))
                p += 1
        while p < stop:
            count, p = _offer(level, out, count, u, get(rows.words, p), True), p + 1
        if stop < end:
            break
        head, taken = head + 1, 0
    put(state, HEAD, head)
    put(state, CURSOR, taken)
    frontier.push(level, out.vertex, first, count)
    while first < count:
        put(out.kind, first, DISCOVER)
        put(out.depth, first, depth)
        first += 1
    return count, work


@inline
def first_into(
    colours: Colours, base: int, rows: Rows, arcs: Filter, side: bool, p: int, end: int
) -> int:
    """Return the first position from p of an arc into the set at `base`, or else `end`."""
    while p < end and not (
        choice.contains(colours, base, get(rows.words, p)) and follows(arcs, side, p)
    ):
        p += 1
    return p


@inline
def bottom_up(
    graph: Graph, arcs: Filter, level: Frontier, out: Events, count: int, work: int
) -> tuple[int, int]:
    rows, colours, state = graph.behind, level.colours, level.state
    base, depth, first = frontier.current_base(level), get(state, DEPTH) + 1, count
    v = get(state, CURSOR)
    while v <= graph.n and work > 0 and count < len(out.kind):
        cell = v >> 6
        if 64 * cell + 127 <= graph.n:
            coming = ~get(colours.cells, cell + 1)
            while coming:
                prefetch_row(rows, 64 * cell + 64 + lowest_bit(coming))
                coming = without_lowest_bit(coming)
        unseen = ~get(colours.cells, cell) & (-1 << (v & 63))
        work -= 1
        while unseen and count < len(out.kind):
            v = 64 * cell + lowest_bit(unseen)
            if v > graph.n:
                break
            unseen = without_lowest_bit(unseen)
            p, end = row_start(rows, v), row_end(rows, graph.n, v)
            work += p - 1
            p = first_into(colours, base, rows, arcs, BEHIND, p, end)
            work -= p
            if p < end:
                choice.see(colours, v)
                count = emit(out, count, DISCOVER, v, get(rows.words, p), depth)
        v = 64 * cell + (lowest_bit(unseen) if unseen else 64)
    frontier.push(level, out.vertex, first, count)
    put(state, CURSOR, v)
    if v > graph.n:
        choice.clear(colours, base)
        put(state, WAITING, 0)
        put(state, CURSOR, 0)
        put(state, PHASE, THIN)
    return count, work


@inline
def arc_by_arc(
    graph: Graph, plan: Plan, level: Frontier, out: Events, count: int, work: int
) -> tuple[int, int]:
    state, kinds, ahead, behind = level.state, plan.kinds, graph.ahead, graph.behind
    u, depth = get(level.queue, get(state, HEAD)), get(state, DEPTH)
    p_start = p_end = q_start = q_end = 0
    if depth < plan.max_depth:
        p_start, p_end = row_start(ahead, u), row_end(ahead, graph.n, u)
        if graph.both:
            q_start, q_end = row_start(behind, u), row_end(behind, graph.n, u)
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
        if choice.see(level.colours, v):
            count = report(out, count, kinds, TREE_EDGE, v, u, depth)
            count = emit(out, count, DISCOVER, v, u, depth + 1)
            frontier.push(level, out.vertex, count - 1, count)
            count = report(out, count, kinds, FINISH_EDGE, v, u, depth)
        else:
            count = report(out, count, kinds, NON_TREE_EDGE, v, u, depth)
    put(state, CURSOR, p - p_start)
    put(state, OTHER_CURSOR, q - q_start)
    return count, work
