"""How the two-way DFS writes its state into the two spare bits of a buffer's words.

    T[v] | VISITED       v is discovered, or blocked
    A[start] | FIRST     v is open: it has had a child and is not finished. T[v] then holds a
                         position inside v's array, and this mark tells the array before v's
                         where it ends.
    A[p] | PARKED        the walk is below this arc, and the word holds the parent's name

VISITED and FIRST are the same bit, which is called the mark.
"""

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put, word_bits


@inline
def mark_bit(words: Array) -> int:
    """64-bit words leave their sign bit alone."""
    return 1 << min(word_bits(words) - 1, 62)


@inline
def parked_bit(words: Array) -> int:
    return mark_bit(words) >> 1


@inline
def name_at(words: Array, p: int) -> int:
    return get(words, p) & (parked_bit(words) - 1)


@inline
def pointer(words: Array, v: int) -> int:
    return get(words, v) & (mark_bit(words) - 1)


@inline
def is_marked(words: Array, index: int) -> bool:
    return get(words, index) & mark_bit(words) != 0


@inline
def mark(words: Array, index: int) -> None:
    put(words, index, get(words, index) | mark_bit(words))


@inline
def put_under_mark(words: Array, index: int, value: int) -> None:
    put(words, index, get(words, index) & mark_bit(words) | value)


@inline
def bound(words: Array, n: int, v: int) -> int:
    """Return where v's array ends, unless a FIRST mark comes sooner."""
    return pointer(words, v + 1) if v < n else len(words)


@inline
def close(words: Array, u: int, p: int) -> None:
    """Turn the table entry of an open vertex, p, back into the start of its array."""
    while not is_marked(words, p):
        p -= 1
    put(words, p, name_at(words, p))
    put(words, u, p | mark_bit(words))


@inline
def has_parked(words: Array, n: int, v: int) -> bool:
    """Tell whether the walk is below one of v's arcs in this buffer."""
    p = pointer(words, v)
    return p < bound(words, n, v) and get(words, p) & parked_bit(words) != 0


@kernel
def mark_all(words: Array, names: Array) -> None:
    for i in range(len(names)):
        mark(words, get(names, i))


@kernel
def clear_table_marks(words: Array) -> None:
    for v in range(1, get(words, 0) + 1):
        put(words, v, pointer(words, v))
