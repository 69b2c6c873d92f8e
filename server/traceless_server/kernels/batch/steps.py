"""What every batch kernel is given, what it writes, and why it returns.

A kernel takes the questions in turn, and keeps its place in the table's state. That holds no
pointer into a buffer, so between two steps the lease can be let go, or the snapshot read instead.
A source of 0 stands for an unknown id, and gives no rows.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels.arcs import filtered, next_head
from traceless_server.kernels.events import Events, new_events
from traceless_server.kernels.filters import AHEAD, NO_FILTER, Filter
from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.marks import holds

# Why a step ended. PAUSED: its work is used up, or `out` lacks room for NEEDED rows. FULL: the
# table must grow. TOO_COSTLY: one walk would answer the next questions sooner.
PAUSED, DONE, FULL, TOO_COSTLY = range(4)
# The state. NEXT is the question in hand and COUNT its entries in the table. VISITED and DEEPEST
# are totals for the summary. Each kernel names further slots, from OWN on.
NEXT, COUNT, NEEDED, VISITED, DEEPEST, OWN = range(6)
_STATE = 32


class Scope(NamedTuple):
    """Where the questions may go."""

    ahead: Array
    behind: Array
    """The transpose of `ahead`, or an empty array if that is not at hand."""
    both: bool
    """Whether to follow the arcs of both buffers."""
    blocked: Array
    """int64 names, ascending."""
    max_depth: int
    arcs: Filter = NO_FILTER


class Table(NamedTuple):
    """The vertices that the question in hand has reached."""

    entries: Events
    """In the order of their discovery."""
    slots: Array
    """A hash table from a vertex to its entry, at most half full. Empty if it is not needed."""
    state: Array


class Answers(NamedTuple):
    """uint32 columns of equal length. `query` is the position of a row's question."""

    query: Array
    vertex: Array
    parent: Array
    depth: Array


def new_table(room: int, *, hashed: bool) -> Table:
    """Make a table for `room` entries, which must be a power of two."""
    return Table(
        new_events(room), np.zeros(2 * room * hashed, np.int64), np.zeros(_STATE, np.int64)
    )


def new_answers(room: int) -> Answers:
    return Answers._make(np.empty(room, np.uint32) for _ in Answers._fields)


@inline
def is_open(scope: Scope, v: int) -> bool:
    """Tell whether v is a vertex that may be entered."""
    return v != 0 and not holds(scope.blocked, v)


@inline
def next_ahead(
    scope: Scope, n: int, p: int, p_end: int, q: int, q_end: int
) -> tuple[int, int, int]:
    """Return the next head at two cursors, or 0 if its arcs do not count, and the cursors after."""
    taken = next_head(n, scope.ahead, p, p_end, scope.behind, q, q_end)
    return filtered(scope.arcs, AHEAD, p, q, taken)


@inline
def has_room(state: Array, out: Answers, count: int, rows: int) -> bool:
    """Tell whether more rows fit. If not, note how many the next step needs."""
    fits = count + rows <= len(out.query)
    put(state, NEEDED, 0 if fits else rows)
    return fits


@inline
def tally(state: Array, visited: int, depth: int) -> None:
    put(state, VISITED, get(state, VISITED) + visited)
    put(state, DEEPEST, max(get(state, DEEPEST), depth))


@inline
def copy_entries(table: Table, out: Answers, count: int) -> int:
    """Write the table's entries as the rows of the question in hand. Return the new count."""
    entries, size, query = table.entries, get(table.state, COUNT), get(table.state, NEXT)
    for i in range(size):
        put(out.query, count + i, query)
    for i in range(size):
        put(out.vertex, count + i, get(entries.vertex, i))
    for i in range(size):
        put(out.parent, count + i, get(entries.parent, i))
    for i in range(size):
        put(out.depth, count + i, get(entries.depth, i))
    tally(table.state, size, get(entries.depth, size - 1) if size else 0)
    return count + size
