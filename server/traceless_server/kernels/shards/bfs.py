"""One shard's share of a BFS that goes level by level (Buluç and Madduri's 1D partition).

The shard colours its own vertices, with the frontier and the choice dictionary of the tuned BFS.
An arc to a vertex of another shard becomes an OFFER among the events, and that shard decides in
`accept` whether it is a discovery. Every head is noted, so most are offered only once.
"""

from typing import NamedTuple

from traceless_server.kernels.bfs import frontier
from traceless_server.kernels.bfs.frontier import FOUND, HEAD, TAIL, WAITING, Frontier
from traceless_server.kernels.bfs.levels import CURSOR, DEPTH, NEXT_ROOT, OTHER_CURSOR
from traceless_server.kernels.bitmaps import include
from traceless_server.kernels.events import (
    DISCOVER,
    FINISH,
    FINISH_EDGE,
    MIN_ROOM,
    NON_TREE_EDGE,
    TREE_EDGE,
    Events,
    emit,
    report,
    wants,
)
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.shards.part import Part, arrays_of, next_arc, note, owns, skip_noted
from traceless_server.kernels.shifted import prefetch_rows

OFFER = 0
"""The kind of an event that stands for an arc into another shard. Its columns are an edge's."""


class Search(NamedTuple):
    level: Frontier
    """It holds the numbers of rows, and not names."""
    notes: Array
    kinds: int
    max_depth: int


@inline
def _enter(part: Part, level: Frontier, v: int) -> bool:
    """Put one of the shard's vertices in the next level, unless it is seen. Tell whether it was."""
    is_new = include(level.colours.cells, v - part.base)
    if is_new:
        frontier.push_one(level, v - part.base)
    return is_new


@kernel
def accept(part: Part, level: Frontier, heads: Array, tails: Array) -> int:
    """Keep the offers that are discoveries at the start of their arrays. Return their number.

    `tails` is empty if nobody asks for parents.
    """
    count = 0
    for i in range(len(heads)):
        if _enter(part, level, get(heads, i)):
            put(heads, count, get(heads, i))
            if len(tails):
                put(tails, count, get(tails, i))
            count += 1
    return count


@inline
def _follow(part: Part, search: Search, out: Events, count: int, u: int, v: int) -> int:
    kinds, depth = search.kinds, get(search.level.state, DEPTH)
    note(search.notes, v)
    if not owns(part, v):
        return emit(out, count, OFFER, v, u, depth)
    if not _enter(part, search.level, v):
        return report(out, count, kinds, NON_TREE_EDGE, v, u, depth)
    count = report(out, count, kinds, TREE_EDGE, v, u, depth)
    count = emit(out, count, DISCOVER, v, u, depth + 1)
    return report(out, count, kinds, FINISH_EDGE, v, u, depth)


@inline
def _expand(part: Part, search: Search, out: Events, count: int, work: int) -> tuple[int, int]:
    """Go on with the first vertex in the queue."""
    state, queue, notes = search.level.state, search.level.queue, search.notes
    head, depth = get(state, HEAD), get(state, DEPTH)
    u, p_start, p_end, q_start, q_end = part.base + get(queue, head), 0, 0, 0, 0
    if depth < search.max_depth:
        prefetch_rows(part.ahead, queue, head, get(state, TAIL))
        p_start, p_end, q_start, q_end = arrays_of(part, u)
    p, q = p_start + get(state, CURSOR), q_start + get(state, OTHER_CURSOR)
    while work > 0 and count + MIN_ROOM <= len(out.kind):
        work += p + q - 1
        if not wants(search.kinds, NON_TREE_EDGE):
            p = skip_noted(notes, part.ahead.words, p, p_end)
            q = skip_noted(notes, part.also.words, q, q_end)
        work -= p + q
        if p == p_end and q == q_end:
            count = report(out, count, search.kinds, FINISH, u, u, depth)
            put(state, HEAD, head + 1)
            p, q = p_start, q_start
            break
        v, p, q = next_arc(part, p, p_end, q, q_end)
        if v:
            count = _follow(part, search, out, count, u, v)
    put(state, CURSOR, p - p_start)
    put(state, OTHER_CURSOR, q - q_start)
    return count, work


@kernel
def turn(level: Frontier, depth: int) -> None:
    """Start the next level, which is at this depth. A thick one goes in ascending order."""
    frontier.turn(level)
    put(level.state, DEPTH, depth)
    if get(level.state, WAITING):
        frontier.empty_queue_into_dictionary(level)


@inline
def _take_root(part: Part, level: Frontier, out: Events, count: int) -> int:
    put(level.state, NEXT_ROOT, get(level.state, NEXT_ROOT) + 1)
    put(level.state, DEPTH, -1)
    root = part.base + get(level.state, NEXT_ROOT)
    return emit(out, count, DISCOVER, root, root, 0) if _enter(part, level, root) else count


@kernel
def advance(part: Part, search: Search, out: Events, work: int, alone: bool, roots: int) -> int:
    """Expand the shard's part of the level, as far as room and work allow. Return the events.

    `alone` says that no other shard has anything to do. Until it makes an offer, the shard then
    goes on through the next levels, and on to new trees from its first `roots` rows.
    """
    level, state, count, searched = search.level, search.level.state, 0, 0
    while work > 0 and count + MIN_ROOM <= len(out.kind):
        if get(state, HEAD) < get(state, TAIL):
            count, work = _expand(part, search, out, count, work)
            continue
        if get(state, WAITING):
            frontier.refill(level)
            continue
        while alone and searched < count:
            alone, searched = get(out.kind, searched) != OFFER, searched + 1
        if alone and get(state, FOUND):
            turn(level, get(state, DEPTH) + 1)
        elif alone and get(state, NEXT_ROOT) < roots:
            count, work = _take_root(part, level, out, count), work - 1
        else:
            break
    return count
