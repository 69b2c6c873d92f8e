"""Bridges and cut vertices from a DFS that ignores direction, by Hopcroft and Tarjan's low points.

`low[v]` is v's depth until v finishes, and then the least depth that an edge from its subtree
reaches, apart from the edge to its parent. `pieces[v]` counts, up to CUT, the pieces that v's
component would fall into without v.
"""

from traceless_server.kernels.arcs import end_of, start_of
from traceless_server.kernels.events import DISCOVER
from traceless_server.kernels.filters import AHEAD, BEHIND, Filter, follows
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.structure.rows import prefetch_later

CUT = 2


@inline
def _lower(words: Array, arcs: Filter, side: bool, low: Array, v: int, parent: int) -> None:
    least = get(low, v)
    for p in range(start_of(words, v), end_of(words, v)):
        if get(words, p) != parent and follows(arcs, side, p):
            least = min(least, get(low, get(words, p)))
    put(low, v, least)


@kernel
def find_cuts(
    words: Array,
    other: Array,
    arcs: Filter,
    events: tuple[Array, Array, Array],
    low: Array,
    pieces: Array,
) -> int:
    """Go through the events' kinds, vertices and parents. `other` is the in-arcs, or empty.

    The bridges' ends take the place of the first vertices and parents. Return how many there are.
    """
    (kinds, names, parents), count = events, 0
    for i in range(len(names)):
        prefetch_later(words, names, i)
        v, parent = get(names, i), get(parents, i)
        if get(kinds, i) == DISCOVER:
            put(low, v, 0 if v == parent else get(low, parent) + 1)
            put(pieces, v, v != parent)
        elif v != parent:
            _lower(words, arcs, AHEAD, low, v, parent)
            _lower(other, arcs, BEHIND, low, v, parent)
            if get(low, v) >= get(low, parent):
                put(pieces, parent, min(get(pieces, parent) + 1, CUT))
            if get(low, v) > get(low, parent):
                put(names, count, min(v, parent))
                put(parents, count, max(v, parent))
                count += 1
    return count
