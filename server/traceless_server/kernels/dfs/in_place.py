"""In-place DFS in linear time and O(1) words, with every event kind.

The trick is Kammer and Sajenko's: keep the path in the arcs that it runs through. The spare
bits of `spare_bits` let it be applied lazily, to the vertices on the path alone. While the walk is
below the arc at position p of u's array, T[u] holds p.

The last RING vertices of the path are kept in a ring. Going down swaps the child's name in A[p]
with the name that falls out of the ring, and going up swaps them back. Parking a far ancestor,
and not the parent, tells the way back up RING steps early, so that its memory can be prefetched.
"""

import numpy as np

from traceless_server.kernels.dfs.spare_bits import (
    bound,
    clear_table_marks,
    close,
    has_parked,
    is_marked,
    mark,
    mark_all,
    mark_bit,
    name_at,
    parked_bit,
    pointer,
)
from traceless_server.kernels.events import (
    BACK_EDGE,
    DISCOVER,
    FINISH,
    FINISH_EDGE,
    FORWARD_OR_CROSS_EDGE,
    MIN_ROOM,
    ONLY_DISCOVER,
    TREE_EDGE,
    UNLIMITED,
    Events,
    Plan,
    emit,
    report,
    root_at,
    root_count,
    wants,
)
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put

RING = 16
# The state: the ring, then these. The current vertex is the ring's entry for DEPTH. START is
# where its array starts, or 0 once it is open.
DEPTH, CURSOR, START, NEXT_ROOT, EVENTS, DONE = range(RING, RING + 6)
NEAR = 64
AHEAD = 16
"""In a long array, the table entry of the head this many arcs on is prefetched."""


@inline
def _ancestor(state: Array, depth: int) -> int:
    return get(state, depth & (RING - 1))


@inline
def _unpark(words: Array, state: Array, depth: int, u: int, v: int) -> int:
    """Put v, which is at `depth`, back into its parent's array. Return its position."""
    p = pointer(words, u)
    word = get(words, p)
    put(words, p, word & mark_bit(words) | v)
    put(state, depth & (RING - 1), word & (parked_bit(words) - 1))
    return p


@inline
def _prefetch_heads(words: Array, p: int) -> None:
    """Fetch the table entries for the next few arcs at once, and not one after another."""
    if p + 4 <= len(words):
        for i in range(4):
            prefetch(words, name_at(words, p + i))


