"""Read a sorted standard representation: n, the table T, m, then the sorted adjacency arrays.

A walk in both directions reads two buffers, the graph and its transpose, and merges a vertex's
two arrays as it goes. A walk in one direction passes an empty array as the second buffer.

Small queries may read a snapshot that nobody has just checked. They go through `vertex_count`,
`row_of` and `next_head`, which raise rather than let a kernel leave its arrays.
"""

from traceless_server.kernels.events import UNLIMITED
from traceless_server.kernels.filters import Filter, follows_either
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, prefetch, put


class OutOfBoundsError(Exception):
    """A word of a buffer points outside it."""


@inline
def start_of(words: Array, v: int) -> int:
    return get(words, v) if len(words) else 0


@inline
def end_of(words: Array, v: int) -> int:
    return get(words, v + 1) if len(words) and v < get(words, 0) else len(words)


@inline
def merge_next(
    words: Array, p: int, p_end: int, other: Array, q: int, q_end: int
) -> tuple[int, int, int]:
    """Return the smaller name at two cursors, not both at their ends, and the cursors after it."""
    a = get(words, p) if p < p_end else UNLIMITED
    b = get(other, q) if q < q_end else UNLIMITED
    return min(a, b), p + (a <= b), q + (b <= a)


@inline
def vertex_count(words: Array) -> int:
    n = get(words, 0)
    if not 0 <= n <= len(words) - 2:
        raise OutOfBoundsError
    return n


@inline
def row_of(words: Array, n: int, v: int) -> tuple[int, int]:
    """Return where v's array starts and ends. An empty buffer has only empty arrays."""
    if not len(words):
        return 0, 0
    start, end = get(words, v), get(words, v + 1) if v < n else len(words)
    if not n + 2 <= start <= end <= len(words):
        raise OutOfBoundsError
    return start, end


@inline
def checked_name(v: int, n: int) -> int:
    if not 1 <= v <= n:
        raise OutOfBoundsError
    return v


@inline
def next_head(
    n: int, words: Array, p: int, p_end: int, other: Array, q: int, q_end: int
) -> tuple[int, int, int]:
    """Do as `merge_next` does, and check the name."""
    if q == q_end and p < p_end:
        return checked_name(get(words, p), n), p + 1, q
    v, p, q = merge_next(words, p, p_end, other, q, q_end)
    return checked_name(v, n), p, q


@inline
def filtered(
    arcs: Filter, side: bool, p: int, q: int, taken: tuple[int, int, int]
) -> tuple[int, int, int]:
    """Pass on a head taken at the cursors p and q, but as 0 if the filter leaves its arcs out."""
    v, p_after, q_after = taken
    return v if follows_either(arcs, side, p, p_after, q, q_after) else 0, p_after, q_after


@inline
def prefetch_arcs(words: Array, v: int) -> None:
    """Fetch v's first eight arcs, which may lie in two cache lines."""
    if len(words):
        prefetch(words, get(words, v))
        prefetch(words, get(words, v) + 7)


@inline
def find_head(words: Array, low: int, end: int, v: int) -> int:
    """Return v's position in an array. If it is not there, return ~ of where it would belong."""
    high = end
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if get(words, middle) < v else (low, middle)
    return low if low < end and get(words, low) == v else ~low


@kernel
def find_arcs(words: Array, tails: Array, heads: Array, places: Array) -> None:
    """Write what `find_head` gives for each arc. A tail may be n + 1, whose arcs come last."""
    n = vertex_count(words)
    for i in range(len(places)):
        if i + 16 < len(places):
            prefetch(words, get(tails, i + 16))
            prefetch_arcs(words, min(get(tails, i + 8), n))
        u, v = get(tails, i), get(heads, i)
        low, end = row_of(words, n, u) if u <= n else (len(words), len(words))
        put(places, i, find_head(words, low, end, v))


@kernel
def is_well_formed(words: Array, n: int, names: int) -> bool:
    """Check all that the other kernels take on trust. The array must have n + 2 words or more.

    `names` is the highest that a head may be: n, unless the buffer holds only some of the rows.
    """
    if n < 0 or get(words, 0) != n or get(words, n + 1) != len(words) - n - 2:
        return False
    if n > 0 and get(words, 1) != n + 2:
        return False
    # Names must ascend, except where an array starts. So count the descents in one flat sweep,
    # which vectorises, and then see that the starts of the arrays account for all of them.
    descents = 0
    outside = 0
    for p in range(n + 2, len(words)):
        outside += (get(words, p) < 1) | (get(words, p) > names)
        descents += get(words, p) <= get(words, p - 1)
    for v in range(1, n + 1):
        start, end = start_of(words, v), end_of(words, v)
        if not start <= end <= len(words):
            return False
        if start < end:
            descents -= get(words, start) <= get(words, start - 1)
    return outside == 0 and descents == 0


@inline
def _scatter(v: int) -> int:
    mixed = v * 0x45EBCA6B & 0xFFFFFFFF
    return mixed ^ mixed >> 15


@kernel
def arc_sums(words: Array, first: int, last: int) -> tuple[int, int]:
    """Hash the arcs of the vertices first..last - 1, as they are and turned round.

    The hashes of all vertices add up, modulo 2^32, to a sum that ignores the order of the arcs.
    """
    forward = backward = 0
    for u in range(first, last):
        plain = scattered = 0
        p, end = start_of(words, u), end_of(words, u)
        while p < end:
            plain += get(words, p)
            scattered += _scatter(get(words, p))
            p += 1
        forward += u * scattered & 0xFFFFFFFF
        backward += _scatter(u) * plain & 0xFFFFFFFF
    return forward, backward
