"""What every batch kernel is given, what it writes, and why it returns.

A kernel takes the questions in turn, and keeps its place in the table's state. That holds no
pointer into a buffer, so between two steps the lease can be let go, or the snapshot read instead.
A source of 0 stands for an unknown id, and gives no rows.
"""

from typing import NamedTuple

import numpy as np

from traceless_server.kernels.events import UNLIMITED, Events, new_events
from traceless_server.kernels.jit import inline
from traceless_server.kernels.machine import Array, get, put

# Why a step ended. PAUSED: its work is used up, or `out` lacks room for NEEDED rows. FULL: the
# table must grow. TOO_COSTLY: one walk would answer the next questions sooner.
PAUSED, DONE, FULL, TOO_COSTLY = range(4)
# The state. NEXT is the question in hand and COUNT its entries in the table. VISITED and DEEPEST
# are totals for the summary. No search goes beyond MAX_DEPTH. Each kernel names further slots, from
# OWN on.
NEXT, COUNT, NEEDED, VISITED, DEEPEST, MAX_DEPTH, OWN = range(7)
_STATE = 36


class SearchTable(NamedTuple):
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


def new_table(room: int, *, hashed: bool, max_depth: int = UNLIMITED) -> SearchTable:
    """Make a table for `room` entries, which must be a power of two."""
    state = np.zeros(_STATE, np.int64)
    state[MAX_DEPTH] = max_depth
    return SearchTable(new_events(room), np.zeros(2 * room * hashed, np.int64), state)


def new_answers(room: int) -> Answers:
    return Answers._make(np.empty(room, np.uint32) for _ in Answers._fields)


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
def copy_entries(table: SearchTable, out: Answers, count: int) -> int:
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
