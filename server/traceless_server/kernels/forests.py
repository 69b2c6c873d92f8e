"""What the analyses need beside a traversal: paths in its tree, and a union-find forest."""

from traceless_server.kernels.events import DISCOVER, Events
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put, short_loop
from traceless_server.kernels.rows import CACHED, Rows, head_at, is_compact, prefetch_by_heads, row
from traceless_server.kernels.scope import View, follows

_LEAD = 32


@kernel
def climb(events: Events, v: int, top: int, path: Array) -> tuple[int, int]:
    """Follow parents from v through a batch, backwards, as far as `top` or a root.

    A parent is discovered before its child, so one backward pass over the batches climbs a whole
    path. Return how many vertices were written to `path`, and the next to look for, or 0.
    """
    count = 0
    for i in range(len(events.kind) - 1, -1, -1):
        if get(events.vertex, i) == v and get(events.kind, i) == DISCOVER:
            put(path, count, v)
            count += 1
            if v == top or get(events.depth, i) == 0:
                return count, 0
            v = get(events.parent, i)
    return count, v


@inline
def _find(leader: Array, v: int) -> int:
    while get(leader, v) != v:
        put(leader, v, get(leader, get(leader, v)))
        v = get(leader, v)
    return v


@inline
def _prefetch_leader(rows: Rows, leader: Array, p: int) -> None:
    if not is_compact(rows):
        prefetch(leader, head_at(rows, min(p + _LEAD, rows.end - 1)))


@kernel
def unite(view: View, leader: Array, u: int, p: int, work: int) -> tuple[int, int]:
    """Join the ends of some arcs, from u's at position p on, the smaller root leading.

    Return the same two for the next call. A vertex whose root is 0 is blocked.
    """
    rows = view.ahead
    while u <= rows.n and work > 0:
        prefetch_by_heads(rows, u, leader)
        start, last = row(rows, u)
        p = max(p, start)
        a, end = _find(leader, u) if p < last else 0, min(last, p + work)
        work -= end - p + 1
        while p < end:
            while p < end and get(leader, head_at(rows, p)) == a:  # as most heads soon are
                short_loop()
                if len(leader) > CACHED:
                    _prefetch_leader(rows, leader, p)
                p += 1
            if p < end:
                _prefetch_leader(rows, leader, p)
                b = _find(leader, head_at(rows, p))
                if min(a, b) and follows(rows, view.scope, p):
                    put(leader, max(a, b), min(a, b))
                    a = min(a, b)
                    put(leader, head_at(rows, p), a)
                p += 1
        u += p == last
    return u, p


@kernel
def flatten(leader: Array, first: int, last: int) -> None:
    """Point the names first..last - 1 at their roots, given that the names before them do."""
    for v in range(first, last):
        put(leader, v, get(leader, get(leader, v)))


@kernel
def trace_paths(parent: Array, bottoms: Array, lengths: Array, upwards: bool, paths: Array) -> None:
    """Write the tree path of each length that ends at each of `bottoms`, one after the other."""
    start = 0
    for i in range(len(bottoms)):
        v, length = get(bottoms, i), get(lengths, i)
        for step in range(length):
            put(paths, start + (step if upwards else length - 1 - step), v)
            v = get(parent, v)
        start += length
