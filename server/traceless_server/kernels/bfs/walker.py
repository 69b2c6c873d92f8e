"""BFS in linear time, with its colours in the bits that the shifted representation frees.

The plan is Kammer and Sajenko's: pack T, and keep the levels in a choice dictionary. The read-only
engine runs the same kernel with T as it is and the dictionary outside the buffer. This module
starts the trees, and chooses one of the ways in `levels` for each level.
"""

import numpy as np

from traceless_server.kernels.bfs import choice, frontier, levels, shifted
from traceless_server.kernels.bfs.frontier import FOUND, HEAD, TAIL, WAITING, Frontier
from traceless_server.kernels.bfs.levels import (
    ARC_BY_ARC,
    BOTTOM_UP,
    CURSOR,
    DEPTH,
    DONE,
    EVENTS,
    NEXT_ROOT,
    PHASE,
    ROOTS,
    STATE,
    SWEEPS,
    THICK,
    THIN,
    TINY,
    Graph,
)
from traceless_server.kernels.bfs.shifted import row_end, row_start
from traceless_server.kernels.events import (
    DISCOVER,
    MIN_ROOM,
    ONLY_DISCOVER,
    Events,
    Plan,
    emit,
    root_at,
    root_count,
)
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import (
    Array,
    get,
    put,
)

MOST_SWEEPS = 32
"""A bottom-up level may read the whole graph, so bounding their number keeps the time linear."""


@inline
def _take_root(graph: Graph, plan: Plan, level: Frontier, out: Events, count: int) -> int:
    state, turn = level.state, get(level.state, NEXT_ROOT)
    if turn == root_count(plan, graph.n):
        put(state, PHASE, DONE)
        return count
    put(state, NEXT_ROOT, turn + 1)
    root = root_at(plan, turn)
    if choice.see(level.colours, root):
        count = emit(out, count, DISCOVER, root, root, 0)
        frontier.push(level, out.vertex, count - 1, count)
    if turn + 1 >= len(plan.sources):  # all sources start together
        put(state, DEPTH, -1)
        put(state, PHASE, THIN)
    return count


@inline
def _bottom_up_pays(graph: Graph, level: Frontier, size: int, unseen: int) -> bool:
    """Weigh the level's arcs, from a sample, against the vertices and arcs still unseen."""
    state, rows, n = level.state, graph.ahead, graph.n
    if size < TINY or len(graph.behind.words) == 0 or get(state, SWEEPS) == MOST_SWEEPS:
        return False
    samples = degrees = 0
    for i in range(get(state, HEAD), get(state, TAIL), 32):
        degrees += row_end(rows, n, get(level.queue, i)) - row_start(rows, get(level.queue, i))
        samples += 1
    return size * (degrees / samples) > unseen * max(len(rows.words) / n / 14, 0.5) + n / 64


@inline
def _next_level(graph: Graph, plan: Plan, level: Frontier, count: int) -> None:
    state, size = level.state, get(level.state, FOUND)
    if size == 0:
        put(state, PHASE, ROOTS)
        return
    frontier.turn(level)
    put(state, DEPTH, get(state, DEPTH) + 1)
    phase = THICK if get(state, WAITING) else THIN
    if plan.kinds != ONLY_DISCOVER or graph.both or get(state, DEPTH) == plan.max_depth:
        phase = ARC_BY_ARC
    elif _bottom_up_pays(graph, level, size, graph.n - get(state, EVENTS) - count):
        phase = BOTTOM_UP
        put(state, SWEEPS, get(state, SWEEPS) + 1)
        put(state, CURSOR, 1)
    if phase == BOTTOM_UP or get(state, WAITING):
        frontier.empty_queue_into_dictionary(level)
    put(state, PHASE, phase)


@kernel
def _advance(graph: Graph, plan: Plan, level: Frontier, out: Events, work: int) -> int:
    state, count = level.state, 0
    if get(state, NEXT_ROOT) == 0:
        for i in range(len(plan.blocked)):
            choice.see(level.colours, get(plan.blocked, i))
    while work > 0 and count + MIN_ROOM <= len(out.kind):
        phase = get(state, PHASE)
        if phase == ROOTS:
            count, work = _take_root(graph, plan, level, out, count), work - 1
        elif phase == BOTTOM_UP:
            count, work = levels.bottom_up(graph, plan.arcs, level, out, count, work)
        elif phase == DONE:
            break
        elif get(state, HEAD) == get(state, TAIL):
            if get(state, WAITING):
                frontier.refill(level)
            else:
                _next_level(graph, plan, level, count)
        elif phase == THIN:
            count, work = levels.thin(graph, plan, level, out, count, work)
        elif phase == THICK:
            count, work = levels.thick(graph, plan.arcs, level, out, count, work)
        else:
            count, work = levels.arc_by_arc(graph, plan, level, out, count, work)
    put(state, EVENTS, get(state, EVENTS) + count)
    return count


class Bfs:
    """A `Walker`. `in_arcs` is the transpose, `words` itself if undirected, or an empty array."""

    def __init__(
        self, words: Array, in_arcs: Array, plan: Plan, *, both: bool, in_place: bool
    ) -> None:
        self._words, self._in_arcs, self._plan = words, in_arcs, plan
        self._both, self._in_place = both, in_place
        self._state = np.zeros(STATE, np.int64)
        self._started: tuple[Graph, Frontier] | None = None

    @staticmethod
    def scratch_bytes(n: int) -> int:
        """What a walk that is not in place allocates."""
        return 8 * choice.cells_needed(n)

    @property
    def done(self) -> bool:
        return bool(self._state[PHASE] == DONE)

    def step(self, out: Events, work: int) -> int:
        graph, level = self.start()
        return _advance(graph, self._plan, level, out, work)

    def restore(self) -> None:
        if self._started and self._in_place:
            shifted.unpack(self._started[0].ahead)
        self._started = None

    def start(self) -> tuple[Graph, Frontier]:
        """Pack the table, unless that is done. Return the graph and the colours."""
        if self._started:
            return self._started
        words, n = self._words, int(self._words[0])
        queue = np.empty(2 * frontier.QUEUE, words.dtype)
        ahead, cells = shifted.pack(words) if self._in_place else (shifted.plain_rows(words), None)
        if cells is None or len(cells) < choice.cells_needed(n):
            # In place, this is a graph of a few hundred vertices: a fixed number of words.
            cells = np.zeros(choice.cells_needed(n), np.int64)
        behind = ahead if self._in_arcs is words else shifted.plain_rows(self._in_arcs)
        colours = choice.Colours(cells, choice.tier_offsets(n))
        self._started = Graph(n, ahead, behind, self._both), Frontier(colours, queue, self._state)
        return self._started
