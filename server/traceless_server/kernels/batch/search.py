"""A BFS from one end or from both, in a table that grows with what it reaches.

From both ends, each level expands the side that has fewer arcs to look at (Borassi and Natale,
"KADABRA is an ADaptive Algorithm for Betweenness via Random Approximation"). Only whole levels
are expanded, so the first arc that joins the sides lies on a shortest path.

Only one side grows at a time, so each level is a stretch of the table's entries. An entry's `kind`
is its side, and its `depth` and `parent` lead back to that side's end. A slot holds a vertex, and
above it the number of its entry and its side. The search can pause at any arc.
"""

from traceless_server.kernels.batch.steps import COUNT, FULL, MAX_DEPTH, OWN, PAUSED, SearchTable
from traceless_server.kernels.events import emit
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.marks import KEY_BITS, slot_of
from traceless_server.kernels.rows import is_at_hand, prefetch_offset, prefetch_row
from traceless_server.kernels.scope import (
    View,
    arcs_left,
    arcs_of,
    backwards,
    has_more,
    is_open,
    next_head,
    prefetch_codes,
)

FORWARD, BACKWARD = 0, 1
IDLE, SEARCHING, MET, EXHAUSTED = range(4)
# SIDE is expanding its entry HEAD, with its cursor at CURSOR and OTHER_CURSOR.
# Its next level starts at the entry NEW. Once the sides have MET, the path of LENGTH arcs runs
# through JOINT on the forward side and JOINT + 1 on the backward one.
PHASE, SIDE, HEAD, CURSOR, OTHER_CURSOR, NEW, LENGTH, JOINT = range(OWN, OWN + 8)
# For each side: the bounds of its newest whole level, that level's depth, and its number of arcs.
FIRST, LAST, DEPTH, WEIGHT, SEARCH_STATE = range(JOINT + 2, JOINT + 12, 2)
_AHEAD = 8


@inline
def entry_of(table: SearchTable, v: int) -> int:
    """Return the number of v's entry, or -1 if it has none."""
    cell = get(table.slots, slot_of(table.slots, v))
    return cell >> (KEY_BITS + 1) if cell else -1


@inline
def _cell(v: int, entry: int, side: int) -> int:
    return v | (2 * entry + side) << KEY_BITS


@kernel
def rehash(table: SearchTable) -> None:
    """Fill the empty slots of a table whose entries were copied from a smaller one."""
    for i in range(get(table.state, COUNT)):
        v = get(table.entries.vertex, i)
        put(table.slots, slot_of(table.slots, v), _cell(v, i, get(table.entries.kind, i)))


@inline
def _clear(table: SearchTable) -> None:
    count = get(table.state, COUNT)
    if 32 * count > len(table.slots):
        for slot in range(len(table.slots)):
            put(table.slots, slot, 0)
    else:  # the newest first, or a gap would hide the keys that were probed past it
        for i in range(count - 1, -1, -1):
            put(table.slots, slot_of(table.slots, get(table.entries.vertex, i)), 0)
    put(table.state, COUNT, 0)


@inline
def _meet(state: Array, side: int, own: int, other: int, length: int) -> None:
    put(state, JOINT + side, own)
    put(state, JOINT + 1 - side, other)
    put(state, LENGTH, length)
    put(state, PHASE, MET)


@inline
def _seed(view: View, table: SearchTable, side: int, names: Array) -> None:
    state, count = table.state, get(table.state, COUNT)
    put(state, FIRST + side, count)
    for i in range(len(names)):
        v = get(names, i)
        if is_open(view, v):
            slot = slot_of(table.slots, v)
            if get(table.slots, slot) == 0:
                put(table.slots, slot, _cell(v, count, side))
                count = emit(table.entries, count, side, v, v, 0)
            elif get(table.slots, slot) >> KEY_BITS & 1 != side and get(state, PHASE) != MET:
                _meet(state, side, v, v, 0)
    put(state, COUNT, count)
    put(state, LAST + side, count)
    put(state, DEPTH + side, 0)
    put(state, WEIGHT + side, -1)


@kernel
def begin(view: View, table: SearchTable, sources: Array, targets: Array) -> None:
    """Start a search. The table must have room for all its ends. It need have no targets."""
    state = table.state
    _clear(table)
    put(state, PHASE, SEARCHING)
    put(state, HEAD, -1)
    _seed(view, table, FORWARD, sources)
    _seed(view, table, BACKWARD, targets)
    if len(targets) and get(state, PHASE) != MET and get(state, FIRST + 1) == get(state, COUNT):
        put(state, PHASE, EXHAUSTED)


