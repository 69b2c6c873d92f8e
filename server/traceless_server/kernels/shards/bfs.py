"""One shard's share of a BFS that goes level by level (Buluç and Madduri's 1D partition).

The shard colours its own vertices, with the loop, the frontier and the choice dictionary of
the tuned BFS. The frontier holds the numbers of rows, and not names.

An arc to a vertex of another shard becomes an OFFER among the events, and that shard decides in
`accept` whether it is a discovery. Every head is noted, so most are offered only once.
"""

from traceless_server.kernels.bfs import frontier
from traceless_server.kernels.bfs.frontier import FOUND, HEAD, TAIL, WAITING, Frontier
from traceless_server.kernels.bfs.levels import DEPTH, NEXT_ROOT, arc_by_arc
from traceless_server.kernels.bitmaps import include
from traceless_server.kernels.events import DISCOVER, MIN_ROOM, OFFER, Events, Plan, emit
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.rows import Rows
from traceless_server.kernels.scope import View


@inline
def _enter(rows: Rows, level: Frontier, v: int) -> bool:
    """Put one of the shard's vertices in the next level, unless it is seen. Tell whether it was."""
    is_new = include(level.colours.cells, v - rows.base)
    if is_new:
        frontier.push_one(level, v - rows.base)
    return is_new


@kernel
def accept(rows: Rows, level: Frontier, heads: Array, tails: Array) -> int:
    """Keep the offers that are discoveries at the start of their arrays. Return their number.

    `tails` is empty if nobody asks for parents.
    """
    count = 0
    for i in range(len(heads)):
        if _enter(rows, level, get(heads, i)):
            put(heads, count, get(heads, i))
            if len(tails):
                put(tails, count, get(tails, i))
            count += 1
    return count


@kernel
def turn(level: Frontier, depth: int) -> None:
    """Start the next level, which is at this depth. A thick one goes in ascending order."""
    frontier.turn(level)
    put(level.state, DEPTH, depth)
    if get(level.state, WAITING):
        frontier.empty_queue_into_dictionary(level)


@inline
def _take_root(rows: Rows, level: Frontier, out: Events, count: int) -> int:
    put(level.state, NEXT_ROOT, get(level.state, NEXT_ROOT) + 1)
    put(level.state, DEPTH, -1)
    root = rows.base + get(level.state, NEXT_ROOT)
    return emit(out, count, DISCOVER, root, root, 0) if _enter(rows, level, root) else count


@kernel
def advance(
    view: View,
    plan: Plan,
    level: Frontier,
    notes: Array,
    out: Events,
    work: int,
    alone: bool,
    roots: int,
) -> int:
    """Expand the shard's part of the level, as far as room and work allow. Return the events.

    `alone` says that no other shard has anything to do. Until it makes an offer, the shard then
    goes on through the next levels, and on to new trees from its first `roots` rows.
    """
    state, count, searched = level.state, 0, 0
    while work > 0 and count + MIN_ROOM <= len(out.kind):
        if get(state, HEAD) < get(state, TAIL):
            count, work = arc_by_arc(view, plan, level, notes, out, count, work)
            continue
        if get(state, WAITING):
            frontier.refill(level)
            continue
        while alone and searched < count:
            alone, searched = get(out.kind, searched) != OFFER, searched + 1
        if alone and get(state, FOUND):
            turn(level, get(state, DEPTH) + 1)
        elif alone and get(state, NEXT_ROOT) < roots:
            count, work = _take_root(view.ahead, level, out, count), work - 1
        else:
            break
    return count
