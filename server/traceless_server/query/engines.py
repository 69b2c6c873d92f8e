"""Choose an engine for a walk, and drive it from its first step to its restore."""

import time
from collections.abc import Generator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from traceless import Engine
from traceless.contract.columns import Array
from traceless.errors import UnsupportedError
from traceless_server.kernels.bfs.small import small_bfs
from traceless_server.kernels.bfs.walker import Bfs
from traceless_server.kernels.dfs.in_place import InPlaceDfs
from traceless_server.kernels.dfs.read_only import ReadOnlyDfs, small_dfs
from traceless_server.kernels.dfs.two_way import TwoWayDfs
from traceless_server.kernels.events import UNLIMITED, Events, Plan, Walker, new_events
from traceless_server.kernels.paper import PaperBfs, PaperDfs
from traceless_server.kernels.sift import LEVELS, STOP, Rules, sift
from traceless_server.query.run import Run

Order: TypeAlias = Literal["bfs", "dfs"]

FIRST_BATCH = 256
LARGEST_BATCH = 1 << 15
WORK = 1 << 19
"""Arcs and vertices in one step of a kernel: a few milliseconds, or tens if all miss the cache."""

# A query is small if it ends within one of these numbers of events. Only one that sets a depth, a
# limit or a target is given more than the first.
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


class _Buffers(NamedTuple):
    words: Array
    in_arcs: Array
    """Its transpose, or an empty array if that is not at hand."""
    both: bool

    @property
    def also(self) -> Array:
        """The second buffer to follow, or an empty array."""
        return self.in_arcs if self.both else self.words[:0]


def walk(run: Run, traversal: Traversal) -> Generator[Events, None, None]:
    """Yield a walk's events. The last batch comes after the restore, and may be empty.

    Until then the lease is held: the caller must keep going or close the generator.
    """
    buffers = _buffers(run, traversal)
    may_probe = traversal.engine in (Engine.AUTO, Engine.READ_ONLY)
    events = _try_small(run, traversal, buffers) if may_probe else None
    if events is None:
        try:
            run.engine = _choose(run, traversal, buffers)
            run.tally = np.zeros(LEVELS + min(traversal.levels, run.graph.shape.vertices), np.int64)
            events = yield from _drive(run, traversal, _walker(run.engine, traversal, buffers))
        finally:
            run.free_scratch()
    yield events


def _buffers(run: Run, traversal: Traversal) -> _Buffers:
    graph = run.graph
    if traversal.direction == "out" or not graph.shape.directed:
        return _Buffers(graph.buffer, graph.in_arcs, both=False)
    if not graph.shape.reverse:
        raise UnsupportedError(
            f"direction={traversal.direction!r} (--direction {traversal.direction}) needs the "
            "in-arcs: load the graph with reverse=True (--reverse)"
        )
    if traversal.direction == "in":
        return _Buffers(graph.in_arcs, graph.buffer, both=False)
    if traversal.engine == Engine.PAPER:
        raise UnsupportedError(
            "the paper engine cannot offer direction='both' (--direction both): use another"
        )
    return _Buffers(graph.buffer, graph.in_arcs, both=True)


def _first(events: Events, count: int) -> Events:
    kind, vertex, parent, depth = events
    return Events(kind[:count], vertex[:count], parent[:count], depth[:count])


def _try_small(run: Run, traversal: Traversal, buffers: _Buffers) -> Events | None:
    """Answer in one batch, read-only and without scratch memory, or return None."""
    plan, rules = traversal.plan, traversal.rules
    is_bounded = min(plan.max_depth, rules.limit) < UNLIMITED or len(rules.targets)
    at_least = min(len(plan.sources) or run.graph.shape.vertices, rules.limit) + len(plan.blocked)
    sizes = [size for size in _SMALL_SIZES[: 3 if is_bounded else 1] if size > at_least]
    if not sizes:
        return None
    search = small_bfs if traversal.order == "bfs" else small_dfs
    run.acquire(exclusive=False)
    since = time.perf_counter()
    try:
        for size in sizes:
            out, run.tally = (
                new_events(size),
                np.zeros(LEVELS + min(traversal.levels, size), np.int64),
            )
            count, done = search(buffers.words, buffers.also, plan, out, size * _WORK_PER_EVENT)
            count = sift(out, count, plan, rules, run.tally)
            if done or run.tally[STOP]:
                return _first(out, count)
        return None
    finally:
        run.kernel_seconds += time.perf_counter() - since
        run.release()


def _choose(run: Run, traversal: Traversal, buffers: _Buffers) -> Engine:
    """Settle on the engine for a large walk, and claim the scratch memory that it needs."""
    if traversal.engine in (Engine.IN_PLACE, Engine.PAPER):
        return traversal.engine
    n = run.graph.shape.vertices
    if traversal.order == "bfs":
        needed = Bfs.scratch_bytes(n)
    else:
        needed = ReadOnlyDfs.scratch_bytes(n, buffers.words, buffers.also, traversal.plan)
    if traversal.engine == Engine.READ_ONLY:
        run.wait_for_scratch(needed, "use the in-place engine")
        return Engine.READ_ONLY
    return Engine.READ_ONLY if run.is_busy() and run.try_scratch(needed) else Engine.IN_PLACE


def _walker(engine: Engine, traversal: Traversal, buffers: _Buffers) -> Walker:
    words, in_arcs, both = buffers
    if engine == Engine.PAPER:
        return (
            PaperBfs(words, traversal.plan)
            if traversal.order == "bfs"
            else PaperDfs(words, traversal.plan)
        )
    if traversal.order == "bfs":
        return Bfs(words, in_arcs, traversal.plan, both=both, in_place=engine == Engine.IN_PLACE)
    if engine == Engine.READ_ONLY:
        return ReadOnlyDfs(words, buffers.also, traversal.plan)
    return TwoWayDfs(words, in_arcs, traversal.plan) if both else InPlaceDfs(words, traversal.plan)


def _drive(run: Run, traversal: Traversal, walker: Walker) -> Generator[Events, None, Events]:
    """Yield all batches but the last, restore whatever happens, and return the last."""
    control, writes = run.graph.control, run.engine != Engine.READ_ONLY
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
                if walker.done or run.tally[STOP]:
                    return _first(out, count)
                if count:
                    yield _first(out, count)
                run.check()
                # Each stream has a few batches in flight, so many streams get smaller ones.
                share = 4 * LARGEST_BATCH // max(len(run.resources.streams), 1)
                room = min(8 * len(out.kind), LARGEST_BATCH, max(share, 8 * FIRST_BATCH))
                if count or room != len(out.kind):
                    out = new_events(room)
        finally:
            with run.computing():
                walker.restore()
                if writes and is_between_steps:  # else the next holder compares checksums
                    control.dirty = False