@inline
def _weight(view: View, table: SearchTable, side: int) -> int:
    """The view must face the way that the side goes."""
    state = table.state
    if get(state, WEIGHT + side) < 0:
        weight = 0
        for i in range(get(state, FIRST + side), get(state, LAST + side)):
            weight += arcs_left(arcs_of(view, get(table.entries.vertex, i), 0, 0))
        put(state, WEIGHT + side, weight)
    return get(state, WEIGHT + side)


@inline
def _start_level(view: View, table: SearchTable) -> None:
    state, side = table.state, FORWARD
    if get(state, DEPTH) + get(state, DEPTH + 1) >= get(state, MAX_DEPTH):
        put(state, PHASE, EXHAUSTED)
        return
    is_two_ended = is_at_hand(view.behind) and get(state, FIRST + 1) < get(state, LAST + 1)
    if is_two_ended and _weight(backwards(view), table, BACKWARD) < _weight(view, table, FORWARD):
        side = BACKWARD
    put(state, SIDE, side)
    put(state, HEAD, get(state, FIRST + side))
    put(state, NEW, get(state, COUNT))
    put(state, CURSOR, 0)
    put(state, OTHER_CURSOR, 0)


@inline
def _end_level(state: Array) -> None:
    side = get(state, SIDE)
    if get(state, NEW) == get(state, COUNT):
        put(state, PHASE, EXHAUSTED)
    put(state, FIRST + side, get(state, NEW))
    put(state, LAST + side, get(state, COUNT))
    put(state, DEPTH + side, get(state, DEPTH + side) + 1)
    put(state, WEIGHT + side, -1)
    put(state, HEAD, -1)


@inline
def _expand(view: View, table: SearchTable, room: int, work: int) -> int:
    """Go on with the level in hand. Return the work left."""
    state, slots, entries, side = table.state, table.slots, table.entries, get(table.state, SIDE)
    head, last, depth = get(state, HEAD), get(state, LAST + side), get(state, DEPTH + side) + 1
    rows, count, fetched = view.ahead, get(state, COUNT), head
    p, q = get(state, CURSOR), get(state, OTHER_CURSOR)
    while head < last and work > 0:
        while fetched < min(head + _AHEAD, last):
            prefetch_offset(rows, get(entries.vertex, min(fetched + _AHEAD, last - 1)))
            prefetch_row(rows, get(entries.vertex, fetched))
            prefetch_codes(rows, view.scope, get(entries.vertex, fetched))
            fetched += 1
        u = get(entries.vertex, head)
        arcs = arcs_of(view, u, p, q)
        while has_more(arcs) and work > 0 and count < room:
            v, arcs = next_head(view, arcs)
            slot, work = slot_of(slots, v), work - 1
            if get(slots, slot) == 0:
                if is_open(view, v):
                    put(slots, slot, _cell(v, count, side))
                    count = emit(entries, count, side, v, u, depth)
            elif get(slots, slot) >> KEY_BITS & 1 != side:
                _meet(state, side, u, v, depth + get(state, DEPTH + 1 - side))
                put(state, COUNT, count)
                return work
        if has_more(arcs):
            p, q = arcs.p, arcs.q
            break
        head, p, q, work = head + 1, 0, 0, work - 1
    put(state, COUNT, count)
    put(state, HEAD, head)
    put(state, CURSOR, p)
    put(state, OTHER_CURSOR, q)
    if head == last:
        _end_level(state)
    return work


@kernel
def advance(view: View, table: SearchTable, limit: int, work: int) -> int:
    """Search until the sides meet, nothing is left, or the table has `limit` entries or is full.

    Also return when the work is used up. Return what is left of it.
    """
    state = table.state
    room = min(limit, len(table.entries.kind))
    while get(state, PHASE) == SEARCHING and work > 0 and get(state, COUNT) < room:
        if get(state, HEAD) < 0:
            _start_level(view, table)
        else:
            facing = backwards(view) if get(state, SIDE) == BACKWARD else view
            work = _expand(facing, table, room, work)
    if get(state, PHASE) == SEARCHING and get(state, COUNT) >= limit:
        put(state, PHASE, EXHAUSTED)
    return work


@inline
def why_unfinished(table: SearchTable) -> int:
    return FULL if get(table.state, COUNT) == len(table.entries.kind) else PAUSED
