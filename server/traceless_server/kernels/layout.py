"""Where things lie in a buffer: n, the offsets T, m, and then the heads of all arcs, row by row.

This is the paper's sorted standard representation. T[v] is the position, among all the words, of
the first head of vertex v. Whatever makes, stores or slices a buffer asks this module. Kernels
that only read one ask `rows`.
"""

from traceless_server.kernels.jit import kernel
from traceless_server.kernels.machine import Array, get


def first_arc(n: int) -> int:
    """Return the position of the first head in a buffer of n rows."""
    return n + 2


def word_count(n: int, m: int) -> int:
    return first_arc(n) + m


def vertex_count(words: Array) -> int:
    return int(words[0])


def offsets(words: Array) -> Array:
    """Return a view of T, with vertex 1 at index 0."""
    return words[1 : vertex_count(words) + 1]


def heads(words: Array) -> Array:
    """Return a view of the heads of all arcs."""
    return words[first_arc(vertex_count(words)) :]


def write_header(words: Array, n: int) -> None:
    """Write n and m into a buffer that has its full length."""
    words[0], words[n + 1] = n, len(words) - first_arc(n)


def offset_position(v: int) -> int:
    """Return the position of T[v]."""
    return v


def offsets_and_next(words: Array) -> Array:
    """Return a view of T and of the word after it, which is m."""
    return words[1 : first_arc(vertex_count(words))]


@kernel
def is_well_formed(words: Array, n: int, names: int) -> bool:
    """Check all that the other kernels take on trust. The array must have n + 2 words or more.

    `names` is the highest that a head may be: n, unless the buffer holds only some of the rows.
    """
    if n < 0 or get(words, 0) != n or get(words, n + 1) != len(words) - n - 2:
        return False
    if n > 0 and get(words, 1) != n + 2:
        return False
    # Names must ascend, except where a row starts. So count the descents in one flat sweep,
    # which vectorises, and then see that the starts of the rows account for all of them.
    descents = 0
    outside = 0
    for p in range(n + 2, len(words)):
        outside += (get(words, p) < 1) | (get(words, p) > names)
        descents += get(words, p) <= get(words, p - 1)
    for v in range(1, n + 1):
        start, end = get(words, v), get(words, v + 1) if v < n else len(words)
        if not start <= end <= len(words):
            return False
        if start < end:
            descents -= get(words, start) <= get(words, start - 1)
    return outside == 0 and descents == 0
