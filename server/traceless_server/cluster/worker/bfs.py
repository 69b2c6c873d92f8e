"""A worker's share of a BFS: the colours of its shard, and one round at a time."""

from typing import NamedTuple

import numpy as np

from traceless.contract.columns import Array
from traceless_server.cluster.wire import WORK
from traceless_server.cluster.worker.work import Mail, Site, Work
from traceless_server.kernels.bfs import choice
from traceless_server.kernels.bfs.frontier import FOUND, HEAD, QUEUE, TAIL, WAITING, Frontier
from traceless_server.kernels.bfs.levels import DEPTH, NEXT_ROOT, STATE
from traceless_server.kernels.events import OFFER, ONLY_DISCOVER, Events, Plan, new_events
from traceless_server.kernels.marks import Marks, add_marks, new_notes
from traceless_server.kernels.shards.bfs import accept, advance, turn


class Round(NamedTuple):
    new_depth: int | None
    """The depth of the next level, if that is to start now."""
    expands: bool
    is_alone: bool
    """Whether no other worker has anything to do, so that this one may run ahead."""
    takes_roots: bool
    """Whether it is this worker's turn to start the trees of a walk of the whole graph."""


class Brief(NamedTuple):
    """Events for the wire. A column whose values are all the same, or unwanted, has just one."""

    columns: Events

    def whole(self) -> Events:
        size = len(self.columns.vertex)
        return Events._make(c if len(c) == size else c.repeat(size) for c in self.columns)


class Report(NamedTuple):
    accepted: Mail | None
    """The offers that were discoveries."""
    events: Brief | None
    has_level: bool
    has_next: bool
    has_roots: bool
    depth: int | None
    """How far it has come, if it was alone."""


class BfsWork(Work):
    """If another walk has the shard's freed bits, the colours go outside, whatever was asked."""

    def __init__(
        self, site: Site, sources: Array, kinds: int, max_depth: int, parents: bool, in_place: bool
    ) -> None:
        super().__init__(site)
        rows = len(self.shard.names)
        self._notes, queue = new_notes(self.shard.vertices), np.empty(2 * QUEUE, np.uint32)
        freed = self.shard.lend(self.scope, choice.cells_needed(rows)) if in_place else None
        cells = np.zeros(choice.cells_needed(rows), np.int64) if freed is None else freed
        self._is_in_place = freed is not None
        colours = choice.Colours(cells, choice.tier_offsets(rows))
        level = Frontier(colours, queue, np.zeros(STATE, np.int64))
        self._level, self._plan = level, Plan(sources[:0], self.scope, max_depth, kinds, parents)
        add_marks(Marks(cells, False), self._own(self.scope.blocked) - self.view.ahead.base)
        own = self._own(sources).astype(np.uint32)
        accept(self.view.ahead, level, own, own[:0])

    def step(self, order: Round) -> Report:
        view, level, (heads, tails) = self.view, self._level, self.read_mail()
        found, rows, state = (
            accept(view.ahead, level, heads, tails),
            len(self.shard.names),
            level.state,
        )
        if order.new_depth is not None:
            turn(level, order.new_depth)
        events = None
        if order.expands:
            out, roots = new_events(self.room), rows * order.takes_roots
            count = advance(view, self._plan, level, self._notes, out, WORK, order.is_alone, roots)
            events = self._send_offers(Events._make(column[:count] for column in out))
        return Report(
            (heads[:found], tails[:found]) if found else None,
            events,
            has_level=bool(state[HEAD] < state[TAIL] or state[WAITING]),
            has_next=bool(state[FOUND]),
            has_roots=bool(state[NEXT_ROOT] < rows),
            depth=int(state[DEPTH]) if order.is_alone else None,
        )

    def close(self) -> None:
        if self._is_in_place:
            self._is_in_place = False
            self.shard.restore(self.scope)

    def _own(self, names: Array) -> Array:
        return names[(self.shard.names.start <= names) & (names < self.shard.names.stop)]

    def _send_offers(self, events: Events) -> Brief | None:
        """Return the events for the server. It needs the offers only to place other kinds."""
        is_offer, (kind, vertex, parent, depth) = events.kind == OFFER, events
        if len(offers := np.flatnonzero(is_offer)):
            self.mail(vertex[offers], parent[offers] if self._plan.parents else parent[:0])
            if self._plan.kinds == ONLY_DISCOVER:
                kept = np.flatnonzero(~is_offer)
                kind, vertex, parent, depth = (column[kept] for column in events)
        if not len(vertex):
            return None
        parent = parent if self._plan.parents else parent[:1]
        return Brief(Events(_once_if_same(kind), vertex, parent, _once_if_same(depth)))


def _once_if_same(column: Array) -> Array:
    return column[:1] if column.min() == column.max() else column
