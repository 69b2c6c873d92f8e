"""A union-find forest that is split among shards: Rem's algorithm with splicing, by messages.

Each shard has the leader of each of its vertices, which is never a larger name. To join two
vertices, the larger points at the smaller if that is below its leader, and its old leader is then
joined in its place. Where the larger is in another shard, the pair is sent there. Names only fall,
so a pair visits each shard once at most, and the order in which pairs arrive does not matter.

Most arcs of a large component would say nothing new. So a shard notes the vertices that it has
joined to one `anchor`, and passes over the arcs between them. It reads its rows twice: first only
for the arcs that add to those vertices, so that the second reading finds few arcs left.
"""

from typing import NamedTuple

from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.marks import is_noted, note, skip_noted
from traceless_server.kernels.rows import Rows, head_at, row
from traceless_server.kernels.scope import View, follows, is_open

# The state: how many rows are done, in both readings together, and how many arcs of the next.
ROWS_DONE, TAKEN, STATE = range(3)
READINGS = 2


class Forest(NamedTuple):
    leader: Array
    """A name for each row."""
    notes: Array
    anchor: int
    state: Array


class Joins(NamedTuple):
    """Pairs of vertices that are to be in one tree."""

    larger: Array
    smaller: Array


@inline
def _owns(rows: Rows, v: int) -> bool:
    return 0 < v - rows.base <= rows.n


@inline
def _join(rows: Rows, leader: Array, a: int, b: int, out: Joins, count: int) -> int:
    while a != b:
        a, b = max(a, b), min(a, b)
        if not _owns(rows, a):
            put(out.larger, count, a)
            put(out.smaller, count, b)
            return count + 1
        above = get(leader, a - rows.base)
        put(leader, a - rows.base, min(above, b))
        a = b if above == a else above
    return count


@kernel
def join_pairs(rows: Rows, leader: Array, pairs: Joins) -> int:
    """Leave what other shards must go on with at the start of the arrays. Return how many."""
    count = 0
    for i in range(len(pairs.larger)):
        count = _join(rows, leader, get(pairs.larger, i), get(pairs.smaller, i), pairs, count)
    return count


@inline
def _join_ends(rows: Rows, forest: Forest, u: int, v: int, out: Joins, count: int) -> int:
    if is_noted(forest.notes, u) or is_noted(forest.notes, v):
        u, v = forest.anchor, v if is_noted(forest.notes, u) else u
        note(forest.notes, v)
    elif get(forest.state, ROWS_DONE) < rows.n:
        return count
    return _join(rows, forest.leader, u, v, out, count)


@kernel
def join_arcs(view: View, forest: Forest, out: Joins, work: int) -> int:
    """Join the ends of the next arcs, until room or work ends. Return the pairs for others."""
    rows, state, count = view.ahead, forest.state, 0
    note(forest.notes, forest.anchor)
    while get(state, ROWS_DONE) < READINGS * rows.n and work > 0 and count < len(out.larger):
        u = rows.base + get(state, ROWS_DONE) % rows.n + 1
        start, end = row(rows, u - rows.base)
        p = start + get(state, TAKEN) if is_open(view, u) else end
        work += p - 1
        while p < end and count < len(out.larger):
            if is_noted(forest.notes, u):
                p = skip_noted(forest.notes, rows, p, end)
            if p < end:
                if follows(rows, view.scope, p) and is_open(view, head_at(rows, p)):
                    count = _join_ends(rows, forest, u, head_at(rows, p), out, count)
                p += 1
        work -= p
        put(state, TAKEN, p - start if p < end else 0)
        put(state, ROWS_DONE, get(state, ROWS_DONE) + (p == end))
    return count


@kernel
def flatten(rows: Rows, leader: Array) -> None:
    """Point each row at its root, or else at its first ancestor in another shard."""
    for i in range(1, len(leader)):
        if _owns(rows, get(leader, i)):
            put(leader, i, get(leader, get(leader, i) - rows.base))
