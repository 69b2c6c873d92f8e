"""The textbook DFS, with its stack and colours outside the buffer.

A frame of the stack is a vertex, its cursor and, for a walk in both directions, its cursor in the
second buffer. Key v is marked when v is discovered, and key n + v when it is finished.
"""

import numpy as np

from traceless_server.kernels.arcs import filtered, next_head, row_of, vertex_count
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
    wants,
)
from traceless_server.kernels.filters import AHEAD, Filter, is_filtered, switched_off
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.marks import Marks, add_mark, has_mark, hashed_marks

HEIGHT, NEXT_ROOT, DONE = range(3)
VERTEX, CURSOR, OTHER_CURSOR = range(3)


@inline
def _save(stack: Array, frame: int, other: Array, u: int, p: int, q: int) -> None:
    put(stack, frame + VERTEX, u)
    put(stack, frame + CURSOR, p)
    if len(other):
        put(stack, frame + OTHER_CURSOR, q)


@inline
def _walk(
    words: Array,
    other: Array,
    plan: Plan,
    arcs: Filter,
    marks: Marks,
    stack: Array,
    state: Array,
    out: Events,
    work: int,
) -> int:
    n, kinds, stride = vertex_count(words), plan.kinds, 3 if len(other) else 2
    classify = wants(kinds, BACK_EDGE) or wants(kinds, FORWARD_OR_CROSS_EDGE)
    depth, turn = get(state, HEIGHT) - 1, get(state, NEXT_ROOT)
    if turn == 0:
        for i in range(len(plan.blocked)):
            add_mark(marks, get(plan.blocked, i))
            add_mark(marks, n + get(plan.blocked, i))
    count = 0
    while work > 0 and count + MIN_ROOM <= len(out.kind):
        work -= 1
        if depth < 0:  # between two trees
            if turn == root_count(plan, n):
                put(state, DONE, 1)
                break
            u = v = root_at(plan, turn)
            turn += 1
            if has_mark(marks, v):
                continue
        else:
            frame = depth * stride
            u, p = get(stack, frame + VERTEX), get(stack, frame + CURSOR)
            q = get(stack, frame + OTHER_CURSOR) if len(other) else 0
            p_end, q_end = row_of(words, n, u)[1], row_of(other, n, u)[1]
            if depth == plan.max_depth or (p == p_end and q == q_end):
                if classify:
                    add_mark(marks, n + u)
                parent = get(stack, max(frame - stride, 0) + VERTEX)
                count = report(out, count, kinds, FINISH, u, parent, depth)
                if depth > 0:
                    count = report(out, count, kinds, FINISH_EDGE, u, parent, depth - 1)
                depth -= 1
                continue
            while True:
                taken = next_head(n, words, p, p_end, other, q, q_end)
                v, p, q = filtered(arcs, AHEAD, p, q, taken)
                is_new = v != 0 and not has_mark(marks, v)
                if is_new or classify or work <= 0 or (p == p_end and q == q_end):
                    break
                work -= 1
            _save(stack, frame, other, u, p, q)
            if not is_new:
                if classify and v:
                    kind = FORWARD_OR_CROSS_EDGE if has_mark(marks, n + v) else BACK_EDGE
                    count = report(out, count, kinds, kind, v, u, depth)
                continue
            count = report(out, count, kinds, TREE_EDGE, v, u, depth)
        depth += 1
        add_mark(marks, v)
        _save(stack, depth * stride, other, v, row_of(words, n, v)[0], row_of(other, n, v)[0])
        count = emit(out, count, DISCOVER, v, u, depth)
    put(state, HEIGHT, depth + 1)
    put(state, NEXT_ROOT, turn)
    return count


@kernel
def _advance(
    words: Array,
    other: Array,
    plan: Plan,
    marks: Marks,
    stack: Array,
    state: Array,
    out: Events,
    work: int,
) -> int:
    """The usual walk, in one direction and with no filter, has a copy of its own."""
    if len(other) or is_filtered(plan.arcs):
        return _walk(words, other, plan, plan.arcs, marks, stack, state, out, work)
    return _walk(words, other[:0], plan, switched_off(plan.arcs), marks, stack, state, out, work)


def _stack_length(most_vertices: int, other: Array, plan: Plan) -> int:
    return min(most_vertices, plan.max_depth + 1) * (3 if len(other) else 2)


class ReadOnlyDfs:
    """A `Walker` that never writes to the buffer. Untouched scratch pages cost no memory.

    Its stack has room for `most` vertices: it must not be driven on to discover more.
    """

    def __init__(self, words: Array, other: Array, plan: Plan, most: int = UNLIMITED) -> None:
        n = int(words[0])
        self._graph = (words, other, plan)
        self._marks = Marks(np.zeros(n // 32 + 1, np.int64), False)
        self._stack = np.empty(_stack_length(min(n, most), other, plan), words.dtype)
        self._state = np.zeros(DONE + 1, np.int64)

    @staticmethod
    def scratch_bytes(n: int, words: Array, other: Array, plan: Plan, most: int) -> int:
        return n // 4 + 8 + _stack_length(min(n, most), other, plan) * words.itemsize

    @property
    def done(self) -> bool:
        return bool(self._state[DONE])

    def step(self, out: Events, work: int) -> int:
        return _advance(*self._graph, self._marks, self._stack, self._state, out, work)

    def restore(self) -> None:
        """There is nothing to put back."""


def small_dfs(words: Array, other: Array, plan: Plan, out: Events, work: int) -> tuple[int, bool]:
    """Walk as far as `out` and `work` allow, in memory that follows `out` and not the graph.

    Return the number of events, and whether they are all.
    """
    room = len(out.kind)
    marks = hashed_marks(2 * (room + len(plan.blocked)))
    stack = np.empty(_stack_length(room, other, plan), words.dtype)
    state = np.zeros(DONE + 1, np.int64)
    return _advance(words, other, plan, marks, stack, state, out, work), bool(state[DONE])
