"""Generations and sides: a number for each vertex, which its arcs must agree with."""

from traceless_server.kernels.arcs import end_of, start_of
from traceless_server.kernels.filters import AHEAD, Filter, follows
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.structure.rows import prefetch_later


@inline
def _group(components: Array, v: int) -> int:
    return get(components, v) if len(components) else v


@kernel
def lengthen(
    words: Array, arcs: Filter, names: Array, components: Array, longest: Array, forwards: bool
) -> None:
    """Count in `longest` the vertices of the longest path that ends at each name, or starts there.

    The names come in a DFS's finishing order, which is reversed if `forwards`. An arc's tail
    finishes after the whole of its head's strong component, so each count is final when it is read.
    `components` is empty, or names the vertex that stands for each. A blocked vertex counts 0.
    """
    for i in range(len(names)):
        prefetch_later(words, names, i)
        u = get(names, i)
        own = _group(components, u)
        length = max(get(longest, own), 1)
        for p in range(start_of(words, u), end_of(words, u)):
            head = _group(components, get(words, p))
            if head == own or not follows(arcs, AHEAD, p):
                continue
            if forwards:
                put(longest, head, max(get(longest, head), length + 1))
            else:
                length = max(length, get(longest, head) + 1)
        put(longest, own, length)


@kernel
def joins_one_side(words: Array, arcs: Filter, names: Array, sides: Array) -> bool:
    """Tell whether an arc of these vertices leads to a vertex of its own side."""
    for i in range(len(names)):
        u = get(names, i)
        for p in range(start_of(words, u), end_of(words, u)):
            if get(sides, get(words, p)) == get(sides, u) and follows(arcs, AHEAD, p):
                return True
    return False
