"""Generations and sides: a number for each vertex, which its arcs must agree with."""

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.rows import head_at, prefetch_rows, row
from traceless_server.kernels.scope import View, follows


@inline
def _group(components: Array, v: int) -> int:
    return get(components, v) if len(components) else v


@kernel
def lengthen(view: View, names: Array, components: Array, longest: Array, forwards: bool) -> None:
    """Count in `longest` the vertices of the longest path that ends at each name, or starts there.

    The names come in a DFS's finishing order, which is reversed if `forwards`. An arc's tail
    finishes after the whole of its head's strong component, so each count is final when it is read.
    `components` is empty, or names the vertex that stands for each. A blocked vertex counts 0.
    """
    rows, _, scope = view
    for i in range(len(names)):
        prefetch_rows(rows, names, i, len(names))
        u = get(names, i)
        own = _group(components, u)
        length = max(get(longest, own), 1)
        start, end = row(rows, u)
        for p in range(start, end):
            head = _group(components, head_at(rows, p))
            if head == own or not follows(rows, scope, p):
                continue
            if forwards:
                put(longest, head, max(get(longest, head), length + 1))
            else:
                length = max(length, get(longest, head) + 1)
        put(longest, own, length)


@kernel
def joins_one_side(view: View, names: Array, sides: Array) -> bool:
    """Tell whether an arc of these vertices leads to a vertex of its own side."""
    rows, _, scope = view
    for i in range(len(names)):
        u = get(names, i)
        start, end = row(rows, u)
        for p in range(start, end):
            if get(sides, head_at(rows, p)) == get(sides, u) and follows(rows, scope, p):
                return True
    return False
