"""Choose an engine for a walk, and drive it from its first step to its restore.

On `auto`, what a walk from named sources costs follows what it visits. It is tried in up to three
ways, and each is given up only when it has done about as much work as the next needs to set up:

    small      a hash table, and no waiting      up to 32,768 events
    trial      the read-only engine              up to a sixteenth of the vertices
    in place   passes over all of T              the rest

Each way starts from the beginning. Where it gives the same stream as the next would, its events are
sent at once, and the next leaves out that many. That holds for all but the small BFS. For a graph
on disk, the last way is the read-only engine too.
"""

import functools
from collections.abc import Generator, Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from traceless import Engine
from traceless_server.kernels.bfs.component import PivotComponent
from traceless_server.kernels.bfs.small import small_bfs
from traceless_server.kernels.bfs.walker import Bfs
from traceless_server.kernels.dfs.read_only import ReadOnlyDfs, small_dfs
from traceless_server.kernels.dfs.two_way import TwoWayDfs
from traceless_server.kernels.dfs.walker import Dfs
from traceless_server.kernels.events import UNLIMITED, Events, Plan, Walker, new_events
from traceless_server.kernels.paper import PaperBfs, PaperDfs
from traceless_server.kernels.sift import LEVELS, STOP, VISITED, Rules, sift
from traceless_server.query.direction import orient
from traceless_server.query.run import Run
from traceless_server.store.resident import Buffers

Order: TypeAlias = Literal["bfs", "dfs", "component"]
"""`component` visits the strong component of one source, and needs its engine named."""

FIRST_BATCH = 256
LARGEST_BATCH = 1 << 15
WORK = 1 << 19
"""Arcs and vertices in one step of a kernel: a few milliseconds, or tens if all miss the cache."""
SHARE = 16
"""A walk that has visited one vertex in this many can afford passes over all of them."""

_SMALL_SIZES = (FIRST_BATCH, 1 << 12, LARGEST_BATCH)
_WORK_PER_EVENT = 16


class Traversal(NamedTuple):
    order: Order
    direction: str
    engine: Engine
    plan: Plan
    rules: Rules
    levels: int = 0
    """How many depths to count the vertices of."""
    is_large: bool = False
    """Whether it is on `auto` and has outgrown a table. It then runs read-only if it can."""
    is_empty: bool = False
    """Whether all its sources were skipped. A plan without sources would cover the graph."""

    @property
    def may_stop_early(self) -> bool:
        plan, rules = self.plan, self.rules
        return len(rules.targets) > 0 or min(plan.max_depth, rules.limit) < UNLIMITED


def walk(run: Run, traversal: Traversal) -> Generator[Events, None, None]:
    """Yield a walk's events. The last batch comes after the restore, and may be empty.

    Until then the lease may be held: the caller must keep going or close the generator.
    """
    if traversal.is_empty:
        return (events for events in [new_events(0)])
    return run.placement.walk(run, traversal)


def walk_buffers(run: Run, traversal: Traversal) -> Generator[Events, None, None]:
    """Do what `walk` says, for a graph whose buffers are in this process."""
    sent = 0
    for size in _small_sizes(run, traversal):
        events, count, is_whole = run.read(functools.partial(_try_small, run, traversal, size))
        if is_whole:
            yield _part(events, sent, count)
            return
        if traversal.order == "dfs" and count > sent:
            run.has_more = True
            yield _part(events, sent, count)
            sent = count
    for engine, most in _engines(run, traversal):
        try:
            run.engine = engine
            last, sent = yield from _drive(run, traversal, most, sent)
        finally:
            run.free_scratch()
        if last is not None:
            yield last
            return


def _part(events: Events, start: int, end: int) -> Events:
    kind, vertex, parent, depth = events
    return Events(kind[start:end], vertex[start:end], parent[start:end], depth[start:end])


