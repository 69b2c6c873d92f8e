"""BFS in linear time, with its colours in the bits that the shifted representation frees.

The plan is Kammer and Sajenko's: pack T, and keep the levels in a choice dictionary. The read-only
engine runs the same kernels with T as it is and the dictionary outside the buffer, and a small
query with a hash table in its place. This module starts the trees, and chooses how each level is
expanded: by `levels`, or by `thick`.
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
    SCOUTED,
    STATE,
    STRAYED,
    SWEEPS,
    TINY,
    UP,
)
from traceless_server.kernels.bfs.scouts import Haul
from traceless_server.kernels.bfs.thick import ThickLevel
from traceless_server.kernels.bfs.weighing import phase_for
from traceless_server.kernels.events import (
    DISCOVER,
    MIN_ROOM,
    ONLY_DISCOVER,
    Events,
    Home,
    Plan,
    emit,
    root_at,
    root_count,
)
from traceless_server.kernels.jit import inline, kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.marks import (
    Marks,
    add_mark,
    add_marks,
    copy_marks,
    has_mark,
    hashed_cells,
)
from traceless_server.kernels.rows import is_at_hand
from traceless_server.kernels.scope import View
from traceless_server.kernels.team import ALONE, Team

MOST_SWEEPS = 32
"""A bottom-up level may read the whole graph, so bounding their number keeps the time linear."""


_ROOTS_AT_ONCE = 64
_SMALL_HAUL = 1 << 12


@inline
def _take_root(n: int, plan: Plan, level: Frontier, out: Events, count: int) -> int:
    """Go on to the next root that is unseen, or some way towards it."""
    state, roots = level.state, root_count(plan, n)
    turn, seen = get(state, NEXT_ROOT), Marks(level.colours.cells, level.colours.hashed)
    if turn == roots:
        put(state, PHASE, DONE)
        return count
    last = min(turn + _ROOTS_AT_ONCE, roots) - 1
    while turn < last and has_mark(seen, root_at(plan, turn)):
        turn += 1
    root = root_at(plan, turn)
    put(state, NEXT_ROOT, turn + 1)
    if add_mark(seen, root):
        count = emit(out, count, DISCOVER, root, root, 0)
        frontier.push_one(level, root)
    if turn + 1 >= len(plan.sources):  # all sources start together
        put(state, DEPTH, -1)
        put(state, PHASE, QUEUED)
    return count


@inline
def _next_level(view: View, plan: Plan, level: Frontier, count: int) -> None:
    state, size = level.state, get(level.state, FOUND)
    if size == 0:
        put(state, PHASE, ROOTS)
        return
    frontier.turn(level)
    put(state, DEPTH, get(state, DEPTH) + 1)
    depth, phase = get(state, DEPTH), QUEUED
    if size >= TINY and plan.kinds == ONLY_DISCOVER and depth < plan.max_depth:
        unseen = view.ahead.n - len(plan.scope.blocked) - get(state, EVENTS) - count
        may_turn = is_at_hand(view.behind) and get(state, SWEEPS) < MOST_SWEEPS
        seen = Marks(level.colours.cells, level.colours.hashed)
        names = level.queue[get(state, HEAD) : get(state, TAIL)]
        phase = phase_for(view.ahead, view.behind, seen, names, size, unseen, may_turn)
        if not unseen:
            phase = DONE
        elif seen.hashed:
            if phase == UP or (phase == DOWN and view.scope.both):
                put(state, STRAYED, 1)
            phase = QUEUED
        put(state, SWEEPS, get(state, SWEEPS) + (phase == UP))
    if phase == UP or get(state, WAITING):
        frontier.empty_queue_into_dictionary(level)
    put(state, PHASE, phase)


@inline
def _fill_queue(view: View, plan: Plan, level: Frontier, out: Events, count: int) -> int:
    """Take the next step towards having vertices in the queue, which is used up."""
    if get(level.state, PHASE) == ROOTS:
        return _take_root(view.ahead.n, plan, level, out, count)
    if get(level.state, WAITING):
        frontier.refill(level)
    else:
        _next_level(view, plan, level, count)
    return count


@kernel
def _discover(
    view: View, plan: Plan, level: Frontier, haul: Haul, out: Events, count: int, work: int
) -> tuple[int, int]:
    state, first = level.state, count
    while work > 0 and count + MIN_ROOM <= len(out.kind) and get(state, PHASE) < DOWN:
        queued = get(state, TAIL) - get(state, HEAD)
        if not queued:
            count, work = _fill_queue(view, plan, level, out, count), work - 1
        elif get(state, DEPTH) == plan.max_depth:
            put(state, HEAD, get(state, TAIL))
            work -= queued
        elif get(state, PHASE) == SCOUTED:
            count, work = scouts.scout_queue(view.ahead, plan.scope, level, haul, out, count, work)
        else:
            count, work = levels.top_down(view.ahead, plan, level, out, count, work)
    for i in range(first, count):
        put(out.kind, i, DISCOVER)
    return count, work


@kernel
def _report(
    view: View, plan: Plan, level: Frontier, out: Events, count: int, work: int
) -> tuple[int, int]:
    state, no_notes = level.state, level.state[:0]
    while work > 0 and count + MIN_ROOM <= len(out.kind) and get(state, PHASE) < DOWN:
        if get(state, HEAD) == get(state, TAIL):
            count, work = _fill_queue(view, plan, level, out, count), work - 1
        else:
            count, work = levels.arc_by_arc(view, plan, level, no_notes, out, count, work)
    return count, work


class Bfs:
    """A `Walker`, which may go on from where one with another home has stopped."""

    def __init__(
        self, view: View, plan: Plan, home: Home, team: Team = ALONE, before: "Bfs | None" = None
    ) -> None:
        self._view, self._plan, self._home, self._team = view, plan, home, team
        self._state: Array = before._state if before else np.zeros(STATE, np.int64)
        self._level: Frontier | None = before._level if before else None
        self._haul: Haul | None = before._haul if before else None
        self._thick: ThickLevel | None = before._thick if before else None
        self._is_started = False

    @staticmethod
    def scratch_bytes(n: int) -> int:
        """What its bitmaps take outside the buffer."""
        return 8 * choice.cells_needed(n)

    @property
    def done(self) -> bool:
        return bool(self._state.item(PHASE) == DONE)

    @property
    def has_strayed(self) -> bool:
        """Whether going on with bitmaps could give another stream than starting with them."""
        return bool(self._state[STRAYED])

    def step(self, out: Events, work: int) -> int:
        (view, level), plan, state, count = self.start(), self._plan, self._state, 0
        while work > 0 and count + MIN_ROOM <= len(out.kind) and state.item(PHASE) != DONE:
            if (phase := state.item(PHASE)) >= DOWN:
                self._thick = self._thick or ThickLevel(view, level, self._team)
                count, work = self._thick.advance(out, count, work)
                self._thick = self._thick if state[PHASE] == phase else None
            elif self._home.hashed or plan.kinds != ONLY_DISCOVER or view.scope.both:
                count, work = _report(view, plan, level, out, count, work)
            else:
                self._haul = self._haul or scouts.new_haul(view.ahead, _SMALL_HAUL)
                count, work = _discover(view, plan, level, self._haul, out, count, work)
        state[EVENTS] = state.item(EVENTS) + count
        return count

    def restore(self) -> None:
        if self._thick:
            self._thick.pause()
        if self._is_started and self._home.in_place:
            shifted.unpack(self._view.ahead, self._team)
            self._is_started = False

    def start(self) -> tuple[View, Frontier]:
        """Make room for the colours, unless that is done. Return the view and the levels."""
        if self._level and self._is_started:
            return self._view, self._level
        (hashed, in_place), n, blocked = self._home, self._view.ahead.n, self._view.scope.blocked
        cells = hashed_cells(hashed + len(blocked)) if hashed else choice.cells_needed(n)
        self._view, seen = shifted.with_cells(self._view, cells, self._team, in_place=in_place)
        self._is_started, before = True, self._level
        colours = choice.Colours(seen, choice.tier_offsets(n), hashed > 0)
        if before and not before.colours.hashed:
            self._level = before._replace(colours=colours)
        else:
            length = max(2 * (hashed or frontier.QUEUE), len(before.queue) if before else 0)
            queue = np.empty(length, self._view.ahead.words.dtype)
            self._level = Frontier(colours, queue, self._state)
            if before:
                frontier.move_queues(before, self._level)
        if before:
            copy_marks(Marks(before.colours.cells, before.colours.hashed), Marks(seen, hashed > 0))
        elif len(blocked):
            add_marks(Marks(seen, hashed > 0), blocked)
        if not hashed:
            seen[0] |= 1  # no vertex has the name 0
        if self._thick:
            self._thick.view, self._thick.level = self._view, self._level
        return self._view, self._level
