"""Check that two buffers hold the same arcs turned round, in bounded memory.

Each side is summed to a hash that ignores the order of the arcs. That catches a faulty writer.
A file could be forged to pass, which is harmless: no kernel leaves its arrays if the two differ.
"""

from collections.abc import Callable

from traceless.contract.columns import Array
from traceless_server.kernels.arcs import arc_sums
from traceless_server.kernels.rows import rows_of

_CHUNK = 1 << 18


def _sums(words: Array, check: Callable[[], None]) -> tuple[int, int]:
    rows, forward, backward = rows_of(words), 0, 0
    for first in range(1, rows.n + 1, _CHUNK):
        check()
        more = arc_sums(rows, first, min(first + _CHUNK, rows.n + 1))
        forward, backward = forward + more[0], backward + more[1]
    return forward % 2**32, backward % 2**32


def are_transposes(words: Array, other: Array, check: Callable[[], None]) -> bool:
    """Both buffers must be well formed. An undirected graph's buffer is passed twice."""
    forward, backward = _sums(words, check)
    return forward == (backward if other is words else _sums(other, check)[1])
