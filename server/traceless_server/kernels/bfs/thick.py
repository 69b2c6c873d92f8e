"""A thick level of the BFS, a share at a time, with helpers scouting the shares ahead."""

from collections import deque
from concurrent.futures import Future, wait

import numpy as np

from traceless_server.kernels.bfs import scouts
from traceless_server.kernels.bfs.frontier import HEAD, SIDE, TAIL, WAITING, Frontier
from traceless_server.kernels.bfs.levels import DOWN, PHASE, QUEUED, UP
from traceless_server.kernels.bfs.scouts import ACCEPTED, HAULED, NEXT, Haul
from traceless_server.kernels.events import MIN_ROOM, UNLIMITED, Events, new_events
from traceless_server.kernels.machine import Array
from traceless_server.kernels.scope import View
from traceless_server.kernels.team import ALONE, Team

SHARE = 1 << 15
"""The most vertices in a share."""
HAUL = 1 << 17
"""The most candidates from one call of a scout. Pages that none is written to cost nothing."""
_ARCS_IN_A_SHARE = 1 << 19
_AHEAD = 2
"""The shares that may wait for each helper."""
_HELPERS_WORK = 4 * _ARCS_IN_A_SHARE
"""The most work in one call of a helper, which is nearly always enough for a whole share."""


class _Share:
    """Some vertices, whose arcs ahead or behind one scout reads."""

    def __init__(self, names: Array, is_behind: bool, haul: Haul) -> None:
        self.names, self.is_behind, self.haul = names, is_behind, haul
        self.offer: Future[None] | None = None
        """Set from when it is offered to the helpers until it is taken back, done or not."""
        self.work_done = 0
        haul.state[:] = 0

    @property
    def has_candidates(self) -> bool:
        return bool(self.haul.state[ACCEPTED] < self.haul.state[HAULED])

    @property
    def is_scouted(self) -> bool:
        return bool(self.haul.state[NEXT] == len(self.names))

    def take_back(self) -> bool:
        """Withdraw the offer, unless a helper has taken it up. Tell whether it was withdrawn."""
        if self.offer is None or not self.offer.cancel():
            return False
        self.offer = None
        return True


class ThickLevel:
    """What is left of the current level, top-down or bottom-up as the phase says."""

    def __init__(self, view: View, level: Frontier, team: Team) -> None:
        self.view, self.level, self._team = view, level, team
        self._shares, self._spare = deque[_Share](), list[Haul]()
        self._is_up = bool(level.state[PHASE] == UP)
        self._cell = 0
        """Going bottom-up, how far the unseen vertices have been listed."""

    def advance(self, out: Events, count: int, work: int) -> tuple[int, int]:
        """Return the new count and the work left. At the level's end, the phase changes."""
        shares, step = self._shares, work
        while work > 0 and count < len(out.kind):
            self._look_ahead()
            if not shares:
                if self._is_up:
                    self._bitmap()[:] = self.level.state[WAITING] = 0
                self.level.state[PHASE] = QUEUED
                break
            share = shares[0]
            self._wait_for(share, step)
            if not share.has_candidates and not share.is_scouted:
                self._scout(share, step)
            count = scouts.accept(self.level, share.haul, out, count)
            work, share.work_done = work - share.work_done, 0
            if share.is_scouted and not share.has_candidates:
                self._spare.append(shares.popleft().haul)
        return count, work

    def pause(self) -> None:
        """Return when no helper reads the buffer any more. `view` and `level` may then change."""
        wait([share.offer for share in self._shares if not share.take_back() and share.offer])

    def _scout(self, share: _Share, work: int) -> None:
        ahead, behind, scope = self.view
        scout = scouts.up if self._is_up else scouts.down
        bits = self._bitmap() if self._is_up else self.level.colours.cells
        rows = (behind if share.is_behind else ahead).unshared()
        share.work_done += scout(rows, scope, bits, share.names, share.haul, work)

    def _look_ahead(self) -> None:
        shares, view = self._shares, self.view
        busy = sum(share.offer is not None and share.offer.running() for share in shares)
        wanted = 1 + _AHEAD * self._team.helpers(busy)
        while len(shares) < wanted and len(names := self._next_names()):
            for is_behind in (False, True) if view.scope.both else (self._is_up,):
                haul = self._spare.pop() if self._spare else scouts.new_haul(view.ahead, HAUL)
                shares.append(share := _Share(names, is_behind, haul))
                if 1 < len(shares) <= wanted:
                    share.offer = self._team.submit(self._scout, share, _HELPERS_WORK)

    def _wait_for(self, share: _Share, work: int) -> None:
        """While a helper has the share, scout later ones that none has begun."""
        if share.take_back() or share.offer is None:
            return
        for later in list(self._shares):
            if not share.offer.done() and later.take_back():
                self._scout(later, work)
        share.offer.result()
        share.offer = None

    def _bitmap(self) -> Array:
        """Return the cells of the current level."""
        cells, tiers, _ = self.level.colours
        base = tiers[1] + self.level.state[SIDE] * tiers[-1]
        return cells[base : base + tiers[-1]]

    def _next_names(self) -> Array:
        """Top-down, their number follows the mean degree, and nothing that can differ by run."""
        level, rows = self.level, self.view.ahead
        if self._is_up:
            names = np.empty(SHARE, level.queue.dtype)
            count, self._cell = scouts.list_unseen(level.colours.cells, rows.n, self._cell, names)
            return names[:count]
        size = min(max(_ARCS_IN_A_SHARE * rows.n // (rows.n + rows.arcs + 2), 128), SHARE)
        head, tail = int(level.state[HEAD]), int(level.state[TAIL])
        if head < tail:
            level.state[HEAD] = min(head + size, tail)
            return level.queue[head : level.state[HEAD]]
        names = np.empty(size, level.queue.dtype)
        return names[: scouts.list_level(level, names)]


def warm_up(view: View, level: Frontier) -> None:
    """Run each kernel, on a walk that has not begun. Its state is spoilt."""
    for phase in (UP, DOWN):
        level.state[[PHASE, WAITING]] = phase, 1
        level.colours.cells[level.colours.tiers[1]] = 1 << 1
        ThickLevel(view, level, ALONE).advance(new_events(MIN_ROOM), 0, UNLIMITED)