def _small_sizes(run: Run, traversal: Traversal) -> list[int]:
    """A walk of the whole graph is given more than the first only if something may stop it."""
    plan, rules = traversal.plan, traversal.rules
    if traversal.engine not in (Engine.AUTO, Engine.READ_ONLY) or traversal.is_large:
        return []
    if traversal.order == "component":
        return []
    sizes = _SMALL_SIZES if len(plan.sources) or traversal.may_stop_early else _SMALL_SIZES[:1]
    at_least = min(len(plan.sources) or run.graph.shape.vertices, rules.limit)
    at_least += min(len(plan.blocked), sizes[-1] // 2)  # each try costs as much as the blocked ids
    return [size for size in sizes if size > at_least]


def _try_small(
    run: Run, traversal: Traversal, size: int, buffers: Buffers
) -> tuple[Events, int, bool]:
    """Return a batch, its number of events, and whether they are all."""
    search, plan = small_bfs if traversal.order == "bfs" else small_dfs, traversal.plan
    arcs, out = orient(buffers, traversal.direction), new_events(size)
    run.tally = np.zeros(LEVELS + min(traversal.levels, size), np.int64)
    count, done = search(arcs.ahead, arcs.also, plan, out, size * _WORK_PER_EVENT)
    return out, sift(out, count, plan, traversal.rules, run.tally), done or bool(run.tally[STOP])


def _scratch_bytes(run: Run, traversal: Traversal, most: int) -> int:
    n, arcs = run.graph.shape.vertices, orient(run.graph.buffers, traversal.direction)
    if traversal.order != "dfs":
        return Bfs.scratch_bytes(n)
    if arcs.both:
        return ReadOnlyDfs.scratch_bytes(
            n, arcs.ahead, arcs.also, traversal.plan, most + LARGEST_BATCH
        )
    return Dfs.scratch_bytes(arcs.ahead, n, traversal.plan, most + LARGEST_BATCH)


def _engines(run: Run, traversal: Traversal) -> Iterator[tuple[Engine, int]]:
    """Yield each engine to try and how many vertices it may visit, having claimed its scratch."""
    engine, share = traversal.engine, run.graph.shape.vertices // SHARE
    scratch = functools.partial(_scratch_bytes, run, traversal)
    if engine == Engine.AUTO:
        prefers_to_read = traversal.is_large or not run.may_write or run.is_busy()
        if prefers_to_read and run.try_scratch(scratch(UNLIMITED)):
            yield Engine.READ_ONLY, UNLIMITED
            return
        may_be_brief = len(traversal.plan.sources) or traversal.rules.limit < share
        if may_be_brief and run.tally[VISITED] < share and run.try_scratch(scratch(share)):
            yield Engine.READ_ONLY, share
        engine = Engine.IN_PLACE if run.may_write else Engine.READ_ONLY
    if engine == Engine.READ_ONLY:
        run.wait_for_scratch(scratch(UNLIMITED), "use the in-place engine")
    yield engine, UNLIMITED


def _walker(run: Run, traversal: Traversal, most: int) -> Walker:
    arcs, plan, engine = orient(run.graph.buffers, traversal.direction), traversal.plan, run.engine
    words, in_arcs, both = arcs
    if engine == Engine.PAPER:
        return PaperBfs(words, plan) if traversal.order == "bfs" else PaperDfs(words, plan)
    in_place, team, most = engine == Engine.IN_PLACE, run.resources.team, most + LARGEST_BATCH
    if traversal.order == "bfs":
        return Bfs(words, in_arcs, plan, both=both, in_place=in_place, team=team)
    if traversal.order == "component":
        return PivotComponent(words, in_arcs, plan, in_place=in_place, team=team)
    if not both:
        return Dfs(words, plan, in_place=in_place, most=most, team=team)
    return TwoWayDfs(words, in_arcs, plan) if in_place else ReadOnlyDfs(words, in_arcs, plan, most)


def _drive(
    run: Run, traversal: Traversal, most: int, sent: int
) -> Generator[Events, None, tuple[Events | None, int]]:
    """Yield all batches but the last, less the events already sent. Restore whatever happens.

    Return the last batch, or None on passing `most` vertices, and how many events are now sent.
    """
    control, writes = run.graph.control, run.engine != Engine.READ_ONLY
    walker, made = _walker(run, traversal, most), 0
    run.tally = np.zeros(LEVELS + min(traversal.levels, run.graph.shape.vertices), np.int64)
    with run.holding(exclusive=writes):
        if writes:
            control.dirty = True
        is_between_steps, out = True, new_events(FIRST_BATCH)
        try:
            while True:
                with run.computing():
                    is_between_steps = False
                    count = walker.step(out, WORK)
                    is_between_steps = True
                    count = sift(out, count, traversal.plan, traversal.rules, run.tally)
                fresh, made = _part(out, max(sent - made, 0), count), made + count
                if walker.done or run.tally[STOP]:
                    return fresh, made
                if len(fresh.kind):
                    yield fresh
                if run.tally[VISITED] > most:
                    return None, max(made, sent)
                run.check()
                # Each stream has a few batches in flight, so many streams get smaller ones,
                # until they have shown that they are being read.
                share = max(4 * LARGEST_BATCH // max(len(run.resources.streams), 1), made // 16)
                share = max(share, 8 * FIRST_BATCH) if traversal.rules.kept_kinds else LARGEST_BATCH
                room = min(8 * len(out.kind), LARGEST_BATCH, share)
                if len(fresh.kind) or room != len(out.kind):
                    out = new_events(room)
        finally:
            with run.computing():
                walker.restore()
                if writes and is_between_steps:  # else the next holder compares checksums
                    control.dirty = False
