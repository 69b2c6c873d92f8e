"""BFS in linear time, with its colours in the bits that the shifted representation frees.

The plan is Kammer and Sajenko's: pack T, and keep the levels in a choice dictionary. The read-only
engine runs the same kernel with T as it is and the dictionary outside the buffer. This module
starts the trees, and chooses how each level is expanded: by `levels`, or by `thick`.
"""

import numpy as np

from traceless_server.kernels import shifted
from traceless_server.kernels.bfs import choice, frontier, levels, scouts
from traceless_server.kernels.bfs.frontier import FOUND, HEAD, TAIL, WAITING, Frontier
from traceless_server.kernels.bfs.levels import (
    DEPTH,
    DONE,
    DOWN,
    EVENTS,
    NEXT_ROOT,
    PHASE,
    QUEUED,
    ROOTS,
    SIFTED,
    STATE,
    SWEEPS,
    TINY,
    UP,
    Graph,
)
from traceless_server.kernels.bfs.scouts import Haul
from traceless_server.kernels.bfs.thick import ThickLevel
from traceless_server.kernels.bfs.weighing import phase_for
from traceless_server.kernels.bitmaps import has, include, include_all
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
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.team import ALONE, Team

MOST_SWEEPS = 32
"""A bottom-up level may read the whole graph, so bounding their number keeps the time linear."""


_ROOTS_AT_ONCE = 64
_SMALL_HAUL = 1 << 12


@inline
def _take_root(n: int, plan: Plan, level: Frontier, out: Events, count: int) -> int:
    """Go on to the next root that is unseen, or some way towards it."""
    state, roots = level.state, root_count(plan, n)
    turn = get(state, NEXT_ROOT)
    if turn == roots:
        put(state, PHASE, DONE)
        return count
    last = min(turn + _ROOTS_AT_ONCE, roots) - 1
    while turn < last and has(level.colours.cells, root_at(plan, turn)):
        turn += 1
    root = root_at(plan, turn)
    put(state, NEXT_ROOT, turn + 1)
    if include(level.colours.cells, root):
        count = emit(out, count, DISCOVER, root, root, 0)
        frontier.push(level, out.vertex, count - 1, count)
    if turn + 1 >= len(plan.sources):  # all sources start together
        put(state, DEPTH, -1)
        put(state, PHASE, QUEUED)
    return count


@inline
def _next_level(graph: Graph, plan: Plan, level: Frontier, count: int) -> None:
    state, size = level.state, get(level.state, FOUND)
    if size == 0:
        put(state, PHASE, ROOTS)
        return
    frontier.turn(level)
    put(state, DEPTH, get(state, DEPTH) + 1)
    depth, phase = get(state, DEPTH), QUEUED
    if size >= TINY and plan.kinds == ONLY_DISCOVER and depth < plan.max_depth:
        unseen = graph.ahead.n - len(plan.blocked) - get(state, EVENTS) - count
        may_turn = len(graph.behind.words) > 0 and get(state, SWEEPS) < MOST_SWEEPS
        seen, names = level.colours.cells, level.queue[get(state, HEAD) : get(state, TAIL)]
        phase = (
            phase_for(graph.ahead, graph.behind, seen, names, size, unseen, may_turn)
            if unseen
            else DONE
        )
        put(state, SWEEPS, get(state, SWEEPS) + (phase == UP))
    if phase == UP or get(state, WAITING):
        frontier.empty_queue_into_dictionary(level)
    put(state, PHASE, phase)


@inline
def _fill_queue(graph: Graph, plan: Plan, level: Frontier, out: Events, count: int) -> int:
    """Take the next step towards having vertices in the queue, which is used up."""
    if get(level.state, PHASE) == ROOTS:
        return _take_root(graph.ahead.n, plan, level, out, count)
    if get(level.state, WAITING):
        frontier.refill(level)
    else:
        _next_level(graph, plan, level, count)
    return count


@kernel
def _discover(
    graph: Graph, plan: Plan, level: Frontier, haul: Haul, out: Events, count: int, work: int
) -> tuple[int, int]:
    state, first = level.state, count
    while work > 0 and count + MIN_ROOM <= len(out.kind) and get(state, PHASE) < DOWN:
        queued = get(state, TAIL) - get(state, HEAD)
        if not queued:
            count, work = _fill_queue(graph, plan, level, out, count), work - 1
        elif get(state, DEPTH) == plan.max_depth:
            put(state, HEAD, get(state, TAIL))
            work -= queued
        elif get(state, PHASE) == SIFTED:
            count, work = scouts.sift_queue(graph.ahead, plan.arcs, level, haul, out, count, work)
        else:
            count, work = levels.top_down(
                graph.ahead, plan.arcs, plan.max_depth, level, out, count, work
            )
    for i in range(first, count):
        put(out.kind, i, DISCOVER)
    return count, work


@kernel
def _report(
    graph: Graph, plan: Plan, level: Frontier, out: Events, count: int, work: int
) -> tuple[int, int]:
    state = level.state
    while work > 0 and count + MIN_ROOM <= len(out.kind) and get(state, PHASE) < DOWN:
        if get(state, HEAD) == get(state, TAIL):
            count, work = _fill_queue(graph, plan, level, out, count), work - 1
        else:
            count, work = levels.arc_by_arc(graph, plan, level, out, count, work)
    return count, work


class Bfs:
    """A `Walker`. `in_arcs` is the transpose, `words` itself if undirected, or an empty array."""

    def __init__(
        self,
        words: Array,
        in_arcs: Array,
        plan: Plan,
        *,
        both: bool,
        in_place: bool,
        team: Team = ALONE,
    ) -> None:
        self._words, self._in_arcs, self._plan = words, in_arcs, plan
        self._both, self._in_place, self._team = both, in_place, team
        self._haul = scouts.new_haul(words, _SMALL_HAUL)
        self._thick: ThickLevel | None = None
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
        (graph, level), plan, state, count = self.start(), self._plan, self._state, 0
        while work > 0 and count + MIN_ROOM <= len(out.kind) and not self.done:
            if state[PHASE] < DOWN:
                self._thick = None
                count, work = (
                    _discover(graph, plan, level, self._haul, out, count, work)
                    if plan.kinds == ONLY_DISCOVER and not graph.both
                    else _report(graph, plan, level, out, count, work)
                )
            if state[PHASE] in (DOWN, UP):
                self._thick = self._thick or ThickLevel(graph, plan.arcs, level, self._team)
                count, work = self._thick.advance(out, count, work)
        state[EVENTS] += count
        return count

    def restore(self) -> None:
        if self._thick:
            self._thick.close()
        if self._started and self._in_place:
            shifted.unpack(self._started[0].ahead, self._team)
        self._started = self._thick = None

    def start(self) -> tuple[Graph, Frontier]:
        """Pack the table, unless that is done. Return the graph and the colours."""
        if self._started:
            return self._started
        words, n = self._words, int(self._words[0])
        queue = np.empty(2 * frontier.QUEUE, words.dtype)
        needed = choice.cells_needed(n)
        ahead, cells = shifted.with_cells(words, needed, self._team, in_place=self._in_place)
        behind = ahead if self._in_arcs is words else shifted.plain_rows(self._in_arcs)
        colours = choice.Colours(cells, choice.tier_offsets(n))
        self._started = Graph(ahead, behind, self._both), Frontier(colours, queue, self._state)
        cells[0] = 1  # no vertex has the name 0
        include_all(cells, self._plan.blocked)
        return self._started
