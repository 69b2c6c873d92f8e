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
from traceless_server.kernels.filters import AHEAD, Filter, follows, is_filtered, switched_off
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put

RING = 16
# The state: the ring, then these. The current vertex is the ring's entry for DEPTH. START is
# where its array starts, or 0 once it is open.
DEPTH, CURSOR, START, NEXT_ROOT, EVENTS, DONE = range(RING, RING + 6)
_OF_VERTICES = ONLY_DISCOVER | 1 << FINISH
NEAR = 64
LEAD = 16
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
def _skip_visited(words: Array, arcs: Filter, p: int, end: int) -> int:
    """Return the first position from p of an arc to go down, or where the array ends."""
    while p < end and not is_marked(words, p):
        if not is_marked(words, get(words, p)) and follows(arcs, AHEAD, p):
            break
        p += 1
    return p


@inline
def _go_down(words: Array, state: Array, depth: int, u: int, start: int, p: int) -> int:
    """Park the arc at p, whose head is at `depth`. Return where the head's array starts."""
    v = get(words, p)
    put(words, p, parked_bit(words) | _ancestor(state, depth))
    put(state, depth & (RING - 1), v)
    put(words, u, p | mark_bit(words))
    if start:
        mark(words, start)
    start = get(words, v)
    put(words, v, start | mark_bit(words))
    if _is_far(u, v):
        _prefetch_heads(words, start)
    return start


@inline
def _walk(
    words: Array, plan: Plan, kinds: int, arcs: Filter, state: Array, out: Events, work: int
) -> int:
    """Each turn of the loop takes a root, looks at one arc, or finishes a vertex."""
    n, count = get(words, 0), 0
    # With nothing to report but discoveries, the walk is over at the last one. The restore goes
    # up faster than the walk would, as it need not look at any arc.
    last = n - len(plan.blocked) - get(state, EVENTS) if kinds == ONLY_DISCOVER else UNLIMITED
    room = min(last, len(out.kind) - MIN_ROOM + 1)
    classify = wants(kinds, BACK_EDGE) or wants(kinds, FORWARD_OR_CROSS_EDGE)
    depth, p, start = get(state, DEPTH), get(state, CURSOR), get(state, START)
    u, turn = _ancestor(state, depth), get(state, NEXT_ROOT)
    while work > 0 and count < room:
        work -= 1
        if depth < 0:  # between two trees
            if turn == root_count(plan, n):
                last = count
                break
            u, turn = root_at(plan, turn), turn + 1
            if not is_marked(words, u):
                depth, p = 0, get(words, u)
                start, count = p, emit(out, count, DISCOVER, u, u, 0)
                put(state, 0, u)
                mark(words, u)
            continue
        end = bound(words, n, u) if depth < plan.max_depth else p
        if not classify:
            before, p = p, _skip_visited(words, arcs, p, min(end, p + work))
            work -= p - before
        if p >= end or is_marked(words, p):
            parent = _ancestor(state, max(depth - 1, 0))
            if not start:
                close(words, u, pointer(words, u))
                if _is_far(u, parent):
                    _prefetch_way_up(words, state, depth)
            count = report(out, count, kinds, FINISH, u, parent, depth)
            if depth > 0:
                count = report(out, count, kinds, FINISH_EDGE, u, parent, depth - 1)
                p = _unpark(words, state, depth, parent, u) + 1
            u, depth, start = parent, depth - 1, 0
            continue
        v = get(words, p)
        if not follows(arcs, AHEAD, p):
            p += 1
            continue
        if not is_marked(words, v):
            count = report(out, count, kinds, TREE_EDGE, v, u, depth)
            count = emit(out, count, DISCOVER, v, u, depth + 1)
            p = start = _go_down(words, state, depth + 1, u, start, p)
            u, depth = v, depth + 1
            continue
        if classify:
            kind = BACK_EDGE if v == u or has_parked(words, n, v) else FORWARD_OR_CROSS_EDGE
            count = report(out, count, kinds, kind, v, u, depth)
            if p + LEAD < end:
                prefetch(words, name_at(words, p + LEAD))
        p += 1
    put(state, DEPTH, depth)
    put(state, CURSOR, p)
    put(state, START, start)
    put(state, NEXT_ROOT, turn)
    put(state, EVENTS, get(state, EVENTS) + count)
    put(state, DONE, count == last)
    return count


@kernel
def _advance(words: Array, plan: Plan, state: Array, out: Events, work: int) -> int:
    """The usual plans get copies of the walk, in which the tests for others are compiled away."""
    if not is_filtered(plan.arcs) and plan.kinds == ONLY_DISCOVER:
        return _walk(words, plan, ONLY_DISCOVER, switched_off(plan.arcs), state, out, work)
    if not is_filtered(plan.arcs) and plan.kinds == _OF_VERTICES:
        return _walk(words, plan, _OF_VERTICES, switched_off(plan.arcs), state, out, work)
    return _walk(words, plan, plan.kinds, plan.arcs, state, out, work)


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

    def restore(self) -> None:
        if self._marked:
            _unwind(self._words, self._state)
            clear_table_marks(self._words)
            self._marked = False
