"""Leads a BFS through the shards, in rounds, and puts their events in order.

In a round a worker accepts the offers of the round before, and expands some of its part of the
level. The level turns when nobody has any of it left. The offers go from worker to worker, and the
server sees only events and counts.

Discoveries alone may come in any order within a level, so all workers expand at once. For other
events they take turns, so that the events of one vertex's arcs stay together.
"""

import contextlib
from collections.abc import Generator

import numpy as np

from traceless.contract.columns import Array
from traceless.errors import TracelessError
from traceless_server.cluster.crew import Crew
from traceless_server.cluster.worker.bfs import BfsWork, Report, Round
from traceless_server.kernels.events import (
    DISCOVER,
    FINISH_EDGE,
    NON_TREE_EDGE,
    OFFER,
    ONLY_DISCOVER,
    TREE_EDGE,
    Events,
    Plan,
)


class _Progress:
    """What the workers have left to do, and from that, their next orders."""

    def __init__(self, crew: Crew, sources: Array, *, is_whole: bool, in_turns: bool) -> None:
        self._in_turns, self.depth = in_turns, -1
        self._expanding: set[int] = set()
        self._with_next = set((crew.bounds.searchsorted(sources, "right") - 1).tolist())
        self._with_roots = list(crew.workers) if is_whole else []

    def orders(self, with_mail: set[int]) -> dict[int, tuple[Round]]:
        """Return none when the walk is over."""
        turns = not self._expanding
        expanding = self._expanding or self._with_next | with_mail or set(self._with_roots[:1])
        is_alone = len(expanding | self._with_next | with_mail) == 1
        self.depth += turns
        return {
            worker: (
                Round(
                    self.depth if turns else None,
                    expands=worker == min(expanding) or not self._in_turns,
                    is_alone=is_alone,
                    takes_roots=[worker] == self._with_roots[:1],
                ),
            )
            for worker in expanding | with_mail
        }

    def note(self, reports: dict[int, Report]) -> None:
        for worker, report in reports.items():
            (self._expanding.add if report.has_level else self._expanding.discard)(worker)
            (self._with_next.add if report.has_next else self._with_next.discard)(worker)
            if report.depth is not None:
                self.depth = report.depth
            if not report.has_roots and worker in self._with_roots:
                self._with_roots.remove(worker)


def bfs(crew: Crew, plan: Plan, *, in_place: bool) -> Generator[Events, None, None]:
    """Yield a walk's events, in one batch or more of any length. The next round runs meanwhile."""
    sources = plan.sources[np.sort(np.unique(plan.sources, return_index=True)[1])]
    sources, in_turns = sources[~np.isin(sources, plan.scope.blocked)], plan.kinds != ONLY_DISCOVER
    parents = plan.parents or in_turns
    size = crew.round_bytes if in_place else crew.read_only_bytes
    errand = crew.start(
        BfsWork, plan.scope, size, sources, plan.kinds, plan.max_depth, parents, in_place
    )
    try:
        progress = _Progress(crew, sources, is_whole=not len(plan.sources), in_turns=in_turns)
        ready, undecided, offered_at = [_discoveries(sources, sources, 0)], None, 0
        while orders := progress.orders(set(errand.mail)):
            errand.begin("step", orders)
            yield from ready
            reports = errand.finish()
            accepted = [report.accepted for report in reports.values() if report.accepted]
            ready = [_discoveries(heads, tails, offered_at + 1) for heads, tails in accepted]
            if undecided:
                ready, undecided = [_decided(undecided, ready)], None
            ready += [report.events.whole() for report in reports.values() if report.events]
            if in_turns and errand.mail:
                undecided = ready.pop()
            progress.note(reports)
            offered_at = progress.depth
        yield from ready
    finally:
        with contextlib.suppress(TracelessError):  # if this fails, `Crew.close` ends the work
            errand.end()


def _discoveries(heads: Array, tails: Array, depth: int) -> Events:
    """Without tails, the parents are left meaningless."""
    vertex = heads.astype(np.uint32)
    parent = tails.astype(np.uint32) if len(tails) else vertex.copy()
    size = len(vertex)
    return Events(
        np.full(size, DISCOVER, np.uint8), vertex, parent, np.full(size, depth, np.uint32)
    )


def _arcs(events: Events) -> Array:
    """Return each event's tail and head as one number."""
    return np.column_stack([events.parent, events.vertex]).view(np.uint64).ravel()


def _decided(events: Events, accepted: list[Events]) -> Events:
    """Replace each offer with a non-tree edge, or with the three events of a tree edge."""
    found = np.concatenate([np.empty(0, np.uint64), *map(_arcs, accepted)])
    is_tree = (events.kind == OFFER) & np.isin(_arcs(events), found)
    sizes = 1 + 2 * is_tree
    out, firsts = Events._make(c.repeat(sizes) for c in events), (sizes.cumsum() - sizes)[is_tree]
    out.kind[out.kind == OFFER] = NON_TREE_EDGE
    for place, kind in enumerate((TREE_EDGE, DISCOVER, FINISH_EDGE)):
        out.kind[firsts + place] = kind
    out.depth[firsts + 1] += 1
    return out
