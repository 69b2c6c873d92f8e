"""A thick level of the BFS, a piece at a time, with helpers scouting the pieces ahead."""

import functools
import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, wait

import numpy as np

from traceless_server.kernels.bfs import scouts
from traceless_server.kernels.bfs.frontier import HEAD, SIDE, TAIL, WAITING, Frontier
from traceless_server.kernels.bfs.levels import DOWN, PHASE, QUEUED, UP, Graph
from traceless_server.kernels.bfs.scouts import ACCEPTED, HAULED, NEXT, Haul
from traceless_server.kernels.events import MIN_ROOM, UNLIMITED, Events, new_events
from traceless_server.kernels.filters import AHEAD, BEHIND, NO_FILTER, Filter
from traceless_server.kernels.machine import Array
from traceless_server.kernels.team import ALONE, Team

PIECE = 1 << 15
"""The most vertices in a piece."""
HAUL = 1 << 17
"""The most candidates from one call of a scout. Pages that none is written to cost nothing."""
_ARCS_IN_A_PIECE = 1 << 19
_AHEAD = 2
"""The pieces that may wait for each helper."""
_HELPERS_WORK = 4 * _ARCS_IN_A_PIECE
"""So that a helper seldom leaves any of a piece over."""


class _Piece:
    def __init__(self, scout: Callable[[Haul, int], int], size: int, haul: Haul) -> None:
        self._scout, self._size, self.haul = scout, size, haul
        self.offer: Future[None] | None = None
        """Set from when it is offered to the helpers until it is taken back, done or not."""
        self.work_done = 0
        haul.state[:] = 0

    def scout(self, work: int) -> None:
        self.work_done += self._scout(self.haul, work)

    @property
    def has_candidates(self) -> bool:
        return bool(self.haul.state[ACCEPTED] < self.haul.state[HAULED])

    @property
    def is_scouted(self) -> bool:
        return bool(self.haul.state[NEXT] == self._size)

    def take_back(self) -> bool:
        """Withdraw the offer, unless a helper has taken it up. Tell whether it was withdrawn."""
        if self.offer is None or not self.offer.cancel():
            return False
        self.offer = None
        return True


class ThickLevel:
    """What is left of the current level, top-down or bottom-up as the phase says."""

    def __init__(self, graph: Graph, arcs: Filter, level: Frontier, team: Team) -> None:
        self._graph, self._arcs, self._level, self._team = graph, arcs, level, team
        self._coming, self._pieces, self._spare = self._cut(), deque[_Piece](), list[Haul]()

    def advance(self, out: Events, count: int, work: int) -> tuple[int, int]:
        """Return the new count and the work left. At the level's end, the phase changes."""
        pieces, step = self._pieces, work
        while work > 0 and count < len(out.kind):
            self._look_ahead()
            if not pieces:
                self._level.state[PHASE] = QUEUED
                break
            piece = pieces[0]
            self._wait_for(piece, step)
            if not piece.has_candidates and not piece.is_scouted:
                piece.scout(step)
            count = scouts.accept(self._level, piece.haul, out, count)
            work, piece.work_done = work - piece.work_done, 0
            if piece.is_scouted and not piece.has_candidates:
                self._spare.append(pieces.popleft().haul)
        return count, work

    def close(self) -> None:
        """Return when no helper reads the buffer any more."""
        self._coming.close()  # it and this object hold each other, and so the buffer
        wait([piece.offer for piece in self._pieces if not piece.take_back() and piece.offer])

    def _look_ahead(self) -> None:
        pieces = self._pieces
        busy = sum(piece.offer is not None and piece.offer.running() for piece in pieces)
        wanted = 1 + _AHEAD * self._team.helpers(busy)
        for piece in itertools.islice(self._coming, max(wanted - len(pieces), 0)):
            if pieces:
                piece.offer = self._team.submit(piece.scout, _HELPERS_WORK)
            pieces.append(piece)
        if not pieces:
            self._finish()

    def _wait_for(self, piece: _Piece, work: int) -> None:
        """While a helper has the piece, scout later ones that none has begun."""
        if piece.take_back() or piece.offer is None:
            return
        for later in list(self._pieces):
            if not piece.offer.done() and later.take_back():
                later.scout(work)
        piece.offer.result()
        piece.offer = None

    def _bitmap(self) -> Array:
        """Return the cells of the current level."""
        cells, tiers = self._level.colours
        base = tiers[1] + self._level.state[SIDE] * tiers[-1]
        return cells[base : base + tiers[-1]]

    def _finish(self) -> None:
        state = self._level.state
        if state[PHASE] == UP:
            self._bitmap()[:] = state[WAITING] = 0

    def _cut(self) -> Generator[_Piece, None, None]:
        graph, is_up = self._graph, self._level.state[PHASE] == UP
        scout, bits = (
            (scouts.up, self._bitmap()) if is_up else (scouts.down, self._level.colours.cells)
        )
        sides = [AHEAD, BEHIND] if graph.both else [BEHIND if is_up else AHEAD]
        for names in self._unseen() if is_up else self._members():
            for side in sides:
                rows = graph.behind if side == BEHIND else graph.ahead
                call = functools.partial(scout, rows, self._arcs, side, bits, names)
                yield _Piece(
                    call,
                    len(names),
                    self._spare.pop() if self._spare else scouts.new_haul(rows.words, HAUL),
                )

    def _members(self) -> Iterator[Array]:
        """A piece's size follows the graph's mean degree, and nothing that can differ by run."""
        level, rows = self._level, self._graph.ahead
        size = min(max(_ARCS_IN_A_PIECE * rows.n // len(rows.words), 128), PIECE)
        head, tail = level.state[[HEAD, TAIL]].tolist()
        level.state[HEAD] = tail
        for first in range(head, tail, size):
            yield level.queue[first : min(first + size, tail)]
        while level.state[WAITING]:
            names = np.empty(size, level.queue.dtype)
            yield names[: scouts.list_level(level, names)]

    def _unseen(self) -> Iterator[Array]:
        seen, n, cell = self._level.colours.cells, self._graph.ahead.n, 0
        while cell <= n >> 6:
            names = np.empty(PIECE, self._level.queue.dtype)
            count, cell = scouts.list_unseen(seen, n, cell, names)
            yield names[:count]


def warm_up(graph: Graph, level: Frontier) -> None:
    """Run each kernel, on a walk that has not begun. Its state is spoilt."""
    for phase in (DOWN, UP):
        level.state[[PHASE, WAITING]] = phase, 1
        level.colours.cells[level.colours.tiers[1]] = 1 << 1
        ThickLevel(graph, NO_FILTER, level, ALONE).advance(new_events(MIN_ROOM), 0, UNLIMITED)
