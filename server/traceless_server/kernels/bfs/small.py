"""The textbook BFS for small queries: read-only, and at a cost that follows what it visits.

It runs in one go and gives up when its output is full. Visited vertices are kept in a hash table,
and the DISCOVER events already written serve as the queue.
"""

from traceless_server.kernels.arcs import filtered, next_head, prefetch_arcs, row_of, vertex_count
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
    root_at,
    root_count,
)
from traceless_server.kernels.filters import AHEAD
from traceless_server.kernels.jit import kernel
from traceless_server.kernels.machine import Array, get
from traceless_server.kernels.marks import Marks, add_mark, has_mark, hashed_marks

_AHEAD = 8
"""How many events ahead a vertex's arcs are prefetched."""


@kernel
def _search(
    words: Array, other: Array, plan: Plan, seen: Marks, out: Events, work: int
) -> tuple[int, bool]:
    kinds, full = plan.kinds, len(out.kind) - MIN_ROOM
    for i in range(len(plan.blocked)):
        add_mark(seen, get(plan.blocked, i))
    count = head = fetched = 0
    n = vertex_count(words)
    roots = root_count(plan, n)
    for turn in range(roots):
        root = root_at(plan, turn)
        if count > full:
            return count, False
        if not has_mark(seen, root):
            add_mark(seen, root)
            count = emit(out, count, DISCOVER, root, root, 0)
        if len(plan.sources) and turn + 1 < roots:
            continue  # all sources start together
        while head < count:
            head += 1
            if get(out.kind, head - 1) != DISCOVER:
                continue
            u, depth = get(out.vertex, head - 1), get(out.depth, head - 1)
            if depth < plan.max_depth:
                while fetched < min(head + _AHEAD, count):
                    if get(out.depth, fetched) < plan.max_depth:
                        prefetch_arcs(words, get(out.vertex, fetched))
                    fetched += 1
                p, p_end = row_of(words, n, u)
                q, q_end = row_of(other, n, u)
                while p < p_end or q < q_end:
                    work -= 1
                    if count > full or work < 0:
                        return count, False
                    taken = next_head(n, words, p, p_end, other, q, q_end)
                    v, p, q = filtered(plan.arcs, AHEAD, p, q, taken)
                    if not v:
                        continue
                    if has_mark(seen, v):
                        count = report(out, count, kinds, NON_TREE_EDGE, v, u, depth)
                    else:
                        add_mark(seen, v)
                        count = report(out, count, kinds, TREE_EDGE, v, u, depth)
                        count = emit(out, count, DISCOVER, v, u, depth + 1)
                        count = report(out, count, kinds, FINISH_EDGE, v, u, depth)
            if count == len(out.kind):
                return count, False
            count = report(out, count, kinds, FINISH, u, u, depth)
    return count, True


def small_bfs(words: Array, other: Array, plan: Plan, out: Events, work: int) -> tuple[int, bool]:
    """Walk as far as `out` and `work` allow. Return the number of events, and if they are all."""
    return _search(words, other, plan, hashed_marks(len(out.kind) + len(plan.blocked)), out, work)
