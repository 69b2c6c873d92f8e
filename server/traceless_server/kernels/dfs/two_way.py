"""In-place DFS along and against the arcs at once, over a buffer and its transpose.

It keeps its colours and its path in the marks of `spare_bits`. A vertex's two arrays are merged as
they are read. An open vertex keeps a cursor in each table, always inside its own array. Its
parent is parked on the side that the child came from. VISITED lives in the first table; in the
second, the same bit says that the other side, where nothing is parked, is open too.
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
    name_at,
    parked_bit,
    pointer,
    put_under_mark,
)
from traceless_server.kernels.events import (
    BACK_EDGE,
    DISCOVER,
    FINISH,
    FINISH_EDGE,
    FORWARD_OR_CROSS_EDGE,
    MIN_ROOM,
    TREE_EDGE,
    UNLIMITED,
    Events,
    Plan,
    emit,
    report,
    root_at,
    root_count,
)
from traceless_server.kernels.filters import AHEAD, follows_either
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put

# Each side has a CURSOR, and an OPEN flag for the current vertex.
VERTEX, PARENT, HEIGHT, NEXT_ROOT, DONE = range(5)
OUT, IN = 5, 7
CURSOR, OPEN = 0, 1


@inline
def _peek(words: Array, state: Array, side: int) -> int:
    """Return the next name on one side, or UNLIMITED at the end of the array."""
    p = get(state, side + CURSOR)
    if p < bound(words, get(words, 0), get(state, VERTEX)) and not is_marked(words, p):
        return get(words, p)
    return UNLIMITED


@inline
def _enter(words: Array, other: Array, state: Array, v: int, parent: int) -> None:
    mark(words, v)
    put(state, VERTEX, v)
    put(state, PARENT, parent)
    put(state, HEIGHT, get(state, HEIGHT) + 1)
    put(state, OUT + CURSOR, pointer(words, v))
    put(state, IN + CURSOR, pointer(other, v))
    put(state, OUT + OPEN, 0)
    put(state, IN + OPEN, 0)


@inline
def _suspend(words: Array, state: Array, side: int) -> bool:
    """Keep the position of the last arc taken in the table. Tell whether there is one."""
    u, taken = get(state, VERTEX), get(state, side + CURSOR) - 1
    if not get(state, side + OPEN):
        if taken < pointer(words, u):
            return False
        mark(words, pointer(words, u))
    put_under_mark(words, u, taken)
    return True


@inline
def _resume(words: Array, state: Array, side: int, is_open: bool) -> None:
    put(state, side + OPEN, is_open)
    put(state, side + CURSOR, pointer(words, get(state, VERTEX)) + is_open)


@inline
def _go_down(words: Array, other: Array, state: Array, v: int, went_out: bool) -> None:
    u = get(state, VERTEX)
    out_is_open, in_is_open = _suspend(words, state, OUT), _suspend(other, state, IN)
    if out_is_open and in_is_open:
        mark(other, u)
    parked_in = words if went_out else other
    put_under_mark(parked_in, pointer(parked_in, u), parked_bit(words) | get(state, PARENT))
    _enter(words, other, state, v, u)


@inline
def _go_up(words: Array, other: Array, state: Array) -> None:
    """Finish the current vertex."""
    v, u = get(state, VERTEX), get(state, PARENT)
    if get(state, OUT + OPEN):
        close(words, v, pointer(words, v))
    if get(state, IN + OPEN):
        close(other, v, pointer(other, v))
    put(state, HEIGHT, get(state, HEIGHT) - 1)
    if get(state, HEIGHT) > 0:
        went_out = has_parked(words, get(words, 0), u)
        parked_in = words if went_out else other
        put(state, VERTEX, u)
        put(state, PARENT, name_at(parked_in, pointer(parked_in, u)))
        put_under_mark(parked_in, pointer(parked_in, u), v)
        _resume(words, state, OUT, went_out or is_marked(other, u))
        _resume(other, state, IN, not went_out or is_marked(other, u))


@kernel
def _advance(words: Array, other: Array, plan: Plan, state: Array, out: Events, work: int) -> int:
    n, kinds, count = get(words, 0), plan.kinds, 0
    while work > 0 and count + MIN_ROOM <= len(out.kind):
        work -= 1
        u, depth = get(state, VERTEX), get(state, HEIGHT) - 1
        if depth < 0:  # between two trees
            turn = get(state, NEXT_ROOT)
            if turn == root_count(plan, n):
                put(state, DONE, 1)
                break
            put(state, NEXT_ROOT, turn + 1)
            root = root_at(plan, turn)
            if not is_marked(words, root):
                _enter(words, other, state, root, root)
                count = emit(out, count, DISCOVER, root, root, 0)
            continue
        a, b = _peek(words, state, OUT), _peek(other, state, IN)
        v = min(a, b)
        if v == UNLIMITED or depth == plan.max_depth:
            count = report(out, count, kinds, FINISH, u, get(state, PARENT), depth)
            if depth > 0:
                count = report(out, count, kinds, FINISH_EDGE, u, get(state, PARENT), depth - 1)
            _go_up(words, other, state)
            continue
        p, q = get(state, OUT + CURSOR), get(state, IN + CURSOR)
        put(state, OUT + CURSOR, p + (a == v))
        put(state, IN + CURSOR, q + (b == v))
        if not follows_either(plan.arcs, AHEAD, p, p + (a == v), q, q + (b == v)):
            continue
        if is_marked(words, v):
            is_back = v == u or has_parked(words, n, v) or has_parked(other, n, v)
            kind = BACK_EDGE if is_back else FORWARD_OR_CROSS_EDGE
            count = report(out, count, kinds, kind, v, u, depth)
        else:
            count = report(out, count, kinds, TREE_EDGE, v, u, depth)
            count = emit(out, count, DISCOVER, v, u, depth + 1)
            _go_down(words, other, state, v, a == v)
    return count


@kernel
def _unwind(words: Array, other: Array, state: Array) -> None:
    while get(state, HEIGHT) > 0:
        _go_up(words, other, state)


class TwoWayDfs:
    """A `Walker` that needs both buffers to itself."""

    def __init__(self, words: Array, transpose: Array, plan: Plan) -> None:
        self._buffers, self._plan = (words, transpose), plan
        self._state = np.zeros(IN + 2, np.int64)
        self._marked = False

    @property
    def done(self) -> bool:
        return bool(self._state[DONE])

    def step(self, out: Events, work: int) -> int:
        if not self._marked:
            self._marked = True
            mark_all(self._buffers[0], self._plan.blocked)
        return _advance(*self._buffers, self._plan, self._state, out, work)

    def restore(self) -> None:
        if self._marked:
            _unwind(*self._buffers, self._state)
            for words in self._buffers:
                clear_table_marks(words)
            self._marked = False
