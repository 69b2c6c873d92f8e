"""The distance or a shortest path for each pair, by a search from both ends where it can."""

from typing import NamedTuple

from traceless_server.kernels.batch.search import (
    BACKWARD,
    FORWARD,
    IDLE,
    JOINT,
    LENGTH,
    MET,
    PHASE,
    SEARCH_STATE,
    SEARCHING,
    advance,
    begin,
    entry_of,
    why_unfinished,
)
from traceless_server.kernels.batch.steps import (
    COUNT,
    DONE,
    NEXT,
    PAUSED,
    TOO_COSTLY,
    Answers,
    SearchTable,
    has_room,
    tally,
)
from traceless_server.kernels.events import UNLIMITED
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.scope import View

# For the pairs that share the source in hand: the first of them, and the work spent on them.
GROUP, SPENT = SEARCH_STATE, SEARCH_STATE + 1


class Pairs(NamedTuple):
    sources: Array
    """Equal ones stand together."""
    targets: Array
    group_ends: Array
    """For each question, the next that has another source."""
    as_sets: bool
    """Whether there is just one question, from any of the sources to any of the targets."""
    paths: bool
    """Whether to write each path's vertices, and not one row with its length as `depth`."""
    backwards: bool
    """Whether to write a path from its target to its source."""


@inline
def _write_path(table: SearchTable, out: Answers, count: int, backwards: bool) -> None:
    """Follow parents from the joint to each end. An entry's depth tells its place in the path."""
    length = get(table.state, LENGTH)
    for side in (FORWARD, BACKWARD):
        v, depth = get(table.state, JOINT + side), 1
        while depth > 0:
            entry = entry_of(table, v)
            depth = get(table.entries.depth, entry)
            put(out.vertex, count + (length - depth if side != backwards else depth), v)
            v = get(table.entries.parent, entry)


@inline
def _walk_pays(state: Array, pairs: Pairs, i: int, walk_cost: int) -> bool:
    """Judge the rest of a source's pairs by those that are done."""
    if i == 0 or get(pairs.group_ends, i - 1) == i:
        put(state, GROUP, i)
        put(state, SPENT, 0)
        return False
    return get(state, SPENT) // (i - get(state, GROUP)) * (get(pairs.group_ends, i) - i) > walk_cost


@kernel
def search_pairs(
    view: View, table: SearchTable, out: Answers, work: int, pairs: Pairs, walk_cost: int
) -> tuple[int, int]:
    """A pair without a path gives no row. `walk_cost` is a whole BFS's, in units of work."""
    state, count, questions = table.state, 0, len(pairs.group_ends)
    while get(state, NEXT) < questions and work > 0:
        i = get(state, NEXT)
        if get(state, PHASE) == IDLE:
            if _walk_pays(state, pairs, i, walk_cost):
                return count, TOO_COSTLY
            ends = UNLIMITED if pairs.as_sets else i + 1
            begin(view, table, pairs.sources[i:ends], pairs.targets[i:ends])
        left = advance(view, table, UNLIMITED, work)
        put(state, SPENT, get(state, SPENT) + work - left)
        work = left - 1
        if get(state, PHASE) == SEARCHING:
            return count, why_unfinished(table)
        length = get(state, LENGTH) if get(state, PHASE) == MET else -1
        rows = length + 1 if pairs.paths else min(length + 1, 1)
        if not has_room(state, out, count, rows):
            break
        if rows and pairs.paths:
            _write_path(table, out, count, pairs.backwards)
        for row in range(count, count + rows):
            put(out.query, row, i)
            put(out.depth, row, length)
        count += rows
        tally(state, get(state, COUNT), length)
        put(state, PHASE, IDLE)
        put(state, NEXT, i + 1)
    return count, DONE if get(state, NEXT) == questions else PAUSED
