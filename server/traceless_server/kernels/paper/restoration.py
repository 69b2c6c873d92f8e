"""The restoration after a DFS: from a buffer with no gray vertex to the exact input.

Result: O(n + m) time and O(1) words. Four steps undo the four traces that a search leaves: the
colours, the chains of degree one, the swapped representation, and exchanged first two arcs.

Kammer and Sajenko, "Linear-Time In-Place DFS and BFS on the Word RAM", Section 3.4.
"""

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.paper.colors import BLACK, chain_head_mark, is_header, is_name
from traceless_server.kernels.paper.representations import next_with_array, swapped_to_standard


@kernel
def restore_after_dfs(words: Array) -> None:
    """Bring back the sorted standard representation."""
    if _whiten(words):
        _mend_chains(words)
    swapped_to_standard(words)
    _sort_first_two_arcs(words)


@inline
def _whiten(words: Array) -> bool:
    """Remove every colour and mark but those of chain heads. Return whether there is one."""
    n = get(words, 0)
    put(words, n + 1, len(words) - n - 2)
    for v in range(1, n + 1):
        if get(words, v) == BLACK:
            put(words, v, v)
    v, has_chains = 0, False
    for q in range(n + 2, len(words)):
        if not is_header(words, n, q):
            continue
        v = next_with_array(words, n, v)
        header, first = get(words, q), get(words, v)
        if header == chain_head_mark(words):
            has_chains = True
        elif not is_name(n, header):
            put(words, q, v)
        elif first > n and not is_header(words, n, first):
            put(words, v, first - 1)
    return has_chains


@inline
def _mend_chains(words: Array) -> None:
    """Give each chain's last vertex its arc back, and point the word that held it at the head."""
    n = get(words, 0)
    v = 0
    for q in range(n + 2, len(words)):
        if not is_header(words, n, q):
            continue
        v = next_with_array(words, n, v)
        if get(words, q) != chain_head_mark(words):
            continue
        put(words, q, v)
        last = v
        while get(words, last) <= n:
            last = get(words, last)
        p = get(words, last)
        holder = get(words, p) if is_header(words, n, p) else p  # A first arc lives in T.
        put(words, last, get(words, holder))
        put(words, holder, q)


@inline
def _sort_first_two_arcs(words: Array) -> None:
    n = get(words, 0)
    for v in range(1, n + 1):
        q = get(words, v)
        end = get(words, v + 1) if v < n else len(words)
        if end - q >= 2:
            first, second = get(words, q), get(words, q + 1)
            put(words, q, min(first, second))
            put(words, q + 1, max(first, second))
