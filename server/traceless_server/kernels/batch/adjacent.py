"""Degrees and neighbours, straight from the rows."""

from traceless_server.kernels.batch.steps import (
    DONE,
    NEXT,
    OWN,
    PAUSED,
    Answers,
    SearchTable,
    tally,
)
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.rows import Rows, checked_row, head_at, prefetch_rows
from traceless_server.kernels.scope import (
    View,
    arcs_of,
    follows,
    has_more,
    is_filtered,
    is_open,
    is_plain,
    next_head,
)

CURSOR = OWN
"""Where the cursor of the source in hand is saved."""


@inline
def _degree(view: View, rows: Rows, v: int) -> tuple[int, int]:
    """Return how many of v's arcs in these rows count, and the work that it took."""
    start, end = checked_row(rows, v)
    degree = end - start
    if not len(view.scope.blocked) and not is_filtered(view):
        return degree, 1
    for p in range(start, end):
        degree -= not (is_open(view, head_at(rows, p)) and follows(rows, view.scope, p))
    return degree, end - start + 1


@kernel
def degrees(
    view: View, table: SearchTable, out: Answers, work: int, sources: Array
) -> tuple[int, int]:
    """Write one row for each source, with its arcs ahead as `depth` and behind as `parent`."""
    i = first = get(table.state, NEXT)
    while i < len(sources) and i - first < len(out.query) and work > 0:
        v, ahead, behind, cost = get(sources, i), 0, 0, 1
        if v and is_plain(view):
            start, end = checked_row(view.ahead, v)
            ahead = end - start
        elif is_open(view, v):
            ahead, cost = _degree(view, view.ahead, v)
            if view.scope.both:
                behind, more = _degree(view, view.behind, v)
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
    view: View, table: SearchTable, out: Answers, work: int, sources: Array
) -> tuple[int, int]:
    """Write `query` and `vertex` for each distinct neighbour of each source, in ascending order."""
    state, count = table.state, 0
    i = get(state, NEXT)
    while i < len(sources) and work > 0:
        prefetch_rows(view.ahead, sources, i, len(sources))
        if is_open(view, get(sources, i)):
            arcs = arcs_of(view, get(sources, i), get(state, CURSOR), get(state, CURSOR + 1))
            while has_more(arcs) and work > 0 and count < len(out.query):
                v, arcs = next_head(view, arcs)
                put(out.query, count, i)
                put(out.vertex, count, v)
                count, work = count + is_open(view, v), work - 1
            put(state, CURSOR, arcs.p * has_more(arcs))
            put(state, CURSOR + 1, arcs.q * has_more(arcs))
            if has_more(arcs):
                break
        i, work = i + 1, work - 1
    put(state, NEXT, i)
    tally(state, count, min(count, 1))
    return count, DONE if i == len(sources) else PAUSED
