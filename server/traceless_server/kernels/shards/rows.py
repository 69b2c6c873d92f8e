"""Counts and neighbours of a shard's vertices. None of the vertices asked about is blocked."""

from traceless_server.kernels.arcs import find_head
from traceless_server.kernels.filters import is_filtered
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.marks import holds
from traceless_server.kernels.shards.part import Part, arrays_of, next_arc


@inline
def _is_plain(part: Part) -> bool:
    """Tell whether the neighbours of a vertex are just its array."""
    return not (len(part.also.words) or len(part.blocked) or is_filtered(part.arcs))


@inline
def _next_open(part: Part, p: int, p_end: int, q: int, q_end: int) -> tuple[int, int, int]:
    """Return the next neighbour, or 0 if there is no other, and the cursors after it."""
    while p < p_end or q < q_end:
        v, p, q = next_arc(part, p, p_end, q, q_end)
        if v and not holds(part.blocked, v):
            return v, p, q
    return 0, p, q


@kernel
def count_neighbors(part: Part, names: Array, counts: Array) -> None:
    for i in range(len(names)):
        p, p_end, q, q_end = arrays_of(part, get(names, i))
        count = p_end - p if _is_plain(part) else 0
        while not _is_plain(part) and (p < p_end or q < q_end):
            v, p, q = _next_open(part, p, p_end, q, q_end)
            count += v != 0
        put(counts, i, count)


@kernel
def take_neighbors(part: Part, names: Array, skips: Array, counts: Array, heads: Array) -> None:
    """For each name, pass over so many of its neighbours, and append so many of the next.

    It must have that many. Where a name repeats, its skips ascend, so its row is searched once.
    """
    done = p = p_end = q = q_end = passed = 0
    for i in range(len(names)):
        if i == 0 or get(names, i) != get(names, i - 1):
            (p, p_end, q, q_end), passed = arrays_of(part, get(names, i)), 0
        if _is_plain(part):
            p, passed = p + get(skips, i) - passed, get(skips, i)
        while passed < get(skips, i):
            _, p, q = _next_open(part, p, p_end, q, q_end)
            passed += 1
        p_next, q_next = p, q
        for _ in range(get(counts, i)):
            v, p_next, q_next = _next_open(part, p_next, p_end, q_next, q_end)
            put(heads, done, v)
            done += 1


@kernel
def find_places(part: Part, tails: Array, heads: Array, places: Array) -> None:
    """Write the position of each arc, or a negative number if it is not there."""
    for i in range(len(places)):
        p, p_end, _, _ = arrays_of(part, get(tails, i))
        put(places, i, find_head(part.ahead.words, p, p_end, get(heads, i)))
