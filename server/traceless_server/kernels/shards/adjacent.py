"""Counts and neighbours of a shard's vertices. None of the vertices asked about is blocked."""

from traceless_server.kernels.jit import kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.scope import (
    Cursor,
    View,
    arcs_left,
    arcs_of,
    has_more,
    is_plain,
    next_neighbor,
)


@kernel
def count_neighbors(view: View, names: Array, counts: Array) -> None:
    for i in range(len(names)):
        arcs = arcs_of(view, get(names, i), 0, 0)
        count = arcs_left(arcs) if is_plain(view) else 0
        while not is_plain(view) and has_more(arcs):
            v, arcs = next_neighbor(view, arcs)
            count += v != 0
        put(counts, i, count)


@kernel
def take_neighbors(view: View, names: Array, skips: Array, counts: Array, heads: Array) -> None:
    """For each name, pass over so many of its neighbours, and append so many of the next.

    It must have that many. Where a name repeats, its skips ascend, so its row is searched once.
    """
    arcs, done, passed = Cursor(0, 0, 0, 0), 0, 0
    for i in range(len(names)):
        if i == 0 or get(names, i) != get(names, i - 1):
            arcs, passed = arcs_of(view, get(names, i), 0, 0), 0
        if is_plain(view):
            arcs, passed = Cursor(arcs.p + get(skips, i) - passed, arcs.p_end, 0, 0), get(skips, i)
        while passed < get(skips, i):
            arcs, passed = next_neighbor(view, arcs)[1], passed + 1
        rest = arcs
        for _ in range(get(counts, i)):
            v, rest = next_neighbor(view, rest)
            put(heads, done, v)
            done += 1
