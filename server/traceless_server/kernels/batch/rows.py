"""Degrees and neighbours, straight from the adjacency arrays."""

from traceless_server.kernels.arcs import (
    prefetch_arcs,
    row_of,
    vertex_count,
)
from traceless_server.kernels.batch.steps import (
    DONE,
    NEXT,
    OWN,
    PAUSED,
    Answers,
    Scope,
    Table,
    is_open,
    next_ahead,
    tally,
)
from traceless_server.kernels.filters import AHEAD, BEHIND, follows, is_filtered
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put
from traceless_server.kernels.marks import holds

# How many arcs have been taken from each of the two arrays of the source in hand.
TAKEN, OTHER_TAKEN = OWN, OWN + 1
_AHEAD = 8


@inline
def prefetch_sources(scope: Scope, sources: Array, i: int) -> None:
    """Fetch a later source's table entry, and a nearer one's arcs."""
    if i + 2 * _AHEAD < len(sources):
        prefetch(scope.ahead, get(sources, i + 2 * _AHEAD))
        prefetch_arcs(scope.ahead, get(sources, i + _AHEAD))


@inline
def _degree(scope: Scope, side: bool, n: int, v: int) -> tuple[int, int]:
    """Return the number of v's arcs that count, and the work that it took."""
    words = scope.behind if side else scope.ahead
    start, end = row_of(words, n, v)
    degree = end - start
    if not len(scope.blocked) and not is_filtered(scope.arcs):
        return degree, 1
    for p in range(start, end):
        degree -= holds(scope.blocked, get(words, p)) or not follows(scope.arcs, side, p)
    return degree, end - start + 1


@kernel
def degrees(scope: Scope, table: Table, out: Answers, work: int, sources: Array) -> tuple[int, int]:
    """Write one row for each source, with its arcs ahead as `depth` and behind as `parent`."""
    n, first = vertex_count(scope.ahead), get(table.state, NEXT)
    i = first
    while i < len(sources) and i - first < len(out.query) and work > 0:
        v, ahead, behind, cost = get(sources, i), 0, 0, 1
        if is_open(scope, v):
            ahead, cost = _degree(scope, AHEAD, n, v)
            if scope.both:
                behind, more = _degree(scope, BEHIND, n, v)
                cost += more
        put(out.vertex, i - first, v)
        put(out.depth, i - first, ahead)
        put(out.parent, i - first, behind)
        i, work = i + 1, work - cost
    put(table.state, NEXT, i)
    tally(table.state, i - first, 0)
    return i - first, DONE if i == len(sources) else PAUSED


@kernel
def neighbors(
    scope: Scope, table: Table, out: Answers, work: int, sources: Array
) -> tuple[int, int]:
    """Write `query` and `vertex` for each distinct neighbour of each source, in ascending order."""
    n, state, count = vertex_count(scope.ahead), table.state, 0
    i = get(state, NEXT)
    while i < len(sources) and work > 0:
        prefetch_sources(scope, sources, i)
        if is_open(scope, get(sources, i)):
            p_start, p_end = row_of(scope.ahead, n, get(sources, i))
            q_start, q_end = row_of(scope.behind, n, get(sources, i)) if scope.both else (0, 0)
            p, q = p_start + get(state, TAKEN), q_start + get(state, OTHER_TAKEN)
            while (p < p_end or q < q_end) and work > 0 and count < len(out.query):
                v, p, q = next_ahead(scope, n, p, p_end, q, q_end)
                put(out.query, count, i)
                put(out.vertex, count, v)
                count, work = count + is_open(scope, v), work - 1
            is_cut = p < p_end or q < q_end
            put(state, TAKEN, (p - p_start) * is_cut)
            put(state, OTHER_TAKEN, (q - q_start) * is_cut)
            if is_cut:
                break
        i, work = i + 1, work - 1
    put(state, NEXT, i)
    tally(state, count, min(count, 1))
    return count, DONE if i == len(sources) else PAUSED
