"""Choose an engine for a walk, and drive it from its first step to its restore.

On `auto`, what a walk from named sources costs follows what it visits. Its colours move from one
home to the next, each time that it has done about as much work as the next needs to set up:

    small      hash tables, and no waiting       up to 32,768 events
    trial      bitmaps outside the buffer        up to a sixteenth of the vertices
    in place   passes over all of T              the rest, unless the graph is on disk

A walk that may have to wait after its small steps starts again, so that it waits with no memory
held. So does a BFS that might otherwise differ from one that began on its last engine. A BFS has
sent nothing by then, and a DFS leaves out the events that it has sent.
"""

import functools
from collections.abc import Generator
from typing import Literal, NamedTuple, TypeAlias, cast

import numpy as np

from traceless import Engine
from traceless.errors import ResourceExhaustedError
from traceless_server.kernels.bfs.component import PivotComponent
from traceless_server.kernels.bfs.walker import Bfs
from traceless_server.kernels.dfs.walker import Dfs
from traceless_server.kernels.events import (
    IN_PLACE,
    OUTSIDE,
    UNLIMITED,
    Events,
    Home,
    Plan,
    Walker,
    new_events,
)
from traceless_server.kernels.paper import PaperBfs, PaperDfs
from traceless_server.kernels.sift import LEVELS, STOP, VISITED, Rules, sift
from traceless_server.query.run import Run
from traceless_server.query.spool import Spool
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
"""For each small step, the events that the walk may have had by its end."""
_FREE_BITMAPS = 1 << 18
"""Bitmaps of up to this many bytes are smaller than a small step's tables, and need no claim."""
_CHEAP_BITMAPS = 1 << 22
"""Those of up to this many take less time than the hash tables of the last small step."""
_GATHERED = 4
"""A walk that is gathered whole takes steps this many times as long, as nobody waits for one."""
_WORK_PER_EVENT = 16
_MAY_BE_SMALL = (Engine.AUTO, Engine.READ_ONLY)
_NO_EVENTS = new_events(0)


class Traversal(NamedTuple):
    order: Order
    engine: Engine
    plan: Plan
    rules: Rules
    levels: int = 0
    """How many depths to count the vertices of."""
    is_large: bool = False
    """Whether it is on `auto` and has outgrown a hash table. It then runs read-only if it can."""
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
    driver = _Driver(run, traversal)
    try:
        for size in _small_sizes(run, traversal):
            if run.read(functools.partial(driver.small_step, size)):
                break
            if traversal.order == "dfs" and len(driver.unsent.kind):
                run.has_more = True
                yield driver.take_unsent()
            if driver.home == OUTSIDE:
                break
        if not driver.is_over:
            yield from driver.go_on()
    finally:
        driver.close()
    yield driver.take_unsent()