@inline
def _prefetch_ancestors(words: Array, state: Array, depth: int) -> None:
    """Fetch a far ancestor's cursor, and a nearer one's array."""
    prefetch(words, _ancestor(state, depth - (RING - 1)))
    p = pointer(words, _ancestor(state, depth - RING * 2 // 3))
    prefetch(words, p - 7)
    prefetch(words, p + 8)


@inline
def _prefetch_way_up(words: Array, state: Array, depth: int) -> None:
    _prefetch_ancestors(words, state, depth)
    _prefetch_heads(words, pointer(words, _ancestor(state, depth - RING // 3)) + 1)


@inline
def _is_far(u: int, v: int) -> bool:
    """Between near names the memory is at hand, and a prefetch would only cost instructions."""
    return (u - v + NEAR) & -(2 * NEAR) != 0


@inline
def _descend(
    words: Array, plan: Plan, kinds: int, state: Array, out: Events, count: int, arcs: int
) -> tuple[int, int, bool]:
    """Follow first unvisited neighbours, looking at no more than so many arcs.

    Return the new count, the arcs left over, and whether the current vertex has no more.
    """
    n, depth, p = get(words, 0), get(state, DEPTH), get(state, CURSOR)
    u, start = _ancestor(state, depth), get(state, START)
    end = bound(words, n, u) if depth < plan.max_depth else p
    while p < end and arcs > 0 and not is_marked(words, p):
        v, arcs = get(words, p), arcs - 1
        if is_marked(words, v):
            if wants(kinds, BACK_EDGE) or wants(kinds, FORWARD_OR_CROSS_EDGE):
                kind = BACK_EDGE if v == u or has_parked(words, n, v) else FORWARD_OR_CROSS_EDGE
                count = report(out, count, kinds, kind, v, u, depth)
            if p + AHEAD < end:
                prefetch(words, name_at(words, p + AHEAD))
            p += 1
            continue
        count = report(out, count, kinds, TREE_EDGE, v, u, depth)
        depth += 1
        count = emit(out, count, DISCOVER, v, u, depth)
        put(words, p, parked_bit(words) | _ancestor(state, depth))
        put(state, depth & (RING - 1), v)
        put(words, u, p | mark_bit(words))
        if start:
            mark(words, start)
        p = start = get(words, v)
        put(words, v, p | mark_bit(words))
        if _is_far(u, v):
            _prefetch_heads(words, p)
        u, end = v, bound(words, n, v) if depth < plan.max_depth else p
    put(state, DEPTH, depth)
    put(state, CURSOR, p)
    put(state, START, start)
    return count, arcs, p >= end or is_marked(words, p)


@inline
def _finish(words: Array, kinds: int, state: Array, out: Events, count: int) -> int:
    """Finish the current vertex, and go up."""
    depth = get(state, DEPTH)
    u, parent = _ancestor(state, depth), _ancestor(state, max(depth - 1, 0))
    if not get(state, START):
        close(words, u, pointer(words, u))
        if _is_far(u, parent):
            _prefetch_way_up(words, state, depth)
    count = report(out, count, kinds, FINISH, u, parent, depth)
    if depth > 0:
        count = report(out, count, kinds, FINISH_EDGE, u, parent, depth - 1)
        put(state, CURSOR, _unpark(words, state, depth, parent, u) + 1)
    put(state, DEPTH, depth - 1)
    put(state, START, 0)
    return count


@inline
def _take_root(words: Array, plan: Plan, state: Array, out: Events, count: int) -> int:
    root = root_at(plan, get(state, NEXT_ROOT))
    put(state, NEXT_ROOT, get(state, NEXT_ROOT) + 1)
    if is_marked(words, root):
        return count
    put(state, 0, root)
    put(state, DEPTH, 0)
    put(state, CURSOR, get(words, root))
    put(state, START, get(words, root))
    mark(words, root)
    return emit(out, count, DISCOVER, root, root, 0)


@inline
def _walk(words: Array, plan: Plan, kinds: int, state: Array, out: Events, work: int) -> int:
    n, count = get(words, 0), 0
    # With nothing to report but discoveries, the walk is over at the last one. The restore goes
    # up faster than the walk would, as it need not look at any arc.
    last = n - len(plan.blocked) - get(state, EVENTS) if kinds == ONLY_DISCOVER else UNLIMITED
    while work > 0 and count + MIN_ROOM <= len(out.kind) and count < last:
        if get(state, DEPTH) >= 0:
            arcs = min(work, (len(out.kind) - count) // 2 - 1)
            count, unused, is_finished = _descend(words, plan, kinds, state, out, count, arcs)
            work -= arcs - unused
            if is_finished and work > 0:
                count, work = _finish(words, kinds, state, out, count), work - 1
        elif get(state, NEXT_ROOT) < root_count(plan, n):
            count, work = _take_root(words, plan, state, out, count), work - 1
        else:
            last = count
    put(state, EVENTS, get(state, EVENTS) + count)
    put(state, DONE, count == last)
    return count


@kernel
def _advance(words: Array, plan: Plan, state: Array, out: Events, work: int) -> int:
    if plan.kinds == ONLY_DISCOVER:  # a copy in which the tests for other kinds are compiled away
        return _walk(words, plan, ONLY_DISCOVER, state, out, work)
    return _walk(words, plan, plan.kinds, state, out, work)


@kernel
def _unwind(words: Array, state: Array) -> None:
    depth = get(state, DEPTH)
    v = _ancestor(state, depth)
    if depth >= 0 and not get(state, START):
        close(words, v, pointer(words, v))
    while depth > 0:
        u = _ancestor(state, depth - 1)
        if _is_far(u, v):
            _prefetch_ancestors(words, state, depth)
        close(words, u, _unpark(words, state, depth, u, v))
        v, depth = u, depth - 1
    put(state, DEPTH, -1)


class InPlaceDfs:
    """A `Walker` that needs the buffer to itself."""

    def __init__(self, words: Array, plan: Plan) -> None:
        self._words, self._plan = words, plan
        self._state = np.zeros(DONE + 1, np.int64)
        self._state[DEPTH] = -1
        self._marked = False

    @property
    def done(self) -> bool:
        return bool(self._state[DONE])

    def step(self, out: Events, work: int) -> int:
        if not self._marked:
            self._marked = True
            mark_all(self._words, self._plan.blocked)
        return _advance(self._words, self._plan, self._state, out, work)

    def go_on(self, plan: Plan) -> None:
        """Once the walk is done, take more blocked vertices and sources. The visited stay so."""
        self._plan = plan
        self._state[[NEXT_ROOT, DONE]] = 0
        mark_all(self._words, plan.blocked)

    def restore(self) -> None:
        if self._marked:
            _unwind(self._words, self._state)
            clear_table_marks(self._words)
            self._marked = False
