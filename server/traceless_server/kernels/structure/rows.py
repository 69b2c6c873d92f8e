"""Reads the rows of vertices that come in a known order."""

from traceless_server.kernels.arcs import prefetch_arcs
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
