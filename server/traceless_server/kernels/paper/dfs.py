"""The paper's DFS as a `Walker`: transform, block, search from each root, restore.

A root is given by name, but the search needs the position of its header, which the swapped
representation does not hold. Restarts and blocked vertices ascend, so one sweep finds them all.
Sources come in any order, so their positions are read from T before it is transformed. That takes
one word for each source in the request, and nothing that grows with the graph.

Kammer and Sajenko, "Linear-Time In-Place DFS and BFS on the Word RAM", Section 3.
"""

import numpy as np

from traceless_server.kernels.events import (
    DISCOVER,
    FINISH,
    MIN_ROOM,
    UNLIMITED,
    Events,
    Plan,
    emit,
    new_events,
    wants,
)
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.paper.colors import BLACK, is_sink, is_white
from traceless_server.kernels.paper.lookups import header_of
from traceless_server.kernels.paper.passes import Passes
from traceless_server.kernels.paper.representations import standard_to_swapped
from traceless_server.kernels.paper.restoration import restore_after_dfs
from traceless_server.kernels.paper.search import NEEDS_ROOT, PHASE, STATE_WORDS, search, visit_root

# The state that follows the search's own.
BLOCKED_DONE, ROOTS_DONE = STATE_WORDS, STATE_WORDS + 1
SWEPT, SWEPT_AT = STATE_WORDS + 2, STATE_WORDS + 3  # The vertex and header that the sweep is at.
ALL_STATE_WORDS = STATE_WORDS + 4

_VERTEX_KINDS = 1 << DISCOVER | 1 << FINISH


@inline
def _sweep_to(words: Array, n: int, state: Array, v: int) -> tuple[int, int]:
    """Return what an arc to v would hold, and the cost of finding out."""
    if is_sink(words, v):
        return v, 0
    q, cost = header_of(words, n, v, get(state, SWEPT), get(state, SWEPT_AT))
    put(state, SWEPT, v)
    put(state, SWEPT_AT, q)
    return q, cost


@kernel
def _block(words: Array, state: Array, blocked: Array, work: int) -> int:
    """Colour blocked vertices black. Return the work left, which is positive only if all are."""
    n = get(words, 0)
    done = get(state, BLOCKED_DONE)
    while done < len(blocked) and work > 0:
        arc, cost = _sweep_to(words, n, state, get(blocked, done))
        put(words, arc, BLACK)
        done, work = done + 1, work - 1 - cost
    put(state, BLOCKED_DONE, done)
    return work


@kernel
def _walk(
    words: Array,
    state: Array,
    sources: Array,
    headers: Array,
    out: Events,
    work: int,
    max_depth: int,
    kinds: int,
    names: bool,
) -> int:
    """Search from one root after another, and return the count of events."""
    n = get(words, 0)
    roots = len(sources) if len(sources) > 0 else n
    count = 0
    while work > 0 and count + MIN_ROOM <= len(out.kind):
        if get(state, PHASE) != NEEDS_ROOT:
            count, work = search(words, state, out, count, work, max_depth, kinds, names)
            continue
        done = get(state, ROOTS_DONE)
        if done == roots:
            break
        put(state, ROOTS_DONE, done + 1)
        if len(sources) > 0:
            v = get(sources, done)
            arc, cost = v if is_sink(words, v) else get(headers, done), 0
        else:
            v = done + 1
            arc, cost = _sweep_to(words, n, state, v)
        work -= 1 + cost
        if not is_white(words, n, arc):
            continue
        count = emit(out, count, DISCOVER, v, v, 0)
        if arc > n:
            visit_root(words, n, state, v, arc)
        else:
            put(words, v, BLACK)
            if wants(kinds, FINISH):
                count = emit(out, count, FINISH, v, v, 0)
    return count


class PaperDfs:
    """A depth-first search of the sorted standard representation in `words`.

    It takes O(n + m) time, or O(n(n + m)) if the plan asks for parents or edge events.
    """

    def __init__(self, words: Array, plan: Plan) -> None:
        self._words = words
        self._plan = plan
        self._names = bool(plan.parents or plan.kinds & ~_VERTEX_KINDS)
        self._roots = len(plan.sources) or int(words[0])
        self._headers = words[:0]
        self._state = np.zeros(ALL_STATE_WORDS, np.int64)
        self._state[SWEPT_AT] = int(words[0]) + 1
        self._transformation: Passes | None = None
        self._done = False

    @property
    def done(self) -> bool:
        """Whether every event has been written."""
        return self._done

    def step(self, out: Events, work: int) -> int:
        """Write the next events and return their number, which may be 0."""
        if self._done:
            return 0
        words, state, plan = self._words, self._state, self._plan
        if self._transformation is None:
            self._headers = words[plan.sources]
            self._transformation = standard_to_swapped(words)
        work = self._transformation.advance(max(work, 1))
        if state[BLOCKED_DONE] < len(plan.scope.blocked):
            work = _block(words, state, plan.scope.blocked, work)
        count = self._run(out, work, plan.max_depth, plan.kinds, self._names)
        self._done = bool(state[PHASE] == NEEDS_ROOT and state[ROOTS_DONE] == self._roots)
        return count

    def restore(self) -> None:
        """Put the buffer back and end the walk, in O(n + m) time."""
        self._done = True
        if self._transformation is None:
            return
        self._transformation.finish()
        self._transformation = None
        if self._state[PHASE] != NEEDS_ROOT:
            # With no roots left and no depth allowed, the search only backtracks.
            self._state[ROOTS_DONE] = self._roots
            self._run(new_events(MIN_ROOM), UNLIMITED, max_depth=0, kinds=0, names=False)
        restore_after_dfs(self._words)

    def _run(self, out: Events, work: int, max_depth: int, kinds: int, names: bool) -> int:
        sources, headers = self._plan.sources, self._headers
        return _walk(self._words, self._state, sources, headers, out, work, max_depth, kinds, names)
