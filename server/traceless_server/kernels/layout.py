"""Where things lie in a buffer: n, the offsets T, m, and then the heads of all arcs, row by row.

This is the paper's sorted standard representation. T[v] is the position, among all the words, of
the first head of vertex v. Whatever makes, stores or slices a buffer asks this module. Kernels
that only read one ask `rows`.
"""

from traceless_server.kernels.machine import Array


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