def _small_sizes(run: Run, traversal: Traversal) -> list[int]:
    """A walk of the whole graph is given more than the first only if something may stop it."""
    order, engine, plan, rules, _, is_large, _ = traversal
    if engine not in _MAY_BE_SMALL or is_large or order == "component":
        return []
    sizes = _SMALL_SIZES if len(plan.sources) or traversal.may_stop_early else [FIRST_BATCH]
    at_least = min(len(plan.sources) or run.graph.shape.vertices, rules.limit)
    at_least += min(len(rules.blocked), LARGEST_BATCH // 2)  # each hash table holds them too
    return [size for size in sizes if size > at_least]


def _cut(events: Events, start: int, end: int) -> Events:
    kind, vertex, parent, depth = events
    return Events(kind[start:end], vertex[start:end], parent[start:end], depth[start:end])


class _Driver:
    """One walk, through each of its homes."""

    _walker: Walker | None
    home: Home | None
    unsent: Events
    is_over: bool
    _written: int
    """The events that the kernels have written."""
    _kept: int
    """Those of them that the rules have kept."""

    def __init__(self, run: Run, traversal: Traversal) -> None:
        self._run, self._traversal, self._sent = run, traversal, 0
        self._shelf = Spool(run.resources)
        self._start_afresh()

    def small_step(self, size: int, buffers: Buffers) -> bool:
        """Go on until the walk has had so many events. Tell whether it is over."""
        home = Home(size)
        if self._gets_bitmaps(size):
            home, size = OUTSIDE, LARGEST_BATCH
            if self._has_strayed():
                self._start_afresh()
        walker = self._move(buffers, home)
        try:
            self._step(walker, size - self._written, size * _WORK_PER_EVENT)
        finally:
            walker.restore()
        return self.is_over

    def go_on(self) -> Generator[Events, None, None]:
        """Yield all batches but the last, on the engine that is named or else the one that fits."""
        run, traversal, engine = self._run, self._traversal, self._traversal.engine
        may_read, share = engine in _MAY_BE_SMALL, run.graph.shape.vertices // SHARE
        is_busy = may_read and run.is_busy()
        # A trial keeps `auto` read-only while the walk may still end within n / SHARE vertices.
        is_on_trial = engine == Engine.AUTO and run.may_write
        is_on_trial = is_on_trial and not (traversal.is_large or is_busy)
        if is_on_trial:
            may_be_brief = len(traversal.plan.sources) > 0 or traversal.rules.limit < share
            may_read = may_be_brief and run.tally[VISITED] < share
        has_scratch = may_read and (run.holds_anything or run.try_scratch(self._scratch_bytes()))
        must_wait = not has_scratch and (engine == Engine.READ_ONLY or not run.may_write)
        if is_busy or must_wait or self._has_strayed():
            self._start_afresh()
        if must_wait:
            run.wait_for_scratch(self._scratch_bytes(), "use the in-place engine")
        if has_scratch or must_wait:
            try:
                yield from self._drive(Engine.READ_ONLY, share if is_on_trial else UNLIMITED)
            except ResourceExhaustedError:  # a DFS found no room in the spool for its path
                if engine != Engine.AUTO or not run.may_write:
                    raise
        if not self.is_over:
            yield from self._drive(Engine.IN_PLACE if engine == Engine.AUTO else engine, UNLIMITED)

    def take_unsent(self, most: int = UNLIMITED) -> Events:
        events, self.unsent = self.unsent, _NO_EVENTS
        if len(events.kind) > most:
            events, self.unsent = _cut(events, 0, most), _cut(events, most, UNLIMITED)
        self._sent += len(events.kind)
        return events

    def close(self) -> None:
        self._walker = None
        self._shelf.close()
        self._run.free_scratch()

    def _start_afresh(self) -> None:
        self._walker = self.home = None
        self.unsent, self.is_over, self._written, self._kept = _NO_EVENTS, False, 0, 0
        self._run.tally = np.zeros(LEVELS, np.int64)

    def _gets_bitmaps(self, size: int) -> bool:
        """Tell whether a small step has bitmaps in place of hash tables. If need be, claim them."""
        run, traversal = self._run, self._traversal
        if size < LARGEST_BATCH and traversal.may_stop_early:
            return False
        # The first step gives a reader a batch soon, and on a small graph it sets a BFS's order.
        if size == FIRST_BATCH and not self._is_gathered():
            return False
        # Kernels that use bitmaps do not check what they read, so they stay out of a snapshot.
        if not run.may_write or run.read_snapshot:
            return False
        # Bitmaps can change a BFS's order. On a named engine that must not depend on the above.
        if traversal.engine != Engine.AUTO and traversal.order != "dfs":
            return False
        if (scratch := self._scratch_bytes()) <= _FREE_BITMAPS:
            return True
        return size == LARGEST_BATCH and scratch <= _CHEAP_BITMAPS and run.try_scratch(scratch)

    def _is_gathered(self) -> bool:
        """Tell whether it may be long, and its reader wants nothing until it has it all."""
        run, is_unbounded = self._run, not self._traversal.may_stop_early
        return run.is_drained and is_unbounded and run.graph.shape.vertices > LARGEST_BATCH

    def _has_strayed(self) -> bool:
        return isinstance(self._walker, Bfs) and self._walker.has_strayed

    def _scratch_bytes(self) -> int:
        kind = Dfs if self._traversal.order == "dfs" else Bfs
        return kind.scratch_bytes(self._run.graph.shape.vertices)

    def _move(self, buffers: Buffers, home: Home) -> Walker:
        """Return the walker that goes on with its colours in this home."""
        (order, engine, plan, *_), before = self._traversal, self._walker
        if before and home == self.home:
            return before
        view, team, self.home = buffers.view(plan.scope), self._run.resources.team, home
        if engine == Engine.PAPER:
            self._walker = (PaperBfs if order == "bfs" else PaperDfs)(view.ahead.words, plan)
        elif order == "bfs":
            self._walker = Bfs(view, plan, home, team, cast(Bfs, before))
        elif order == "dfs":
            self._walker = Dfs(view, plan, home, self._shelf, team, cast(Dfs, before))
        else:
            self._walker = PivotComponent(view, plan, home, team)
        return self._walker

    def _step(self, walker: Walker, room: int, work: int) -> None:
        """Add to the unsent events those of the next step that the rules keep."""
        traversal, tally, out = self._traversal, self._run.tally, new_events(room)
        written = walker.step(out, work)
        if traversal.levels > len(tally) - LEVELS:
            more = np.zeros(min(traversal.levels + LEVELS - len(tally), written), np.int64)
            tally = self._run.tally = np.concatenate([tally, more])
        kept = sift(out, written, traversal.plan.kinds, traversal.rules, tally)
        fresh = _cut(out, max(self._sent - self._kept, 0), kept)
        if len(self.unsent.kind):
            fresh = Events._make(map(np.concatenate, zip(self.unsent, fresh, strict=True)))
        self._written, self._kept = self._written + written, self._kept + kept
        self.unsent, self.is_over = fresh, walker.done or tally.item(STOP) != 0

    def _drive(self, engine: Engine, most: int) -> Generator[Events, None, None]:
        """Yield batches until the walk is over, or has passed `most` vertices on an idle graph.

        The buffer is restored whatever happens.
        """
        run, writes = self._run, engine != Engine.READ_ONLY
        control, run.engine = run.graph.control, engine
        with run.holding(exclusive=writes):
            if writes:
                run.free_scratch()
                control.dirty = True
            walker = self._move(run.graph.buffers, IN_PLACE if writes else OUTSIDE)
            first_batch, scale = FIRST_BATCH, 1
            if self._is_gathered():
                first_batch, scale = LARGEST_BATCH, _GATHERED
            is_between_steps, room = True, max(first_batch, min(self._written, LARGEST_BATCH))
            try:
                while not self.is_over:
                    while len(self.unsent.kind):
                        yield self.take_unsent(UNLIMITED if self._sent else first_batch)
                    if run.tally[VISITED] > most and not run.is_busy():
                        return
                    run.check()
                    with run.computing():
                        is_between_steps = False
                        self._step(walker, scale * room, scale * WORK)
                        is_between_steps = True
                    room = min(8 * room, self._largest_batch())
            finally:
                with run.computing():
                    walker.restore()
                    # If a step raised, `dirty` stays set, and the next holder checks the buffer.
                    if writes and is_between_steps:
                        control.dirty = False

    def _largest_batch(self) -> int:
        """Each stream has a few batches in flight, so many get smaller ones until they are read."""
        if not self._traversal.rules.kept_kinds:
            return LARGEST_BATCH
        share = 4 * LARGEST_BATCH // max(len(self._run.resources.streams), 1)
        return min(max(share, self._kept // 16, 8 * FIRST_BATCH), LARGEST_BATCH)
