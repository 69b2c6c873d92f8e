"""Bridges and cut vertices from a DFS that ignores direction, by Hopcroft and Tarjan's low points.

`low[v]` is v's depth until v finishes, and then the least depth that an edge from its subtree
reaches, apart from the edge to its parent. `pieces[v]` counts, up to CUT, the pieces that v's
component would fall into without v.
"""

from traceless_server.kernels.events import DISCOVER
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.rows import Rows, head_at, prefetch_rows, row
from traceless_server.kernels.scope import Scope, View, follows

CUT = 2


@inline
def _lower(rows: Rows, scope: Scope, low: Array, v: int, parent: int) -> None:
    least = get(low, v)
    start, end = row(rows, v)
    for p in range(start, end):
        if head_at(rows, p) != parent and follows(rows, scope, p):
            least = min(least, get(low, head_at(rows, p)))
    put(low, v, least)


@kernel
def find_cuts(view: View, events: tuple[Array, Array, Array], low: Array, pieces: Array) -> int:
    """Go through the events' kinds, vertices and parents.

    The bridges' ends take the place of the first vertices and parents. Return how many there are.
    """
    (kinds, names, parents), count = events, 0
    for i in range(len(names)):
        prefetch_rows(view.ahead, names, i, len(names))
        v, parent = get(names, i), get(parents, i)
        if get(kinds, i) == DISCOVER:
            put(low, v, 0 if v == parent else get(low, parent) + 1)
            put(pieces, v, v != parent)
        elif v != parent:
            _lower(view.ahead, view.scope, low, v, parent)
            if view.scope.both:
                _lower(view.behind, view.scope, low, v, parent)
            if get(low, v) >= get(low, parent):
                put(pieces, parent, min(get(pieces, parent) + 1, CUT))
            if get(low, v) > get(low, parent):
                put(names, count, min(v, parent))
                put(parents, count, max(v, parent))
                count += 1
    return count
