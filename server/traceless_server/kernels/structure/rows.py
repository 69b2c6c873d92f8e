"""Reads the rows of vertices that come in a known order."""

from traceless_server.kernels.arcs import end_of, prefetch_arcs, start_of
from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, prefetch

NOTHING = 2**32 - 1
"""The number of a vertex that is left out. It is above all others, so a minimum ignores it."""
_AHEAD = 16


@inline
def prefetch_later(words: Array, names: Array, i: int) -> None:
    """Fetch a later vertex's table entry, and a nearer one's arcs."""
    if i + 2 * _AHEAD < len(names):
        prefetch(words, get(names, i + 2 * _AHEAD))
        prefetch_arcs(words, get(names, i + _AHEAD))


@inline
def least_of_heads(words: Array, u: int, numbers: Array, least: int, ignored: int) -> int:
    """Return the smallest of `least` and the numbers of u's heads, but for the head `ignored`."""
    p, end = start_of(words, u), end_of(words, u)
    while p < end:
        if get(words, p) != ignored:
            least = min(least, get(numbers, get(words, p)))
        p += 1
    return least
