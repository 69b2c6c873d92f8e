"""Every shortest path, in ascending order, from the table of a search whose sides have met.

The search leaves each entry a place along the paths: its depth, counted from the far end if it is
on the backward side. A DFS then follows the arcs from one place to the next. A vertex from which
it found no path is never entered again, so beyond the paths themselves it reads each row once.
"""

from traceless_server.kernels.batch.search import FORWARD, LENGTH, NEW, SEARCH_STATE, entry_of
from traceless_server.kernels.batch.steps import DONE, PAUSED, Answers, SearchTable, has_room
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.scope import View, arcs_of, has_more, next_head

# ROOT is the next entry to start from, HEIGHT the frames on the stack, and FOUND the paths so far.
ROOT, HEIGHT, FOUND = range(SEARCH_STATE + 2, SEARCH_STATE + 5)
# A frame: an entry, the p and q of its cursor, and FOUND when it was entered.
ENTRY, CURSOR, OTHER_CURSOR, FOUND_BEFORE, FRAME = range(5)
_DEAD_END = 2


@inline
def _is_at(table: SearchTable, entry: int, place: int) -> bool:
    """Entries from NEW on belong to the level that the meeting cut short, and are on no path."""
    if not 0 <= entry < get(table.state, NEW) or get(table.entries.kind, entry) == _DEAD_END:
        return False
    depth, is_forward = get(table.entries.depth, entry), get(table.entries.kind, entry) == FORWARD
    return place == (depth if is_forward else get(table.state, LENGTH) - depth)


@inline
def _push(state: Array, stack: Array, entry: int) -> None:
    frame = FRAME * get(state, HEIGHT)
    put(stack, frame + ENTRY, entry)
    put(stack, frame + CURSOR, 0)
    put(stack, frame + OTHER_CURSOR, 0)
    put(stack, frame + FOUND_BEFORE, get(state, FOUND))
    put(state, HEIGHT, get(state, HEIGHT) + 1)


@inline
def _step(view: View, table: SearchTable, stack: Array) -> None:
    """Take the next arc of the top frame, or pop it if it has no more."""
    state, height = table.state, get(table.state, HEIGHT)
    frame = FRAME * (height - 1)
    u = get(table.entries.vertex, get(stack, frame + ENTRY))
    arcs = arcs_of(view, u, get(stack, frame + CURSOR), get(stack, frame + OTHER_CURSOR))
    if not has_more(arcs):
        if get(stack, frame + FOUND_BEFORE) == get(state, FOUND):
            put(table.entries.kind, get(stack, frame + ENTRY), _DEAD_END)
        put(state, HEIGHT, height - 1)
        return
    v, arcs = next_head(view, arcs)
    put(stack, frame + CURSOR, arcs.p)
    put(stack, frame + OTHER_CURSOR, arcs.q)
    if v and _is_at(table, entry_of(table, v), height):
        _push(state, stack, entry_of(table, v))


@kernel
def all_paths(
    view: View, table: SearchTable, out: Answers, work: int, stack: Array, limit: int
) -> tuple[int, int]:
    """Write the `vertex` column, with one whole path after another. They have one arc or more."""
    state, count = table.state, 0
    rows = get(state, LENGTH) + 1
    while work > 0:
        work -= 1
        if get(state, FOUND) == limit:
            return count, DONE
        if get(state, HEIGHT) == rows:
            if not has_room(state, out, count, rows):
                break
            for i in range(rows):
                put(out.vertex, count + i, get(table.entries.vertex, get(stack, FRAME * i + ENTRY)))
            count += rows
            put(state, FOUND, get(state, FOUND) + 1)
            put(state, HEIGHT, rows - 1)
        elif get(state, HEIGHT):
            _step(view, table, stack)
        elif _is_at(table, get(state, ROOT), 0):  # the sources are the first entries
            _push(state, stack, get(state, ROOT))
            put(state, ROOT, get(state, ROOT) + 1)
        else:
            return count, DONE
    return count, PAUSED
